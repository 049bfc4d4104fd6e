"""The model without dimensions, and a check of its units.

`rescale.py` reads the user's own scales (`choices.py`). `change.py` chooses the other scales and the new
parameters, from the coefficients that `coefficients.py` gathers as `monomials.py`. `verification.py`
substitutes back, and `units.py` compares the units of the terms.
"""
