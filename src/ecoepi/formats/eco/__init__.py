"""The model language, read and written.

`tokens.py` cuts the text into lines of tokens, and `statements.py` tells what each line declares. With the
names in `scope.py`, `parsing.py` gives syntax trees. `expressions.py`, `context.py` and `claims.py` turn
those into formulas, and `assembly.py` into a `Model`. `decimals.py` and `slips.py` catch what has two
readings. `writing.py` goes back.
"""
