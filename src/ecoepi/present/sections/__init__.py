"""Results in words.

A file named after a member of `Result` words that kind of result as a document, and ends with its `WORDING`.
The others hold what several share. `analysis.py` puts the report together, with `scenario.py` for each set of
values, `chapters.py` for the later chapters, and `methods.py` for the close.
"""
