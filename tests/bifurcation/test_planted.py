"""Normal forms, whose diagrams are known in closed form."""

import math

import pytest
from scipy.optimize import brentq

import ecoepi
from ecoepi.analysis.bifurcation.diagram import one_parameter
from ecoepi.model.budget import Budget


def diagram(text, low, high, work=600, **options):
    return one_parameter(
        ecoepi.parse(f"{text}\np = 1"), "p", low, high, Budget(work), **{"cycles": False} | options
    )


def listed(found):
    return [(point.kind, pytest.approx(point.value, rel=1e-10, abs=1e-12)) for point in found.points]


def spiral(growth, cubic):
    return f"""
        x' = ({growth}) x - 2 y + ({cubic}) x (x^2 + y^2)
        y' = 2 x + ({growth}) y + ({cubic}) y (x^2 + y^2)
        signed: x, y"""


@pytest.mark.parametrize("prove", [True, False])
@pytest.mark.parametrize(
    ("text", "points", "branches"),
    [
        ("x' = p - 0.7 - (x - 2)^2", [("fold", 0.7)], 1),
        ("x' = (x - 1)(p - x)", [("transcritical", 1)], 2),
        ("x' = x (p - 0.7 - x)", [("transcritical", 0.7)], 2),
        ("x' = (p - 0.3)(x - 2) - (x - 2)^3", [("pitchfork", 0.3)], 2),
        ("x' = (p - 0.3) x - x^3\nsigned: x", [("pitchfork", 0.3)], 2),
        ("x' = x (p - 1 - x^2)", [("pitchfork", 1)], 2),
        ("x' = p - 1 - (x - 2)^3", [], 1),
        ("x' = p/(1 + y^2) * 2 - x\ny' = p/(1 + x^2) * 2 - y", [("pitchfork", 1)], 2),
        ("x' = p x + 2 y\ny' = 2 x - y\nsigned: x, y", [], 1),  # a neutral saddle at p = 1
        ("x' = x (1 - x) - min(p, 0.5 x)", [("border", 0.25)], 2),
        ("x' = x (1/(p - 1) - x)", [("border", 1)], 2),
        ("x' = x (p - 0.5 - log(x)^2)", [("fold", 0.5)], 1),
        ("x' = x (1 - x) - sqrt(x) y\ny' = y (sqrt(x) - p)", [("hopf", 3**-0.5), ("transcritical", 1)], 3),
    ],
)
def test_points_and_branches(text, points, branches, prove):
    found = diagram(text, 0.1, 2, prove=prove)
    assert (listed(found), len(found.branches), found.complete) == (points, branches, prove)


@pytest.mark.parametrize(("cubic", "kind"), [(-3, "supercritical"), (0.5, "subcritical"), (0, "degenerate")])
def test_hopf_normal_form(cubic, kind):
    (point,) = diagram(spiral("p - 1", cubic), 0, 2).points
    # With an eigenvector of length 1, l1 = 2 a / omega.
    assert (point.kind, point.criticality) == ("hopf", kind)
    assert (point.value, point.period, point.lyapunov_coefficient) == pytest.approx((1, math.pi, cubic))


def test_quadratic_terms_count_in_the_lyapunov_coefficient():
    # Guckenheimer and Holmes' formula gives a = f_xy (f_xx + f_yy)/16 = 1/8.
    (point,) = diagram("x' = (p - 1) x - y + x^2 + x y\ny' = x\nsigned: x, y", 0.5, 1.5).points
    assert point.lyapunov_coefficient == pytest.approx(2 / 8)


def test_lorenz():
    text = "x' = 10 (y - x)\ny' = x (p - z) - y\nz' = x y - 8 z/3\nsigned: x, y, z"
    found = diagram(text, 0, 30)
    assert listed(found) == [("pitchfork", 1), ("hopf", 470 / 19), ("hopf", 470 / 19)]
    assert found.complete and {point.criticality for point in found.points[1:]} == {"subcritical"}


def test_a_long_feedback_loop_meets_the_secant_condition():
    stages = "\n".join(f"x{k}' = x{k - 1} - x{k}" for k in range(2, 9))
    found = diagram(f"x1' = p/(1 + x8^4) - x1\n{stages}", 0.1, 5)
    share = math.cos(math.pi / 8) ** -8 / 4
    assert found.complete and listed(found) == [("hopf", (share / (1 - share)) ** 0.25 / (1 - share))]


@pytest.mark.parametrize(
    ("text", "points"),
    [
        ("x' = 1e-12 - (p - 1.3)^2 - (x - 1)^2", [("fold", 1.3 - 1e-6), ("fold", 1.3 + 1e-6)]),
        (spiral("1e-10 - (p - 1.3)^2", 1), [("hopf", 1.3 - 1e-5), ("hopf", 1.3 + 1e-5)]),
        ("x' = p - 1 + 0.000003 (x - 2) - (x - 2)^3", [("fold", 1 - 2e-9), ("fold", 1 + 2e-9)]),
    ],
)
def test_what_sampling_would_miss(text, points):
    found = diagram(text, 0.1, 2)
    assert found.complete and listed(found) == points


def test_an_isola_is_one_closed_branch():
    (branch,) = diagram("x' = 0.01 - (p - 1)^2 - (x - 1)^2", 0.1, 2).branches
    assert branch.closed and sorted(part.stability for part in branch.segments) == ["stable", "unstable"]
    for part in branch.segments:
        assert (part.values - 1) ** 2 + (part.states[:, 0] - 1) ** 2 == pytest.approx(0.01, abs=1e-9)
        assert sorted(part.values[[0, -1]]) == pytest.approx([0.9, 1.1])


def test_what_floats_cannot_resolve_is_not_called_complete():
    assert not diagram("x' = 1e-40 - (p - 1.3)^2 - (x - 1)^2", 0.1, 2).complete
    assert not diagram(spiral("1e-40 - (p - 1.3)^2", 1), 0.1, 2).complete


def test_a_branch_from_infinity_to_infinity():
    found = diagram("x' = 1 - (p - 1)(1.001 - p) x", 0, 2)
    assert found.complete and len(found.branches) == 1
    assert [(r.low, r.high) for r in found.regimes if r.equilibria] == [(1, 1.001)]


def test_an_equilibrium_at_one_value_alone():
    ((part,),) = (branch.segments for branch in diagram("x' = (x - 3)^2 + (p - 1)^2", 0, 2).branches)
    assert (part.values.tolist(), part.states.tolist()) == ([1], [[3]])


@pytest.mark.parametrize(
    ("rate", "invades", "direction"),
    [
        ("p - 1 - x", "above", "forward"),
        ("1 - p - x", "below", "forward"),
        ("p - 1 + x", "above", "backward"),
    ],
)
def test_who_invades_and_which_way(rate, invades, direction):
    (point,) = diagram(f"y' = 1 - y\nx' = x ({rate})", 0, 2).points
    assert (point.invaders, point.present, point.invades, point.direction) == (
        ("x",),
        ("y",),
        invades,
        direction,
    )


def test_hysteresis_needs_a_jump_each_way():
    found = diagram("x' = p - 1 + 0.75 (x - 2) - (x - 2)^3", 0, 2)
    assert [(loop.low, loop.high) for loop in found.hysteresis] == [pytest.approx((0.75, 1.25))]
    assert [len(regime.equilibria) for regime in found.regimes] == [1, 2, 1]
    allee = diagram("x' = x (p - 1 - (x - 2)^2 - 0.1)", 0, 2)
    assert [len(regime.equilibria) for regime in allee.regimes] == [1, 2] and not allee.hysteresis


def test_twelve_decades():
    found = diagram("x' = x (1 - x/p) - x y/(1 + x)\ny' = y (2 x/(1 + x) - 1)", 1e-6, 1e6)
    assert found.complete and listed(found) == [("transcritical", 1), ("hopf", 3)]


def test_centres_are_no_hopf_points():
    found = diagram("x' = x (p - y)\ny' = y (x - 1)", 0.1, 2)
    assert found.complete and not found.points
    assert [part.stability for part in found.branches[-1].segments] == ["nonhyperbolic"]


def test_a_continuum_is_reported():
    found = diagram("S' = 1 - S - p S I - 3 S J\nI' = p S I - I\nJ' = 3 S J - J", 0.5, 5)
    assert not found.complete
    assert [(part.low, part.high, part.cause) for part in found.open] == [(3, 3, "continuum")]
    assert [regime.equilibria for regime in found.regimes] == [(("S", "J"),), (("S", "I"),)]


@pytest.mark.parametrize("prove", [True, False])
def test_a_conserved_total_that_is_the_parameter(prove):
    text = "S' = -S I + 0.1 R\nI' = S I - 0.5 I\nR' = 0.5 I - 0.1 R\nS(0) = p\nI(0) = 0\nR(0) = 0"
    found = diagram(text, 0.1, 2, prove=prove)
    assert listed(found) == [("transcritical", 0.5)] and found.points[0].invaders == ("I",)
    assert [regime.equilibria for regime in found.regimes] == [(("S",),), (("S", "I", "R"),)]


def test_a_face_where_the_rates_have_no_value():
    found = diagram("x' = x (1 - x) - p x y/(x + y)\ny' = -1.5 y + 2 x y/(x + y)", 0.5, 5)
    assert (
        found.complete
        and [part.present for part in found.singular] == [()]
        and listed(found) == [("hopf", 22 / 7)]
    )
    assert found.branches[-1].segments[-1].values[-1] == 4


def test_an_assumption_narrows_the_range():
    found = diagram("x' = x (p - x)\nassume: p < 1.5", 0.1, 2)
    assert [warning.cause for warning in found.warnings] == ["narrowed"] and found.range == (0.1, 1.5)


def test_cycles_enter_the_regimes():
    found = diagram(spiral("p - 1", -1), 0, 2, cycles=True)
    assert [(len(r.equilibria), len(r.cycles)) for r in found.regimes] == [(1, 0), (0, 1)]


def test_without_time_nothing_is_claimed():
    found = diagram("x' = x (p - 0.7 - x)", 0.1, 2, work=0)
    assert not found.complete and {part.cause for part in found.open} == {"time-limit"}


@pytest.mark.parametrize("rate", ["x (1 - x) - 0.3 x^p", "0.3 x^p - x (1 + x^3)"])
def test_stability_is_not_carried_to_where_there_is_no_derivative(rate):
    """At x = 0 the power leads while p < 1, and the linear term, of the other sign, once p > 1."""
    model = ecoepi.parse(f"x' = {rate}\np = 2")
    found = ecoepi.bifurcate(model, vary={"p": (0.5, 3)}, cycles=False, time_limit=2)
    (empty,) = (branch for branch in found.branches if not branch.present)
    assert {part.stability for part in empty.segments} == {"undecided"}


@pytest.mark.parametrize(
    ("assumed", "allowed"),
    [("p < 1 or p > 2", (0.1, 1)), ("p < 1 or p < 2", (0.1, 2)), ("abs(p - 1) > 0.2", (1.2, 2.5))],
)
def test_the_widest_allowed_stretch_is_taken(assumed, allowed):
    found = diagram(f"x' = x (1 - x)(x - p/3)\nassume: {assumed}", 0.1, 2.5)
    assert (found.range, found.points, found.complete) == (allowed, (), True)


@pytest.mark.parametrize(
    ("text", "threshold"),
    [
        ("x' = (p - 1) x - x^2 + 0.2 (y - x)\ny' = (p - 1) y - y^2 + 0.2 (x - y)", 1),
        ("a' = p f - a - a^2\nb' = a - b\nc' = b - c\nd' = c - d\ng' = d - g\nf' = g - f", 1),
    ],
    ids=["real", "complex"],
)
def test_only_the_leading_eigenvalue_of_the_absent_is_an_invasion(text, threshold):
    found = diagram(text, 0.1, 200)
    assert max(part.unstable_eigenvalues for part in found.branches[0].segments) > 1
    assert found.complete and listed(found) == [("transcritical", threshold)]


def test_a_pitchfork_of_unstable_states_changes_nothing_stable():
    (point,) = diagram("x' = (p - 1) x - x^3\ny' = y\nsigned: x, y", 0.1, 2).points
    assert (point.kind, point.attracting) == ("pitchfork", False)


def test_a_stable_branch_that_ends_at_a_jump_changes_what_is_stable():
    (point,) = diagram("x' = x (0.9 - x) - p heav(x - 0.6)", 0.01, 0.5).points
    assert (point.kind, point.value, point.attracting) == ("border", pytest.approx(0.18), True)


def test_a_steep_invasion_is_no_pitchfork():
    """The predator is all but sated at the prey's level of 600, so a tiny change lets it grow large."""
    rates = """
        J' = 1.58 A - 0.7946 J - 0.035839 J^2
        A' = 0.704 J - 0.177 A - p A y/(1 + A)
        y' = 0.944 p A y/(1 + A) - 0.336 y"""
    (invasion,) = (point for point in diagram(rates, 0.071, 1.4).points if point.invaders)
    assert (invasion.kind, invasion.direction) == ("transcritical", "forward")


@pytest.mark.parametrize("prove", [True, False])
def test_a_crossing_beside_a_fold_is_listed_once(prove):
    """Both patches rest at their common Allee threshold, where they grow at the rates f and g."""
    rates = "x' = x (1 - x)(x - 0.408) + p (y - x)\ny' = 1.3084 y (1 - y/1.48)(y - 0.408) + p (x - y)"
    found = diagram(rates, 0.0014, 0.25, prove=prove)
    f, g = 0.408 * (1 - 0.408), 1.3084 * 0.408 * (1 - 0.408 / 1.48)
    crossings = [point.value for point in found.points if point.kind == "transcritical"]
    assert crossings == [pytest.approx(f * g / (f + g), rel=1e-12 if prove else 1e-5)]
    assert found.complete == prove


def test_an_edge_that_is_no_factor_of_the_rate():
    """The per-capita rate is p - x - (1 - exp(-5 x))/x, which starts from p - 5 and rises."""
    found = diagram("x' = p x - x^2 - (1 - exp(-5 x))", 0.1, 8)
    x = brentq(lambda x: (1 - math.exp(-5 * x) * (1 + 5 * x)) / x**2 - 1, 0.1, 5, xtol=1e-14)
    assert found.complete
    assert listed(found) == [("fold", x + (1 - math.exp(-5 * x)) / x), ("transcritical", 5)]


def test_growth_along_an_axis_shows_instability_without_a_jacobian():
    found = diagram("x' = x (1 - x) - sqrt(x) y\ny' = y (sqrt(x) - p)", 0.1, 2)
    assert [part.stability for part in found.branches[0].segments] == ["unstable"]
    assert not any(regime.undecided for regime in found.regimes)


def test_a_branch_that_ends_on_a_point_that_is_never_hyperbolic_is_left_open():
    assert not diagram("x' = x^2 (1 - p - x)", 0.1, 3).complete


def test_a_crossing_with_an_upright_branch_has_no_direction():
    (point,) = diagram("x' = x (p - 1 - x)\ny' = y (p - 1)", 0.5, 2).points
    assert (point.invaders, point.direction) == (("x", "y"), "degenerate")
