"""A slow machine gives the same answer, or says that the time ran out.

The machine is simulated: its clock advances with the work that is counted, so no test is timed.
"""

import json
import os
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

import ecoepi
from ecoepi.model import budget
from ecoepi.present.document import plain
from ecoepi.present.views import warnings
from ecoepi.present.wording import words

MODELS = Path(__file__).parents[1] / "models"
ANALYZE = """
import sys, types, ecoepi
from ecoepi.model import budget
budget.time = types.SimpleNamespace(monotonic=lambda: float(sys.argv[2]) * budget.spent())
print(ecoepi.to_json(ecoepi.analyze(ecoepi.load(sys.argv[1]))))
"""


@pytest.fixture
def seconds(monkeypatch):
    """Of a machine that does one unit of work in a second."""
    start = budget.spent()
    monkeypatch.setattr(budget, "time", SimpleNamespace(monotonic=budget.spent))
    return lambda: budget.spent() - start


@pytest.mark.parametrize("example", ["harvested-predator", "planthopper"])
def test_a_report_is_the_same_on_a_machine_eight_times_slower(example):
    quick, slow = (
        subprocess.run(
            [sys.executable, "-c", ANALYZE, example, slowness],
            env=os.environ | {"PYTHONHASHSEED": slowness},
            capture_output=True,
            check=True,
        ).stdout
        for slowness in ("0", "8")
    )
    assert quick == slow
    assert not json.loads(slow)["timed_out"] and b"time-limit" not in slow


@pytest.mark.parametrize(
    ("verb", "options"),
    [
        (ecoepi.equilibria, {}),
        (ecoepi.formulas, {}),
        (ecoepi.bifurcate, {"vary": {"c": (0.1, 1)}}),
        (ecoepi.analyze, {}),
    ],
)
def test_a_hard_model_gets_all_of_its_limit_and_little_more(verb, options, seconds):
    text = (MODELS / "web8.eco").read_text().replace("(0.4 (", "(c (")
    result = verb(ecoepi.parse(f"{text}\nc = 0.4"), time_limit=2, **options)
    assert 1.8 <= seconds() <= 2.2 + 2
    assert result.timed_out and json.loads(ecoepi.to_json(result))["timed_out"]
    assert "The time limit cut the search short" in " ".join(repr(result).split())
    assert any("time limit" in plain(warning) for warning in warnings(result, words()))


def test_a_report_on_vectors_and_hosts_has_every_part(seconds):
    report = ecoepi.analyze(ecoepi.load(MODELS / "dengue.eco"))
    (case,) = report.scenarios
    assert seconds() < 66 and not report.failures and not case.failures
    assert case.equilibria.complete and [p.stability for p in case.equilibria.equilibria] == [
        "unstable",
        "stable",
    ]
    assert [lemma.verdict for lemma in report.lemmas] == ["proved", "proved"]
    assert report.control and report.formulas.R0
    # R0 squared is proportional to the rate of transmission.
    ((crossing,),) = (diagram.points for diagram in report.bifurcations)
    assert crossing.value == pytest.approx(0.4 / case.equilibria.R0**2)
