"""Job shops with alternatives, set-ups, calendars and dates."""

import math
import pickle
from datetime import date, datetime, timedelta

import numpy as np
import pytest
from order_books import DAY, FAST, SAFE, brackets, random_book

import sbo
from sbo.models import JobShop
from sbo.models.jobshop.dates import days_of

QUARTER = timedelta(minutes=15)


def is_open(content, machine, quarter):
    moment = datetime.fromisoformat(content["start"]) + quarter * QUARTER
    for closure in content.get("closures", []):
        if machine in closure["machine"] and closure["from"] <= quarter / 4 < closure["to"]:
            return False
    shifts = [shift for shift in content.get("shifts", []) if machine in shift["machine"]]
    for shift in shifts:
        clock, days = f"{moment:%H:%M}", days_of(shift["days"])
        overnight = shift["to"] <= shift["from"]
        if (
            moment.weekday() in days
            and shift["from"] <= clock
            and (overnight or clock < shift["to"])
        ):
            return True
        if overnight and (moment.weekday() - 1) % 7 in days and clock < shift["to"]:
            return True
    return not shifts


def ends_by_quarter_hours(shop, row):
    """Each job's end, found by ticking through the file's content a quarter hour at a time."""
    content = shop.to_dict()
    ready = {job["name"]: round(4 * job["release"]) for job in content["jobs"]}
    free, family = {}, {}

    def after(machine, quarter, hours):
        for _ in range(round(4 * hours)):
            while not is_open(content, machine, quarter):
                quarter += 1
            quarter += 1
        return quarter

    for option in shop.space.sequences(row[None])[0]:
        job, step, machine, *_ = shop.labels[option]
        operation = content["jobs"][shop.jobs.index(job)]["operations"][step - 1]
        own = next(
            x for x in [operation, *operation.get("alternatives", [])] if x["machine"] == machine
        )
        setup = 0
        for entry in content.get("setups", []):  # those of one machine come last
            pair = entry.get("from", "first"), entry["to"]
            if machine in entry.get("machine", [machine]) and pair == (
                family.get(machine, "first"),
                own.get("family"),
            ):
                setup = entry["time"]
        begins = max(free.get(machine, 0), ready[job] if content.get("setups_wait") else 0)
        begins = max(after(machine, begins, setup), ready[job])
        ready[job] = free[machine] = after(machine, begins, own["time"])
        family[machine] = own.get("family")
    return [ready[job] / 4 for job in shop.jobs]


def some_rows(shop, count=3):
    return shop.space.sample(count, np.random.default_rng(0))


@pytest.mark.parametrize("engine", ["compiled", "simpy"])
def test_the_brackets_have_their_known_values(engine):
    shop = brackets(engine=engine)
    for solution, makespan in ((FAST, 25.5), (SAFE, 27.75)):
        outputs = shop.replicate(solution, sbo.Scenarios(1))
        assert outputs["makespan"] == pytest.approx(makespan)
        assert outputs["late_jobs"] == 0


def test_the_timetable_gives_set_ups_and_dates():
    shop = brackets()

    def clock(hours):
        return hours if hours is None else f"{shop.date_of(hours):%a %H:%M}"

    rows = [
        (x.machine, x.job, x.step, *map(clock, (x.setup_start, x.start, x.end)))
        for x in shop.timetable(FAST)
    ]
    assert sorted(rows, key=str) == [
        ("Mill 1", "W2", 20, None, "Mon 10:30", "Tue 07:30"),
        ("Mill 2", "W1", 20, None, "Mon 08:00", "Mon 14:00"),
        ("Saw", "W1", 10, None, "Mon 06:00", "Mon 08:00"),
        ("Saw", "W2", 10, "Mon 08:00", "Mon 08:30", "Mon 10:30"),
    ]


def test_an_order_with_no_slack_is_on_time_if_nothing_fails():
    ends = brackets(failing=True).completions(FAST, sbo.Scenarios(40_000))
    assert (ends[:, 0] < 8.001).mean() == pytest.approx(math.exp(-2 / 40 - 6 / 20), abs=0.007)


@pytest.mark.parametrize("seed", range(25))
def test_ends_are_those_of_ticking_through_the_calendar(seed):
    shop = random_book(seed)
    for row in some_rows(shop, 2):
        ends = shop.completions(shop.space.decode(row), sbo.Scenarios(1))[0]
        assert ends.tolist() == pytest.approx(ends_by_quarter_hours(shop, row))


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("kind", [{}, {"random": True}, {"fuzzy": True}], ids=str)
def test_the_engines_agree(seed, kind):
    shop, scenarios = random_book(seed, **kind), sbo.Scenarios(3 if seed else 19)
    rows = some_rows(shop)
    expected = shop.replace(engine="simpy").simulate(rows, scenarios)
    assert shop.simulate(rows, scenarios) == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("seed", range(8))
def test_solutions_and_files_come_back_the_same(seed):
    shop = random_book(seed, random=True, now=3.5, mounted={"M0": "b"})
    twin = pickle.loads(pickle.dumps(JobShop.from_dict(shop.to_dict())))
    assert twin.to_dict() == shop.to_dict()
    rows = some_rows(shop)
    again = np.array([twin.space.encode(shop.space.decode(row)) for row in rows])
    assert (twin.simulate(again, sbo.Scenarios(4)) == shop.simulate(rows, sbo.Scenarios(4))).all()


def test_work_far_beyond_the_first_weeks_keeps_to_the_shifts():
    shop = JobShop([[("Saw", 4000)]], start="2027-01-04 06:00", shifts=[DAY])
    assert shop.replicate([[0]], sbo.Scenarios(1))["makespan"] == 99 * 168 + 4 * 24 + 8


def test_decimals_that_just_fill_a_shift_do_not_spill_into_the_next():
    routes = [[("Saw", 0.1)]] * 80
    for engine in ("compiled", "simpy"):
        shop = JobShop(routes, start="2027-01-04 06:00", shifts=[DAY], due=[8] * 80, engine=engine)
        outputs = shop.replicate([list(range(80))], sbo.Scenarios(1))
        assert (outputs["makespan"], outputs["late_jobs"]) == (pytest.approx(8), 0)


def test_a_due_day_ends_at_midnight_and_an_early_release_is_the_start():
    shop = brackets(due=[date(2027, 1, 4), "2027-01-03"], release=["2026-12-30", date(2027, 1, 5)])
    assert (shop.due.tolist(), shop.release.tolist()) == ([18, -6], [0, 18])


def test_work_under_way_comes_first_and_needs_no_set_up():
    frozen = [{"job": "W2", "step": 10, "machine": "Saw", "running": True}]
    shop = brackets(now=1, mounted={"Saw": "steel", "Mill 1": "alu"}, frozen=frozen)
    solution = {"Saw": ["W2", "W1"], "Mill 1": ["W1", "W2"]}
    times = [(x.setup_start, x.start) for x in shop.timetable(solution)]
    assert times[:3] == [(None, 1), (3, 4), (1, 6)]
    assert all(shop.space.decode(row)[0][0] == ["W2", 10] for row in some_rows(shop, 20))
    with pytest.raises(sbo.InputError, match=r"'W2': step 10 is frozen as no. 1 on 'Saw'"):
        shop.timetable(SAFE)


@pytest.mark.parametrize("seed", range(10))
def test_with_nothing_random_a_live_rule_does_no_better_than_its_schedule(seed):
    shop, one = random_book(seed, jobs=8), sbo.Scenarios(1)
    for rule, solution in shop.dispatched().items():
        live, fixed = shop.dispatch_live(rule, one), shop.replicate(solution, one)
        assert live["flowtime"][0] >= fixed["flowtime"] - 1e-9
        assert fixed["makespan"] >= shop.lower_bound()


@pytest.mark.parametrize("seed", range(6))
def test_a_live_rule_meets_the_same_draws_as_a_schedule(seed):
    # With one job and no choice, a rule has nothing to decide.
    routes = [[{"machine": x % 3, "time": 5, "family": "abc"[x % 2]} for x in range(7)]]
    shop = random_book(seed, jobs=1, random=True, routes=routes, due=[50], setups_wait=True)
    scenarios = sbo.Scenarios(20)
    fixed = shop.simulate(shop.space.encode(shop.dispatch("fifo"))[None], scenarios)[0]
    live = np.column_stack([*shop.dispatch_live("atcs", scenarios).values()])
    assert live == pytest.approx(fixed)


def test_atcs_keeps_a_family_together_unless_an_order_is_urgent():
    def order(due):
        changes = [{"from": a, "to": b, "time": 1} for a, b in ("ab", "ba")]
        shop = JobShop([[(0, 1)]] * 3, families=["a", "b", "a"], due=due, setups=changes)
        return shop.dispatch("atcs")[0]

    assert order([1, 20, 21]) == [0, 2, 1]
    assert order([1, 3, 21]) == [0, 1, 2]


def test_a_rule_leaves_an_operation_to_a_machine_that_ends_it_sooner():
    routes = [[[("Slow", 10), ("Quick", 1)]]] * 3
    assert [len(queue) for queue in JobShop(routes).dispatch("fifo")] == [0, 3]
    assert [len(queue) for queue in JobShop([[(["A", "B"], 1)]] * 4).dispatch("fifo")] == [2, 2]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"start": None}, "jobs 'W1' > due: 2027-01-04 14:00 is a date, and the shop has no start"),
        ({"start": "2027-01-04 06:00+01:00"}, "start: must be a local clock time"),
        ({"due": ["2027-02-30", None]}, "jobs 'W1' > due: must be a date"),
        ({"quantities": None}, "jobs 'W1': it has a time per_piece, and no quantity"),
        ({"shifts": [DAY | {"days": "Mon-Fro"}]}, "shifts no. 1 > days: must be days"),
        ({"shifts": [DAY | {"to": "25:00"}]}, "shifts no. 1 > to: must be a time of day"),
        ({"shifts": [DAY | {"machine": "Sow"}]}, "shifts no. 1: unknown machine 'Sow'"),
        ({"closures": [{"from": 5, "to": 4}]}, "closures no. 1: it must end after it begins"),
        ({"setups": [{"to": "alu", "time": x} for x in (1, 2)]}, "setups no. 2: an earlier entry"),
        ({"frozen": [{"job": "W1", "step": 20, "machine": "Mill 1"}]}, "after all the job's earl"),
        ({"frozen": [{"job": "W1", "step": 10, "machine": "Mill 1"}]}, "cannot do this step"),
        ({"routes": [[(["A", "A"], 1)]] * 2}, "machine 'A' stands twice"),
    ],
)
def test_a_wrong_book_is_refused_with_the_place(changes, message):
    with pytest.raises(sbo.InputError, match=message.replace("+", r"\+")):
        brackets(**changes)


@pytest.mark.parametrize(
    ("solution", "message"),
    [
        ({"A": [0], "B": [0]}, "step 1 could be on 'A' or on 'B'"),
        ({"A": [[0, 1]]}, "step 2 stands in no list"),
        ({"A": [[0, 2], [0, 1]]}, "step 2 stands before step 1 on 'A'"),
        ({"A": [[0, 1], [0, 2]], "B": [[0, 1]]}, "step 1 stands twice"),
        ({"A": [0, 0, 0]}, "more often than it has steps"),
        ({"A": [[0, 1], [0, 3]]}, "unknown step"),
    ],
)
def test_lists_that_leave_a_doubt_or_break_a_route_are_refused(solution, message):
    with pytest.raises(sbo.InputError, match=message):
        JobShop([[(["A", "B"], 1), (["A", "B"], 2)]]).timetable(solution)


@pytest.mark.parametrize("optimizer", ["nsga2", "ibea", "moead", "moead-ro"])
def test_evolutionary_algorithms_choose_machines_too(optimizer):
    # The rules take the machine that is quick now, and so block the second job.
    routes = [[[("A", 2), ("B", 3)]], [("A", 3)]]
    shop = JobShop(routes, release=[0, 1], due=[3, 4])
    result = sbo.solve(shop, ["makespan", "tardiness"], optimizer=optimizer, evaluations=500)
    assert result.suggested.solution == [[[1, 1]], [[0, 1]]]
