"""From analysis to action. Each verb has a folder: `advice/`, `control/`, `fitting/` and `sensitivity/`.

They share `checks.py`, for what they ask of a model and its options, and `caveat.py`, for their warnings.
"""
