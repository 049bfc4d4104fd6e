import ast
import re
from pathlib import Path
from string import Formatter
from typing import get_args

import pytest

import ecoepi
from ecoepi.analysis import fate
from ecoepi.analysis.equilibria import result as numeric
from ecoepi.analysis.formulas import result as symbolic
from ecoepi.analysis.simulation import result as runs
from ecoepi.formats import examples
from ecoepi.overview import result as overview
from ecoepi.present.document import plain
from ecoepi.present.figures import portraits
from ecoepi.present.wording import NOTATION, languages, words

PACKAGE = Path(ecoepi.__file__).parent
TRANSLATIONS = [code for code in languages() if code != "en"]
TREES = [
    ast.parse(path.read_text(encoding="utf-8"))
    for folder in ("present", "cli", "web")
    for path in (PACKAGE / folder).rglob("*.py")
]
NODES = [node for tree in TREES for node in ast.walk(tree)]
CODES = {
    "stability": numeric.Stability,
    "kind": numeric.EquilibriumKind,
    "methods": numeric.SolvingMethod,
    "verdict": symbolic.SymbolicVerdict,
    "origin": symbolic.ConditionOrigin,
    "formulas.choice": symbolic.Choice,
    "event": runs.EventCause,
    "solver": runs.Solver,
    "fate": fate.FateKind,
    "figure": portraits.PortraitKind,
}


def fields(language):
    """Each message's facts, its plural forms taken together."""
    found = {}
    for key, text in words(language).messages.items():
        found.setdefault(re.sub(r"\.other$", "", key), set()).update(re.findall(r"\{(\w+)\}", text))
    for key in [key for key in found if key.endswith(".one") and key[:-4] in found]:
        found[key[:-4]] |= found.pop(key)
    return found


def test_each_message_that_is_asked_for_exists_and_gets_its_facts():
    known = fields("en")
    calls = [
        node
        for node in NODES
        if isinstance(node, ast.Call) and re.search(r"(say|words\(\))(\.plain)?$", ast.unparse(node.func))
        if isinstance(node.args[0], ast.Constant) and all(word.arg for word in node.keywords)
    ]
    assert len(calls) > 100
    for call in calls:
        assert known[call.args[0].value] <= {*NOTATION, *(word.arg for word in call.keywords)}, ast.unparse(
            call
        )


def test_each_code_of_a_result_has_words():
    wanted = {f"{prefix}.{code}" for prefix, codes in CODES.items() for code in get_args(codes)}
    wanted |= {f"report.failed.{part.name}" for part in overview.Part}
    wanted |= {f"report.late.{part.name}" for part in overview.Part if part is not overview.Part.values}
    assert wanted - set(fields("en")) == set()


def test_no_message_is_unused():
    texts = {node.value for node in NODES if isinstance(node, ast.Constant) and isinstance(node.value, str)}
    prefixes = tuple(text for text in texts if re.fullmatch(r"[a-z][\w.-]+[.-]", text))
    assert [key for key in fields("en") if key not in texts and not key.startswith(prefixes)] == []


@pytest.mark.parametrize("language", TRANSLATIONS)
def test_each_language_has_every_message_with_the_same_facts(language):
    english, other = fields("en"), fields(language)
    assert {"missing": english.keys() - other, "extra": other.keys() - english} == {
        "missing": set(),
        "extra": set(),
    }
    assert {key: other[key] ^ english[key] for key in english if other[key] != english[key]} == {}


def flags(text):
    return set(re.findall(r"--[a-z][a-z-]+|ecoepi [a-z]+(?=`| -)", text))


@pytest.mark.parametrize("language", TRANSLATIONS)
def test_each_message_names_the_same_commands_and_flags(language):
    english = words("en").messages
    for key, text in words(language).messages.items():
        assert flags(text) == flags(english.get(key, text)), key
        assert text.count("`") % 2 == 0, key


@pytest.mark.parametrize("language", TRANSLATIONS)
def test_each_translated_error_is_in_the_code_and_has_its_facts(language):
    def facts(template):
        return {field for _, field, _, _ in Formatter().parse(template) if field}

    written = {
        node.value
        for path in PACKAGE.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.Constant)
    }
    errors = words(language).errors
    assert [english for english in errors if english not in written] == []
    assert [old for old, new in errors.items() if facts(old) != facts(new) or flags(old) != flags(new)] == []


@pytest.mark.parametrize("language", TRANSLATIONS)
def test_each_phrase_of_the_examples_is_translated(language):
    phrases = set()
    for example in examples.catalogue():
        model = ecoepi.load(example.name)
        parts = (*model.populations, *model.parameters, *model.definitions, *model.controls, *model.scenarios)
        phrases |= {model.title, *(p.label for p in parts), *(getattr(p, "unit", "") for p in parts)}
    assert phrases - {"", *words(language).labels} == set()


def test_data_never_take_the_language_in_force():
    sources = [*(PACKAGE / "present" / "records").glob("*.py"), PACKAGE / "present" / "conversion.py"]
    assert [path.name for path in sources if "words()" in path.read_text(encoding="utf-8")] == []


def test_plurals_lists_and_numbers():
    say = words()
    assert say.plain("equilibria.found", count=1) == "One equilibrium was found."
    assert say.plain("equilibria.found", count=3) == "3 equilibria were found."
    assert [plain(say.listed("abc"[:n])) for n in range(4)] == ["", "a", "a and b", "a, b and c"]
    assert [say.number(x, 3).plain for x in (-0.0, 12345, -9.32e-5)] == ["0", "12300", "-9.32e-5"]
    assert say.exponential(-1000).plain == "5.08e-435"
