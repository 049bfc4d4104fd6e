"""The searches keep to their budgets, and ask for more only where it could help."""

import pytest
from qualitative.audit import parse

import ecoepi
from ecoepi.analysis.equilibria.result import Equilibria
from ecoepi.analysis.qualitative.global_behaviour import global_behaviour, lemmas
from ecoepi.analysis.qualitative.nonnegativity import nonnegativity
from ecoepi.formats import examples
from ecoepi.model.budget import Budget, spent

HOST_VECTOR = (
    "N = S + V + E + I + R; h = 0.2 Z/N; v = 0.2 I/N; "
    "S' = 10 - h S - 0.0024 S + 0.001 V; V' = 0.002 S - 0.3 h V - 0.0014 V; "
    "E' = h (S + 0.3 V) - 0.1704 E; I' = 0.17 E - 0.1904 I; R' = 0.14 I - 0.0004 R; "
    "X' = 2000 - v X - 0.07 X; Y' = v X - 0.17 Y; Z' = 0.1 Y - 0.07 Z"
)


def ring_of_patches(size):
    def patch(k):
        left, right = (k - 1) % size, (k + 1) % size
        return (
            f"S{k}' = 1 - b S{k} I{k} - S{k} + m (S{left} + S{right} - 2 S{k}); "
            f"I{k}' = b S{k} I{k} - 2 I{k} + m (I{left} + I{right} - 2 I{k})"
        )

    return parse("; ".join(map(patch, range(size))) + "; b = 3; m = 0.1")


def test_a_host_vector_model_has_its_lemmas_and_gives_up_the_rest_early():
    model = parse(HOST_VECTOR)
    assert [each.verdict for each in lemmas(model, Budget(1.5))] == ["proved", "proved"]
    seen = global_behaviour(ecoepi.equilibria(model, time_limit=600), Budget(1.5))
    assert "time-limit" not in (seen.stability.cause, seen.permanence.cause)


def test_a_hundred_populations_have_their_lemmas_and_are_too_many_for_the_rest():
    model = ring_of_patches(50)
    assert [each.verdict for each in lemmas(model, Budget(6))] == ["proved", "proved"]
    assert global_behaviour(Equilibria(model, complete=False), Budget(6)).permanence.cause == "too-large"


@pytest.mark.parametrize("work", [0.01, 0.1])
def test_the_lemmas_stop_with_their_budget(work):
    model, before = ring_of_patches(50), spent()
    assert lemmas(model, Budget(work))[1].cause == "time-limit"
    assert spent() - before < work + 0.05


@pytest.mark.parametrize("name", examples.names())
def test_no_example_needs_more_than_a_first_round(name):
    model = ecoepi.load(name)
    seen = global_behaviour(ecoepi.equilibria(model, time_limit=600), Budget(1.5))
    findings = (*lemmas(model, Budget(1.5)), seen.stability, seen.permanence)
    assert all(each.cause != "time-limit" for each in findings if each)


@pytest.mark.parametrize("work", [0.03, 0.1, 0.3, 1, 3])
def test_a_search_for_a_start_that_is_cut_short_asks_for_more_work(work):
    # Any positive harvest h drives a small y below zero.
    model = ecoepi.parse("x' = x ln(2/x) - x y\ny' = y (x - 1) - c y ln(y) - h\nc = 1\nh = 0\n")
    found = nonnegativity(model, Budget(work), free=["c", "h"])
    assert found.verdict == "refuted" or found.cause == "time-limit"
