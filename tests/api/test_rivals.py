"""A job shop's schedule against live rules, and against the schedule that ignores failures."""

import numpy as np
import pytest
from order_books import FAST, brackets, random_book

import sbo
from sbo.models import JobShop

SMALL = {"evaluations": 2000, "replications": 16, "validation": 200}


@pytest.mark.slow
def test_a_live_rule_wins_where_a_fixed_order_must_wait():
    # Either job may reach C first, and a fixed order often waits for the other.
    routes = [[("A", 10), ("C", 10)], [("B", 10), ("C", 10)]]
    shop = JobShop(routes, noise={"A": "uniform:0.9", "B": "uniform:0.9"})
    result = sbo.simulate(shop, {"A": [0], "B": [1], "C": [0, 1]}, ["makespan"])
    (rival,) = result.rivals.values()
    first, second = shop.times_in(sbo.Scenarios(1000, 1, "validation"))[:, [0, 2]].T
    fixed = np.maximum(first + 10, second) + 10
    live = np.maximum(np.minimum(first, second) + 10, np.maximum(first, second)) + 10
    duel = rival.duels["mean:makespan"]
    assert (duel.suggested, duel.rival) == pytest.approx((fixed.mean(), live.mean()))
    assert np.ptp(duel.interval) == pytest.approx(3.92 * (fixed - live).std() / 1000**0.5, rel=0.1)
    assert duel.winner == "rival"
    assert rival.verdict == "The best live rule (fifo) beats this schedule in mean makespan."


def test_few_scenarios_are_too_close_to_call():
    routes = [[("A", 10), ("C", 10)], [("B", 10), ("C", 10)]]
    shop = JobShop(routes, noise="uniform:0.9")
    result = sbo.simulate(shop, [[0], [0, 1], [1]], ["makespan"], replications=4)
    assert "too close to call" in result.rivals["live fifo"].verdict


@pytest.mark.slow
def test_the_schedule_that_ignores_failures_loses_where_they_matter(tmp_path):
    # The quick machine is on time only if it does not fail, and the slow one always is.
    failures = {"Quick": sbo.models.MTBF(mtbf_hours=2, mttr_hours=20)}
    shop = JobShop([[[("Quick", 4), ("Slow", 5)]]], due=[6], failures=failures)
    result = sbo.solve(shop, ["makespan"], **SMALL)
    assert result.references["no-failures"].solution == [[[0, 1]], []]
    duel = result.rivals["no-failures"].duels["mean:makespan"]
    assert (duel.suggested, duel.winner) == (5, "suggested")
    assert duel.interval[0] < 5 - (4 + 4 / 2 * 20) < duel.interval[1]
    result.save(tmp_path)
    assert sbo.Result.load(tmp_path).rivals == result.rivals
    page = sbo.write_report(result, tmp_path).read_text(encoding="utf-8")
    assert "This schedule beats the best schedule found that ignores failures" in page


@pytest.mark.slow
def test_only_a_search_of_an_order_book_with_chance_has_both_rivals():
    plain = JobShop([[("A", 1), ("B", 2)], [("B", 1)]], due=[3, 2], noise="uniform:0.2")
    assert "no-failures" not in sbo.solve(plain, **SMALL).references
    assert "no-failures" in sbo.solve(plain, ["late_jobs"], **SMALL).rivals
    assert all(
        name.startswith("live ") for name in sbo.simulate(brackets(failing=True), FAST).rivals
    )
    assert not sbo.simulate(brackets(), FAST).rivals


@pytest.mark.slow
def test_a_budget_of_calls_is_not_spent_on_rivals():
    result = sbo.solve(brackets(failing=True), budget=600)
    assert not result.rivals
    assert any("none to spare for live rules" in notice for notice in result.notices)


@pytest.mark.slow
def test_a_resumed_run_has_the_rivals_of_one_that_never_stopped(tmp_path):
    def interrupt(progress):
        if progress.generations == 2 and progress.stage == "search":
            raise KeyboardInterrupt

    shop, options = random_book(3, jobs=8, random=True), {"stop": sbo.Generations(6)}
    with pytest.raises(sbo.Interrupted):
        sbo.solve(shop, checkpoint=tmp_path, checkpoint_every=0, progress=interrupt, **options)
    resumed = sbo.solve(shop, checkpoint=tmp_path, **options)
    assert len(resumed.rivals) > 1
    assert resumed.rivals == sbo.solve(shop, **options).rivals


@pytest.mark.slow
def test_a_rival_that_wins_by_breaking_a_constraint_is_said_to():
    limit = "mean:late_jobs <= 0.2"
    result = sbo.solve(brackets(failing=True), ["makespan"], constraints=[limit], **SMALL)
    verdict = result.rivals["no-failures"].verdict
    assert "beats this schedule" in verdict
    assert "does not keep to mean:late_jobs" in verdict
