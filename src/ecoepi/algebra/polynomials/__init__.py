"""Polynomials and their quotients, in exact arithmetic.

`rational` converts trees to quotients and back. `costs`, `sizes` and `bounded` count that work, and refuse
what is too large. `elimination` and `groebner` simplify systems, helped by the cheap signs of `term_signs`.
`conservation` and `parametric_laws` find conserved totals, and `determinants` and `hurwitz` serve stability.
"""
