"""What all solutions do: stay non-negative, stay bounded, tend to one point, or keep every population.

`global_behaviour.py` asks these for a report. Every proof works in a `ProofSetting` (`setting.py`, on
`quotients.py`), which proves signs, and raises `NotShown` where it fails. `lemma.py` makes a `Finding` of
that.

Non-negativity is in `nonnegativity.py` (with `edges.py`, `poles.py` and `regularity.py`), and is refuted by
`escape.py` and `descent.py`. Boundedness is in `boundedness.py` (with `majorant.py` and `weights.py`), and is
refuted by `growth.py`. For global stability `attraction.py` puts the point in symbols (`target.py`), tries
the methods listed in `proofs.py`, and seeks evidence against it in `rivals.py`. Permanence is in
`persistence.py`.
"""
