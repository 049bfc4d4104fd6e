"""Periodic orbits of models with pulses or seasons, and their Floquet multipliers.

`search.py` starts runs, on each face and from `starts.py`. `period.py` reads the model's period from its
formulas, `settling.py` follows a run until it nearly repeats, and `shooting.py` then computes the orbit and
its stability.
"""
