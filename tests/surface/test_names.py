"""What is public must keep working, so it changes only by adding to these tables, and to the manual."""

import inspect
import re
from pathlib import Path

import pytest
import typer.main
from surface.results import results

import ecoepi
from ecoepi.cli.app import app

CLASSES = "ComputationError EcoepiError InputError Model"
# A keyword-only argument starts with *, and one that may be left out ends with ?.
FUNCTIONS = {
    "advise": "model vary *goal? *time_limit?",
    "analyze": "model *scenario? *changes? *time_limit?",
    "basins": "model *vary? *samples? *threads? *time_limit?",
    "bifurcate": "model vary *cycles? *time_limit?",
    "check": "model *time_limit?",
    "control": "model *until? *pests? *compare? *time_limit?",
    "convert": "model to?",
    "ensemble": "model values *until *times? *tolerance? *threads? *time_limit?",
    "equilibria": "model *time_limit?",
    "examples": "",
    "fit": (
        "model counts *free *noise? *observe? *separate_noise? *offset? *level? *time? *value? "
        "*where? *missing? *dates? *decimal? *sheet? *starts? *seed? *time_limit? "
    ),
    "formulas": "model *time_limit?",
    "load": "source",
    "parse": "text name? *system?",
    "plot": "result *lang?",
    "rescale": "model *let? *time_limit?",
    "save": "result path *lang?",
    "sensitivity": "model *of? *vary? *method? *until? *samples? *spread? *seed? *time_limit?",
    "simulate": "model *until? *method? *step? *points? *lyapunov? *time_limit?",
    "sweep": "model vary *until? *threads? *scheduler? *checkpoint? *progress? *time_limit?",
    "to_json": "result",
}
# `a/b` is the field `b` of each item of `a`.
FIELDS = {
    "model": "name states",
    "equilibria": (
        "complete R0 continua equilibria/name equilibria/state equilibria/present equilibria/stability "
        "equilibria/kind equilibria/eigenvalues"
    ),
    "formulas": (
        "complete R0 R0_valid equilibria/name equilibria/state equilibria/present equilibria/exists "
        "equilibria/stable"
    ),
    "simulate": "t states final until method stop warnings pulses lyapunov lyapunov_errors",
    "bifurcate": (
        "complete points/kind points/parameters points/state regimes/low regimes/high regimes/equilibria"
    ),
    "map": "complete points/kind points/parameters points/state regimes/equilibria",
    "ensemble": "status finished final t states",
    "sweep": "cells",
    "basins": "attractors/outcome attractors/present attractors/share attractors/interval",
    "check": "claims/label claims/verdict",
    "rescale": "rescaled",
    "advise": "ranges/low ranges/high ranges/evidence",
    "control": "objective t controls states",
    "fit": "estimates intervals aic model",
    "sensitivity": "elasticities/name elasticities/value elasticities/by_parameter",
    "analyze": "formulas failures scenarios/name scenarios/model scenarios/equilibria scenarios/simulation",
}
COMMON_FLAGS = {"--set", "--scenario", "--json", "--output", "-o", "--lang", "--verbose"}
FLAGS = {
    "analyze": "--time-limit",
    "equilibria": "--time-limit",
    "formulas": "--time-limit",
    "simulate": "--until --method --step --lyapunov --time-limit",
    "bifurcate": "--vary --no-cycles --time-limit",
    "sweep": "--vary --until --threads --scheduler --time-limit",
    "basins": "--vary --samples --threads --time-limit",
    "check": "--time-limit",
    "rescale": "--let --time-limit",
    "advise": "--vary --goal --time-limit",
    "control": "--until --pests --no-compare --time-limit",
    "fit": (
        "--free --noise --observe --separate-noise --offset --level --time --value --where "
        "--missing --dates --decimal --sheet --starts --seed --time-limit "
    ),
    "sensitivity": "--of --vary --method --until --samples --spread --seed --time-limit",
    "convert": "--to",
    "examples": "",
    "serve": "--port --no-browser",
}
DOCS = Path(__file__).parents[2] / "docs"
COMMANDS = typer.main.get_command(app).commands


def test_the_public_names():
    assert set(ecoepi.__all__) == {*CLASSES.split(), *FUNCTIONS, "__version__"}
    assert all(inspect.isclass(getattr(ecoepi, name)) for name in CLASSES.split())


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_keeps_its_arguments(name):
    arguments = [
        "*" * (p.kind == p.KEYWORD_ONLY) + p.name + "?" * (p.default is not p.empty)
        for p in inspect.signature(getattr(ecoepi, name)).parameters.values()
    ]
    assert arguments == FUNCTIONS[name].split()


@pytest.mark.parametrize("kind", FIELDS)
def test_a_result_keeps_its_fields_and_the_manual_names_them(kind):
    manual = (DOCS / "python.md").read_text(encoding="utf-8")
    for path in FIELDS[kind].split():
        outer, _, inner = path.partition("/")
        values = [getattr(result, outer) for result in results(kind)]
        if inner:
            assert {hasattr(item, inner) for items in values for item in items} == {True}, path
        assert f"`{inner or outer}`" in manual


def test_a_sweep_keeps_the_names_of_its_cells():
    fates, ends = (set(found.cells) for found in results("sweep"))
    assert fates >= {"values", "outcome", "cause", "time", "lyapunov", "present", "min", "mean", "max"}
    assert ends >= {"values", "status", "final"}


def test_a_formula_prints_as_its_text():
    logistic = ecoepi.formulas(ecoepi.parse("x' = x (r - x)\nparameters: r")).equilibria
    assert [str(point.state["x"]) for point in logistic] == ["0", "r"]


def test_the_verbs_keep_their_flags():
    assert COMMANDS.keys() == FLAGS.keys()
    for verb, command in COMMANDS.items():
        flags = {
            flag for p in command.params for flag in (*p.opts, *p.secondary_opts) if flag.startswith("-")
        }
        assert flags - COMMON_FLAGS == set(FLAGS[verb].split())
        assert flags >= COMMON_FLAGS or verb == "serve"
        assert flags >= {"--lang", "--verbose"}


def test_every_public_name_and_flag_is_in_the_manual():
    python = (DOCS / "python.md").read_text(encoding="utf-8")
    assert [name for name in ecoepi.__all__ if not re.search(rf"`{name}\b", python)] == []
    manual = "".join(page.read_text(encoding="utf-8") for page in DOCS.glob("*.md"))
    flags = {*COMMON_FLAGS, *" ".join(FLAGS.values()).split()}
    assert sorted(flag for flag in flags if not re.search(rf"{flag}\b", manual)) == []
