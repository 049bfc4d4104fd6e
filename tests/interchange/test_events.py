"""SBML events that coincide. The expected values follow from the specification, and libroadrunner agrees."""

import pytest
from interchange.peers import in_roadrunner, in_xppaut

import ecoepi
from ecoepi import InputError, parse
from ecoepi.analysis.ensemble.run import ensemble

libsbml = pytest.importorskip("libsbml")


def event(trigger, early=True, persistent=True, priority=None, **changes):
    return trigger, early, persistent, priority, changes


def sbml(*events, **values):
    """`x`, `y` and `z` start at 1, 2 and 3, and only events change them. `c` is a clock."""
    document = libsbml.SBMLDocument(3, 2)
    model, math = document.createModel(), libsbml.parseL3Formula
    for name, value in ({"x": 1, "y": 2, "z": 3, "c": 0, "A": 1, "B": 1} | values).items():
        p = model.createParameter()
        p.setId(name), p.setValue(value), p.setConstant(name.isupper())
    for name, rate in {"x": "0", "y": "0", "z": "0", "c": "1"}.items():
        rule = model.createRateRule()
        rule.setVariable(name), rule.setMath(math(rate))
    for condition, early, persistent, priority, changes in events:
        each = model.createEvent()
        each.setUseValuesFromTriggerTime(early)
        trigger = each.createTrigger()
        trigger.setMath(math(condition)), trigger.setPersistent(persistent), trigger.setInitialValue(True)
        if priority is not None:
            each.createPriority().setMath(math(str(priority)))
        for name, value in changes.items():
            change = each.createEventAssignment()
            change.setVariable(name), change.setMath(math(value))
    return libsbml.writeSBMLToString(document)


def final(model, **options):
    run = ecoepi.simulate(model, until=2.5, **options)
    assert run.stop is None
    return [run.states[name][-1] for name in "xyz"]


TWINS = event("time >= A", x="y"), event("time >= B", y="x")
CASES = {
    "values from the trigger": (TWINS, [2, 1, 3]),
    "on a state": ((event("c >= A", x="y"), event("c >= B", y="x")), [2, 1, 3]),
    "values from the execution": (
        (event("time >= A", priority=2, x="y"), event("time >= B", False, priority=1, y="x + z")),
        [2, 5, 3],
    ),
    "priority over the file's order": (
        (event("time >= A", False, priority=-1, x="2 * x"), event("time >= A", False, priority=0, x="x + 1")),
        [4, 2, 3],
    ),
    "called off": (
        (event("time >= A", priority=2, x="5"), event("time >= B && x < 2", True, False, 1, y="9")),
        [5, 2, 3],
    ),
    "called off by its twin": (
        tuple(
            event("time >= A && x < 2", True, False, k, x="5", **{n: "9"}) for k, n in ((1, "y"), (2, "z"))
        ),
        [5, 2, 9],
    ),
    "persistent": (
        (event("time >= A", priority=2, x="5"), event("time >= B && x < 2", priority=1, y="9 * x")),
        [5, 9, 3],
    ),
    "a cascade overtakes": (
        (
            event("time >= A", priority=3, x="5"),
            event("time >= B", False, priority=1, y="2 * y"),
            event("x > 4", False, priority=2, y="y + 1"),
        ),
        [5, 6, 3],
    ),
    "a cascade keeps its values": (
        (
            event("time >= A", priority=3, x="5"),
            event("time >= B", priority=2, x="0"),
            event("x > 4", priority=1, z="x"),
        ),
        [0, 2, 5],
    ),
    "periodic": (
        (event("time >= n", x="x + y", n="n + 1"), event("time >= m", y="x", m="m + 2")),
        [5, 3, 3],
    ),
    "periodic and single": ((event("time >= n", x="x + y", n="n + 1"), event("time >= 2", y="x")), [5, 3, 3]),
}


def text_of(case):
    return sbml(*CASES[case][0], n=1, m=2)


@pytest.mark.parametrize("case", CASES)
def test_events_that_coincide(case):
    model, expected = parse(text_of(case)), pytest.approx(CASES[case][1])
    assert final(model) == expected
    assert final(model, method="rk4", step=0.07) == expected
    assert final(parse(ecoepi.convert(model, "sbml"))) == expected
    assert in_roadrunner(text_of(case), 2.5, "xyz") == expected


@pytest.mark.parametrize(
    "case", ["values from the trigger", "on a state", "called off by its twin", "periodic"]
)
def test_the_model_language_keeps_the_rules(case):
    assert final(parse(ecoepi.convert(parse(text_of(case))))) == pytest.approx(CASES[case][1])


def test_xppaut_runs_the_export_alike(tmp_path):
    text = ecoepi.convert(parse(sbml(*TWINS)), "ode")
    assert in_xppaut(text, tmp_path)[-1, 1:4] == pytest.approx([2, 1, 3])


def test_a_new_value_makes_events_coincide():
    model = parse(sbml(*TWINS, B=2))
    assert final(model) == pytest.approx([2, 2, 3])
    assert final(model.set({"B": 1})) == pytest.approx([2, 1, 3])
    assert "one after the other" in ecoepi.convert(model)


def test_an_order_left_to_chance_is_refused():
    with pytest.raises(InputError, match="equal `priority`"):
        parse(sbml(event("time >= A", priority=1, x="2"), event("time >= B", priority=1, x="3")))


def test_an_event_that_never_comes():
    model = parse(sbml(event("time >= A", x="5"), event("c >= B", y="5"), A=float("inf"), B=float("inf")))
    assert final(model) == pytest.approx([1, 2, 3])
    assert final(model.set({"A": 1, "B": 2})) == pytest.approx([5, 5, 3])
    literal = sbml(event("time >= 1 && time < INF", x="min(7, INF)"), event("c > INF", y="0"))
    assert final(parse(literal)) == pytest.approx([7, 2, 3])


@pytest.mark.parametrize("case", CASES)
def test_ensembles_follow_the_rules(case):
    runs = ensemble(parse(text_of(case)), {"z(0)": [3, 3]}, until=2.5)
    assert [runs.final[name][0] for name in "xyz"] == pytest.approx(CASES[case][1])


def test_exponents_are_refused_where_earlier_values_count():
    with pytest.raises(InputError, match="earlier values"):
        ecoepi.simulate(parse(sbml(*TWINS)), until=2.5, lyapunov=True)
