"""The map over two parameters: sample, trace the curves near the samples, and sample between the curves."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from itertools import islice, permutations, product

import numpy as np

from ecoepi.analysis.bifurcation.diagram import one_parameter
from ecoepi.analysis.bifurcation.result import Axis, SpecialPoint
from ecoepi.analysis.bifurcation.two_parameters.atlas import Atlas
from ecoepi.analysis.bifurcation.two_parameters.field import Field
from ecoepi.analysis.bifurcation.two_parameters.pieces import pieces
from ecoepi.analysis.bifurcation.two_parameters.rectangle import PIXELS, Side
from ecoepi.analysis.bifurcation.two_parameters.regions import Partition, Pixel, Sample, allowed_pixels
from ecoepi.analysis.bifurcation.two_parameters.result import BifurcationMap, MapCaveat, MapDoubt
from ecoepi.analysis.equilibria.search import equilibria_within
from ecoepi.analysis.faces import faces
from ecoepi.model.arrays import Floats
from ecoepi.model.budget import Budget, OutOfBudget
from ecoepi.model.errors import InputError
from ecoepi.model.model import Model
from ecoepi.model.trace import gave_up, giving_up

_FIRST = (PIXELS // 2 + 3, PIXELS // 9, PIXELS * 8 // 9)  # off centre, where curves like to lie
_SLICES = (0, PIXELS - 1, PIXELS * 3 // 5, PIXELS // 4)  # the pixels' spacing is partly geometric
_MOST_SAMPLES = 400
_MOST_FACES = 64
_SAMPLE_SHARE = 0.3  # of the work that is left


def two_parameters(model: Model, vary: tuple[Axis, Axis], budget: Budget) -> BifurcationMap:
    """Curves, their points of codimension two, and regions."""
    with np.errstate(all="ignore"):
        return _Search(model, vary, budget).run()


class _Search:
    def __init__(self, model: Model, vary: tuple[Axis, Axis], budget: Budget) -> None:
        self._model, self._vary, self._budget = model, vary, budget
        across, up = (Side(axis.name, axis.low, axis.high) for axis in vary)
        self._rectangle = rectangle = across, up
        self._fields = [
            Field(model, rectangle, piece) for piece in pieces(model, rectangle, budget.share(0.1))
        ]
        self._field = self._fields[0]
        # Without samples between them the curves have no regions, so they may not take all the time.
        self._tracing = budget.share(0.8)
        self._atlas = Atlas(self._fields, self._tracing)
        self._allowed = allowed_pixels(model, rectangle)
        self._samples: list[Sample] = []
        self._tried: set[Pixel] = set()
        self._refusal: InputError | None = None

    def run(self) -> BifurcationMap:
        first = self._sample(product(_FIRST, _FIRST), self._budget.share(0.2))
        if not first:
            first = self._sample(Partition(self._rectangle, self._allowed, ()).wanted([]), self._budget)
        if self._refusal and not first:
            raise self._refusal
        for field in self._fields:
            field.measure(guess[:-2] for guess in self._guesses(first))
        self._atlas.explore(self._guesses(first))
        self._atlas.explore(self._blind_guesses(first))
        self._atlas.explore(self._slices(self._budget.share(0.25)))
        partition = Partition(self._rectangle, self._allowed, self._atlas.curves)
        while wanted := [pixel for pixel in partition.wanted(self._samples) if pixel not in self._tried]:
            known, room = len(self._atlas.curves), _MOST_SAMPLES - len(self._tried)
            if room <= 0 or not self._budget.remaining:
                break
            self._atlas.explore(self._guesses(self._sample(wanted[:room], self._budget)))
            if len(self._atlas.curves) > known:
                partition = Partition(self._rectangle, self._allowed, self._atlas.curves)
        return self._result(partition)

    def _sample(self, pixels: Iterable[Pixel], budget: Budget) -> list[Sample]:
        new = []
        for pixel in pixels:
            if not budget.remaining:
                break
            self._tried.add(pixel)
            values = {side.name: side.round_value(k) for side, k in zip(self._rectangle, pixel, strict=True)}
            try:
                model = self._model.set(values)
                found = equilibria_within(model, self._budget.share(_SAMPLE_SHARE, least=0.5))
            except InputError as error:  # the model may be defined on a part of the rectangle only
                gave_up("a sample of the map", error)
                self._refusal = error
            else:
                new.append(Sample(pixel, values, found))
        self._samples += new
        return new

    def _guesses(self, samples: Sequence[Sample]) -> Iterator[Floats]:
        """The samples' equilibria as points from which to seek curves, the stable ones first."""
        found = [(point, sample) for sample in samples for point in sample.found.equilibria]
        for point, sample in sorted(found, key=lambda pair: pair[0].stability != "stable"):
            yield self._field.point(point.state, sample.parameters)

    def _blind_guesses(self, samples: Sequence[Sample]) -> Iterator[Floats]:
        """Guesses on every face, since its equilibria may exist only on an island that no sample has met."""
        sizes = dict(zip(self._model.states, self._field.sizes, strict=True))
        with giving_up("the guesses on further faces", OutOfBudget):
            for present in islice(faces(self._model, self._model.rates, self._tracing), _MOST_FACES):
                state = {name: size * (name in present) for name, size in sizes.items()}
                yield from (self._field.point(state, sample.parameters) for sample in samples[::4])

    def _slices(self, budget: Budget) -> Iterator[Floats]:
        """The special points of one-parameter diagrams, along the edges and across the middle."""
        for pixel, (free, held) in product(_SLICES, permutations(self._rectangle)):
            if not budget.remaining:
                return
            value = {held.name: held.round_value(pixel)}
            points: Sequence[SpecialPoint] = ()
            with giving_up("a slice through the map", InputError):
                model, span = self._model.set(value), (free.name, free.low, free.high)
                points = one_parameter(model, *span, budget.share(0.5), cycles=False, prove=False).points
            yield from (self._field.point(point.state, {**point.parameters, **value}) for point in points)

    def _result(self, partition: Partition) -> BifurcationMap:
        refused = self._tried - {sample.pixel for sample in self._samples}
        doubts: dict[MapDoubt, bool] = {
            "time-limit": not (self._tracing.remaining and all(sample.tells for sample in self._samples)),
            "too-large": self._atlas.too_large,
            "stalled": any("stalled" in curve.ends for curve in self._atlas.curves),
            "unexplained": partition.unexplained(self._samples),
            "unsolved": not all(sample.found.complete for sample in self._samples),
            "undefined": any(self._allowed[pixel] for pixel in refused),
        }
        return BifurcationMap(
            self._model,
            self._vary,
            branches=self._atlas.sorted_curves(),
            points=self._atlas.sorted_points(),
            regimes=tuple(partition.regions(self._samples)),
            samples=len(self._samples),
            warnings=tuple(MapCaveat(doubt) for doubt, holds in doubts.items() if holds),
        )
