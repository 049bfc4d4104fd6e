"""What the language reads, and how."""

from fractions import Fraction

import pytest

from ecoepi.formats.reading import parse
from ecoepi.model import claims
from ecoepi.model.arithmetic import number
from ecoepi.model.errors import InputError
from ecoepi.model.expr import Symbol
from ecoepi.model.notation import to_text
from ecoepi.model.pulses import PeriodicPulse, ThresholdPulse

DECLARED = "y' = -y\na = 2\nb = 3\nbeta = 1\np1 = 1\nf(u) = u + 1\ng(u, v) = u v\nN = x + y\n"
CLAIMED = "x' = a x\ny' = -y\na = 1\nk = 1\npoint E = {x}\nscenario high-dose: a = 0,5, x(0) = 2\n"


@pytest.mark.parametrize(
    ("typed", "understood"),
    [
        ("y x - b a", "y*x - b*a"),
        ("x(1 - x)", "x*(1 - x)"),
        ("x(1 - t)", "x*(1 - t)"),
        ("a(t - 1)", "a*(t - 1)"),
        ("x(t) N(t)", "x*N"),
        ("a/b/x", "(a/b)/x"),
        ("a/b*x", "(a/b)*x"),
        ("a/f(x)", "a/f(x)"),
        ("a/x(t)", "a/x"),
        ("x^2 y", "x^2*y"),
        ("x**2y", "x^2*y"),
        ("-x^2", "-x^2"),
        ("x^a^b", "x^(a^b)"),
        ("a*-b + -x", "a*(-b) - x"),
        ("e^-x", "exp(-x)"),
        ("ae^(-bt)", "a*exp(-b*t)"),
        ("2e3 x", "2000*x"),
        ("f(x)^2", "f(x)^2"),
        ("g(1,5)", "g(1, 5)"),
        ("max(0,1 - x)", "max(0, 1 - x)"),
        ("[a + b]{x - y}", "(a + b)*(x - y)"),
        ("ln(x) + √(y)", "log(x) + sqrt(y)"),
        ("sin(2πt)", "sin(2*pi*t)"),
        ("βxy²", "beta*x*y^2"),
        ("p₁·x − p_1×y – p_{1} x⁻¹", "p1*x - p1*y - p1*x^(-1)"),
        ("𝛽𝑥𝑦", "beta*x*y"),
        ("½ x", "0.5*x"),
        ("a\u00a0x\u200b,", "a*x"),
        ("piecewise(a, 0 < x ≤ 2 or t = 3, b)", "piecewise(a, 0 < x and x <= 2 or t = 3, b)"),
        ("a +\n  b x  # note\n\n  - y", "a + b*x - y"),
        ("a (\n  b - x\n)", "a*(b - x)"),
    ],
)
def test_formula(typed, understood):
    rate = parse(f"x' = {typed}\n{DECLARED}").populations[0].rate
    assert to_text(rate) == understood


@pytest.mark.parametrize(
    "head", ["dX/dt", "d X / d t", "dX(t)/dt", "d(X)/dt", "d/dt X", "X'", "X'(t)", "X′", "X’", "Ẋ", "𝑑𝑋/𝑑𝑡"]
)
def test_rate_head(head):
    model = parse(f"{head} = X t")
    assert (model.states, model.time, model.autonomous) == (("X",), "t", False)


def test_time_takes_its_name_from_the_derivative():
    model = parse("dδ/dτ = δ(τ) τ")
    assert (model.states, model.time, to_text(model.rates[0])) == (("delta",), "tau", "delta*tau")


@pytest.mark.parametrize(
    "name",
    "d dt t in at if iff and or is a stable title point claim when every control e E I N pi exp min lambda "  # noqa: SIM905
    "R0 jacobian solutions integral".split(),
)
def test_every_name_may_be_declared(name):
    model = parse(
        f"x' = 3 {name} x + {name} [1 - x]\n{name} = 2 in [1, 3]\npoint P = {{x}}\n"
        f"scenario s: {name} = 5\nclaim c: P is stable if 2 {name} > 1 and {name} < 4 at {name} = 3"
    )
    assert to_text(model.scenario("s").bound_rates[0]) == "15*x + 5*(1 - x)"
    assert model.autonomous
    assert model.parameters[0].range == (1, 3)
    assert to_text(model.claims[0].condition) == f"2*{name} > 1 and {name} < 4"
    assert model.claims[0].changes == ((name, number(3)),)
    assert parse(f"{name}' = -{name}\n{name}(0) = 1").states == (name,)


def test_greek_letters_have_distinct_ascii_names():
    model = parse("x' = 1\nparameters: θ, ϑ, φ, ϕ, Λ, λ, µ, ℓ, Sₕ, 𝜔₂")
    assert (
        " ".join(p.name for p in model.parameters)
        == "theta vartheta varphi phi Lambda lambda mu ell S_h omega2"
    )


def test_a_lone_phi_is_phi():
    model = parse("x' = φ x\nphi = 2")
    assert to_text(model.set({"φ": 3}).bound_rates[0]) == "3*x"


def test_constants_are_parameters_and_formulas_are_definitions():
    model = parse(
        "x' = w x  # pests [per m²]\nr = 1/2  # growth [1/day]\nw = 2 pi/365\nK = 2 r\nparameters: a"
    )
    r, w, a = model.parameters
    assert (r.value, r.label, r.unit) == (number(Fraction(1, 2)), "growth", "1/day")
    assert (to_text(w.value), a.value) == ("2*pi/365", None)
    assert [d.name for d in model.definitions] == ["K"]
    assert (model.populations[0].label, model.populations[0].unit) == ("pests", "per m²")


def test_arguments_hide_other_names_only_inside_their_function():
    model = parse("x' = f(2)\nf(x) = x + N\nN = 3 x")
    assert to_text(model.rates[0]) == "2 + 3*x"


def test_a_function_of_time_may_be_shifted_or_written_bare():
    assert to_text(parse("x' = b(t - 1) + b\nb(t) = sin(t)").rates[0]) == "sin(t - 1) + sin(t)"


def test_decimal_commas_in_whole_values():
    model = parse(
        "x' = 1\na = -1,5e-3\nb = 1,125 in [0,2]\nx(0) = 0,4\nuntil: 2,5\nscenario s: a = 0,25, b = 2"
    )
    assert [p.value.value for p in model.parameters] == [Fraction("-0.0015"), Fraction("1.125")]
    assert model.parameters[1].range == (0, 2)
    assert (model.starts["x"].value, model.until.value) == (Fraction("0.4"), Fraction("2.5"))
    assert [p.value.value for p in model.scenario("s").parameters] == [Fraction("0.25"), 2]


def test_about_lines_and_points():
    model = parse(
        "title: A {pest} = 50% <b>, β -\nsource: doi:10.1/x\nx' = 1\nv' = x\nk = 2\ninfected: x\nsigned: v\n"
        "assume: x <= k, k > 1\nv(0) = -1 in [-2, 2]\npoint A = (k, 0)\npoint B = {v}\npoint C = {}"
    )
    assert (model.title, model.source) == ("A {pest} = 50% <b>, β -", "doi:10.1/x")
    assert (model.infected, model.sign("v"), model.populations[1].start_range) == (("x",), "any", (-2, 2))
    assert list(map(to_text, model.assumptions)) == ["x <= k", "k > 1"]
    assert [(p.coordinates, p.present) for p in model.points] == [
        ((Symbol("k"), number(0)), None),
        (None, {"v"}),
        (None, set()),
    ]


def test_pulses():
    periodic, threshold = parse(
        "x' = x\ny' = 1\nT = 2\nevery T: x -> x/2, y → y + 1\nwhen x >= 5: x -> 0"
    ).pulses
    assert isinstance(periodic, PeriodicPulse) and isinstance(threshold, ThresholdPulse)
    assert periodic.period == Symbol("T")
    assert [(name, to_text(new)) for name, new in periodic.jumps] == [("x", "x/2"), ("y", "y + 1")]
    assert (to_text(threshold.condition), threshold.place.line) == ("x >= 5", 5)


def test_management():
    model = parse(
        "x' = -u(t) x\nm = 2\ngoal: x < 0.7 and x > 0\ncontrol: u in [0, m]\n"
        "minimize: integral(x + u^2) + final(x)\nsubject to: integral(u) <= 5, x <= 3"
    )
    assert [p.name for p in model.parameters] == ["m", "u"]
    assert to_text(model.goal.condition) == "x < 0.7 and x > 0"
    assert (model.controls[0].name, model.controls[0].high) == ("u", Symbol("m"))
    assert to_text(model.objective.cost) == "integral(x + u^2) + final(x)"
    assert [to_text(c.condition) for c in model.constraints] == ["integral(u) <= 5", "x <= 3"]


@pytest.mark.parametrize(
    ("text", "assertion"),
    [
        ("E exists", claims.PointProperty("E", "exists")),
        ("E is stable", claims.PointProperty("E", "stable")),
        ("E is locally asymptotically stable", claims.PointProperty("E", "stable")),
        ("E is unstable", claims.PointProperty("E", "unstable")),
        ("E is a saddle", claims.PointProperty("E", "saddle")),
        ("E is globally stable", claims.PointProperty("E", "globally-stable")),
        ("E.y = E.x", claims.Coordinate("E", "y", Symbol("E.x"))),
        ("R₀ = a", claims.ReproductionNumber(Symbol("a"))),
        ("jacobian[x, y] = x", claims.JacobianEntry(None, "x", "y", Symbol("x"))),
        ("E.jacobian[y, x] = a", claims.JacobianEntry("E", "y", "x", Symbol("a"))),
        ("E has eigenvalue a", claims.HasEigenvalue("E", Symbol("a"))),
        (
            "E has characteristic polynomial λ in λ",
            claims.CharacteristicPolynomial("E", Symbol("lambda"), "lambda"),
        ),
        ("solutions are bounded", claims.SolutionProperty("bounded")),
        ("solutions stay non-negative", claims.SolutionProperty("nonnegative")),
    ],
)
def test_claim_forms(text, assertion):
    (claim,) = parse(f"{CLAIMED}claim Theorem 3.1: {text}").claims
    assert (claim.label, claim.assertion, claim.text) == ("Theorem 3.1", assertion, text)
    assert (claim.condition, claim.changes) == (None, None)


def test_claim_with_condition_and_values():
    (claim,) = parse(f"{CLAIMED}claim c: E exists iff 0 < a < E.x\n  or R0 > 1 at high-dose, a = 3").claims
    assert (to_text(claim.condition), claim.iff) == ("0 < a and a < E.x or R0 > 1", True)
    assert (claim.scenario, dict(claim.changes)) == ("high-dose", {"a": number(3), "x(0)": number(2)})


def test_a_bifurcation_keeps_the_digits_printed():
    (claim,) = parse(f"{CLAIMED}claim c: bifurcation at a = 0.6860, k = 2").claims
    assert claim.assertion == claims.Bifurcation("a", number(Fraction("0.686")), Fraction("0.0001"))
    assert claim.changes == (("k", number(2)),)


def test_a_start_may_use_other_starts():
    model = parse("S' = -S I\nI' = S I\nN = 100\nS(0) = N - I(0)\nI(0) = N/50")
    assert model.starts["S"].value == 98
    assert model.set({"I(0)": 5}).starts["S"].value == 95
    for starts, words in [
        ("S(0) = I(0)", "is not given"),
        ("S(0) = I(0)\nI(0) = S(0)", "in terms of itself"),
    ]:
        with pytest.raises(InputError, match=words):
            parse(f"S' = -S I\nI' = S I\n{starts}")
