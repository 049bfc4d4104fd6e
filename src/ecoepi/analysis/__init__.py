"""Questions about a model: a folder for each, and beside them the files that several share.

`equilibria/` works at given values and `formulas/` in symbols; `bifurcation/` follows both as a parameter
moves. `simulation/` makes one run, `ensemble/` many, and `sweep/`, `basins/` and `periodic/` build on those.
`qualitative/` proves what holds for all solutions, and `claims/` judges a paper's statements with all of
these.
"""
