"""The search for makespan with alternative machines and set-ups."""

import numpy as np
import pytest
from order_books import random_book

from sbo.models import JobShop
from sbo.optimizers.memetic.shortening import Shortening
from sbo.optimizers.memetic.shortening.shop import Unfrozen
from sbo.optimizers.memetic.shortening.stages import flow_of
from sbo.optimizers.memetic.shortening.walker import Walker

# Its kernels are slow to compile.
pytestmark = pytest.mark.slow


def open_book(seed, **changes):
    return random_book(seed, shifts=None, closures=None, **changes)


def search_for(shop, *, walkers=2, seconds=0.01, seed=0, bound=0.0):
    starts = np.array([shop.dispatcher.sequence(rule) for rule in ("fifo", "shortest")])
    rng = np.random.default_rng(seed)
    times = shop.options.times
    return Shortening(shop.routing, times, shop.release, starts, walkers, seconds, bound, rng)


def run(search, seconds, rounds=5):
    for number in range(rounds):
        search.step(seconds / rounds, number / rounds)
    return search


def checked_makespan(shop, sequence):
    """The model's own makespan for a sequence, which must be a valid one."""
    routing = shop.routing
    operations = routing.operations[sequence]
    assert operations[: len(routing.frozen)].tolist() == routing.frozen.tolist()
    by_job = operations[routing.jobs[operations].argsort(kind="stable")]
    assert by_job.tolist() == list(range(len(routing.jobs)))
    times = shop.options.times[:, None].repeat(4, axis=1)
    return shop.book_engine.on_fixed(sequence[None], times, 1)[0, 0, 0]


def least_by_enumeration(shop):
    routing = shop.routing

    def sequences(done, upcoming):
        if len(done) == len(routing.jobs):
            yield done
        for job, operation in enumerate(upcoming):
            if operation < routing.firsts[job + 1]:
                later = [*upcoming[:job], operation + 1, *upcoming[job + 1 :]]
                for option in range(*routing.first_options[operation : operation + 2]):
                    yield from sequences([*done, option], later)

    frozen = np.bincount(routing.jobs[routing.frozen], minlength=len(shop.jobs))
    begun = routing.first_options[routing.frozen].tolist()
    every = np.array(list(sequences(begun, (routing.firsts[:-1] + frozen).tolist())))
    times = shop.options.times[:, None].repeat(4, axis=1)
    return shop.book_engine.on_fixed(every, times, 1).min()


def under_way(seed, count, **sizes):
    """A random book whose first operations are frozen, as a rule would start them."""
    shop = open_book(seed, **sizes)
    labels = [shop.labels[option] for option in shop.dispatcher.sequence("fifo")[:count]]
    frozen = [{"job": x.job, "step": x.step, "machine": x.machine} for x in labels]
    return open_book(seed, **sizes, frozen=frozen, now=2.5, mounted={"M0": "a"})


@pytest.mark.parametrize("seed", range(12))
def test_it_finds_the_least_makespan_of_a_tiny_book(seed):
    sizes = {"jobs": 3, "steps": 2}
    shop = under_way(seed, seed % 5, **sizes) if seed % 2 else open_book(seed, **sizes)
    search = run(search_for(shop), 0.02)
    assert search.makespan == checked_makespan(shop, search.best) == least_by_enumeration(shop)


@pytest.mark.parametrize("seed", range(6))
def test_its_makespan_is_the_models_after_every_round(seed):
    shop = under_way(seed, seed, jobs=15, machines=4, steps=5)
    search = search_for(shop, walkers=1 + seed % 4)
    makespans = [search.makespan]
    for number in range(4):
        search.step(0.002, number / 4)
        assert search.makespan == checked_makespan(shop, search.best) <= makespans[-1]
        makespans.append(search.makespan)
    assert makespans[-1] < makespans[0]


def test_one_operation_takes_its_quickest_machine():
    assert run(search_for(JobShop([[[("A", 3), ("B", 2)]]])), 0.001).makespan == 2


def flow_book(seed, *, jobs=12, stages=3, **changes):
    """A made-up hybrid flowshop whose jobs skip stages. The first stage has like machines."""
    rng = np.random.default_rng(seed)

    def operation(stage):
        times = rng.uniform(1, 9, 3) * (rng.random() < 0.9)
        own = times[:1].repeat(3) if stage == 0 else times[:2]
        return [(f"S{stage}M{machine}", time) for machine, time in enumerate(own.tolist())]

    routes = [
        [operation(stage) for stage in range(stages) if stage == 1 or rng.random() < 0.8]
        for _ in range(jobs)
    ]
    changing = {"machine": ["S1M0", "S1M1"], "time": 1.5}
    arguments = {
        "release": (rng.uniform(0, 9, jobs) * rng.integers(2, size=jobs)).tolist(),
        "families": rng.choice(["a", "b"], jobs).tolist(),
        "setups": [changing | {"from": x, "to": y} for x, y in ("ab", "ba", (None, "a"))],
        "setups_wait": seed % 3 == 0,
    }
    return JobShop(routes, **arguments | changes)


def annealed(shop, work):
    """The walker's best list as a sequence, and the makespan that the annealing reckoned with."""
    rest = Unfrozen(shop.routing, shop.options.times, shop.release).shop
    walker, rng = Walker(rest, flow_of(rest), 1, 0.0), np.random.default_rng(0)
    walker.anneal(0.5, work, rng)
    return walker.finished[0], walker.state()["listing"][0][-2]


@pytest.mark.parametrize("seed", range(6))
def test_the_two_halves_of_a_list_join_into_a_schedule_that_is_no_longer(seed):
    shop = flow_book(seed, setups=None, now=seed % 3)
    member, reckoned = annealed(shop, 1e5 * seed)
    assert member.makespan == checked_makespan(shop, member.sequence) <= reckoned + 1e-9


def test_annealed_lists_reach_johnsons_optimum_on_two_machines():
    times = np.random.default_rng(1).integers(1, 100, (30, 2)).tolist()
    first = second = 0
    for a, b in sorted(times, key=lambda x: (0, x[0]) if x[0] < x[1] else (1, -x[1])):
        first += a
        second = max(first, second) + b
    assert annealed(JobShop([list(enumerate(job)) for job in times]), 2e7)[0].makespan == second


def test_a_shop_whose_work_flows_both_ways_has_no_stages():
    shop = JobShop([[("A", 1), ("B", 1)]] * 4 + [[("B", 1), ("A", 1)]])
    assert flow_of(Unfrozen(shop.routing, shop.options.times, shop.release).shop) is None


@pytest.mark.parametrize("seed", range(3))
def test_a_restored_search_goes_on_as_if_it_had_never_stopped(seed):
    shop = flow_book(seed, jobs=40) if seed else open_book(seed, jobs=12)
    shares = [0, 0.05, 0.06, 0.1, 0.5, 0.85, 0.9, 0.95]
    rngs = [np.random.default_rng(seed) for _ in range(2)]
    whole, resumed = (search_for(shop, seconds=0.1, seed=rng) for rng in rngs)
    for share in shares:
        whole.step(0.002, share)
        resumed.step(0.002, share)
        state, resumed = resumed.state(), search_for(shop, seconds=0.1, seed=rngs[1])
        resumed.restore(state)
        assert whole.makespan == checked_makespan(shop, whole.best)
    np.testing.assert_equal(resumed.state(), whole.state())


def test_a_shop_with_all_its_work_frozen_stays_as_it_is():
    shop = under_way(3, 99, jobs=3)
    search = run(search_for(shop), 0.001)
    assert search.makespan == checked_makespan(shop, search.best)


def test_it_stops_working_at_the_bound():
    search = search_for(open_book(1, jobs=12), bound=1e9)
    before = search.state()
    np.testing.assert_equal(run(search, 1000.0).state(), before)


@pytest.mark.parametrize("time", [0, 0.1])
def test_equal_or_zero_times_close_no_cycle(time):
    rng = np.random.default_rng(0)
    routes = [
        [[(f"M{x}", time * rng.integers(2)) for x in rng.permutation(3)[:2]] for _ in range(5)]
        for _ in range(8)
    ]
    shop = JobShop([*routes, [("M0", 0.3), ("M1", 0.7)]], release=[0.1] * 9)
    search = run(search_for(shop, seconds=0.5), 0.01)
    assert search.makespan == checked_makespan(shop, search.best) == pytest.approx(1.1)
