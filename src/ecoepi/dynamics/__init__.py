"""What differs between kinds of model. Only this folder knows what "stable" means.

`protocol.py` lists the questions that a kind answers, and a folder such as `ordinary/` answers them. An
analysis gets its model's kind from `kinds.py`, and asks about the diagonal blocks of the Jacobian that
`linearisation.py` gives.
"""
