"""Text to `Model`, and back.

`reading.py` picks a reader, after `decoding.py` has turned the file into text. `eco/`, `latex/`, `xpp/` and
`sbml/` each hold one format, and share `common/`. `matcont.py` and `scipy_script.py` only write. `tables/`
reads counts, and `examples/` holds the built-in models.
"""
