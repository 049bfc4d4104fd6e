"""Equilibria, their conditions of existence and stability, and R0, all in symbols.

`derive.py` prepares the model (`setting.py`), splits it into smooth `cases.py`, and solves each `face.py`. A
solution is a `locus.py`, and each of its branches a `point.py`. `existence.py`, `stability.py` and
`threshold.py` give the point's conditions as `clauses.py`, and `entries.py` writes them into a `result.py`,
with `naming.py` for long parts. `choice.py` and `start.py` pick the point at which the model's R0 is taken.
"""
