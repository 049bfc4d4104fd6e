"""Systems of equations in LaTeX and Markdown documents.

`document.py` finds the mathematics; `macros.py` and `lexing.py` turn it into signs, and `rows.py` into
statements. `systems.py` groups the rates, which `derivatives.py`, `formulas.py` and `solving.py` read. Values
come from `values.py`, `tables.py` and `remarks.py`, and named formulas from `explanations.py`. `reading.py`
puts the model together.
"""
