"""The settings of one or two levers at which the goal holds in the long run.

`request.py` checks what is asked, and poses it with `goal.py` and `question.py`. `survey.py` tries values of
a lever and locates the edges between verdicts. It is guided by the bifurcation diagram (`branches.py`), or
under pulses and seasons by invasion thresholds (`invasions.py`). At each value `runs.py` finds the
attractors, `likeness.py` merges them, and `bounds.py` and `troughs.py` judge them against the goal. Then
`proof.py` proves the ranges that it can, and `backfire.py` and `remedies.py` add warnings and alternatives.
"""
