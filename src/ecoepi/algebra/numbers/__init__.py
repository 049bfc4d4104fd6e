"""Algebraic numbers and balls: points, roots and eigenvalues to any precision.

A `point` gives the value and the proved sign of a tree, by `balls` of rising `precision`, and exactly in its
`number_field`. Points come from `univariate` and `real_roots` for polynomial systems, and from `newton` for
others. `spectrum` and `large_spectrum` give a matrix's eigenvalues at a point.
"""
