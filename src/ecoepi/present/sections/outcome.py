"""The outcome in plain words. It claims no more than the result proves: stability here is local."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from ecoepi.model.model import Model
from ecoepi.present.document import Strong, Text
from ecoepi.present.latex import symbol
from ecoepi.present.sections.naming import (
    FEW,
    assignment,
    labelled,
    left_aside,
    lesser_names,
    named_state,
    placed,
    several,
    some,
    state_text,
)
from ecoepi.present.wording import Words, capitalised, joined

if TYPE_CHECKING:
    from ecoepi.analysis.basins.ends import LimitSet
    from ecoepi.analysis.equilibria.result import Equilibria

_MOST_TOLD, _MOST_STORIES = 5, 12


def story(model: Model, present: Sequence[str], say: Words) -> Text:
    """Who lives on at a steady state. A quantity that may be negative is not extinct at zero."""
    living = [name for name in model.states if name not in model.signed]
    kept = [name for name in living if name in present]
    if not living:
        return say("story.steady")
    if not kept:
        return say("story.extinct", count=len(living))
    if len(living) == 1 and not model.infected:
        return say("story.persists")
    if len(kept) == len(living) > FEW and not model.infected:
        return say("story.plain.many", count=len(kept))
    sick = any(name in present for name in model.infected) or kept == living
    lost = [name for name in living if name not in present and (sick or name not in model.infected)]
    disease = "plain" if not model.infected else "endemic" if sick else "healthy"
    shape = "all" if kept == living else "one" if len(kept) == 1 else "some" if lost else "rest"
    return say(
        f"story.{disease}.{shape}",
        kept=labelled(model, kept, say),
        lost=labelled(model, lost, say),
    )


def described(model: Model, end: LimitSet, names: Sequence[str], say: Words) -> Text:
    """What becomes of the starts that lead to the limit set, as a clause."""
    if end.present is None:
        return say(f"outcome.end.{end.kind}")
    told = story(model, end.present, say)
    if end.equilibrium is not None:
        point = placed(names[end.equilibrium], end.max, say)
        return say("outcome.end.near" if end.confirmed else "outcome.end.linger", story=told, point=point)
    if end.kind == "rest":
        key = "outcome.end.rest" if end.max else "outcome.end.rests"
        return say(key, story=told, state=named_state(end.max, say, 3))
    ranges = [
        say("sweep.axis", name=symbol(name), low=low, high=high)
        for name in end.present
        if (low := say.number(end.min[name], 3)) != (high := say.number(end.max[name], 3))
    ]
    swings = say(f"outcome.end.{end.kind}") if {*model.states} <= model.signed else ""
    swings = swings or say(f"outcome.end.{end.kind}-with", story=told)
    return say("outcome.end.within", end=swings, ranges=several(ranges, say, FEW)) if ranges else swings


@dataclass(frozen=True)
class OutcomeText:
    found: Equilibria
    names: Sequence[str]
    say: Words
    attracting_all: int | None = None  # the point that is proved globally stable, hyperbolic or not
    permanent: bool = False  # proved
    # What other parts found besides the stable points. None where only the equilibria are known.
    others: Sequence[LimitSet] | None = None
    shares: Mapping[int, float] = field(default_factory=dict)  # of the starts, for each stable point
    restless: bool = False  # the page's run is seen not to come to the one stable point
    undecided: bool = False  # parts of the report disagree

    def text(self) -> Text:
        if rest := self.found.without_counters:
            told = replace(self, found=rest, names=lesser_names(rest.equilibria)).text()
            return joined([told, left_aside(self.found.counters, self.say)])
        return joined([Strong(self.headline()), *self.details(), *self.reservations()])

    def _with(self, *stabilities: str) -> list[int]:
        points = enumerate(self.found.equilibria)
        return [
            k for k, p in points if ("stable" if k == self.attracting_all else p.stability) in stabilities
        ]

    @property
    def stable(self) -> list[int]:
        return self._with("stable")

    @property
    def _exhaustive(self) -> bool:
        """Whether the points called stable are proved to be the only stable ones."""
        return (
            self.found.complete and not self.found.continua and not self._with("nonhyperbolic", "undecided")
        )

    def _story(self, k: int) -> Text:
        return story(self.found.model, self.found.equilibria[k].present, self.say)

    def _point(self, k: int) -> Text:
        return placed(self.names[k], self.found.equilibria[k].state, self.say)

    def _shared(self, text: Text, share: float | None) -> Text:
        """The text with the basin's share of the sampled starts, unless none of them lay in it."""
        if not share:
            return text
        return self.say("outcome.share", end=text, share=self.say.number(round(100 * share, 2), 2))

    @property
    def rivalled(self) -> bool:
        """Whether more than one end was found."""
        return self.restless or len(self.stable) + len(self.others or ()) > 1

    def headline(self) -> Text:
        say, stable, others = self.say, self.stable, self.others or ()
        if self.undecided:
            return say("outcome.disputed")
        if self.restless:
            return say("outcome.rival")
        if len(stable) > 1 and not others:
            return say("outcome.several", count=len(stable))
        if self.rivalled:
            kinds = Counter(["stable"] * len(stable) + [end.kind for end in others])
            ends = say.listed(say(f"outcome.kind.{kind}", count=count) for kind, count in kinds.items())
            certain = len(stable) + sum(end.confirmed for end in others) > 1
            return say("outcome.depends" if certain else "outcome.may-depend", ends=ends)
        if stable and self.attracting_all is None:
            point = symbol(self.names[stable[0]])
            return capitalised(say("outcome.local", story=self._story(stable[0]), point=point))
        if stable:
            return capitalised(say("outcome.one", story=self._story(stable[0])))
        if self.permanent:
            model = self.found.model
            return capitalised(say("outcome.one", story=story(model, model.states, say)))
        return self._none_stable()

    def _none_stable(self) -> Text:
        say = self.say
        if self.found.continua:
            return say("outcome.continuum")
        if not self._exhaustive:
            return say("outcome.none-shown")
        return say("outcome.none" if self.found.equilibria else "outcome.no-equilibrium")

    def details(self) -> Iterator[Text]:
        say, stable = self.say, self.stable
        if len(stable) == 1 and (self.rivalled or self.undecided):
            key = "outcome.one-near" if self._exhaustive else "outcome.one-shown-near"
            told = self._shared(self._story(stable[0]), self.shares.get(stable[0]))
            yield say(key, point=self._point(stable[0]), story=told)
        elif len(stable) == 1:
            key = "outcome.only" if self._exhaustive else "outcome.only-shown"
            key = "outcome.global" if self.attracting_all is not None else key
            yield say(key, point=self._point(stable[0]), count=len(self.found.equilibria))
        elif stable:
            yield capitalised(say("outcome.each", outcomes=some([*self._near_each()], say, _MOST_STORIES)))
        if self.permanent and self.attracting_all is None:
            yield say("outcome.permanent")
        if not stable and (self.permanent or self.rivalled or self.undecided):
            yield self._none_stable()
        yield from self.other_ends()
        if self.found.R0 is not None:
            yield self._threshold(self.found.R0)

    def _near_each(self) -> Iterator[Text]:
        alike: dict[Text, list[int]] = {}
        for k in self.stable:
            alike.setdefault(self._story(k), []).append(k)
        for told, ks in alike.items():
            shared = self._shared(told, sum(self.shares.get(k, 0) for k in ks))
            yield self.say("outcome.near", points=self.say.listed(map(self._point, ks)), story=shared)

    def other_ends(self) -> Iterator[Text]:
        for end in self.others or ():
            told = self._shared(described(self.found.model, end, self.names, self.say), end.share)
            yield self.say("outcome.some-starts" if self.rivalled else "outcome.found", end=told)

    def _threshold(self, R0: float) -> Text:
        say, found = self.say, self.found
        # Enough digits that a value near the threshold is not printed as 1.
        digits = next((n for n in range(4, 17) if float(f"{R0:.{n}g}") != 1), 4)
        side = "above" if R0 > 1 else "below" if R0 < 1 else "at"
        at = [name for name, point in zip(self.names, found.equilibria, strict=True) if point.R0 == R0]
        if any(set(c.present).isdisjoint(found.model.infected) for c in found.continua):
            state = say("outcome.R0.start")
        else:
            state = (
                say("outcome.R0.named", point=symbol(at[0])) if len(at) == 1 else say("outcome.R0.unnamed")
            )
        return say(f"outcome.R0.{side}", value=assignment("R0", say.number(R0, digits)), state=state)

    def reservations(self) -> Iterator[Text]:
        say = self.say
        for stability in ("nonhyperbolic", "undecided"):
            if doubtful := [symbol(self.names[k]) for k in self._with(stability)]:
                points = several(doubtful, say, _MOST_TOLD)
                yield say(f"outcome.{stability}", points=points, count=len(doubtful))
        if self.found.continua and self.stable:
            yield say("outcome.also-continuum")
        # A proof about all positive starts leaves no room for orbits that tend to a singular state.
        if self.found.singular and self.attracting_all is None:
            yield say(
                "outcome.singular", states=say.listed(state_text(p.state, say) for p in self.found.singular)
            )
        if not self.found.complete:
            yield say("outcome.incomplete")
        if self.others is None and self.stable:
            yield say("outcome.only-equilibria")
