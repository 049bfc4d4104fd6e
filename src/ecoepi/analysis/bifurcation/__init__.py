"""How equilibria and cycles change as parameters vary.

`request.py` is the entry, and `diagram.py` leads the search in one parameter. `family.py` frees the
parameter, and `piece.py` splits the rates at their switches. `completeness.py` proves that nothing is missed
on a face, with `resultants.py` (exactly) or `boxes.py` and `edge.py` (by intervals). `explorer.py` traces the
`arcs.py` through the proof's seeds or through `samples.py`, and `curves.py` joins them. `points.py` and
`normal_forms.py` name the special points, and `regimes.py` says what attracts between them.

`cycles/` follows limit cycles, and `two_parameters/` maps a plane. Both step with `arclength.py`.
"""
