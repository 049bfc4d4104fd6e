from functools import cache
from pathlib import Path

from matplotlib.path import Path as Polygon

import ecoepi

MODELS = Path(__file__).parent.parent / "models"


def mapped(text, **vary):
    return ecoepi.bifurcate(ecoepi.parse(text), vary, time_limit=240)


@cache
def bazykin():
    return mapped((MODELS / "bazykin.eco").read_text(encoding="utf-8"), alpha=(0.01, 1), delta=(0.0001, 3))


def kinds(items):
    return sorted(item.kind for item in items)


def causes(found):
    return [warning.cause for warning in found.warnings]


def only(items, kind):
    (item,) = (item for item in items if item.kind == kind)
    return item


def regions_at(found, *place):
    return [r for r in found.regimes if sum(Polygon(ring).contains_point(place) for ring in r.outline) % 2]


def stable_at(found, *place):
    (region,) = regions_at(found, *place)
    return region.equilibria
