"""Exact polynomials, algebraic numbers and signs."""
