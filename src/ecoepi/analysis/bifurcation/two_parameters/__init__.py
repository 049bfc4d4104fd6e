"""Two parameters: the curves on which equilibria change, and the regions between them.

`search.py` samples the `rectangle.py` and hands the equilibria to `atlas.py` as guesses. `tracing.py` follows
the curve on which one of `conditions.py` holds, with the derivatives that `field.py` compiles for each of
`pieces.py`. `points.py` finds the special points on a curve, and `regions.py` what is stable between the
curves.
"""
