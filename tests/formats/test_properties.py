"""Seeded properties of the reader."""

import random
import re
from fractions import Fraction

import pytest

from ecoepi.formats import examples
from ecoepi.formats.decoding import decode
from ecoepi.formats.reading import parse
from ecoepi.model.arithmetic import Undefined, substitute
from ecoepi.model.constants import approximate
from ecoepi.model.errors import InputError
from ecoepi.model.expr import Call, Comparison, Negative, Number, Power, Product, Quotient, Sum, Symbol
from ecoepi.model.notation import to_text

VALUES = {"x": Number(Fraction(7, 5)), "beta": Number(Fraction(2, 3)), "e1": Number(Fraction(3))}
EVERY_STATEMENT = """title: All
x' = f(x, a) - N(t) y + piecewise(1, x > 0 and t < 2, e^-x)
dy/dt = βxy² - u y  # label [unit]
f(v, w) = v/(1 + w)
N = x + y
a = 0,5 in [0, 1]
parameters: β
x(0) = a in [0, 2]
until: 2 pi
signed: y
assume: N < 3
scenario s: a = 2 a, y(0) = -1
every a: x -> x/2
when x > 1: y -> 0
point E = (a, 0)
claim c: E has characteristic polynomial z^2 + E.x in z iff R0 < 1 at s, a = 1
claim d: E.jacobian[x, y] = 1
claim e: bifurcation at a = 0.50
goal: x < 1
control: u in [0, a]
minimize: integral(u^2) + final(x)
subject to: integral(u) <= 1
"""
PIECES = [
    *"()[]{},.:;=<>+-*/^'#_ \n0019²₁β−\u200b\0é",
    *re.findall(r"\w+", EVERY_STATEMENT),
    "1e300",
    "->",
    "(0)",
]


def tree(rng, depth):
    def parts(count):
        return tuple(tree(rng, depth - 1) for _ in range(count))

    if depth == 0 or rng.random() < 0.15:
        leaf = Number(Fraction(rng.randint(-9, 9), rng.choice([1, 1, 3, 4, 10**6])))
        return rng.choice([leaf, Symbol(rng.choice(list(VALUES)))])
    return rng.choice(
        [
            lambda: Sum(parts(rng.randint(2, 3))),
            lambda: Product(parts(rng.randint(2, 3))),
            lambda: Quotient(*parts(2)),
            lambda: Negative(*parts(1)),
            lambda: Power(*parts(1), Number(Fraction(rng.choice([-2, -1, 2, 3])))),
            lambda: Power(Symbol("x"), Call("sin", parts(1))),
            lambda: Call(rng.choice(["abs", "tanh"]), parts(1)),
            lambda: Call("max", parts(3)),
            lambda: Call("piecewise", (*parts(1), Comparison(*parts(1), "<", Symbol("x")), *parts(1))),
        ]
    )()


@pytest.mark.parametrize("times", ["*", " "])
def test_a_written_tree_reads_back_with_its_value(times):
    rng, compared = random.Random(1), 0
    for _ in range(400):
        expr = tree(rng, 4)
        try:
            expected = approximate(substitute(substitute(expr, {}), VALUES))
        except Undefined:
            continue
        (rate,) = parse(f"x' = {to_text(expr, times)}\nparameters: beta, e1").rates
        assert approximate(substitute(rate, VALUES)) == pytest.approx(expected, rel=1e-9, abs=1e-12)
        compared += 1
    assert compared > 300


def mutant(rng, text):
    for _ in range(rng.randint(1, 2)):
        at = rng.randrange(len(text))
        text = text[:at] + rng.choice(["", rng.choice(PIECES)]) + text[at + rng.choice([0, 1, 1, 4]) :]
    return text


def outcome(text):
    try:
        model = parse(text)
    except InputError as error:
        assert error.cause and error.remedy
        assert 1 <= error.place.column <= len(error.place.text) + 1
        return "refused"
    try:
        for changed in (model, *(model.scenario(s.name) for s in model.scenarios)):
            assert len(changed.bound_rates) >= len(changed.starts)
    except InputError as error:
        assert error.cause and error.remedy
    return "read"


def test_a_damaged_model_is_read_or_refused():
    rng = random.Random(2)
    assert outcome(EVERY_STATEMENT) == "read"
    texts = [EVERY_STATEMENT] * 3 + [examples.text("allee")]
    outcomes = [outcome(mutant(rng, rng.choice(texts))) for _ in range(800)]
    assert min(outcomes.count("read"), outcomes.count("refused")) > 100


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "utf-16-be"])
def test_damaged_bytes_are_read_or_refused(encoding):
    rng, outcomes = random.Random(3), set()
    for _ in range(80):
        data = bytearray(examples.text("spruce-budworm").encode(encoding))
        data[rng.randrange(len(data))] = rng.randrange(256)
        try:
            outcomes.add(outcome(decode(bytes(data), "model")))
        except InputError:
            outcomes.add("refused")
    assert outcomes == {"read", "refused"}
