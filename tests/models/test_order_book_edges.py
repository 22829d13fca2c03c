"""Order books at their edges, and programs and files from before there were any."""

import numpy as np
import pytest
from order_books import DAY, FAST, brackets

import sbo
from sbo.models import Flowshop, JobShop
from sbo.problem.scenarios import Scenarios

ONE = Scenarios(1, 1, "validation")
ROUTES = [[(0, 5), (1, 1)], [(0, 4), (1, 2)], [(1, 1), (0, 3)]]


def test_a_shift_from_midnight_to_midnight_is_a_day_however_it_is_written():
    shop = brackets(shifts=[DAY | {"from": "24:00", "to": "00:00"}])
    assert shop.calendars[0].share_open == 5 / 7


@pytest.mark.parametrize("engine", ["compiled", "simpy"])
def test_a_machine_may_be_closed_for_decades(engine):
    shop = brackets(closures=[{"machine": "Mill 2", "from": 0, "to": "2099-12-31"}], engine=engine)
    makespan = shop.simulate(shop.space.encode(FAST)[None], ONE)[0, 0, 0]
    assert str(shop.date_of(makespan)) == "2100-01-01 12:00:00"


def test_no_solutions_give_no_samples():
    assert brackets().simulate(np.zeros((0, 8), int), ONE).shape == (0, 1, 6)


def test_due_factors_count_open_hours_on_the_machine_that_ends_first():
    # W1 takes 2 + 4 hours and W2 takes 2 + 5, in days of 8.
    shop = brackets().with_due_factors(1, 2)
    assert (shop.due.tolist(), shop.latest.tolist()) == ([6, 7], [28, 30])
    assert JobShop([[[("A", 9), ("B", 4)]]]).with_due_factors(1.5, 2).due.tolist() == [6]


def test_a_flowshop_says_where_late_jobs_are_counted():
    with pytest.raises(sbo.InputError, match="--kind jobshop"):
        sbo.solve(Flowshop([[1, 2], [2, 1]], due=[3, 3]), ["late_jobs"])


def test_a_subclass_need_not_know_the_arguments_of_order_books():
    class Older(JobShop):
        def __init__(
            self, routes, *, due=None, weights=None, release=None, jobs=None, machines=None,
            noise=None, failures=None, sampled=False, name="", engine="", decoding="",
        ):  # fmt: skip
            super().__init__(routes, due=due)

    class Newer(JobShop):
        def __init__(self, routes, **others):
            super().__init__(routes, **others)

    assert Older(ROUTES).replace(due=[1, 2, 3]).due.tolist() == [1, 2, 3]
    assert Older.from_dict(JobShop(ROUTES).to_dict()).jobs == (0, 1, 2)
    assert Newer(ROUTES).replace(now=2).replace(name="Later").routing.now == 2


def test_the_rule_for_an_output_does_not_depend_on_a_subclasss_own_outputs():
    shop, other = (JobShop(ROUTES, due=[6, 20, 20]) for _ in range(2))
    other.outputs = other.outputs[::-1]
    for output in shop.outputs:
        assert (other.priority_order(output.name) == shop.priority_order(output.name)).all()


def test_a_checkpoint_from_before_late_jobs_goes_on(tmp_path):
    older, shop = (JobShop(ROUTES, due=[6, 7, 8], noise="uniform:0.2") for _ in range(2))
    older.outputs = older.outputs[:-1]
    older.grain = "batch"  # so that its samples go into the journal
    settings = {"optimizer": "nsga2", "evaluations": 300, "replications": 2}
    first = sbo.solve(older, checkpoint=tmp_path, **settings)
    again = sbo.solve(shop, checkpoint=tmp_path, **settings)
    assert again.suggested.values == first.suggested.values
    assert "late_jobs" in again.suggested.samples
