"""Systems of equations and strict inequalities, solved exactly.

`system` holds a system and its solutions. `cases` splits it at switches and roots, and `balance` cancels the
flows between its equations. `exact` solves it where the coefficients are numbers, with `cells` for solutions
that are not isolated, and `triangular` where they are symbols.
"""
