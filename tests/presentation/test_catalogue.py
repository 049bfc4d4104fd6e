import ast
import re
from pathlib import Path
from typing import get_args

import pytest

import ecoepi
from ecoepi.analysis import fate, overview
from ecoepi.analysis.equilibria import result as numeric
from ecoepi.analysis.formulas import result as symbolic
from ecoepi.analysis.simulation import result as runs
from ecoepi.present.document import plain
from ecoepi.present.figures import portraits
from ecoepi.present.wording import NOTATION, words

PACKAGE = Path(ecoepi.__file__).parent
LANGUAGES = sorted({path.name.split(".")[0] for path in (PACKAGE / "present" / "messages").glob("*.toml")})
TREES = [
    ast.parse(path.read_text(encoding="utf-8"))
    for folder in ("present", "cli")
    for path in (PACKAGE / folder).rglob("*.py")
]
NODES = [node for tree in TREES for node in ast.walk(tree)]
CODES = {
    "stability": numeric.Stability,
    "kind": numeric.Kind,
    "methods": numeric.Method,
    "verdict": symbolic.Verdict,
    "origin": symbolic.Origin,
    "formulas.choice": symbolic.Choice,
    "event": runs.Cause,
    "solver": runs.Solver,
    "fate": fate.Kind,
    "report.failed": overview.Part,
    "figure": portraits.Kind,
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
        if isinstance(node.args[0], ast.Constant)
    ]
    assert len(calls) > 100
    for call in calls:
        assert known[call.args[0].value] <= {*NOTATION, *(word.arg for word in call.keywords)}, ast.unparse(
            call
        )


def test_each_code_of_a_result_has_words():
    wanted = {f"{prefix}.{code}" for prefix, codes in CODES.items() for code in get_args(codes)}
    assert wanted - set(fields("en")) == set()


def test_no_message_is_unused():
    texts = {node.value for node in NODES if isinstance(node, ast.Constant) and isinstance(node.value, str)}
    prefixes = tuple(text for text in texts if re.fullmatch(r"[a-z][\w.-]+[.-]", text))
    assert [key for key in fields("en") if key not in texts and not key.startswith(prefixes)] == []


@pytest.mark.parametrize("language", LANGUAGES)
def test_each_language_has_every_message(language):
    english, other = fields("en"), fields(language)
    assert other.keys() == english.keys()
    assert all(other[key] <= {"count", *NOTATION, *english[key]} for key in english)


def test_plurals_lists_and_numbers():
    say = words()
    assert say.plain("equilibria.found", count=1) == "One equilibrium was found."
    assert say.plain("equilibria.found", count=3) == "3 equilibria were found."
    assert [plain(say.listed("abc"[:n])) for n in range(4)] == ["", "a", "a and b", "a, b and c"]
    assert [say.number(x, 3).plain for x in (-0.0, 12345, -9.32e-5)] == ["0", "12300", "-9.32e-5"]
    assert say.exponential(-1000).plain == "5.08e-435"
