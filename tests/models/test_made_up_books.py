"""The benchmarks' made-up books, and their checker and simulator beside the product's."""

import math

import numpy as np
import pytest
from book_checker import Book, InfeasibleError, Row
from made_up_books import fragile_book, made_up_book, without_failures
from order_books import FAST, brackets, random_book

from sbo.problem.scenarios import Scenarios

BY_HAND = [
    Row("W1", 10, "Saw", 0, 2),
    Row("W2", 10, "Saw", 2.5, 4.5),
    Row("W1", 20, "Mill 2", 2, 8),
    Row("W2", 20, "Mill 1", 4.5, 25.5),
]


@pytest.mark.parametrize("seed", range(20))
def test_the_checker_passes_timetables_and_finds_their_outputs(seed):
    shop = random_book(seed, now=seed % 3, mounted={"M0": "a"})
    row = shop.space.sample(1, np.random.default_rng(seed))[0]
    solution, book = shop.space.decode(row), Book(shop.to_dict())
    timetable, outputs = shop.timetable(solution), shop.trace(solution).outputs
    for found in (book.check(timetable), *book.simulate(timetable, 1)):
        assert found == pytest.approx({name: outputs[name] for name in found})


@pytest.mark.parametrize(
    ("place", "changes", "rule"),
    [
        (1, {"start": 2.25, "end": 4.25}, "no time for its set-up"),
        (1, {"start": 1, "end": 3}, "machine is not free"),
        (2, {"start": 1, "end": 7}, "before its job is there"),
        (3, {"end": 9.5}, "end is wrong"),
        (3, {"machine": "Mill 2"}, "cannot do it"),
        (3, {"step": 10}, "not its job's next step"),
    ],
)
def test_the_checker_names_the_rule_that_is_broken(place, changes, rule):
    book, rows = Book(brackets().to_dict()), list(BY_HAND)
    assert book.check(rows)["makespan"] == 25.5
    rows[place] = rows[place]._replace(**changes)
    with pytest.raises(InfeasibleError, match=rule):
        book.check(rows)


def test_the_checker_knows_missing_steps_releases_and_frozen_work():
    for shop, rows, rule in (
        (brackets(), BY_HAND[:-1], "missing"),
        (brackets(release=[1, 0]), BY_HAND, "before its job is there"),
        (brackets(frozen=[{"job": "W2", "step": 10, "machine": "Saw"}]), BY_HAND, "frozen"),
    ):
        with pytest.raises(InfeasibleError, match=rule):
            Book(shop.to_dict()).check(rows)


def test_the_simulator_gives_a_known_chance():
    shop = brackets(failing=True, due=[8, None])
    runs = Book(shop.to_dict()).simulate(shop.timetable(FAST), 3000)
    on_time = 1 - np.mean([run["late_jobs"] for run in runs])
    assert on_time == pytest.approx(math.exp(-2 / 40 - 6 / 20), abs=0.03)


def test_a_made_up_book_repeats_and_has_the_size_asked_for():
    shop = made_up_book(3, orders=40, machines=8)
    assert shop.to_dict() == made_up_book(3, orders=40, machines=8).to_dict()
    assert (len(shop.jobs), len(shop.operations.times), len(shop.machines)) == (40, 200, 8)
    assert 60 * shop.options.times == pytest.approx(np.rint(60 * shop.options.times))
    assert without_failures(shop, 0.5).options.times == pytest.approx(1.5 * shop.options.times)


@pytest.mark.slow
def test_failures_matter_in_a_fragile_book_by_both_simulators():
    shop = fragile_book(1)
    solution, book = without_failures(shop).dispatch("slack"), Book(shop.to_dict())
    timetable = shop.timetable(solution)
    theirs = np.array([run["late_jobs"] for run in book.simulate(timetable, 300)])
    ours = (shop.completions(solution, Scenarios(2000, 1, "validation")) > shop.due).sum(axis=1)
    assert book.check(timetable)["late_jobs"] <= 3 < 15 < ours.mean()
    assert theirs.mean() == pytest.approx(ours.mean(), abs=4 * ours.std() / 300**0.5)
