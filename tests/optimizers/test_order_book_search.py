"""The default search on order books, against enumeration and against the model's own engine."""

import itertools

import numpy as np
import pytest
from order_books import brackets, random_book

import sbo
from sbo.models import MTBF, JobShop
from sbo.optimizers import TabuMOEAD
from sbo.optimizers.memetic.order_book.aims import Aims
from sbo.optimizers.memetic.order_book.annealer import Annealer
from sbo.optimizers.memetic.order_book.walk import LEAST
from sbo.problem.problem import Problem

# Its kernels take half a minute to compile.
pytestmark = pytest.mark.slow


def every_outcome(shop, scenarios=None):
    """The mean outputs of every schedule, by name."""
    orders = set(itertools.permutations(shop.routing.jobs.tolist()))
    choices = list(itertools.product(*map(range, np.diff(shop.routing.first_options))))
    rows = [order + (() if shop.plain else choice) for order in orders for choice in choices]
    means = shop.simulate(np.array(rows), scenarios or sbo.Scenarios(1)).mean(axis=1)
    return {output.name: column for output, column in zip(shop.outputs, means.T, strict=True)}


def tiny(seed, **changes):
    return random_book(seed, jobs=3, steps=2, due=[8, 14, 30], **changes)


def with_frozen_start(shop, count):
    first = shop.timetable(shop.dispatch("shortest"))
    kept = [x for x in first if x.step == 1][:count]
    return shop.replace(
        now=2, frozen=[{"job": x.job, "step": 1, "machine": x.machine} for x in kept]
    )


@pytest.mark.parametrize("seed", range(8))
def test_it_finds_the_optimum_of_a_tiny_book(seed):
    shop = tiny(seed) if seed % 2 else with_frozen_start(tiny(seed), 1)
    for output, values in every_outcome(shop).items():
        result = sbo.solve(shop, [output], evaluations=100_000)
        best = values.max() if output == "agreement" else values.min()
        assert result.suggested.values[f"mean:{output}"] == pytest.approx(best), output


@pytest.mark.parametrize("seed", range(4))
def test_it_finds_the_front_and_keeps_a_limit(seed):
    shop = tiny(seed)
    outcomes = every_outcome(shop)
    points = set(zip(outcomes["makespan"].round(6), outcomes["flowtime"].round(6), strict=True))
    front = {a for a in points if not any(b != a and b[0] <= a[0] and b[1] <= a[1] for b in points)}
    result = sbo.solve(shop, ["makespan", "flowtime"])
    assert {tuple(np.round([*x.values.values()], 6)) for x in result.front} == front
    shortest, flowtime = min(front)
    limited = sbo.solve(shop, ["flowtime"], constraints=[f"makespan <= {shortest + 1e-6}"])
    assert limited.suggested.values["mean:flowtime"] == pytest.approx(flowtime)


@pytest.mark.parametrize("seed", range(10))
def test_the_cost_that_it_tracks_move_by_move_is_the_true_one(seed):
    shop = with_frozen_start(random_book(seed, jobs=12, steps=4, machines=4), seed % 3)
    book, rng = shop.order_book(), np.random.default_rng(seed)
    aims = Aims(book, Problem.of(shop, ["makespan", "weighted_tardiness"]))
    ramps, aim = aims.of(np.ones(2), 100.0, sampled=False)
    aim = aim._replace(hot=5.0, cold=0.1, seconds=0.003)
    start = book.sequences(shop.space.sample(1, rng))[0]
    (walk,) = Annealer(book, 10_000, 1, None, 1).run([(start, ramps, aim)], rng)
    assert (walk.best != start).any()
    row = book.row_of(walk.best)
    assert (book.sequences(row[None])[0] == walk.best).all()  # so routes and frozen work hold
    solution = shop.space.decode(row)
    ends = shop.completions(solution, sbo.Scenarios(1))[0]
    of_jobs = ((ends[:, None] - ramps[:, :, 0]).clip(0, ramps[:, :, 1]) * ramps[:, :, 2]).sum()
    load = sum(x.end - x.start for x in shop.trace(solution).stretches)
    last = max(ends.max(), shop.routing.now)
    assert walk.meter[LEAST] == pytest.approx(of_jobs + aim.makespan * last + aim.load * load)


def test_with_failures_it_takes_the_slower_and_safer_schedule():
    shop = brackets(failing=True)
    assert sbo.solve(brackets(), ["makespan"]).suggested.values == {"mean:makespan": 25.5}
    assert sbo.solve(shop).suggested.solution[2] == []  # nothing on the mill that fails


@pytest.mark.parametrize("seed", range(3))
def test_under_noise_it_comes_near_the_best_on_fresh_scenarios(seed):
    shop, fresh = tiny(seed, random=True), sbo.Scenarios(1000, 77)
    best = every_outcome(shop, fresh)["tardiness"].min()
    found = shop.space.encode(sbo.solve(shop, ["tardiness"]).suggested.solution)
    assert shop.simulate(found[None], fresh)[0, :, 2].mean() <= 1.03 * best + 1e-9


def test_threads_that_share_a_large_book_beat_every_rule_and_repeat():
    rng = np.random.default_rng(0)
    routes = [
        [([2 * stage, 2 * stage + 1], rng.uniform(1, 3)) for stage in rng.permutation(4)]
        for _ in range(170)
    ]
    release = 1.25 * np.arange(170)
    failures = MTBF(mtbf_hours=60, mttr_hours=5)
    shop = JobShop(routes, release=release, due=release + 30, failures=failures)
    options = {"evaluations": 150_000, "replications": 32, "validation": 200}
    first, second = (sbo.solve(shop, ["tardiness"], **options).suggested for _ in range(2))
    assert first.solution == second.solution
    rules = np.array([shop.space.encode(each) for each in shop.dispatched().values()])
    by_rule = shop.simulate(rules, sbo.Scenarios(200, 1, "validation"))[:, :, 2].mean(axis=1)
    assert first.values["mean:tardiness"] < 0.7 * by_rule.min()


@pytest.mark.parametrize(
    ("changes", "objectives"),
    [
        ({}, ["weighted_tardiness"]),
        ({"shifts": None, "closures": None}, ["makespan", "flowtime"]),
        ({"random": True}, ["late_jobs", "cvar20:tardiness"]),
    ],
)
def test_a_run_that_is_broken_off_goes_on_to_the_same_result(tmp_path, changes, objectives):
    shop = random_book(1, jobs=9, due=np.arange(9) * 6.0, **changes)
    options = {"evaluations": 600_000, "validation": 100}
    whole = sbo.solve(shop, objectives, **options)
    assert whole.counts["search_replications"] <= 600_000

    def break_off(progress):
        if progress.generations == whole.counts["generations"] // 2:
            raise SystemExit

    kept = {"checkpoint": tmp_path, "checkpoint_every": 0}
    with pytest.raises(SystemExit):
        sbo.solve(shop, objectives, progress=break_off, **kept, **options)
    resumed = sbo.solve(shop, objectives, **kept, **options)
    assert [x.solution for x in resumed.front] == [x.solution for x in whole.front]


@pytest.mark.parametrize("evaluations", [1, 3, 40])
@pytest.mark.parametrize("walkers", [1, 3])
def test_it_keeps_to_the_smallest_budgets(evaluations, walkers):
    optimizer = TabuMOEAD(walkers=walkers)
    result = sbo.solve(random_book(2, jobs=8), evaluations=evaluations, optimizer=optimizer)
    assert 0 < result.counts["search_replications"] <= evaluations


def test_a_book_with_nothing_left_to_decide_is_solved():
    frozen = [{"job": 0, "step": 1, "machine": "A"}]
    for failures in (None, MTBF(mtbf_hours=1e9, mttr_hours=1)):
        shop = JobShop([[("A", 2)]], due=[1], frozen=frozen, failures=failures)
        assert sbo.solve(shop, ["tardiness"]).suggested.values == {"mean:tardiness": 1}
