import numpy as np
import pytest
from two_parameters.maps import MODELS, bazykin, causes, kinds, mapped, only, regions_at, stable_at

import ecoepi


def test_bazykin_has_five_points():
    # From the polynomial defining systems, solved apart from this package.
    expected = [
        ("cusp", 0.088767308061, 2.802361210268),
        ("cusp", 0.901232691939, 0.003568419361),
        ("bogdanov-takens", 0.453624327778, 0.17512759295),
        ("bogdanov-takens", 0.86070445931, 0.006058794394),
        ("generalized-hopf", 0.956623198035, 0.000950448248),
    ]
    found = bazykin()
    assert [(p.kind, *p.parameters.values()) for p in found.points] == [
        pytest.approx(point, abs=2e-12) for point in expected
    ]
    assert kinds(found.branches) == ["fold", "hopf", "hopf", "transcritical"]
    assert not found.complete


def test_regions_agree_with_the_solver():
    found, random = bazykin(), np.random.default_rng(5)
    places = [
        (0.3, 0.3),
        (0.995, 1.0),
        *zip(random.uniform(0.01, 1, 20), 10 ** random.uniform(-4, 0.4, 20), strict=True),
    ]
    for alpha, delta in places:
        solved = ecoepi.equilibria(found.model.set({"alpha": alpha, "delta": delta}))
        assert stable_at(found, alpha, delta) == tuple(
            p.present for p in solved.equilibria if p.stability == "stable"
        )
    assert sum(region.share for region in found.regimes) == pytest.approx(1)


def test_rosenzweig_macarthur_curves_follow_their_formulas():
    found = ecoepi.bifurcate(
        ecoepi.load("rosenzweig-macarthur"), {"K": (0.2, 6), "m": (0.01, 0.6)}, time_limit=240
    )
    assert kinds(found.branches) == ["hopf", "transcritical"]
    invasion, hopf = only(found.branches, "transcritical"), only(found.branches, "hopf")
    K, m = invasion.values.T
    np.testing.assert_allclose(K, m / (0.5 - m), rtol=1e-10)
    assert (invasion.present, invasion.invaders) == (("x",), ("y",))
    K, m = hopf.values.T
    np.testing.assert_allclose(K, 1 + 2 * m / (0.5 - m), rtol=1e-10)
    assert (hopf.lyapunov_coefficient < 0).all()
    assert [stable_at(found, 3, m) for m in (0.1, 0.3, 0.5)] == [(), (("x", "y"),), (("x",),)]


def test_a_region_names_the_cycle_that_is_born_on_its_border():
    found = mapped("x' = x (1 - x)(x - a) - x y\ny' = y (x - m)\nm = 1\na = 1", a=(0.1, 0.4), m=(0.45, 0.9))
    # The equilibrium is stable where m > (1 + a)/2, and extinction is so everywhere.
    assert {r.equilibria: r.cycles for r in found.regimes} == {((),): (("x", "y"),), ((), ("x", "y")): ()}
    assert "there is a stable cycle" in " ".join(repr(found).split())


def test_a_continuum_between_two_strains_is_no_pitchfork():
    strains = "S' = 1 - S - p S I - q S J\nI' = p S I - I\nJ' = q S J - J\np = 1\nq = 1"
    found = mapped(strains, p=(0.5, 5), q=(0.5, 4))
    assert kinds(found.branches) == ["transcritical"] * 4 and not found.warnings


def test_a_double_zero_on_a_face_is_no_bogdanov_takens_point():
    found = mapped(
        "x' = x (1 - x) - x y/(0.3 + x) - h\ny' = y (x/(0.3 + x) - m)\nh = 0.1\nm = 1",
        h=(0, 0.3),
        m=(0.1, 0.9),
    )
    hopf = only(found.branches, "hopf")
    np.testing.assert_allclose(hopf.values[-hopf.ends.index("face")], [0.25, 0.625], atol=1e-6)
    assert not found.points


def test_an_invasion_of_a_hopf_point_is_no_zero_hopf_point():
    found = mapped(
        """
        x' = x (1 - x) - 5 x y/(1 + 3 x)
        y' = 5 x y/(1 + 3 x) - 0.1 y z/(1 + 2 y) - c y
        z' = 0.1 y z/(1 + 2 y) - d z
        c = 0.4
        d = 0.01
        """,
        c=(0.3, 1.4),
        d=(0.001, 0.02),
    )
    # Four curves meet where the top predator's invasion rate is zero at the Hopf point of the other two.
    meeting = [
        c.kind for c in found.branches if np.abs(c.values / [5 / 6, 0.4 / 23] - 1).max(axis=1).min() < 1e-5
    ]
    assert sorted(meeting) == ["fold", "hopf", "hopf", "transcritical"]
    assert not found.points


def test_the_onset_of_a_backward_bifurcation_is_no_cusp():
    found = mapped(
        """
        S' = 100 - 0.02 S - b S I/5000
        E' = b S I/5000 - p b E I/5000 - 0.025 E
        I' = p b E I/5000 + 0.005 E - 1.02 I
        b = 5
        p = 0.4
        """,
        b=(3, 7),
        p=(0, 0.5),
    )
    threshold, fold = only(found.branches, "transcritical"), only(found.branches, "fold")
    assert threshold.invaders == ("E", "I")
    np.testing.assert_allclose(threshold.values[:, 0], 0.025 * 1.02 / 0.005, rtol=1e-10)
    assert fold.values[-fold.ends.index("face"), 0] == pytest.approx(5.1, rel=1e-6)
    assert not found.points


def test_slow_births_in_a_large_population_add_no_curve():
    text = (MODELS / "seir-country.eco").read_text(encoding="utf-8")
    assert kinds(mapped(text, sigma=(0, 1.6), mu=(3.9e-6, 1.17e-4)).branches) == ["transcritical"]


def test_a_conserved_total_is_held_at_its_start():
    found = mapped(
        "S' = R/10 - b S I/500\nI' = b S I/500 - g I\nR' = g I - R/10\n"
        "b = 1\ng = 1\nS(0) = 990\nI(0) = 10\nR(0) = 0",
        b=(0.01, 1),
        g=(0.1, 1.5),
    )
    (threshold,) = found.branches
    np.testing.assert_allclose(threshold.values[:, 1], 2 * threshold.values[:, 0], rtol=1e-10)
    np.testing.assert_allclose(threshold.states[:, 0], 1000)


def test_a_kink_gives_a_border_and_ends_the_fold():
    found = mapped("x' = x (1 - x) - min(h, q x)\nh = 0.1\nq = 1", h=(0.01, 0.5), q=(0.1, 2))
    assert kinds(found.branches) == ["border", "fold", "transcritical"]
    border = only(found.branches, "border")
    h, q = border.values.T
    np.testing.assert_allclose(h, q * (1 - q), atol=1e-10)
    assert border.attracting[q > 0.51].all()
    assert not border.attracting[q < 0.49].any()
    assert only(found.branches, "fold").values[:, 1].min() == pytest.approx(0.5, abs=1e-6)
    assert stable_at(found, 0.22, 0.8) == (("x",), ("x",))
    assert not causes(found)


def test_a_border_that_no_curve_explains_is_sampled_and_owned_up_to():
    found = mapped("x' = x (1 - x + a y)\ny' = y (1 - y + b x)\na = 1\nb = 1", a=(0.5, 2), b=(0.5, 2))
    assert causes(found) == ["unexplained"]
    for a in (0.7, 1.0, 1.5):
        assert [stable_at(found, a, product / a) for product in (0.93, 1.07)] == [(("x", "y"),), ()]


def test_values_that_break_an_assumption_are_blank():
    found = mapped("x' = x (a - b - x)\na = 1\nb = 1\nassume: a + b < 3", a=(0, 2), b=(0, 2))
    assert regions_at(found, 1.8, 1.6) == []
    assert found.branches[0].values.max() == pytest.approx(1.5)
    assert sum(region.share for region in found.regimes) == pytest.approx(7 / 8, abs=0.005)


def test_centres_are_not_called_unstable():
    (region,) = mapped("x' = x (a - y)\ny' = y (x - b)\na = 1\nb = 1", a=(0.1, 2), b=(0.1, 2)).regimes
    assert (region.equilibria, region.undecided) == ((), True)


def test_running_out_of_time_is_said():
    found = ecoepi.bifurcate(bazykin().model, {"alpha": (0.01, 1), "delta": (0.01, 3)}, time_limit=1e-6)
    assert "time-limit" in causes(found)
    assert "time ran out" in repr(found)
