"""The comparison of strategies, what is shown, and what is refused."""

import json
import math
import signal
import subprocess
import sys

import pytest

import ecoepi
from ecoepi.management.control.effectiveness import measures, ranked
from ecoepi.management.control.problem import ControlProblem
from ecoepi.management.control.result import Strategy
from ecoepi.management.control.run import control, stated_control
from ecoepi.model.budget import Budget
from ecoepi.model.notation import to_text
from ecoepi.present.saving import save

pytest.importorskip("casadi")

LOGISTIC = "x' = x (1 - x) - u x; x(0) = 0.5; control: u in [0, 0.2]; until: 10; "


def parse(text):
    return ecoepi.parse(text.replace("; ", "\n"))


def test_dominance_and_ratios_of_a_planted_table():
    table = {"": (0, 0), "a": (10, 50), "b": (20, 60), "c": (15, 70), "d": (30, 200), "dd": (30, 200)}
    rows = ranked([Strategy((*k,), 0, 40 - e, e, c, within_limits=True) for k, (e, c) in table.items()])
    assert [("".join(s.controls), s.dominance, s.icer) for s in rows] == [
        ("", None, None),
        ("a", "extended", None),
        ("c", "dominated", None),
        ("b", None, 3),
        ("d", None, 14),
        ("dd", "dominated", None),
    ]
    assert [s.acer for s in rows[:2]] == [None, 5]


def test_each_combination_has_its_known_optimum():
    """With x' = -u - v, the best u is (1 - t)/(2 B): it averts 1/(6 B) and costs 1/(12 B)."""
    text = (
        "x' = -u - v; x(0) = 5; control: u in [0, 1], v in [0, 1]; "
        "minimize: integral(x + u^2 + 2 v^2); until: 1"
    )
    rows = {s.controls: s for s in control(parse(text)).comparison.strategies}
    assert list(rows) == [(), ("v",), ("u",), ("u", "v")]
    for used, ease in {("u",): 1, ("v",): 0.5, ("u", "v"): 1.5}.items():
        assert (rows[used].averted, rows[used].cost, rows[used].acer) == pytest.approx(
            (ease / 6, ease / 12, 0.5), rel=1e-3
        )


def test_a_strategy_that_cannot_keep_the_limits_says_so():
    text = "x' = -u - v; x(0) = 5; control: u in [0, 1], v in [0, 0.1]; until: 1; "
    result = control(parse(text + "minimize: integral(x + u^2 + v^2); subject to: final(x) <= 4.5"))
    nothing, *_, weak = result.comparison.strategies
    assert not nothing.within_limits
    assert weak.controls == ("v",) and weak.objective is None and "infeasible" in weak.failure.cause
    assert "no result for v" in repr(result)


@pytest.mark.parametrize(
    ("cost", "burden", "spending"),
    [
        ("integral(3 x - y + u^2) + final(x)", "integral(x)", "integral(u^2)"),
        ("integral((x + u^2)/2)", "integral(x)", "integral(0.5*u^2)"),
        ("2 integral(x^2 + u)", "integral(2*x^2)", "integral(2*u)"),
        ("integral(exp(-t) (x + u))", "integral(exp(-t)*x)", "integral(exp(-t)*u)"),
        ("final(x)", "final(x)", "integral(u)"),
        ("integral(x + 2 y + u^2)", "integral(x + y)", "integral(u^2)"),
        ("integral(x + w y + u^2); w = 0.001", "integral(x + w*y)", "integral(u^2)"),
        ("integral(x + y + u^2); infected: y", "integral(y)", "integral(u^2)"),
        ("final(x^2) + integral(u^2); infected: y", "integral(y)", "integral(u^2)"),
    ],
)
def test_what_counts_as_burden_and_as_cost(cost, burden, spending):
    problem = ControlProblem(parse(f"{LOGISTIC}y' = -y; y(0) = 1; minimize: {cost}"), None)
    assert tuple(map(to_text, measures(problem, None))) == (burden, spending)


@pytest.mark.parametrize(
    ("lines", "burden"),
    [
        ("I' = I (S - 0.5 - u); minimize: integral(I + 0.001 S + u^2)", "integral(I)"),
        ("I' = I (S - 0.5) + u; minimize: integral(S + u^2)", "integral(S)"),
    ],
)
def test_the_infected_are_the_burden_unless_the_disease_is_the_weapon(lines, burden):
    text = "S' = S (1 - S - I); S(0) = 1; I(0) = 0.1; infected: I; control: u in [0, 1]; until: 5; "
    comparison = control(parse(text + lines)).comparison
    assert to_text(comparison.burden) == burden
    assert comparison.strategies[1].averted > 0


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("x' = -x; x(0) = 1", "no control"),
        (LOGISTIC + "title: no cost", "what to minimize"),
        ("x' = -u x; x(0) = 1; control: u in [0, 1]; minimize: final(x)", "needs an end"),
        (LOGISTIC + "minimize: integral(heav(x - 0.5))", "needs slopes"),
        (LOGISTIC + "minimize: final(u)", "last instant"),
        (LOGISTIC + "minimize: integral(t)", "same for every"),
        (LOGISTIC + "minimize: final(x); every 1: x -> x/2", "pulses"),
        (LOGISTIC + "minimize: final(x); subject to: x < 1 or u < 0.1", "not a limit"),
        (LOGISTIC + "minimize: final(x); subject to: integral(u) < x", "when it counts"),
        (LOGISTIC + "minimize: final(x); control: v in [0, 1]", "neither a rate"),
        (LOGISTIC + "minimize: final(x) + integral(v); control: v in [0, u]", "depends on the control"),
    ],
)
def test_what_is_refused(text, words):
    with pytest.raises(ecoepi.InputError, match=words):
        control(parse(text))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (LOGISTIC + "minimize: integral(u^2); subject to: final(x) <= 0.1", "appears infeasible"),
        (LOGISTIC + "minimize: integral(u^2); subject to: x <= 0.4", "start already breaks"),
        ("x' = x^2 - u; x(0) = 2; control: u in [0, 1]; minimize: final(x); until: 9", "breaks down"),
    ],
)
def test_failures_have_causes(text, words):
    with pytest.raises(ecoepi.ComputationError, match=words):
        control(parse(text))


def test_a_schedule_that_simulation_cannot_follow_is_no_result():
    text = (
        "x' = x + u; signed: x, u; x(0) = 0.1; control: u in [-1, 1]; "
        "minimize: integral(x^2 + u^2); until: 60"
    )
    with pytest.raises(ecoepi.ComputationError):
        control(parse(text), compare=False, time_limit=20)


def test_the_time_limit_is_an_error():
    with pytest.raises(ecoepi.ComputationError, match="time limit"):
        control(ecoepi.load("planthopper-control"), time_limit=1e-4)


def test_ctrl_c_inside_the_optimiser(monkeypatch):
    from ecoepi.management.control.ipopt import Watch

    watch = Watch.eval
    monkeypatch.setattr(Watch, "eval", lambda self, x: signal.raise_signal(signal.SIGINT) or watch(self, x))
    with pytest.raises(KeyboardInterrupt):
        control(parse(LOGISTIC + "minimize: integral(x + u^2)"))
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_the_example_through_the_command_prints_only_json():
    command = [sys.executable, "-m", "ecoepi", "control", "planthopper-control", "--json", "--pests", "X"]
    data = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    strategies = data["comparison"]["strategies"]
    assert len(strategies) == 8 and data["comparison"]["burden"] == "integral(X)"
    assert math.isclose(data["objective"], min(s["objective"] for s in strategies), rel_tol=1e-4)
    assert {len(series) for series in (*data["controls"].values(), *data["states"].values())} == {
        len(data["t"])
    }


def test_files_and_the_call_for_reports(tmp_path):
    assert stated_control(ecoepi.load("seir"), Budget(1)) is None
    result = stated_control(
        parse(LOGISTIC + "minimize: integral(x + 5 u^2); subject to: integral(u) <= 0.5"), Budget(60)
    )
    for ending in ("csv", "html"):
        save(result, tmp_path / f"plan.{ending}")
    assert (
        (tmp_path / "plan.csv").read_text(encoding="utf-8-sig").startswith("t,u,x,x.adjoint,x.uncontrolled")
    )
    page = (tmp_path / "plan.html").read_text(encoding="utf-8")
    assert "<svg" in page and "Hamiltonian" in page and "ICER" in page
