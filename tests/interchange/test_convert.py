"""Exports, read back and run in the programs that they are for."""

import json
import subprocess
import sys
from functools import cache

import numpy as np
import pytest
from interchange.peers import in_roadrunner, in_xppaut, program
from presentation.terminal_runs import run

from ecoepi import InputError, load, parse, simulate
from ecoepi.formats import examples
from ecoepi.model.constants import approximate
from ecoepi.present.conversion import convert

MODELS = {
    "names": r"""
title: Names that others reserve <b> & "quotes" \
dS/dτ = lambda - beta S s/N - pi S + sum*dx - t S  # \input{x}
ds/dτ = beta S s/N - (end + e^2) s + xS*x_S
dsusceptible_hosts/dτ = susceptible_vectors - f(susceptible_hosts, s) + np*day
N = S + s
f(S, e) = S e/(1 + S)
lambda = 1/3
beta = 2.5
pi = 0.1
sum = 1.5e-7
dx = 1e5
t = 0.05
end = 0.3
e = 0.4
xS = 0.1
x_S = 0.2
np = 0.3
day = 2 np
susceptible_vectors = sqrt(2)
S(0) = 1 - s(0)
s(0) = 0.1
susceptible_hosts(0) = beta
until: 5
""",
    "functions": """
x' = -x^2 + 2^(-x) + piecewise(1, t < 1 or x > 9, -1/2, 1 <= t < 2 and x != 7, 0) + mod(t, -3)/9 + heav(t - 2)
y' = min(x, 1, 2 y) - abs(y - 1) - -tanh(y)*cos(2 pi t) + floor(t)/9 + ln(1 + x^2) - 2^x^2/20 + sqrt(2 + y)/3
x(0) = 0.5
y(0) = 0.2
signed: x, y
until: 2.5
""",
    "pulses": """
x' = x (1 - x) - x y
y' = x y - y/2
every T: x -> (1 - p) x, y -> y + x/9
when x > 0.6 and y > 0: x -> x/2
T = 2
p = 0.1
x(0) = 0.3
y(0) = 0.1
until: 9
""",
    "swap": "x' = -x\ny' = y/9\nevery 1: x -> y, y -> x\nx(0) = 1\ny(0) = 2\nuntil: 2.5",
    "long": "x' = 1" + "".join(f" - x/(1 + {k}.123456 x^2)/200" for k in range(80)) + "\nx(0) = 1\nuntil: 3",
}
READABLE = {"eco": "eco", "latex": "tex", "ode": "ode", "sbml": "xml"}


@cache
def reference(case):
    model = parse(MODELS[case])
    return model, pytest.approx(list(simulate(model).final.values()), rel=1e-6)


def read_back(model, to, folder):
    if to == "sbml":
        pytest.importorskip("libsbml")
    path = folder / f"model.{READABLE[to]}"
    path.write_text(convert(model, to), encoding="utf-8")
    return load(path)


@pytest.mark.parametrize("to", READABLE)
@pytest.mark.parametrize("case", MODELS)
def test_round_trips_keep_the_dynamics(case, to, tmp_path):
    model, expected = reference(case)
    if model.pulses and to == "latex":
        with pytest.raises(InputError, match="Pulses need"):
            read_back(model, to, tmp_path)
        return
    again = read_back(model, to, tmp_path)
    final = simulate(again, until=approximate(model.until)).final
    assert list(final.values())[: len(model.states)] == expected
    assert to != "latex" or again.signed == model.signed
    assert list(map(type, again.pulses)) == list(map(type, model.pulses))


@pytest.mark.parametrize("to", READABLE)
def test_round_trips_keep_the_rates_of_the_examples(to, tmp_path):
    def rates(model):
        point = {name: 0.3 + 0.2 * k for k, name in enumerate(model.states)}
        return [approximate(rate, point) for rate in model.bound_rates]

    for model in map(load, examples.names()):
        assert rates(read_back(model, to, tmp_path)) == pytest.approx(rates(model))


@pytest.mark.parametrize("case", MODELS)
def test_sbml_is_valid_and_runs_in_libroadrunner(case):
    model, expected = reference(case)
    text, libsbml = convert(model, "sbml"), pytest.importorskip("libsbml")
    document = libsbml.readSBMLFromString(text)
    document.checkConsistency()
    assert document.getNumErrors(libsbml.LIBSBML_SEV_ERROR) == 0
    assert list(in_roadrunner(text, approximate(model.until), model.states)) == expected


@pytest.mark.parametrize("case", MODELS)
def test_ode_runs_in_xppaut(case, tmp_path):
    model, expected = reference(case)
    time, *state = in_xppaut(convert(model, "ode"), tmp_path)[-1]
    # XPPAUT places an event by straight lines between its steps.
    assert [time, *state[: len(model.states)]] == pytest.approx(
        [approximate(model.until), *expected.expected], rel=1e-3 if model.pulses else 1e-5
    )


@pytest.mark.parametrize("case", MODELS)
def test_the_script_runs_alone(case):
    model, expected = reference(case)
    script = convert(model, "scipy")
    assert "ecoepi" not in script
    done = subprocess.run([sys.executable, "-"], input=script.encode(), capture_output=True, check=True)
    head, *_, last = done.stdout.decode().splitlines()
    assert head.split(",") == ["t", *model.states]
    assert list(map(float, last.split(",")[1:])) == expected


@pytest.mark.parametrize("case", ["names", "functions"])
def test_the_matcont_file_gives_the_rates_in_octave(case, tmp_path):
    model, _ = reference(case)
    (tmp_path / "model.m").write_text(convert(model, "matcont"), encoding="utf-8")
    values = "".join(f", {approximate(p.value)!r}" for p in model.parameters)
    code = f"h = model(); [~, y0] = h{{1}}(); printf('%.15g\\n', h{{2}}(1.5, y0{values}))"
    done = subprocess.run(
        [program("octave-cli"), "--eval", code], cwd=tmp_path, capture_output=True, timeout=60
    )
    point = {name: approximate(start) for name, start in model.starts.items()} | {model.time: 1.5}
    assert np.array(done.stdout.split(), float) == pytest.approx(
        [approximate(r, point) for r in model.bound_rates]
    )


def test_the_command(tmp_path):
    assert run("convert", "seir", "--set", "beta=7/8", "-o", tmp_path / "a.ode").code == 0
    assert "par beta=0.875\n" in (tmp_path / "a.ode").read_text(encoding="utf-8")
    assert "beta = 0.875\n" in run("convert", tmp_path / "a.ode").out
    assert json.loads(run("convert", "seir", "--to", "matcont", "--json").out)["format"] == "matcont"
    assert run("convert", "seir", "-o", tmp_path / "mine.m").code == 0
    assert (tmp_path / "mine.m").read_text(encoding="utf-8").startswith("function out = mine\n")
    for wrong in (["--to", "word"], ["--to", "ode", "-o", tmp_path / "b.py"], ["-o", tmp_path / "a-b.m"]):
        assert run("convert", "seir", *wrong).code == 2


@pytest.mark.parametrize(
    ("text", "to", "words"),
    [
        (MODELS["pulses"], "matcont", "cannot hold pulses"),
        ("x' = a\nparameters: a", "ode", "No value"),
        ("x' = 1", "scipy", "No starting value"),
        ("x' = 1\nwhen x = 1: x -> 0", "ode", "cannot watch"),
    ],
)
def test_what_a_format_cannot_hold_is_refused(text, to, words):
    with pytest.raises(InputError, match=words):
        convert(parse(text), to)
