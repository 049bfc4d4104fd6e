"""Files as people save them, and the built-in examples."""

from pathlib import Path

import pytest

from ecoepi.formats import examples
from ecoepi.formats.reading import load, parse
from ecoepi.model.errors import InputError
from ecoepi.model.notation import to_text

WESTERN = "title: Café – pests\nx’ = µ·x – x² × 2  # ravageurs à l’été\nµ = 0,5\n"
GREEK = "title: Θήραμα\nx' = βx – x² × 2  # λεία\nβ = 0,5\n"


def saved(folder, data, name="pests.eco"):
    (folder / name).write_bytes(data)
    return folder / name


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings(tmp_path, encoding, newline):
    model = load(saved(tmp_path, WESTERN.replace("\n", newline).encode(encoding)))
    assert (model.name, model.title, model.populations[0].label) == (
        "pests",
        "Café – pests",
        "ravageurs à l’été",
    )
    assert (model.parameters[0].name, to_text(model.bound_rates[0])) == ("mu", "0.5*x - 2*x^2")
    assert model.parameters[0].place.line == 3


def test_the_greek_code_page(tmp_path):
    model = load(saved(tmp_path, GREEK.replace("×", "*").encode("cp1253")))
    assert (model.title, model.parameters[0].name) == ("Θήραμα", "beta")


@pytest.mark.parametrize(("name", "encoding"), [("proié", "cp1252"), ("âge", "cp1252"), ("вид", "cp1251")])
def test_a_foreign_name_is_never_read_as_greek(tmp_path, name, encoding):
    with pytest.raises(InputError, match="has no meaning"):
        load(saved(tmp_path, f"x' = {name}\n{name} = 1".encode(encoding)))


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (b"", "no equations"),
        (b"PK\x03\x04\x14\x00", "Word"),
        (b"{\\rtf1\\ansi x' = 1}", "RTF"),
        (b"%PDF-1.7", "PDF"),
        (bytes(range(256)), "not plain text"),
        (b"#" * 1_000_001, "limit"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_files_that_are_not_models(tmp_path, data, words):
    with pytest.raises(InputError, match=words) as caught:
        load(saved(tmp_path, data))
    assert caught.value.place.file == str(tmp_path / "pests.eco")


def test_finding_the_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    saved(tmp_path, b"x' = 1", "pests.eco.txt")
    assert load("pests.eco").name == load("pests.eco.txt").name == "pests"
    for given, words in [(".", "folder"), ("infected-pests", "`infected-pest`"), ("x' = 1\n", "parse")]:
        with pytest.raises(InputError, match=words):
            load(given)


def test_a_file_wins_over_an_example_but_a_folder_does_not(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    saved(tmp_path, b"mine' = 1", "seir")
    (tmp_path / "fear").mkdir()
    assert (load("seir").states, load("fear").states) == (("mine",), ("u", "v"))


@pytest.mark.parametrize("example", examples.catalogue(), ids=lambda example: example.name)
def test_examples_are_complete(example):
    model = load(example.name)
    assert (model.name, model.title, model.source) == (example.name, example.title, example.source)
    assert all(item.label for item in (*model.populations, *model.parameters))
    assert tuple(model.starts) == model.states
    assert model.scenarios
    for scenario in model.scenarios:
        changed = model.scenario(scenario.name)
        assert (changed.bound_rates, changed.starts) != (model.bound_rates, model.starts)


@pytest.mark.parametrize(
    "path", sorted((Path(__file__).parents[1] / "models").glob("*.eco")), ids=lambda p: p.stem
)
def test_saved_models_open(path):
    model = load(path)
    assert len(model.rates) == len(model.states) > 0


def test_the_reference_opens_with_a_working_model():
    page = (Path(__file__).parents[2] / "docs" / "language.md").read_text(encoding="utf-8")
    assert parse(page.split("```")[1].removeprefix("eco")).scenario("enriched").states == ("X", "Y")
