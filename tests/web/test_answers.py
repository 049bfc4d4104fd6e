"""What a worker answers, asked without a server."""

import base64
import json

import numpy as np
import pytest

import ecoepi
from ecoepi.present.wording import languages
from ecoepi.web.files import first_model
from ecoepi.web.worker import answer

LOGISTIC = "x' = r x (1 - x/K)  # fish\nr = 1\nK = 2 in [1, 9]   # room\nx(0) = K/4\n"
PREDATION = "x' = x (1 - x/4) - x y\ny' = x y - 2 y\nx(0) = 1\ny(0) = 1\n"


@pytest.fixture(autouse=True)
def unhurried(monkeypatch):
    """So that a busy machine changes no answer."""
    for limit in ("outcome._HASTY", "runs._SECONDS", "runs._ORBIT_SECONDS", "runs._HELD_SECONDS"):
        monkeypatch.setattr(f"ecoepi.web.{limit}", 60)


def reply(task, **fields):
    return json.loads(json.dumps(answer(json.dumps({"task": task, **fields}), print), allow_nan=False))


def asked(task, **fields):
    found = reply(task, **fields)
    assert "answer" in found, found
    return found["answer"]


def doubles(packed):
    return np.frombuffer(base64.b64decode(packed))


def file(name, content):
    return {"name": name, "content": base64.b64encode(content).decode()}


def test_a_run_has_the_sliders_values_and_a_start_follows_its_formula():
    run = asked("run", text=LOGISTIC, changes={"K": "8", "r": "0,5"}, until="10", orbits=[{"x": 16}])
    t, (x, orbit_t) = doubles(run["t"]), map(doubles, run["orbits"][0])
    assert doubles(run["series"][0]) == pytest.approx(8 / (1 + 3 * np.exp(-t / 2)), rel=1e-6)
    assert x == pytest.approx(8 / (1 - np.exp(-orbit_t / 2) / 2), rel=1e-6)


def test_the_time_axis_is_held_unless_the_run_cannot_fill_it():
    held = asked("run", text=LOGISTIC, span=7)
    assert (held["until"], held["held"]) == (7, True)
    assert asked("run", text=LOGISTIC + "until: 3", span=7)["until"] == 3
    assert asked("run", text=LOGISTIC, until="4", span=7)["until"] == 4
    assert not asked("run", text="x' = x^2\nx(0) = 1", span=7)["held"]


def test_a_slider_compiles_nothing(monkeypatch):
    import llvmlite.binding

    asked("run", text=LOGISTIC)
    monkeypatch.delattr(llvmlite.binding, "parse_assembly")
    assert doubles(asked("run", text=LOGISTIC, changes={"K": "3"})["series"][0])[-1] == pytest.approx(3, 1e-2)


def test_a_long_run_is_thinned_without_losing_its_peaks():
    run = asked("run", text="x' = y\ny' = -x\nsigned: x, y\nx(0) = 1\ny(0) = 0", until="20000")
    t, x = doubles(run["t"]), doubles(run["series"][0])
    assert len(t) < 4000 and t[-1] == 20000
    assert all(x[(t >= low) & (t < low + 100)].max() > 0.98 for low in range(0, 20000, 100))


def test_nullclines_lie_where_theory_puts_them():
    prey, predator = asked("run", text=PREDATION, window=[[0, 5], [0, 2]])["flow"]["nullclines"]
    x, y = map(doubles, prey["curves"][0])
    assert y == pytest.approx(1 - x / 4, abs=1e-6) and prey["axis"]
    assert doubles(predator["curves"][0][0]) == pytest.approx(2)


def test_a_search_that_is_cut_short_claims_no_proof(monkeypatch):
    monkeypatch.setattr("ecoepi.web.outcome._HASTY", 1e-9)
    cut = asked("equilibria", text=PREDATION)
    assert cut["hurried"] and "It is proved" not in cut["table"] + cut["outcome"]
    assert "It is proved" in asked("equilibria", text=PREDATION, patient=True)["table"]


def test_faces_solved_for_earlier_values_change_no_answer():
    model = ecoepi.load("two-predators")
    text = first_model("two-predators")["text"]
    for changes in ({}, {"vartheta": "11"}, {"vartheta": "0.3"}, {"vartheta": "0.3", "u": "0.5"}, {}):
        points = asked("equilibria", text=text, changes=changes)["points"]
        afresh = ecoepi.equilibria(model.set(changes)).equilibria
        assert [p["stability"] for p in points] == [p.stability for p in afresh]
        assert np.allclose([p["state"] for p in points], [[*p.state.values()] for p in afresh], atol=1e-13)


def test_only_an_error_in_the_text_points_at_a_line():
    error = reply("describe", text="r = 1\nx' = r x (1 - x/Q)")["error"]
    assert (error["line"], error["column"]) == (2, 17)
    assert "line" not in reply("equilibria", text=LOGISTIC, changes={"r": "1 +"})["error"]


@pytest.mark.parametrize("language", languages())
def test_a_remedy_does_not_send_the_user_to_a_flag(language):
    remedy = reply("run", text="x' = a - x\nparameters: a\nx(0) = 1", language=language)["error"]["remedy"]
    assert "`a = " in remedy and "--" not in remedy and remedy.endswith(".")


@pytest.mark.parametrize("language", languages())
def test_a_value_that_is_not_taken_is_told_at_its_line_each_time(language):
    text = "$$\\dot x = r x - m x$$\n$r = 2$, $m = 1$.\nThen r = 3.\n"
    for _ in range(2):
        (doubt,) = asked("describe", text=text, language=language)["doubts"]
        assert doubt["line"] == 3 and "`r`" in doubt["cause"]
        assert "`$r = 3$`" in doubt["remedy"] and "--" not in doubt["remedy"]
    assert asked("describe", text=LOGISTIC)["doubts"] == []


def test_values_are_written_into_the_users_own_text():
    text = asked("rewritten", text=LOGISTIC, changes={"K": "5"})["text"]
    assert text == LOGISTIC.replace("K = 2", "K = 5")


@pytest.mark.parametrize(
    "text", ["x' = β x\nβ = 1", r"$$\dot x = \beta x$$", "x' = beta x\nparameters: beta"]
)
def test_a_saved_file_holds_the_sliders_values_however_the_text_was_written(text):
    saved = asked("exported", text=text, name="mine", ending=".eco", changes={"beta": "0.25"})
    model = ecoepi.parse(base64.b64decode(saved["content"]).decode())
    assert saved["name"] == "mine.eco"
    assert model.bound_rates == ecoepi.parse("x' = 0.25 x").bound_rates


def test_files_open_however_they_were_saved(tmp_path):
    assert asked("opened", file=file("a.eco.txt", "x' = β".encode("utf-16"))) == {
        "name": "a",
        "text": "x' = β",
    }
    text = asked("opened", file=file("b.ode", b"par a=2\nx'=-a*x\ndone\n"))["text"]
    assert ecoepi.parse(text).bound_rates == ecoepi.parse("x' = -2 x").bound_rates
    assert "Word" in reply("opened", file=file("c.docx", b"PK\x03\x04"))["error"]["cause"]
    (faulty := tmp_path / "faulty.eco").write_text("x' = (")
    assert first_model(str(faulty))["text"] == "x' = ("


def test_a_manuscript_with_two_systems_offers_a_choice():
    text = r"First $$\dot x = -x$$ and a long way further on, a second model, $$\dot x = x - x^2$$"
    assert reply("describe", text=text)["error"]["systems"]
    assert len(asked("equilibria", text=text, system=2)["points"]) == 2


def test_a_table_is_taken_as_bytes_and_never_as_a_path(tmp_path):
    (counts := tmp_path / "counts.csv").write_text("t,x\n0,1\n1,2\n2,3\n")
    options = {"counts": str(counts), "free": ["r"]}
    assert "error" in reply("shown", verb="fit", text=LOGISTIC, options=options)


@pytest.mark.parametrize(
    ("ending", "name", "start"),
    [
        (".docx", "m.docx", b"PK"),
        (".pdf", "m.pdf", b"%PDF"),
        (".tex", "m.zip", b"PK"),
        (".md", "m.zip", b"PK"),
    ],
)
def test_the_report_downloads_as_a_document(ending, name, start):
    for library in ("pypandoc", "typst"):
        pytest.importorskip(library)
    found = asked("downloaded", verb="analyze", text="x' = 1 - x\nx(0) = 0", name="m", ending=ending)
    assert found["name"] == name and base64.b64decode(found["content"]).startswith(start)
