"""Limit cycles, followed from Hopf points by orthogonal collocation.

`follow.py` decides which branches to follow. They start from `seeds.py`, or from `from_runs.py`. `branch.py`
follows one with the steps of `stepping.py`, `events.py` finds its bifurcations, `endings.py` its end, and
`listing.py` makes the result. A single cycle (`cycle.py`) is solved by `collocation.py` on a `mesh.py`, in
the coordinates of `face.py`, and `floquet.py` gives its multipliers.
"""
