"""The search for makespan with alternative machines and set-ups."""

import numpy as np
import pytest
from order_books import random_book

from sbo.models import JobShop
from sbo.optimizers.memetic.shortening import Shortening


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


@pytest.mark.parametrize("seed", range(24))
def test_it_finds_the_least_makespan_of_a_tiny_book(seed):
    sizes = {"jobs": 3, "steps": 2}
    shop = under_way(seed, seed % 5, **sizes) if seed % 2 else open_book(seed, **sizes)
    search = run(search_for(shop), 0.02)
    assert search.makespan == checked_makespan(shop, search.best) == least_by_enumeration(shop)


@pytest.mark.parametrize("seed", range(8))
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
