"""Deciding what a paper asserts about its model.

`check.py` takes the claims in turn, and `question.py` writes each out in symbols. A claim about a point or a
formula goes to `inquiry.py`, where a proof (`goals.py`, `site.py`, `proof.py`, `existence.py`) takes turns
with a search for a counterexample (`samples.py`, `instance.py`, `located.py`). A claim about all solutions
goes to `solutions.py`, and one about a bifurcation to `threshold.py`, which uses `line.py` at given values
and `generic.py` and `crossing.py` in symbols.

`conserved.py`, `strata.py` and `parts.py` split a claim where special values conserve another total.
`correction.py` and `slips.py` say what is true in place of a refuted claim.
"""
