"""Optimal schedules of bounded controls.

`run` is the verb, and `problem` reads the model's statements. `search` improves first guesses by `shooting`,
solves by `collocation`, and refines the mesh until a `replay` by simulation confirms the schedule.
`coordinates`, `rounding` and `transcription` write the nonlinear program that `optimiser` gives to `ipopt`.
`conditions`, `arcs` and `effectiveness` describe the optimum.
"""
