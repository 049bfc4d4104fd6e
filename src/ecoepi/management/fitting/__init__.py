"""Parameters and starting values from counts.

`observations.py` holds the counts and `unknowns.py` what is estimated. `prediction.py` gives the expected
counts, with `sensitivities.py` or `stiff.py`, and `noise.py` their likelihood. `search.py` draws starts at
the sizes from `scales.py`, and improves them by `descent.py`. `profiles.py` gives the intervals, and
`diagnostics.py` the warnings. `estimation.py` and `run.py` join these steps.
"""
