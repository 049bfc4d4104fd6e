"""Results as terminal text, JSON, figures and documents.

`kinds.py` finds a result's files in `sections/` and `records/`. A section words it as a `document.py`
document, with `wording.py` and `figures/`; `terminal.py` and `writers/` render that. A record is plain data,
which `data.py` writes as JSON or CSV. `encoding.py` picks among them by a file's ending, for `saving.py`.
"""
