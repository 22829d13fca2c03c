"""What `sbo check` says of an order book."""

from itertools import permutations, product

import numpy as np
import pytest
from order_books import DAY, brackets, random_book

from sbo.kinds.registry import kind_of
from sbo.kinds.shops.checks.capacity import cannot_be_on_time, earliest_ends, overloads
from sbo.models import JobShop


def tables_of(shop):
    tables = kind_of(shop).report.summary(shop)[1]
    return {
        table.title: [dict(zip(table.header, row, strict=True)) for row in table.rows]
        for table in tables
    }


def table(shop, opening):
    return next((rows for title, rows in tables_of(shop).items() if title.startswith(opening)), [])


def notices_of(shop):
    return " ".join(kind_of(shop).report.notices(shop))


def all_ends(shop):
    """Each job's end under every schedule there is, as `[schedule, job]`."""
    routing = shop.routing
    orders = sorted(set(permutations(routing.jobs.tolist())))
    choices = product(*map(range, np.diff(routing.first_options)))
    rows = np.array([[*order, *choice] for choice in choices for order in orders])
    times = shop.options.times[:, None].repeat(4, axis=1)
    return shop.book_engine.on_fixed(shop.space.sequences(rows), times, None)[:, 0]


def test_no_schedule_beats_a_proof():
    named = tight = overloaded = 0
    for seed in range(80):
        shop = random_book(seed, jobs=3, machines=2, steps=2)
        ends = all_ends(shop)
        assert (earliest_ends(shop) <= ends.min(axis=0) + 1e-9).all()
        tight += np.isclose(earliest_ends(shop), ends.min(axis=0)).sum()
        # Dates around the best that each can do put the proofs to the test.
        shop = shop.replace(
            due=ends.min(axis=0) + np.random.default_rng(seed).choice([-0.25, 0, 0, 1], 3),
        )
        late, hopeless = ends > shop.due + 1e-9, list(cannot_be_on_time(shop))
        assert late[:, hopeless].all()
        named += len(hopeless)
        for each in overloads(shop, hopeless):
            concerned = np.setdiff1d(np.flatnonzero(shop.due <= each.date), hopeless)
            assert late[:, concerned].any(axis=1).all()
            overloaded += 1
    assert named > 20
    assert overloaded > 5
    assert tight > 120  # of 240: the bound is no idle one


def test_the_load_counts_own_work_a_share_of_the_rest_and_repairs():
    rows = table(brackets(failing=True), "Machines")
    assert [
        [row[x] for x in ("Work", "Shared", "Repair time", "Open", "Load")] for row in rows
    ] == [
        ["4", "0", "0.1", "12", "34 %"],
        ["5", "2", "0", "12", "58 %"],
        ["0", "3", "0.3", "12", "28 %"],
    ]


def test_calendars_set_ups_and_dates_are_shown_as_understood():
    night = {"machine": "Saw", "days": "Sun-Tue, Thu", "from": "22:00", "to": "06:00"}
    shop = brackets(shifts=[DAY, night], due=["2027-01-04", "2027-01-05 10:00"])
    assert [list(row.values()) for row in table(shop, "Shifts")] == [
        ["Saw", "Mon-Tue, Thu, Sun 22:00-06:00", "32"],
        ["Mill 1, Mill 2", "Mon-Fri 06:00-14:00", "40"],
    ]
    assert table(shop, "Closures") == [
        {"Machines": "Mill 2", "From": "2027-01-06 06:00", "To": "2027-01-06 10:00"}
    ]
    saw = table(shop, "Set-ups")[0]
    assert list(saw.values()) == ["Saw", "2", "2 of 2", "0.5 to 1", "alu to steel", "-"]
    first = table(shop, "Jobs")[0]
    assert (first["Due"], first["Route"]) == ("2027-01-04 24:00", "Saw, Mill 1 or Mill 2")


def test_an_order_that_must_wait_for_the_next_shift_is_named():
    assert not table(brackets(), "Orders that cannot")
    shop = brackets(release=["2027-01-04 09:00", 0])
    assert [list(row.values()) for row in table(shop, "Orders that cannot")] == [
        ["W1", "2027-01-04 14:00", "2027-01-05 07:00", "17"]
    ]
    assert "1 order cannot be on time, whatever the schedule: 'W1'" in notices_of(shop)
    assert "at nominal times" in notices_of(shop.replace(noise="uniform:0.2"))


def test_a_fuzzy_order_is_named_only_if_its_least_times_are_too_long():
    assert not cannot_be_on_time(JobShop([[("A", (2, 5, 6))]], due=[2]))
    assert cannot_be_on_time(JobShop([[("A", (2, 5, 6))]], due=[1.5])) == {0: 2}


def test_a_group_of_alternatives_can_be_overloaded_where_no_machine_is():
    shop = JobShop([[(["A", "B"], 4)]] * 3 + [[("C", 1)]], due=[5, 5, 5, 9])
    assert table(shop, "More work") == [
        {"Machines": "A, B", "Due by": "5", "Orders": "3", "Work": "12", "Open": "10"}
    ]


def test_a_placeholder_for_a_due_date_is_no_trouble():
    assert table(brackets(due=["2027-01-05", "2999-12-31"]), "Machines")[0]["Load"] == "0 %"


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"families": ["Steel", "alu"]}, "families that no operation has: 'steel'"),
        ({"families": ["Steel", "alu"]}, "from them takes no time: 'Steel'"),
        ({"families": [None, "alu"]}, "causes none: 'W1'"),
        ({"setups": None}, "make no difference: 'steel', 'alu'"),
        ({"release": ["2027-01-05", 0]}, "due before their release: 'W1'"),
        ({"due": ["2026-01-05", 40]}, "due before the shop's start: 'W1'"),
        ({"machines": ["Saw", "Mill 1", "Mill 2", "Lathe"]}, "run on these machines: 'Lathe'"),
        ({"shifts": [DAY | {"machine": ["Saw", "Mill 1"]}]}, "always open: 'Mill 2'"),
        ({"due": ["2028-01-04", "2028-01-05"]}, "Check the shop's start"),
    ],
)
def test_likely_slips_get_a_notice(changes, words):
    assert words in notices_of(brackets(**changes))


def test_a_sound_book_gets_no_notice():
    assert notices_of(brackets(failing=True)) == ""
    assert notices_of(brackets(due=["2027-02-01", "2027-02-02"])) == ""
