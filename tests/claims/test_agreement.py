"""Verdicts on generated models agree with one another, however the model is written."""

import re
from dataclasses import replace
from fractions import Fraction
from functools import cache
from random import Random

import pytest

import ecoepi
from ecoepi.model import claims
from ecoepi.model.arithmetic import number, substitute

SEEDS = (0, 3, 4, 5, 7, 10)
NAMES = "abcd"
# What passes from x to y, and what else happens to each. Some pairs cancel where parameters are equal.
FLOWS = ["a x y", "a x y/(1 + x)", "a min(x, 1) y", "a sqrt(x) y"]
OTHERS = [
    ("b x (1 - x)", "-c y"),
    ("b y", "-c y"),
    ("b y - d x + c x", "-b y"),
    ("b - d x", "-c y"),
    ("b x (1 - x) - d", "-c y"),
    ("b (x + y) - d x + c y", "-(c + d) y"),
    ("b x (1 - x) - min(d x, 1)", "-c y"),
    ("c y", "-c y"),
]
CONDITIONS = [
    "",
    "if a > c",
    "if a < c",
    "if b = d",
    "if b = c",
    "iff a > c",
    "if c = d and a > 2 b",
    "if b <= d",
]
SAID = ["exists", "is stable", "is unstable"]


def generated(seed):
    random = Random(seed)
    flow, (first, second) = FLOWS[(seed + seed // 8) % 4], OTHERS[seed % 8]
    said = [f"{point} {random.choice(SAID)} {random.choice(CONDITIONS)}" for point in "PPPQQQ"]
    said += ["bifurcation at a = c", "bifurcation at b = d"]
    values = {name: random.choice(["1", "2", "0.5"]) for name in NAMES}
    return {"x": f"{first} - {flow}", "y": f"{second} + {flow}"}, values, said


def written(rates, values, said, starts=(("x", 1), ("y", 1))):
    lines = [f"{x}' = {rate}" for x, rate in rates.items()]
    used = [name for name in values if re.search(rf"\b{name}\b", " ".join(rates.values()))]
    lines += [f"{name} = {values[name]}" for name in used] + [f"{x}(0) = {at}" for x, at in starts]
    lines += ["point P = {x}", "point Q = {x, y}"]
    fitting = (claim for claim in said if set(re.findall(r"\b[a-d]\b", claim)) <= set(used))
    return "\n".join([*lines, *(f"claim n{k}: {claim}" for k, claim in enumerate(fitting))])


def reordered(rates, values, said):
    return written(dict(reversed(rates.items())), dict(reversed(values.items())), said)


def renamed(rates, values, said):
    names = {"x": "w", "y": "v", "a": "s", "b": "r", "c": "q", "d": "p"}
    return re.sub(r"\b[xya-d]\b", lambda match: names[match[0]], written(rates, values, said))


def rescaled(rates, values, said):
    """With x counted in quarters, y in thirds, and time halved."""

    def scaled(rate):
        return re.sub(r"\by\b", "(y/3)", re.sub(r"\bx\b", "(x/4)", rate))

    new = {"x": f"8 ({scaled(rates['x'])})", "y": f"6 ({scaled(rates['y'])})"}
    return written(new, values, said, (("x", 4), ("y", 3)))


@cache
def judged(text):
    return ecoepi.check(ecoepi.parse(text), time_limit=600)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("change", [reordered, renamed, rescaled])
def test_the_way_a_model_is_written_changes_no_verdict(seed, change):
    before, after = (judged(write(*generated(seed))).claims for write in (written, change))
    assert [each.verdict for each in after] == [each.verdict for each in before]


@pytest.mark.parametrize("seed", SEEDS)
def test_a_claim_that_is_proved_for_all_values_is_refuted_at_none(seed):
    checked, random = judged(written(*generated(seed))), Random(seed)
    model, instances = checked.model, []
    for claim in (each.claim for each in checked.claims if each.verdict == "proved" and not each.left_out):
        for _ in range(8):
            # So few values make parameters equal often.
            values = {p.name: number(Fraction(random.choice([1, 1, 2, 6]), 2)) for p in model.parameters}
            said = claim.assertion
            if isinstance(said, claims.Bifurcation):
                del values[said.parameter]
                said = replace(said, value=substitute(said.value, values))
            instances.append(replace(claim, assertion=said, changes=tuple(values.items())))
    for found in ecoepi.check(replace(model, claims=(*instances, *model.claims[:1])), time_limit=600).claims[
        :-1
    ]:
        # At given values a claim also says that its point exists, which one for all values does not.
        says_more = found.cause == "absent" and found.claim.assertion.property != "exists"
        assert found.verdict != "refuted" or says_more, found.claim


def test_the_generated_claims_are_of_both_kinds():
    verdicts = [each.verdict for seed in SEEDS for each in judged(written(*generated(seed))).claims]
    assert min(verdicts.count("proved"), verdicts.count("refuted")) > len(verdicts) / 5
