"""Every equilibrium at given parameter values, with its stability.

`search.py` goes through the faces, for each of which `problem.py` writes the equations. A `task.py` tries the
methods of `solve.py` on them: exact algebra, or `by_intervals.py` with `one_unknown.py`. Where that may not
finish, `seeding.py` has `runs.py` guess the stable points and `certify.py` prove them. `findings.py` joins
the points and `continua.py` into a `result.py`, with `stability.py` and the R0 of `threshold.py`.
"""
