"""`analyze`: all that applies to a model, within one time limit.

`result.py` lists the parts and holds their results. `run.py` computes them, in the turns that `schedule.py`
gives. `attractors.py` gathers the attractors that they found, and `agreement.py` withdraws a statement that
another part contradicts. Both ask `coverage.py` whether a result holds at a scenario's values.
"""
