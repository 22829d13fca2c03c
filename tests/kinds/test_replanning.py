"""Planning again from a later time, held against what the last timetable implies."""

import contextlib
import csv
import tomllib

import numpy as np
import pytest
from order_books import FAST, brackets, random_book
from typer.testing import CliRunner

import sbo
from sbo.api.replanning import outset_for
from sbo.app import runs
from sbo.base.toml import as_toml
from sbo.cli import app
from sbo.kinds.jobshop.replanning.moves import changes_of, what_moved
from sbo.models import JobShop

SMALL = {"evaluations": 300, "replications": 4, "validation": 50}


def by_key(shop, solution):
    return {(str(x.job), str(x.step)): x for x in shop.timetable(solution)}


def any_solution(shop, rng):
    return shop.space.decode(shop.space.sample(1, rng)[0])


def moments(bookings, rng):
    """Times at which something is under way, a set-up if there is one, and one on an edge."""
    setups = [x for x in bookings if x.setup_start is not None] or bookings
    setup, work = setups[rng.integers(len(setups))], bookings[rng.integers(len(bookings))]
    times = (setup.setup_start or 0) + 0.125, (work.start + work.end) / 2, work.start
    return [time for time in times if time < max(x.end for x in bookings)]


def result_of(shop, solution):
    return sbo.simulate(shop, solution, ["makespan"])


def assert_same_times(old, new, now):
    assert new.keys() == {key for key, x in old.items() if x.end > now}
    for key, each in new.items():
        assert each.machine == old[key].machine
        assert each.end == pytest.approx(old[key].end)
        assert old[key].start < now or each.start == pytest.approx(old[key].start)


@pytest.mark.parametrize("freeze", [0, "all"])
def test_with_nothing_changed_carrying_on_keeps_the_old_times_day_after_day(freeze):
    under_way = 0
    for seed in range(10):
        book, rng = random_book(seed), np.random.default_rng(seed)
        solution = any_solution(book, rng)
        old = by_key(book, solution)
        last = solution
        for now in sorted(moments(list(old.values()), rng)):
            outset = outset_for(book, last, now, freeze=freeze)
            assert_same_times(old, by_key(outset.shop, outset.carry_on), now)
            assert not changes_of(outset, outset.carry_on).moved
            if freeze:
                assert_same_times(old, by_key(outset.shop, any_solution(outset.shop, rng)), now)
            under_way += "under way" in str(outset.shop.to_dict().get("mounted"))
            last = result_of(outset.shop, outset.carry_on)
    assert under_way > 3


@pytest.mark.slow
def test_a_table_alone_gives_the_old_times_too(tmp_path):
    for seed in range(12):
        book, rng = random_book(seed), np.random.default_rng(seed)
        solution = any_solution(book, rng)
        old = by_key(book, solution)
        sbo.write_tables(result_of(book, solution), tmp_path, overwrite=True)
        for now in moments(list(old.values()), rng):
            outset = outset_for(book, tmp_path / "schedule.csv", now, freeze=1e5)
            assert_same_times(old, by_key(outset.shop, outset.carry_on), now)


def test_any_new_schedule_keeps_to_the_time_the_frozen_period_and_the_machine_that_is_down():
    kept = freed = 0
    for seed in range(40):
        book, rng = random_book(seed, jobs=7), np.random.default_rng(seed)
        solution = any_solution(book, rng)
        old = by_key(book, solution)
        now, freeze = moments(list(old.values()), rng)[0], rng.integers(1, 60)
        down = {"M1": now + 20} if seed % 2 else {}
        outset = outset_for(book, solution, now, freeze=freeze, down=down)
        new = by_key(outset.shop, any_solution(outset.shop, rng))
        held_up = {key[0] for key, x in old.items() if x.machine in down and x.start >= now}
        frozen = []
        for key, each in new.items():
            assert min(each.start, each.setup_start or np.inf) >= max(
                now, down.get(each.machine, 0)
            ) or (each.end == each.start >= now)
            if old[key].start < now or (old[key].start < now + freeze and key[0] not in held_up):
                frozen.append(key)
        for machine in ("M0", "M1", "M2"):
            there = [key for key in old if key in frozen and old[key].machine == machine]
            assert [key for key in new if key in frozen and new[key].machine == machine] == there
        if not down:
            assert [new[key].end for key in frozen] == pytest.approx([old[x].end for x in frozen])
        kept += len(frozen)
        freed += "'M1' is down" in " ".join(outset.notices)
    assert kept > 80
    assert freed > 5


def test_the_later_shop_reads_back_from_its_toml():
    name = 'W "1" \\ é'
    book = brackets(jobs=[name, "W2"], failing=True)
    solution = {"Saw": [name, "W2"], "Mill 1": ["W2"], "Mill 2": [name]}
    shop = outset_for(book, solution, 2.25, down={"Saw": 3}, freeze=8).shop
    assert JobShop.from_dict(tomllib.loads(as_toml(shop.to_dict()))).to_dict() == shop.to_dict()


@pytest.mark.slow
def test_work_leaves_a_machine_that_is_down():
    result = sbo.replan(
        brackets(), FAST, "2027-01-04 07:00", down={"Mill 2": "2027-01-08"}, freeze=8, **SMALL
    )
    moved = {(x.job, x.step): (x.change, x.new_machine, x.new_start) for x in result.changes.moved}
    # W2 is frozen on Mill 1 until Tuesday 07:30, and the set-up back to steel takes 45 minutes.
    assert moved == {("W1", 20): ("other machine", "Mill 1", 26.25)}
    assert [(x.job, x.old_end, x.new_end) for x in result.changes.orders] == [("W1", 8, 30.25)]
    assert any("set free, as 'Mill 2' is down: 'W1'" in x for x in result.notices)
    assert result.rivals["carry-on"].duels["mean:makespan"].winner == "suggested"


@pytest.mark.slow
def test_carrying_on_is_suggested_if_nothing_is_gained():
    shop = JobShop([[("A", 2)], [("A", 2)], [("A", 2)], [("A", 2)]])
    result = sbo.replan(shop, [[2, 3, 1, 0]], 3, evaluations=100)
    assert (result.suggested_by, result.suggested.solution) == ("carry-on", [["3", "1", "0"]])
    assert not result.changes.moved
    assert [(x.job, x.change, x.new_end) for x in result.changes.orders] == [("2", "finished", 2)]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_the_new_plan_is_no_worse_than_carrying_on(seed):
    book = random_book(seed, jobs=6, random=seed > 1)
    result = sbo.replan(book, book.dispatch("due"), 3, **SMALL)
    for name, value in result.references["carry-on"].values.items():
        assert result.suggested.values[name] <= value + 1e-9


def test_new_changed_and_removed_orders():
    routes = {"a": [("A", 2), ("B", 2)], "b": [("A", 2), ("B", 2)], "c": [("A", 1)]}
    monday = result_of(JobShop(routes.values(), jobs=list(routes)), [["a", "b", "c"], ["a", "b"]])
    routes = {"a": routes["a"], "b": [("A", 2), ("C", 1)], "d": [("B", 1)]}
    outset = outset_for(JobShop(routes.values(), jobs=list(routes)), monday, 1, freeze=99)
    changes = changes_of(outset, outset.carry_on)
    assert {(x.job, x.change) for x in changes.moved} == {
        ("b", "other machine"),
        ("d", "new order"),
    }
    assert {x.job: x.change for x in changes.orders} == {
        "b": "earlier",
        "c": "removed",
        "d": "new order",
    }
    assert (changes.running, changes.frozen) == (1, 2)
    assert any("route has changed: 'b'" in x for x in outset.notices)


def test_a_book_whose_start_has_moved_on_keeps_the_dates():
    monday, later = result_of(brackets(), FAST), brackets(start="2027-01-05 06:00")
    outset = outset_for(later, monday, "2027-01-05 06:00")
    (last,) = outset.shop.timetable(outset.carry_on)
    assert (last.job, str(later.date_of(last.end))) == ("W2", "2027-01-05 07:30:00")


def outset_with(tmp_path, table, now="2027-01-04 11:00", last=FAST):
    (tmp_path / "progress.csv").write_text(table.replace("|", "\n") + "\n", encoding="utf-8")
    return outset_for(brackets(), last, now, tmp_path / "progress.csv")


@pytest.mark.parametrize(
    "table",
    [
        "job,step,status,machine,remaining|W1,10,done,,|W1,20,running,Mill 1,3",
        "Order No;Op;Work Center;Remaining (min)|W1;20;Mill 1;180",
        "job,step,machine,qty done|W1,10,,120|W1,0020,Mill 1,30|W2,10,,0",
        "job,step,machine,actual start,actual end|W1,20,Mill 1,04/01/2027 10:00,",
        "job,step,machine,% complete|W1,10,,100|W1,20,Mill 1,25",
        "job,step,machine,setup_start,end,status,left|W1,20,Mill 1,,2027-01-09,In Progress,3 h",
    ],
)
def test_a_progress_table_is_the_truth_however_it_is_headed(tmp_path, table):
    outset = outset_with(tmp_path, table)
    times = {
        key: (x.machine, x.start, x.end) for key, x in by_key(outset.shop, outset.carry_on).items()
    }
    # From 11:00, both machines are set up for steel, and Mill 1 has three hours to go.
    assert times == {
        ("W1", "20"): ("Mill 1", 5, 8),
        ("W2", "10"): ("Saw", 5.5, 7.5),
        ("W2", "20"): ("Mill 1", 24.75, 29.75),
    }


def test_the_progress_of_another_schedule_lets_that_one_go_on_unchanged():
    checked = 0
    for seed in range(25):
        book, rng = random_book(seed, setups_wait=True), np.random.default_rng(seed)
        real = by_key(book, any_solution(book, rng))
        now = moments(list(real.values()), rng)[-1]
        if any(x.setup_start is not None and x.setup_start < now <= x.start for x in real.values()):
            continue
        rows = [
            {"job": x.job, "step": x.step, "machine": x.machine, "actual start": x.start}
            | {"actual end": x.end if x.end <= now else None}
            for x in real.values()
            if x.start < now or x.end <= now
        ]
        shop = outset_for(book, any_solution(book, rng), now, rows).shop
        rest = {machine.name: [] for machine in shop.machines}
        for each in (each for each in real.values() if each.end > now):
            rest[each.machine].append([each.job, each.step])
        assert_same_times(real, by_key(shop, rest), now)
        checked += 1
    assert checked > 5


def test_paused_work_may_move_and_is_remembered(tmp_path):
    outset = outset_with(tmp_path, "job,step,status,pieces done|W1,20,paused,60")
    assert outset.shop.options.times[:2].tolist() == [2, 3]
    tuesday = result_of(outset.shop, outset.carry_on)
    again = outset_with(tmp_path, "job,status|W2,done", "2027-01-05 09:00", tuesday)
    assert again.shop.options.times.tolist() == [2, 3]


def test_progress_corrects_what_the_last_plan_assumed():
    outset = outset_for(brackets(), FAST, 5)
    rows = [{"job": "W2", "step": 10, "status": "not started"}]
    again = outset_for(brackets(), result_of(outset.shop, outset.carry_on), 6, rows)
    assert ("W2", "10") not in by_key(outset.shop, outset.carry_on)
    assert set(by_key(again.shop, again.carry_on)) == {("W2", "10"), ("W1", "20"), ("W2", "20")}


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("job,step,status|W3,10,done", "line 2: unknown job 'W3'"),
        ("job,step,status|W1,30,done", "unknown step '30'"),
        ("job,step,status|W1,10,done|W1,10,running", "is in line 2 too"),
        ("job,step,status|W1,10,running|W2,10,running", "is on 'Saw', and so is"),
        ("job,step,status|W1,10,not started|W1,20,done", "step 10 before it, in line 2, is not"),
        ("job,step,status|W1,10,cancelled", "take a cancelled order out of the book"),
        ("job,step,status,machine|W2,20,running,Mill 2", "cannot run on 'Mill 2'"),
        ("job,step,status,remaining|W1,10,done,1", "is done, but has 1 remaining"),
        ("job,step,end|W1,10,2027-01-04 12:00", "is after now"),
        ("job,step,start|W1,10,2027-01-04 06:00", "longer than its time"),
        ("job,step,start|W1,10,09:00", "it has no date"),
        ("job,step,pieces done|W1,10,121", "more pieces than the 120"),
        ("job,step,done|W1,10,50", "may be pieces or a share"),
        ("job,step|W1,10", "needs the columns"),
        ("job,status|W1,done|W2,done", "nothing is left to plan"),
    ],
)
def test_progress_that_cannot_be_is_refused(tmp_path, table, cause):
    with pytest.raises(sbo.InputError, match=cause):
        outset_with(tmp_path, table)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"now": "2027-01-03"}, "before the shop's start"),
        ({"now": "Tuesday"}, "now must be a date such as"),
        ({"down": {"Mill": 9}}, "unknown machine 'Mill'"),
        ({"down": {"Saw": 2}}, "not how long it is down"),
        ({"freeze": -1}, "freeze must be at least 0"),
        ({"secs": 1}, "unknown argument 'secs'"),
    ],
)
def test_wrong_arguments_are_refused(arguments, cause):
    with pytest.raises(sbo.InputError, match=cause):
        sbo.replan(brackets(), FAST, **{"now": 5} | arguments)


@pytest.mark.slow
def test_monday_to_wednesday_on_the_command_line(tmp_path, monkeypatch):
    def run(*words):
        done = CliRunner().invoke(app, [*words])
        assert done.exit_code == 0, done.output
        return done.output

    def rows(file):
        with (tmp_path / file).open(encoding="utf-8-sig") as opened:
            return list(csv.DictReader(opened))

    monkeypatch.chdir(tmp_path)
    routes = {"<b>": [("A", 1)], "b": [("A", 2), (["B", "C"], 4)], "c": [("A", 2), ("B", 3)]}
    book = JobShop(routes.values(), jobs=list(routes), due=[9, 9, 9], noise="uniform:0.1")
    (tmp_path / "book.toml").write_text(as_toml(book.to_dict()))
    sbo.simulate(book, {"A": ["<b>", "b", "c"], "B": ["c"], "C": ["b"]}).save("monday")
    small = ["--evaluations", "2000", "--validation", "50"]

    said = run(
        "replan",
        "book.toml",
        "--from",
        "monday",
        "--now",
        "2",
        "--down",
        "C=50",
        "--out",
        "tuesday",
        *small,
    )
    assert "What moved" in said
    moved = {(x["job"], x["step"]): x for x in rows("tuesday/moved.csv")}
    assert [moved["b", "2"][x] for x in ("old_machine", "new_machine", "old_start")] == [
        "C",
        "B",
        "3",
    ]
    assert rows("tuesday/moved_orders.csv")[-1] == {
        "job": "<b>", "change": "finished", "due": "9", "old_end": "1", "new_end": "1"
    }  # fmt: skip
    page = (tmp_path / "tuesday/report.html").read_text(encoding="utf-8")
    assert "<td>&lt;b&gt;</td><td>finished</td>" in page
    run("report", "tuesday")
    assert (tmp_path / "tuesday/report.html").read_text(encoding="utf-8") == page

    run(
        "simulate", "tuesday/replanned.toml", "--solution", "tuesday/schedule.csv", "--out", "tried"
    )
    for number, last in enumerate(["tuesday", "tuesday/schedule.csv", "tried"]):
        said = run(
            "replan", "book.toml", "--from", last, "--now", "4", "--out", f"w{number}", *small
        )
        assert "'C' is still down until 50" in said
        assert {x["job"] for x in rows(f"w{number}/schedule.csv")} == {"b", "c"}
        assert not rows(f"w{number}/moved.csv")


@pytest.mark.slow
def test_an_interrupted_run_is_resumed(tmp_path):
    def interrupt(progress):
        if progress.stage == "search" and progress.generations == 1:
            raise KeyboardInterrupt

    book = random_book(1, jobs=12)
    (tmp_path / "book.toml").write_text(as_toml(book.to_dict()))
    result_of(book, book.dispatch("fifo")).save(tmp_path / "monday")
    arguments = {"file": str(tmp_path / "book.toml")}, {"last": str(tmp_path / "monday"), "now": 9}
    choices = {"evaluations": 3000, "checkpoint_every": 0}
    whole = runs.replan(*arguments, choices, out=tmp_path / "whole")
    with contextlib.suppress(KeyboardInterrupt):
        runs.replan(*arguments, choices, out=tmp_path / "cut", progress=interrupt)
    assert runs.resume(tmp_path / "cut", {}).result.changes == whole.result.changes


@pytest.mark.slow
def test_a_due_day_is_shown_as_that_day_among_the_changes():
    shop = JobShop([[("A", 5)]], start="2027-01-04 06:00", due=["2027-01-05"])
    result = sbo.replan(shop, sbo.simulate(shop, [[0]]), now=1, down={"A": 3}, evaluations=50)
    (orders, _) = what_moved(result.changes, shop, 5).tables
    assert orders.rows[0][2] == "2027-01-05 24:00"
