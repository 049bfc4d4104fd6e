"""A Lyapunov function for populations that return to an earlier class, as in SIS and SIRS.

The total takes the place of one population with an inflow. It and the others with an inflow count by their
squared distances, and the rest by Volterra's function. The derivative must be negative definite.
"""

from __future__ import annotations

from ecoepi.algebra.polynomials.term_signs import POSITIVE
from ecoepi.analysis.qualitative.quadratic import interactions, proposed_weights, square_trees, squares
from ecoepi.analysis.qualitative.regularity import has_no_pole
from ecoepi.analysis.qualitative.result import LaSalleStep, Lyapunov, NotShown
from ecoepi.analysis.qualitative.target import Placed
from ecoepi.analysis.qualitative.terms import pieces, scaled, written
from ecoepi.model.arithmetic import add, number, power
from ecoepi.model.structure import per_capita


def composite(placed: Placed) -> Lyapunov:
    setting, followers = placed.setting, placed.followers()
    members = [name for name in setting.model.states if name not in followers]
    closed = [name for name in members if per_capita(setting.rates[name], name)]
    fed = [name for name in members if name not in closed]
    if not (
        fed
        and set(members) <= set(placed.target.present)
        and has_no_pole(setting, closed)
        and all(placed.points_inwards(name, closed) for name in fed)
    ):
        raise NotShown("no-function")
    region = placed.region(followers, closed)
    rows = {name: pieces(setting, setting.rates[name]) for name in members}
    rows |= {name: [piece / setting.of(name) for piece in rows[name]] for name in closed}
    for total in fed:
        plain = interactions(placed, rows | {total: [setting.total(map(placed.rate, members))]})
        matrix = {(i, j): entry - plain[i, total] if j != total else entry for (i, j), entry in plain.items()}
        gaps = {name: placed.distance(name) for name in members}
        gaps[total] = add(*gaps.values())
        for weights in proposed_weights(placed, members, matrix):
            found = squares(placed, weights, matrix, closed) or []
            if len(found) == len(members) and all(
                setting.always(each.factor, POSITIVE, closed) for each in found
            ):
                halves = {name: w / setting.of(1 if name in closed else 2) for name, w in weights.items()}
                parts = {
                    name: placed.volterra(name) if name in closed else power(gaps[name], number(2))
                    for name in members
                }
                function = add(*(scaled(written(setting, halves[name]), parts[name]) for name in members))
                forms, terms = zip(*(square_trees(placed, each, gaps) for each in found), strict=True)
                steps = (LaSalleStep("derivative", forms, tuple(members)),)
                return Lyapunov(function, terms, None, steps, tuple(reversed(followers)), region=region)
    raise NotShown("no-function")
