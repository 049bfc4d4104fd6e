"""The tables of verbs, results and parts, and what follows from them."""

import re
from dataclasses import dataclass, fields, replace
from importlib import import_module
from importlib.resources import files

import pytest

import ecoepi
from ecoepi.dynamics.kinds import KINDS
from ecoepi.model.display import Displayed, Searched
from ecoepi.model.dynamics import Dynamics
from ecoepi.overview.result import Analysis, Part
from ecoepi.present.kinds import Data, Wording, data_of, wording_of
from ecoepi.verbs import VERBS, Result


def derived(base):
    return {each for child in base.__subclasses__() for each in (child, *derived(child))}


def test_each_class_of_result_has_a_row_with_its_words_and_data():
    homes = (f"ecoepi.{kind.value}".rpartition(".") for kind in Result)
    listed = {getattr(import_module(home), name) for home, _, name in homes}
    assert all(callable(getattr(ecoepi, name)) for name, verb in VERBS.items() if verb.home)
    ours = {it for it in derived(Displayed) if it.__module__.startswith("ecoepi.") and it.__name__[0] != "_"}
    assert listed == ours - {Searched}
    for kind in Result:
        assert isinstance(wording_of(kind), Wording) and isinstance(data_of(kind), Data)


def test_the_page_has_a_form_for_each_verb_with_a_tab():
    script = (files("ecoepi.web") / "static" / "forms.js").read_text(encoding="utf-8")
    forms = re.search(r"const VERBS = \{\n(.*?)\n\};", script, re.S)[1]
    assert set(re.findall(r"^  (\w+):", forms, re.M)) == {name for name in VERBS if VERBS[name].has_tab}


def test_a_part_of_the_whole_report_is_a_field_of_it():
    assert {part.name for part in Part if part.value.place != "scenario"} < {f.name for f in fields(Analysis)}


@dataclass(frozen=True)
class Limited(Dynamics):
    name = "limited"


@pytest.mark.parametrize(
    ("analysis", "part"), [("check", "claims"), ("global", "outlook"), ("simulate", "simulation")]
)
def test_a_part_that_the_kind_has_not_declared_is_refused_by_name(monkeypatch, analysis, part):
    ordinary = KINDS["ordinary"]
    monkeypatch.setitem(KINDS, "limited", replace(ordinary, analyses=ordinary.analyses - {analysis}))
    model = ecoepi.parse("x' = r x (1 - x)\nr = 1\nx(0) = 0.5\nclaim kept: solutions are bounded")
    report = ecoepi.analyze(replace(model, dynamics=Limited()))
    (case,) = report.scenarios
    assert {*report.failures, *case.failures} == {part} and not report.unfinished
    assert [point.state["x"] for point in case.equilibria.equilibria] == [0, 1]
    assert f"{analysis}</code> does not apply" in report._repr_html_()


def test_no_module_of_present_imports_itself_in_a_circle():
    graph = pytest.importorskip("grimp").build_graph("ecoepi", cache_dir=None)
    circles = [
        (module, imported)
        for module in graph.find_descendants("ecoepi.present")
        for imported in graph.find_modules_directly_imported_by(module)
        if imported.startswith("ecoepi.present") and graph.chain_exists(imported, module)
    ]
    assert circles == []
