"""Exact polynomials, algebraic numbers and signs.

`polynomials` turns trees into quotients of polynomials, and `numbers` gives points and eigenvalues to any
precision. On those two, `solving` finds the solutions of a system, and `signs` proves that a condition holds
throughout a set. `writing` turns polynomials back into trees that a person can read.
"""
