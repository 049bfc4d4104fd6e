"""How strongly the results depend on each parameter.

`run.py` joins two methods. `elasticities.py` differentiates at the model's values, in numbers by
`implicit.py` and in symbols by `symbolic.py`. `sampling.py` evaluates outputs over `ranges.py`, with R0 from
`reproduction.py`, and `estimators.py` turns them into PRCC and Sobol indices.
"""
