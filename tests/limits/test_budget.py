"""Work is counted, and only the user's limit is a clock."""

import threading
from contextlib import suppress
from types import SimpleNamespace

import pytest

from ecoepi.model.budget import Budget, OutOfBudget, Overrun, spend
from ecoepi.model.errors import EcoepiError

UNIT = 1_000_000


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now=0.0)
    monkeypatch.setattr("ecoepi.model.budget.time", SimpleNamespace(monotonic=lambda: clock.now))
    return clock


def test_a_share_is_used_up_by_work_and_not_by_time(clock):
    whole = Budget.from_time_limit(40)
    share = whole.share(0.5)
    clock.now = 39
    assert share.remaining == pytest.approx(5, abs=1e-3)
    spend(5 * UNIT)
    with pytest.raises(OutOfBudget):
        share.check()
    assert whole.remaining and whole.ran_short and not whole.timed_out


def test_the_clock_ends_every_share_and_is_noted(clock):
    whole = Budget.from_time_limit(40)
    share = whole.share(0.5).share(0.5)
    clock.now = 40
    assert not share.remaining and whole.timed_out
    assert whole.share(least=1).remaining
    clock.now = 44
    assert not whole.share(least=1).remaining


def test_another_threads_work_is_not_counted():
    budget = Budget(1)
    other = threading.Thread(target=spend, args=(2 * UNIT,))
    other.start()
    other.join()
    assert budget.remaining == pytest.approx(1, abs=1e-3)


def test_a_loop_that_only_looks_at_its_budget_ends():
    budget, looks = Budget(0.01), 0
    while budget.remaining:
        looks += 1
    assert 0 < looks < 10_000


def test_time_that_is_left_goes_to_a_search_that_ran_out(clock):
    offered = []

    def search(budget):
        offered.append(round(budget.share(most=1).remaining))
        return max(0, 10 - offered[-1])

    assert Budget.from_time_limit(40).persist(search, float) == 0
    assert offered == [1, 4, 16]
    assert Budget(100).persist(search, float) == 9


def test_a_round_that_the_clock_cuts_does_not_replace_a_better_one(clock):
    shortfalls = iter([2, 5])

    def search(budget):
        clock.now += 30
        _ = budget.remaining
        return next(shortfalls)

    budget = Budget.from_time_limit(40)
    assert budget.persist(search, float) == 2 and budget.timed_out


def test_work_that_looks_at_no_budget_is_stopped(clock):
    budget = Budget.from_time_limit(100)
    with pytest.raises(Overrun), budget.enforced():
        while clock.now < 1000:
            clock.now += 0.1
            spend(UNIT / 10)
    assert 100 < clock.now < 110 and budget.timed_out
    spend(UNIT)  # no longer enforced


def test_an_overrun_cannot_be_taken_for_the_failure_of_one_step():
    with pytest.raises(Overrun), Budget(1).enforced(), suppress(EcoepiError):
        spend(100 * UNIT)


def test_a_process_that_stalls_is_left_and_noted(clock):
    def silent():
        clock.now += 0.5

    budget = Budget.from_time_limit(60)
    assert budget.share().wait(silent) is None
    assert clock.now < 10 and budget.timed_out and budget.remaining
