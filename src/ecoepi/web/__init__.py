"""The local page of `ecoepi serve`: a server that computes nothing, and the workers that do.

`server.py` serves `static/` behind `guards.py`, and `relay.py` passes each question to a worker of `pool.py`.
`worker.py` reads it as a `question.py` question, which `editor.py`, `files.py`, `runs.py`, `outcome.py` or
`verbs.py` answers.
"""
