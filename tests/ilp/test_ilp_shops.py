from itertools import permutations, product

import numpy as np
import pytest
from job_shops import all_schedules, checked_outputs, random_job_shop
from order_books import DAY, brackets, random_book
from shops import NAMES, all_orders, outputs_of, random_shop
from toys import context_for, tiny_plant

import sbo
from sbo.ilp import DispatchingRules, ShopMILP, shop_seeding
from sbo.ilp.adapter import Answer
from sbo.models import Flowshop, JobShop
from sbo.problem.scenarios import Scenarios


@pytest.mark.parametrize("unit", [1, 1e-4])
@pytest.mark.parametrize("output", NAMES)
def test_the_flowshop_milp_finds_the_enumerated_optimum(output, unit):
    shop, column = random_shop(5, 3, seed=4, released=True, unit=unit), NAMES.index(output)
    best = min(outputs_of(shop, order)[column] for order in all_orders(shop).tolist())
    seed = ShopMILP()(context_for(shop, output))[0]
    assert outputs_of(shop, seed)[column] == pytest.approx(best)


@pytest.mark.parametrize("seed", range(3))
def test_the_job_shop_milp_finds_the_enumerated_optimum_of_each_output(seed):
    shop = random_job_shop(
        3 + bool(seed), 3, seed, irregular=bool(seed), due=[15] * (3 + bool(seed))
    )
    every = [checked_outputs(shop, orders, points=3) for orders in all_schedules(shop)]
    for output, orders in zip(NAMES, ShopMILP()(context_for(shop, NAMES)), strict=False):
        assert checked_outputs(shop, orders)[output] == min(each[output] for each in every)


def least_by_enumeration(shop):
    orders = sorted(set(permutations(shop.routing.jobs.tolist())))
    choices = list(product(*map(range, np.diff(shop.routing.first_options))))
    rows = [order + (() if shop.plain else each) for order in orders for each in choices]
    values = shop.simulate(np.array(rows), Scenarios(1, 1, "validation"))[:, 0].min(axis=0)
    return dict(zip((output.name for output in shop.outputs), values, strict=True))


def assert_seeds_are_optimal(shop, outputs):
    least, seeds = least_by_enumeration(shop), ShopMILP()(context_for(shop, outputs))
    assert len(seeds) == len(outputs) + len(shop.dispatched())
    for output, seed in zip(outputs, seeds, strict=False):
        assert shop.trace(seed).outputs[output] == pytest.approx(least[output]), output


@pytest.mark.parametrize(
    "seed", [*range(3), *(pytest.param(x, marks=pytest.mark.slow) for x in range(3, 12))]
)
def test_the_milp_of_a_book_finds_the_enumerated_optimum_of_each_output(seed):
    changes = {
        "shifts": None,
        "closures": None,
        "due": [6.1, 9.1, 12.1],
        "setups_wait": seed % 2 == 1,
    }
    shop = random_book(seed, jobs=3, steps=2, **changes)
    if seed % 3 == 2:
        machine = next(label.machine for label in shop.labels if label.job == "J2")
        frozen = {"job": "J2", "step": 1, "machine": machine, "running": seed > 5}
        shop = shop.replace(now=2, mounted={"M0": "a"}, frozen=[frozen])
    assert_seeds_are_optimal(shop, [*NAMES, "late_jobs"])


def test_the_milp_takes_a_detour_that_saves_a_long_set_up():
    setups = [{"from": a, "to": b, "time": 50} for a, b in ("ac", "ca", "ba", "cb")]
    shop = JobShop([[("Oven", 1)]] * 3, families=list("cba"), setups=setups)
    assert ShopMILP()(context_for(shop, "makespan"))[0] == [[2, 1, 0]]


def test_the_milp_counts_late_jobs_in_a_plain_shop():
    shop = JobShop([[("Saw", 9), ("Mill", 1)], *[[("Saw", 2), ("Mill", 1)]] * 2], due=[10, 11, 11])
    assert least_by_enumeration(shop)["late_jobs"] == 1
    assert_seeds_are_optimal(shop, ["late_jobs"])


def test_the_milp_is_exact_on_one_calendar_for_all_machines():
    assert_seeds_are_optimal(brackets(), ["makespan", "late_jobs"])
    shop = random_book(1, jobs=3, steps=2, shifts=[DAY], closures=None, due=[30, 50, 75])
    assert_seeds_are_optimal(shop, ["makespan", "late_jobs"])


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(8))
def test_any_small_book_gets_a_valid_seed(seed):
    shop = random_book(seed, jobs=3, random=seed % 2, fuzzy=seed > 4, due=[-5, 1e9, None])
    seeds = ShopMILP(seconds=2)(context_for(shop, ["late_jobs", "agreement"]))
    assert len(seeds) == 2 + len(shop.dispatched())
    assert {len(shop.timetable(each)) for each in seeds} == {len(shop.operations.times)}


def test_dispatching_rules_stand_in_where_the_solver_finds_nothing(monkeypatch):
    shop = random_job_shop(5, 4)
    context = context_for(shop, "agreement")
    by_rule = DispatchingRules()(context)
    assert len(by_rule) == 9
    assert ShopMILP(binaries=39)(context) == by_rule
    monkeypatch.setattr(shop_seeding, "solve_program", lambda *_, **__: Answer("unknown"))
    assert ShopMILP()(context) == by_rule


def test_the_solver_gets_no_more_time_than_is_left(monkeypatch):
    given = []

    def solver(program, *, seconds, **options):
        given.append(seconds)
        return Answer("unknown")

    monkeypatch.setattr(shop_seeding, "solve_program", solver)
    context = context_for(random_shop(6, 3), "makespan,flowtime")
    context.deadline = 4
    ShopMILP(seconds=100)(context)
    assert 0 < given[0] <= 2
    assert given[0] < given[1] <= 4


def test_flowshop_rules_by_hand():
    shop = Flowshop([[5, 1], [1, 6], [2, 2]], due=[9, 20, 3], release=[2, 0, 1])
    assert shop.dispatched() == {
        "fifo": [1, 2, 0],
        "shortest": [2, 0, 1],
        "slope": [1, 2, 0],
        "due": [2, 0, 1],
        "slack": [2, 0, 1],
        "modified-due": [2, 0, 1],
    }


def test_seeds_reach_the_search_by_name_and_only_for_shops():
    shop = random_job_shop(3, 3)
    best = min(checked_outputs(shop, x, points=3)["makespan"] for x in all_schedules(shop))
    result = sbo.solve(shop, ["makespan"], optimizer="nsga2", seeding="milp", evaluations=1)
    assert result.suggested.values["mean:makespan"] == best
    with pytest.raises(sbo.InputError, match="works on a shop"):
        ShopMILP()(context_for(tiny_plant()))
