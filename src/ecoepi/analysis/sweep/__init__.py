"""The fate, or the end state, in each cell of a grid of values.

`run` is the verb. `job` cuts the `grid` into chunks, which are computed here or on a `cluster`. They are kept
in memory, or in a `checkpoint` folder that a `lock` guards.
"""
