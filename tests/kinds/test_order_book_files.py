"""Order books in tables, set beside the same books written in Python."""

import csv
import io
import itertools
import math
from datetime import date, datetime, time, timedelta
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from order_books import FAST, SAFE, brackets, random_book
from typer.testing import CliRunner

import sbo
from sbo.api.starting_files import starting_files
from sbo.base.files import write_files
from sbo.cli import app
from sbo.models import JobShop

FOLDER = Path(__file__).parents[2] / "examples" / "brackets"
BRACKETS = {file.stem: file.read_text().strip() for file in FOLDER.glob("*.csv")}


@pytest.fixture
def book(tmp_path):
    """Loads the brackets with some tables changed. None leaves one out; rows make a workbook."""
    numbers = itertools.count()

    def book(options=None, *, base=BRACKETS, **changes):
        tables = {name: table for name, table in (base | changes).items() if table is not None}
        path = tmp_path / f"book{next(numbers)}"
        if all(isinstance(table, str) for table in tables.values()):
            path.mkdir()
            for name, text in tables.items():
                (path / f"{name}.csv").write_text(text + "\n", encoding="utf-8")
            return sbo.load(path, **options or {})
        workbook = openpyxl.Workbook()
        for name, table in tables.items():
            sheet = workbook.create_sheet(name)
            for row in csv.reader(io.StringIO(table)) if isinstance(table, str) else table:
                sheet.append(row)
        workbook.save(path := path.with_suffix(".xlsx"))
        return sbo.load(path, **options or {})

    return book


def meaning(shop):
    """All that decides a schedule's figures, whatever the order of the machines and the entries."""
    content = shop.to_dict()
    names = [machine.name for machine in shop.machines]

    def by_machine(key, *keys):
        entries = content.get(key, ())
        found = {
            (name, *(round(x[y], 9) if type(x.get(y)) is float else x.get(y) for y in keys))
            for x in entries
            for name in x.get("machine", names)
        }
        return sorted(found, key=str)

    options = zip(shop.labels, shop.options.times.round(9).tolist(), strict=True)
    return {
        "options": sorted((x.job, x.step, x.machine, x.family, time) for x, time in options),
        "dates": (shop.start, *(x.round(9).tolist() for x in (shop.release, shop.due))),
        "shifts": by_machine("shifts", "days", "from", "to"),
        "closures": by_machine("closures", "from", "to"),
        "setups": (by_machine("setups", "from", "to", "time"), content.get("setups_wait")),
        "failures": {machine.name: machine.failures for machine in shop.machines},
    }


def said(model):
    return " ".join(model.notices)


def least_makespan(shop):
    """By trying every machine for each operation, and every order of the operations."""
    operations = {}
    for label, hours in zip(shop.labels, shop.options.times, strict=True):
        operations.setdefault(label.job, {}).setdefault(label.step, []).append(
            (label.machine, hours)
        )
    routes = {job: list(steps.values()) for job, steps in operations.items()}

    def best(done, ready):
        ends = [
            best(done | {job: at + 1}, ready | dict.fromkeys((job, machine), end))
            for job, at in done.items()
            if at < len(routes[job])
            for machine, hours in routes[job][at]
            for end in [max(ready.get(job, 0), ready.get(machine, 0)) + hours]
        ]
        return min(ends, default=max(ready.values(), default=0))

    return best(dict.fromkeys(routes, 0), {})


def test_the_brackets_give_their_known_values(book):
    shop = sbo.load(FOLDER)
    assert meaning(shop) == meaning(brackets(failing=True))
    assert [(x["product"], x["quantity"]) for x in shop.to_dict()["jobs"]] == [
        ("Bracket", 120),
        ("Flange", 60),
    ]
    sure = book(failures=None)
    ends = [max(x.end for x in sure.timetable(schedule)) for schedule in (FAST, SAFE)]
    assert ends == pytest.approx([25.5, 27.75])
    assert not any(word in said(shop) for word in ("left out", "no row", "No "))


SAME = [
    {"shop": "start,2027-01-04T06:00:00"},
    {"shop": "Kind,Start\njobshop,4 Jan 2027 6:00 AM"},
    {"shop": None, "Settings": "Parameter;Value\nStart date;04.01.2027 06:00"},
    {"shop": "setting,value\nstart,1/4/2027 06:00\ndate format,MM/DD/YYYY\nsetups,anticipatory"},
    {"shop": "setting,value\nstart,4/1/2027 06:00\nprinted,13/1/2027"},
    {"orders": "WO,Part no,Qty,Due (h)\nW1,bracket,120,8\nW2,Flange,60,28"},
    {"orders": BRACKETS["orders"].replace(",120,,", ",120,2026-12-01,")},
    {"calendars": None, "Shifts": "Calendar,Weekdays,Start,End\nday,Monday to Friday,6 am,2 pm"},
    {"calendars": "calendar,shift,days,from,to\nDay,Early,weekdays,6,14:00:00"},
    {"calendars": "days;from;to\nMo-Fr;0600;1400", "machines": None},
    {"calendars": "machine,days,from,to\nSaw; Mill 1; mill 2,Mon-Fri,6:00,14:00", "machines": None},
    {"machines": "machine,calendar,note\nSaw,Day,\nMill 1,Day,old\nMill 2,Day,"},
    {"setups": BRACKETS["setups"].replace("minutes", "time\uff08min\uff09")},
    {"machines": None, "shop": BRACKETS["shop"] + "\ncalendar,Day"},
    {"closures": None, "Maintenance": "Resource,Date,Start,End\nMill 2,2027-01-06,6:00,10:00"},
    {"closures": "machine,from (h),to (h)\nMill 2,48,52"},
    {"setups": "machine,from (h),steel,alu\nSaw,steel,-,0.5\nSaw,alu,1,\nMill 1,steel,,0.75\n"
               "Mill 1,alu,0.75,"},
    {"setups": None, "Wechsel": "Machine,From family,To family,Setup time (s)\nSaw,Steel,ALU,1800\n"
                                "Saw,alu,steel,3600\nMill 1,*,*,2700"},
    {"routes": BRACKETS["routes"].replace("family", "Material")},
    {"routes": "product,op,station,seconds per piece\nBracket,20,Mill 2,180\nFlange,10,Saw,120\n"
               "Bracket,10,Saw,60\nFlange,20,Mill 1,300\nBracket,20,Mill 1,120",
     "orders": "order,product,qty,due,Set-up group\nW1,Bracket,120,2027-01-04 14:00,steel\n"
               "W2,Flange,60,2027-01-05 10:00,alu"},
    {"orders": None, "routes": "order,step,machine,hours,family,due\nW1,10,Saw,2,steel,8\n"
        "W1,20,Mill 1,4,steel,\nW1,20,Mill 2,6,,\nW2,10,Saw,2,alu,28\nW2,20,Mill 1,5,alu,"},
    {"failures": None, "machines": "machine,calendar,MTBF (h),MTTR (min)\nSaw,Day,40,60\n"
                                   "Mill 1,Day,,\nMill 2,Day,20,120"},
    {"shop": [["setting", "value"], ["start", datetime(2027, 1, 4, 6)]],
     "calendars": [["calendar", "days", "from", "to"],
                   ["Day", "Mon-Fri", time(6), timedelta(hours=14)]],
     "closures": [["machine", "from", "to"],
                  ["Mill 2", *(datetime(2027, 1, 6, x) for x in (6, 10))]]},
]  # fmt: skip


@pytest.mark.parametrize("changes", SAME, ids=range(len(SAME)))
def test_other_ways_to_write_the_brackets(book, changes):
    assert meaning(book(**changes)) == meaning(brackets(failing=True))


@pytest.mark.parametrize("seed", range(8))
def test_a_random_book_comes_back_from_its_tables(book, seed):
    shop = random_book(seed)
    content, names = shop.to_dict(), [machine.name for machine in shop.machines]

    def table(header, rows):
        return "\n".join(
            [header, *(",".join(f'"{"" if x is None else x}"' for x in y) for y in rows)]
        )

    def entries(key, *keys, how=lambda x: x):
        rows = content.get(key, ())
        return [["; ".join(x.get("machine", ())), *(how(x.get(y)) for y in keys)] for x in rows]

    def dated(hours):
        return shop.date_of(hours).isoformat(" ", "minutes") if math.isfinite(hours) else None

    options = [(x.job, x.step, x.machine, x.family, 60 * hours)
               for x, hours in zip(shop.labels, shop.options.times, strict=True)]  # fmt: skip
    jobs = zip(shop.jobs, map(dated, shop.release), map(dated, shop.due), strict=True)
    used = {(x[3]) for x in options} | {None}
    setups = [x for x in entries("setups", "from", "to", "time") if {*x[1:3]} <= used]
    read = book(
        base={},
        shop=f"start,{dated(0)}\nsetups_wait,{content.get('setups_wait', False)}",
        orders=table("order,release,due", jobs),
        routes=table("order,step,machine,family,minutes", options),
        machines=table("machine,calendar", ([name, None] for name in names)),
        calendars=table("machine,days,from,to", entries("shifts", "days", "from", "to")),
        closures=table("machine,from,to", entries("closures", "from", "to", how=dated)),
        setups=table("machine,from,to,hours", setups),
    )
    # Alternatives with no family take their operation's, in a table as in Python.
    schedule = shop.dispatch("fifo")
    times = [[x[-3:] for x in map(_times, each.timetable(schedule))] for each in (shop, read)]
    assert np.allclose(*map(sorted, times))
    assert np.allclose(read.due, shop.due)


def _times(booking):
    return booking.start, booking.end


@pytest.mark.parametrize(
    ("row", "waits"),
    [
        ("setups_wait,yes", True),
        ("setups_wait,FALSE", False),
        ("Set-ups wait for the job,x", True),
        ("setup needs job,1", True),
        ("anticipatory setups,no", True),
        ("non-anticipatory setups,no", False),
        ("setup before job arrives,yes", False),
        ("setups,wait for job", True),
        ("setup mode,do not wait", False),
        ("changeovers,attached", True),
    ],
)
def test_whether_set_ups_wait(book, row, waits):
    assert book(shop=f"{BRACKETS['shop']}\n{row}").to_dict().get("setups_wait", False) == waits


@pytest.mark.parametrize(
    ("due", "hours"),
    [
        (["2027-01-04", "2027-01-05 00:00"], [18, 18]),
        (["2027-01-05 00:00", "2027-01-06 00:00"], [18, 42]),
        ([date(2027, 1, 4), datetime(2027, 1, 5)], [18, 18]),
        ([datetime(2027, 1, 4), datetime(2027, 1, 5)], [18, 42]),
        (["05/01/2027", "13/01/2027 06:00"], [42, 216]),
        (["01/05/27", "01/13/27 6:00 AM"], [42, 216]),
        (["2027-01-03", None], [-6, np.inf]),
    ],
)
def test_a_due_day_ends_at_midnight(book, due, hours):
    rows = [
        ["order", "product", "qty", "due"],
        ["A", "Flange", 1, due[0]],
        ["B", "Flange", 1, due[1]],
    ]
    text = "\n".join(",".join(str(x or "") for x in row) for row in rows)
    assert book(orders=text if isinstance(due[0], str) else rows).due.tolist() == hours


def test_a_night_shift_and_a_holiday_for_all(book):
    shop = book(
        base={},
        routes="job,machine,hours\nA,Saw,20",
        shifts="days,from,to\nMon-Fri,22:00,06:00",
        holidays="date,name\n2027-01-06,Epiphany",
        options={"start": datetime(2027, 1, 4, 6)},
    )
    # 8 hours from Monday night, 2 before the holiday, 6 after it, and 4 from Thursday night.
    assert shop.date_of(shop.timetable([["A"]])[0].end) == datetime(2027, 1, 8, 2)


def test_groups_and_copies_of_machines_are_alternatives(book):
    shop = book(
        base={},
        routes="job,step,machine,time\nA,1,Mills,4\nA,1,Old,6\nA,2,Oven,1",
        machines="machine,work centre,count,noise\nNew,Mills,,\nOld,Mills,1,\nOven,,2,uniform:0.1",
    )
    offered = [(x.machine, y) for x, y in zip(shop.labels, shop.options.times, strict=True)]
    assert offered == [("New", 4), ("Old", 6), ("Oven 1", 1), ("Oven 2", 1)]
    assert [bool(machine.noise) for machine in shop.machines] == [False, False, True, True]


def test_a_column_for_each_stage_is_a_job_shop_beside_choices_or_set_ups(book, load):
    shop = load("job,L1|L2,Wash\nA,4,1\nB,4,0\n", "shop.csv")
    assert least_makespan(shop) == 5
    jobs = "job,Saw (min),Mill (min),colour\nA,30,60,red\nB,60,0,blue"
    shop = book(base={}, jobs=jobs, setups="machine,from,to,hours\nSaw,red,blue,1")
    assert max(x.end for x in shop.timetable([["A", "B"], ["A"]])) == 30 + 60 + 60


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"shop": "start,4/1/2027 06:00"}, "shop.csv, line 1.*may be 2027-01-04 or 2027-04-01"),
        ({"shop": "start,13/1/2027\nx,1/13/2027"}, "give all in one order"),
        ({"shop": "start,Monday"}, "not a whole date"),
        ({"shop": BRACKETS["shop"] + "\nsetups,yes"}, "line 4.*call the setting setups_wait"),
        ({"shop": BRACKETS["shop"] + "\nnoice,uniform:0.1"}, "did you mean 'noise'"),
        ({"shop": BRACKETS["shop"] + "\nnoise,much"}, "line 4 \\('noise'\\)"),
        ({"orders": "order,product,qty,due\nW1,Bracket,1,8"}, "line 2.*from the start, or in"),
        ({"orders": "order,product,qty,due\nW1,Bracket,1,46391"}, "number for a day"),
        ({"orders": "order,product,qty\nW1,Braket,1"}, "line 2.*did you mean 'Bracket'"),
        ({"orders": "order,product,qty\nW1,Bracket,\nW2,Flange,2"}, "'W1' has no quantity"),
        ({"orders": [["order", "product", "qty", "due"], ["A", "Flange", 1, date(2027, 5, 1)],
                     ["B", "Flange", 1, "13/01/2027"]]}, "D3.*swapped"),
        ({"machines": "machine,calendar\nSaw,Dya"}, "line 2.*did you mean 'Day'"),
        ({"machines": "machine,calendar\nMill1,Day"}, "line 2.*did you mean 'Mill 1'"),
        ({"machines": "machine,calendar\nSaw,Day\nsaw,"}, "line 3.*in machines.csv, line 2 too"),
        ({"calendars": "calendar,days,from,to\nDay,1-5,6:00,14:00"}, "line 2.*days such as"),
        ({"calendars": "calendar,days,from,to\nDay,Mon,0.25,14:00"}, "line 2.*a time of day"),
        ({"calendars": "calendar,days,from,to,break\nDay,Mon,6,14,30"}, "'break'.*may bear on"),
        ({"closures": "machine,from,to\nMil 2,2027-01-06,"}, "line 2.*did you mean 'Mill 2'"),
        ({"closures": "machine,from,to\n,2027-01-06 06:00,"}, "line 2.*its beginning and its end"),
        ({"closures": "from,to\n2027-01-06,2027-01-04"}, "line 2.*must end after it begins"),
        ({"setups": "machine,from,to,minutes\nSow,steel,alu,3"}, "line 2.*did you mean 'Saw'"),
        ({"setups": "from,to,minutes\nsteel,alu,3\nSteel,alu,4"}, "line 3.*another time"),
        ({"setups": "machine,family,minutes\nSaw,alu,3"}, "no column is called 'from'"),
        ({"failures": "machine,mtbf,mttr\nSaw,40,1"}, "may be in hours or"),
    ],
)  # fmt: skip
def test_a_fault_is_named_with_its_place(book, changes, cause):
    with pytest.raises(sbo.InputError, match=cause):
        book(**changes)


@pytest.mark.parametrize(
    ("changes", "notice"),
    [
        ({"shop": None}, "No start is given, so the plan starts at 2027-01-04 00:00"),
        ({"routes": BRACKETS["routes"].replace("minutes", "time")}, "were taken to be hours"),
        ({"setups": BRACKETS["setups"].replace("minutes", "time")}, "taken to be in 'min'"),
        ({"setups": BRACKETS["setups"] + "\nSaw,stel,alu,5"}, "'stel' (setups.csv, line 6)"),
        ({"routes": BRACKETS["routes"].replace("5,alu", "5,brass")}, "no set-up: 'brass'"),
        ({"routes": BRACKETS["routes"].replace("5,alu", "5,")}, "family, as in routes.csv, line 6"),
        ({"shop": None, "orders": BRACKETS["orders"].replace("60,,", "60,2027-01-05,")},
         "starts at 2027-01-04 00:00"),
        ({"setups": None}, "Column 'family' was left out"),
        ({"machines": None}, "No machine has these calendars of calendars.csv"),
        ({"machines": "machine,calendar\nSaw,Day\nMill 1,"}, "always open: 'Mill 1', 'Mill 2'"),
        ({"machines": BRACKETS["machines"] + "\nOven,Day"}, "No operation uses"),
        ({"shop": BRACKETS["shop"] + "\nplanner,Kim"}, "line 4 ('planner'), so it was left out"),
    ],
)  # fmt: skip
def test_what_is_assumed_or_left_out_is_said(book, changes, notice):
    assert notice in said(book(**changes))


@pytest.mark.parametrize(
    ("text", "makespan"),
    [
        ("job,operation,machine,time\nAxle,turn,Lathe1|Lathe2,4\nBush,turn,Lathe1,4\n"
         "Cam,turn,Lathe2,4\nAxle,wash,Washer,1", 8),
        ("job,operation,machine,time\nAxle,turn,Lathe1,4\nAxle,turn,Lathe2,5\nAxle,wash,Washer,1\n"
         "Bush,turn,Lathe1,3\nBush,turn,Lathe2,4\nBush,wash,Washer,1", 6),
        ("Order,Op,Work Center,Qty,Setup (min),Run (min)\nW1,10,Saw,100,30,0.5\n"
         "W1,20,Drill,100,15,0.2\nW2,10,Drill,50,20,1\nW2,20,Saw,50,10,0.4", 115),
        ("job,machine,alt machine,time\nA,L1,L2,3\nB,L1,,4", 4),
        ("job,step,machine,time\nA,OP10,L1,3\nA,OP20,W,1\nA,OP10,L2,5\nB,OP10,L1,6", 6),
    ],
)  # fmt: skip
def test_a_single_table_gives_its_least_makespan(load, text, makespan):
    assert least_makespan(load(text + "\n", "shop.csv")) == makespan


def test_dates_in_a_single_table(load):
    text = "job,machine,time (h),due date\nW1,Saw,4,2025-03-10\nW1,Drill,2,2025-03-10\n"
    text += "W2,Drill,3,2025-03-12\n"
    shop = load(text, "shop.csv")
    assert (shop.start, shop.due.tolist()) == (datetime(2025, 3, 10), [24, 72])
    assert "No start is given" in said(shop)
    shop = load(text, "shop.csv", start="9/3/2025 12:00", date_order="dmy")
    assert (shop.due.tolist(), "No start" in said(shop)) == ([36, 84], False)
    shop = load(
        "Works order,Machine,Planned start,Planned end,Processing time,Needed by\n"
        "7001,P1,2025-04-07,2025-04-08,6.5,2025-04-09\n7002,P2,2025-04-07,2025-04-09,11,2025-04-11\n"
        "7003,P1,2025-04-08,2025-04-09,4,2025-04-10\n",
        "shop.csv",
    )
    assert np.bincount(shop.options.machines, shop.options.times).tolist() == [10.5, 11]
    assert (shop.start, shop.due.tolist()) == (datetime(2025, 4, 7), [72, 120, 96])


def test_steps_and_quantities_leave_a_plain_shops_stored_form_alone(load):
    shop = load("order,part,op,machine,qty,setup,run\nA,P,10,Saw,3,1,2\nA,P,20,Mill,3,0,1\n")
    assert [label.step for label in shop.labels] == [10, 20]
    plain = JobShop([[("Saw", 7), ("Mill", 3)]], jobs=["A"], name="shop")
    assert shop._as_first_stored() == plain._as_first_stored()


def test_options_beside_the_file_keep_the_book(book):
    options = {"noise": "uniform:0.2", "failures": {"Saw": {"model": "mtbf", "mtbf_hours": 9,
               "mttr_hours": 1}}, "due_factors": (2, 3)}  # fmt: skip
    shop = book(options)
    assert all(machine.noise for machine in shop.machines)
    # Twice the work is 12 and 14 open hours, which end on Tuesday at 10:00 and 12:00.
    assert (shop.machines[0].failures.mtbf_hours, *shop.due) == pytest.approx((9, 28, 30))
    for key in ("options", "shifts", "closures", "setups"):
        assert meaning(shop)[key] == meaning(brackets())[key]


@pytest.mark.slow
def test_failures_come_straight_from_a_fit(book, tmp_path):
    days = (f"Saw,2026-03-{x:02} 08:00,2026-03-{x:02} {8 + x % 3:02}:30" for x in range(1, 29, 2))
    (log := tmp_path / "log.csv").write_text("\n".join(["machine,start,end", *days, ""]))
    assert CliRunner().invoke(app, ["fit", str(log), "--out", str(tmp_path / "fit")]).exit_code == 0
    shop = book(failures=(tmp_path / "fit" / "failures.csv").read_text().strip())
    failures = shop.machines[0].failures
    assert (failures.mtbf_hours, failures.mttr_hours.expected) == pytest.approx((46.5, 1.5), 0.1)


def test_the_starting_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in (None, "folder/", "orders.toml"):
        write_files(starting_files("orders", name), overwrite=False)
    shop = sbo.load("orders.xlsx")
    assert sbo.load("folder").to_dict() == shop.to_dict()
    assert (len(shop.jobs), shop.due[:2].tolist(), shop.release[5]) == (10, [8, 42], 18)
    assert not any(word in said(shop) for word in ("left out", "no row", "No "))
    shop = sbo.load("orders.toml")
    assert (shop.due.tolist(), shop.release.tolist()) == ([8, 42, 54], [0, 0, 18])
    assert sbo.load("orders.toml", start="2027-01-04 08:00").due.tolist() == [6, 40, 52]


def test_a_book_past_the_limits_is_refused(book):
    orders = "\n".join(["order,product,qty", *(f"W{n},P,1" for n in range(3000))])
    routes = "\n".join(["product,machine,time per piece", *(f"P,M{n},1" for n in range(400))])
    with pytest.raises(sbo.InputError, match="1,200,000 operations"):
        book(base={}, orders=orders, routes=routes)


SHIFTS = "calendar,days,from,to,{}\nDay,Mon-Fri,06:00,14:00,{}\nDay,Sat,10:00,10:30,{}"
ROUTES = (
    "product,step,machine,minutes per piece,{}\nBracket,10,Saw,1,{}\nBracket,10,Mill 1,2,{}\n"
    "Flange,10,Mill 2,2,"
)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"calendars": SHIFTS.format("type", "work", "Break")}, "line 3.*read as open hours"),
        ({"calendars": SHIFTS.format("shift", "Early", "Lunch")}, "line 3.*read as open hours"),
        ({"calendars": SHIFTS.format("working", "yes", "no")}, "line 3.*read as open hours"),
        ({"calendars": SHIFTS.format("valid from", "2027-01-01", "2027-02-01")}, "every week"),
        ({"closures": "date,type\n2027-01-05,Holiday\n2027-01-09,Overtime"}, "line 3.*closed"),
        ({"closures": "date,working\n2027-01-05,no\n2027-01-09,yes"}, "line 3.*closed"),
        ({"machines": "machine,calendar,status\nOld,Day,down\nSaw,Day,down"}, "line 3.*work"),
        ({"routes": ROUTES.format("version", "A", "B"), "setups": None}, "may be mixed"),
        ({"orders": "order,product,quantity,due\nW1,Flange,1,9999-12-31"}, "stands for no date"),
        ({"orders": "order,line,product,quantity\nS,1,Flange,1\nS,2,Bracket,1"}, "name of its own"),
        ({"failures": "machine,mtbf_hours,mttr_hours\nCNC,9,1"}, "'CNC'.*remove its row"),
    ],
)
def test_rows_that_would_be_misread_are_refused(book, changes, cause):
    with pytest.raises(sbo.InputError, match=cause):
        book(**changes)


@pytest.mark.parametrize(
    ("cells", "notice"),
    [
        (("active", "Y", "N"), "1 of 3 rows should not be used"),
        (("routing", "R1", "R2"), "they may be mixed"),
        (("parent", "Frame", "Frame"), "No job waits for another"),
    ],
)
def test_a_column_that_is_left_out_of_routes_is_told_with_its_effect(book, cells, notice):
    assert notice in " ".join(book(routes=ROUTES.format(*cells), setups=None).notices)


def test_orders_may_have_the_line_of_their_sales_order(book):
    rows = "W1,1,Bracket,120,2027-01-04 14:00\nW2,2,Flange,60,2027-01-05 10:00"
    assert meaning(book(orders=f"order,line,product,quantity,due\n{rows}")) == meaning(book())


def test_failures_of_a_whole_plant_do_if_every_machine_has_its_own(book):
    shop = book(failures=BRACKETS["failures"] + "\nCrane,mtbf,5,1\nmill 1,mtbf,30,1")
    assert [machine.failures.mtbf_hours for machine in shop.machines] == [40, 30, 20]
    assert "their failures were left out: 'Crane'" in " ".join(shop.notices)
