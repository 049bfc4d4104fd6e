"""The values of the parameter at which something vanishes on a curve of equilibria, or the curve escapes.

Both ways, `resultants.py` and `boxes.py`, give every such value, and perhaps others.
They raise `Unproved` where they cannot.
"""

from __future__ import annotations

from dataclasses import dataclass, field


@dataclass
class Unproved(Exception):
    values: list[float] = field(default_factory=list)  # those found all the same
