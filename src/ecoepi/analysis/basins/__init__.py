"""Which start leads to which attractor.

`run` is the verb. It draws starts from a `box`, groups their fates in `attractors`, and pictures a `cut`
through the box. `rivals` is the report's cheaper search from a few starts, and `ends` is the one form in
which the attractors that any method finds are compared.
"""
