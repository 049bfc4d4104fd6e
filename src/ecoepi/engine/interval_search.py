"""All roots in a box that may be unbounded: branch and prune, with Krawczyk's test as the proof."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ecoepi.engine.interval_tape import Boxes, Contractor, Enclosure
from ecoepi.model.arrays import Floats
from ecoepi.model.budget import Budget, spend
from ecoepi.model.calculus import jacobian
from ecoepi.model.expr import Expr

BoxMask = Any  # an array of booleans, which NumPy's stubs cannot tell from a single one

_BATCH = 1024
_MOST_ROOTS = 300  # a periodic rate may have no end of them
# A side is not split further beyond these magnitudes, or below this share of its own magnitude.
_LARGEST, _SMALLEST, _FINEST = 1e100, 1e-100, 1e-10
_UNDERFLOW = 1e-150  # more than underflow can lose in a Krawczyk step on boxes within those magnitudes


@dataclass(frozen=True)
class Isolated:
    """The only root in `region`; it lies in `tight`. Both are indexed [variable, bound]."""

    tight: Floats
    region: Floats


@dataclass
class Found:
    """Every solution is one of the roots, or in one of the open boxes. A root may break an inequality."""

    roots: list[Isolated] = field(default_factory=list)
    open: list[Floats] = field(default_factory=list)
    timed_out: bool = False


class Krawczyk:
    """An operator K such that each root in a box X is in K(X). If K(X) is inside X there is just one."""

    def __init__(self, equations: Sequence[Expr], variables: Sequence[str]) -> None:
        self.equations = equations
        self.slopes = jacobian(equations, variables)
        self._n = len(variables)
        self._values = Enclosure(equations, variables)
        # The values come too: where they are unbounded, the equations may not be continuous.
        self._derivatives = Enclosure(
            [*(entry for row in self.slopes for entry in row), *equations], variables
        )

    def __call__(self, boxes: Boxes) -> tuple[Boxes, Floats, Floats]:
        """K of each box, how strongly K contracts there, and how much each variable spreads the values."""
        n = self._n
        spend(200 + len(boxes) * (0.7 + n**2 / 9 + n**3 / 3000))
        middle, radius = _centred(boxes)
        value, value_error = _centred(self._values(np.stack([middle, middle], axis=-1)))
        derivatives = self._derivatives(boxes)
        slope, slope_error = _centred(derivatives[:, : n * n].reshape(-1, n, n, 2))
        usable: BoxMask = (abs(derivatives) < _LARGEST).all(axis=(1, 2)) & (abs(boxes) < 2 * _LARGEST).all(
            axis=(1, 2)
        )
        inverse = _inverses(slope, usable)
        rounding = (n + 4) * 2.0**-52
        defect = abs(np.eye(n) - inverse @ slope) + abs(inverse) @ (slope_error + rounding * abs(slope))
        defect += rounding * np.eye(n)
        centre = middle - _times(inverse, value)
        spread = _times(defect, radius)
        error = spread + _times(abs(inverse), value_error + rounding * abs(value))
        error = (error + rounding * (abs(middle) + abs(centre))) * (1 + 4 * rounding) + _UNDERFLOW
        image = np.stack([centre - error, centre + error], axis=-1)
        usable &= np.isfinite(image).all(axis=(1, 2))
        image[~usable] = -np.inf, np.inf
        contraction = np.where(usable, (_times(defect, spread) / (spread + _UNDERFLOW)).max(axis=1), np.inf)
        smear = (abs(slope) + slope_error) * radius[:, None, :]
        shares = (smear / (smear.sum(axis=2, keepdims=True) + _UNDERFLOW)).sum(axis=1)
        return image, contraction, np.where(usable[:, None], shares, np.nan)

    def isolate(self, boxes: Boxes) -> tuple[BoxMask, list[Isolated]]:
        """Which boxes hold no root but one that is now isolated, by Rump's inflation, and those roots."""
        proved = np.zeros(len(boxes), dtype=bool)
        roots: list[tuple[Floats, Floats]] = []
        for _ in range(4):
            middle, radius = _centred(boxes)
            radius = 1.2 * radius + 1e-13 * abs(middle) + 10 * _UNDERFLOW
            regions = np.stack([middle - radius, middle + radius], axis=-1)
            boxes = self(regions)[0]
            new = ~proved & ((boxes[..., 0] > regions[..., 0]) & (boxes[..., 1] < regions[..., 1])).all(
                axis=1
            )
            roots += zip(boxes[new], regions[new], strict=True)
            proved |= new
            if proved.all():
                break
        if not roots:
            return proved, []
        tight, regions = np.array(roots).transpose(1, 0, 2, 3)
        for _ in range(40):
            before, tight = tight, _meet(tight, self(tight)[0])
            if not (np.diff(tight) < 0.9 * np.diff(before)).any():
                break
        return proved, list(map(Isolated, tight, regions))


def _centred(bounds: Floats) -> tuple[Floats, Floats]:
    low, high = bounds[..., 0], bounds[..., 1]
    middle = low / 2 + high / 2
    return middle, np.maximum(high - middle, middle - low) * (1 + 2.0**-51)


def _times(matrices: Floats, vectors: Floats) -> Floats:
    product: Floats = np.einsum("bij,bj->bi", matrices, vectors)
    return product


def _inverses(matrices: Floats, usable: BoxMask) -> Floats:
    """Approximate inverses, or the identity where there is none: the proof holds with any matrix."""
    identity = np.eye(matrices.shape[-1])
    matrices = np.where(usable[:, None, None], matrices, identity)
    regular = np.linalg.slogdet(matrices).sign != 0
    return np.linalg.inv(np.where(regular[:, None, None], matrices, identity)).astype(np.float64)


def _meet(a: Boxes, b: Boxes) -> Boxes:
    return np.stack([np.maximum(a[..., 0], b[..., 0]), np.minimum(a[..., 1], b[..., 1])], axis=-1)


def _inside(inner: Floats, outer: Floats) -> BoxMask:
    return ((inner[..., 0] >= outer[..., 0]) & (inner[..., 1] <= outer[..., 1])).all(axis=-1)


class IntervalSearch:
    """`krawczyk` is None where there are too few equations, so that boxes can only be ruled out."""

    def __init__(self, contractor: Contractor, krawczyk: Krawczyk | None) -> None:
        self._contractor = contractor
        self._krawczyk = krawczyk
        self._found = Found()

    def run(self, box: Floats, budget: Budget, most_boxes: int) -> Found:
        """Searches the box breadth first, so that one hard corner does not hold up the rest."""
        # The cost of a box grows with the square of the unknowns, and the budget is asked between batches.
        size = min(_BATCH, max(16, _BATCH * 400 // max(1, len(box)) ** 2))
        queue = deque([(box[None], np.zeros((1, len(box))))])
        with np.errstate(all="ignore"):
            while queue and most_boxes > 0 and budget.remaining and len(self._found.roots) < _MOST_ROOTS:
                batch = [queue.popleft()]
                while queue and sum(len(boxes) for boxes, _ in batch) < size:
                    batch.append(queue.popleft())
                boxes, splits = map(np.concatenate, zip(*batch, strict=True))
                most_boxes -= len(boxes) + 16
                boxes, splits = self._step(boxes, splits)
                queue += [(boxes[k : k + size], splits[k : k + size]) for k in range(0, len(boxes), size)]
            self._found.timed_out = bool(queue) and not budget.remaining
            self._found.open += [box for boxes, _ in queue for box in boxes]
            if self._found.open and self._krawczyk:
                self._guess(np.array(self._found.open[:: 1 + len(self._found.open) // size]), self._krawczyk)
        return self._found

    def _step(self, boxes: Boxes, splits: Floats) -> tuple[Boxes, Floats]:
        spend(200 + boxes.size / 8)
        for _ in range(2):
            boxes, alive = self._contractor(boxes)
            boxes, splits = boxes[alive], splits[alive]
        shares = np.full(splits.shape, np.nan)
        shrunk: BoxMask = np.zeros(len(boxes), dtype=bool)
        if self._krawczyk and len(boxes):
            images, contraction, shares = self._krawczyk(boxes)
            narrowed = _meet(boxes, images)
            alive = np.asarray((narrowed[..., 0] <= narrowed[..., 1]).all(axis=1))
            for root in self._found.roots:
                alive &= ~_inside(narrowed, root.region)
            if (close := alive & (contraction < 0.5)).any():
                proved, roots = self._krawczyk.isolate(narrowed[close])
                alive[close] = ~proved
                self._keep(roots)
            shrunk = (np.diff(narrowed) < 0.5 * np.diff(boxes))[alive].all(axis=(1, 2))
            boxes, splits, shares = narrowed[alive], splits[alive], shares[alive]
        halves, counts = self._bisect(boxes[~shrunk], splits[~shrunk], shares[~shrunk])
        return np.concatenate([boxes[shrunk], halves]), np.concatenate([splits[shrunk], counts])

    def _bisect(self, boxes: Boxes, splits: Floats, shares: Floats) -> tuple[Boxes, Floats]:
        """Cut the side that spreads the values most, or where that is unknown, the sides in turn."""
        low, high = boxes[..., 0], boxes[..., 1]
        far = np.maximum(abs(low), abs(high))
        near = np.maximum(np.maximum(low, -high), 0)
        relative = np.where(np.isinf(far), 2, (high - low) / far)
        divisible = (relative > _FINEST) & (far > _SMALLEST) & (near < _LARGEST)
        score = np.where(np.isnan(shares), relative * 0.5**splits, shares)
        stuck: BoxMask = ~divisible.any(axis=1) | (near >= _LARGEST).any(axis=1)
        self._found.open += list(boxes[stuck])

        rows = np.flatnonzero(~stuck)
        side = np.where(divisible, score, -1)[rows].argmax(axis=1) if len(rows) else rows
        low, high, near, far, depth = (part[rows, side] for part in (low, high, near, far, splits))
        # Scales are unknown, so a side that spans orders of magnitude is cut by its logarithm.
        size = np.where(far > 64 * near, np.sqrt(near) * np.sqrt(far), near / 2 + far / 2)
        size = np.where(near == 0, far * 0.5 ** np.maximum(1, np.minimum(depth - 4, 32)), size)
        size = np.where(np.isinf(far), np.maximum(1, near * np.maximum(4, np.sqrt(near))), size)
        cut = np.where((low < 0) & (high > 0), 0, np.where(high > 0, size, -size))
        lower, upper, splits = boxes[rows], boxes[rows], splits[rows]
        each = np.arange(len(rows))
        lower[each, side, 1] = upper[each, side, 0] = cut
        splits[each, side] += 1
        return np.concatenate([lower, upper]), np.concatenate([splits, splits])

    def _keep(self, roots: Sequence[Isolated]) -> None:
        for root in roots:
            known = self._found.roots
            if any(_inside(root.tight, k.region) or _inside(k.tight, root.region) for k in known):
                continue
            if len(known) >= _MOST_ROOTS or any(
                (np.diff(_meet(root.tight, k.tight)) >= 0).all() for k in known
            ):
                self._found.open.append(root.tight)  # one too many, or perhaps a known root
            else:
                known.append(root)

    def _guess(self, boxes: Boxes, krawczyk: Krawczyk) -> None:
        """Newton's method from the boxes left open, so that an unfinished search still finds what it can."""
        points = np.clip(boxes, -1e6, 1e6).mean(axis=-1)
        for _ in range(30):
            points = krawczyk(np.stack([points, points], axis=-1))[0].mean(axis=-1)
            points = points[np.isfinite(points).all(axis=1)]
        self._keep(krawczyk.isolate(np.stack([points, points], axis=-1))[1])
