"""A job shop's schedule, edited as planners do, and read back."""

import csv
import random
from datetime import datetime

import openpyxl
import pytest
from order_books import FAST, SAFE, brackets, random_book

import sbo
from sbo.api.solution_files import read_solution
from sbo.models import JobShop

SHOP = brackets()
W2_FIRST = FAST | {"Saw": ["W2", "W1"]}


@pytest.fixture
def written(tmp_path):
    def written(shop=SHOP, solution=FAST):
        file, _ = sbo.write_tables(sbo.simulate(shop, solution), tmp_path, overwrite=True)
        return list(csv.DictReader(file.read_text("utf-8-sig").splitlines()))

    return written


@pytest.fixture
def read(tmp_path):
    def read(rows, shop=SHOP, columns=None, separator=","):
        with (tmp_path / "edited.csv").open("w", newline="") as file:
            columns = columns or list(rows[0])
            writer = csv.DictWriter(file, columns, extrasaction="ignore", delimiter=separator)
            writer.writeheader()
            writer.writerows(rows)
        found = read_solution(tmp_path / "edited.csv", shop, None, None)
        return found.solution, " ".join(found.notices)

    return read


def full(solution, shop=SHOP):
    return shop.space.decode(shop.space.encode(solution))


@pytest.mark.parametrize("seed", range(4))
def test_a_schedule_reads_back_however_it_was_sorted(seed, written, read):
    plain = {"start": None, "shifts": None} if seed % 2 else {}
    shop = random_book(seed, jobs=7, **plain)
    solution = shop.space.decode(shop.space.encode(shop.dispatch("shortest")))
    rows = written(shop, solution)
    assert read(rows, shop) == (solution, "")
    by_start = sorted(rows, key=lambda row: row["start"] if shop.start else float(row["start"]))
    assert read(by_start, shop) == (solution, "")
    by_job = sorted(rows, key=lambda row: (row["job"], row["step"]))
    assert read(by_job, shop)[0] == solution
    random.Random(seed).shuffle(rows)
    with pytest.raises(sbo.InputError, match=r"line \d+, column 'start': .* not clear which"):
        read(rows, shop)


def test_a_changed_machine_takes_the_operation_in_at_its_start(written, read):
    rows = written()
    rows[3]["machine"] = "mill 1"
    solution, notices = read(rows)
    assert solution == full(SAFE)
    assert "that of the starts" in notices


def test_a_changed_machine_and_a_moved_row(written, read):
    saw1, saw2, mill2, mill1 = written(solution=FAST | {"Saw": ["W1", "W2"]})
    mill1["machine"] = "Mill 1"
    assert read([saw1, saw2, mill1, mill2])[0] == full(SAFE)
    solution, _ = read([saw2, saw1, mill2, mill1])
    assert solution == full({"Saw": ["W2", "W1"], "Mill 1": ["W2", "W1"]})


def test_moved_rows_decide_if_the_starts_were_left(written, read):
    first, second, *others = written()
    for rows in ([second, first, *others], [second, *others, first]):
        solution, notices = read(rows)
        assert solution == full(W2_FIRST)
        assert "Rows were moved" in notices


def test_edited_starts_decide_if_the_rows_were_left(written, read):
    rows = written()
    rows[0]["start"] = "2027-01-04 11:00"
    solution, notices = read(rows)
    assert solution == full(W2_FIRST)
    assert "that of the starts" in notices


def test_a_later_start_that_changes_no_order_is_not_passed_over(written, read):
    rows = written()
    rows[2]["start"] = "2027-01-04 12:00"
    solution, notices = read(rows)
    assert solution == full(FAST)
    assert "from 2027-01-04 12:00 to 2027-01-04 10:30" in notices


def test_rows_and_starts_that_were_both_edited_must_agree(written, read):
    shop = JobShop([[(0, 1)], [(0, 2)], [(0, 3)]])
    first, second, third = written(shop, [[0, 1, 2]])
    first["start"] = "9"
    assert read([second, third, first], shop)[0] == [[1, 2, 0]]
    with pytest.raises(sbo.InputError, match="not clear which"):
        read([first, third, second], shop)


def test_without_the_column_was_only_a_clear_table_is_read(written, read):
    first, second, *others = rows = written()
    columns = list(first)[:6]
    assert read(rows, columns=columns) == (full(FAST), "")
    assert read([second, *others, first], columns=columns)[0] == full(FAST)
    with pytest.raises(sbo.InputError, match="empty the column start"):
        read([second, first, *others], columns=columns)
    assert read([second, first, *others], columns=columns[:3]) == (full(W2_FIRST), "")


@pytest.mark.parametrize("form", ["%d/%m/%Y %H:%M", "%m/%d/%y %I:%M %p", "%d.%m.%Y %H:%M:%S"])
def test_dates_as_a_spreadsheet_saves_them(form, written, read):
    rows = written()
    for row in rows:
        for key in ("setup_start", "start", "end"):
            row[key] = row[key] and datetime.fromisoformat(row[key]).strftime(form)
    solution, notices = read(rows, separator=";")
    assert solution == full(FAST)
    assert "as early as" not in notices


@pytest.mark.parametrize(
    ("row", "key", "cell", "words"),
    [
        (0, "machine", "Mill 1", "line 2, column 'machine': .* only on 'Saw'"),
        (0, "job", "W3", "line 2, column 'job'"),
        (0, "step", "30", "line 2, column 'step'"),
        (1, "job", "W1", "line 3: .* is in line 2 too"),
        (1, "start", "2027-01-04 06:00", "start at the same time"),
        (1, "start", "8.5", "a number among dates"),
        (1, "start", "08:30", "has no date"),
        (1, "start", "soon", "line 3, column 'start'"),
        (1, "start", "2027-01-04T08:30:00Z", "no time zone"),
    ],
)
def test_a_wrong_cell_is_named(row, key, cell, words, written, read):
    rows = written()
    rows[row][key] = cell
    with pytest.raises(sbo.InputError, match=words):
        read(rows)


def test_a_deleted_row_is_missed(written, read):
    with pytest.raises(sbo.InputError, match="no row for step 20 of job 'W1'"):
        read(written()[:3])


def test_times_with_three_decimals_are_no_thousands(written, read):
    shop = JobShop([[(0, 1.125)], [(0, 1.125)], [(0, 0.125)]])
    assert read(written(shop, [[0, 1, 2]]), shop) == ([[0, 1, 2]], "")


@pytest.mark.parametrize("heading", ["position", "order", "step"])
def test_a_sheet_plan_may_number_each_machines_jobs(heading, read):
    rows = [{"machine": "M0", "job": job, heading: 2 - job} for job in (0, 1)]
    assert read(rows, JobShop([[(0, 1)], [(0, 2)]])) == ([[1, 0]], "")


def test_a_folder_gives_the_copy_that_was_edited(tmp_path, caplog):
    result = sbo.simulate(SHOP, FAST)
    result.save(tmp_path)
    table, _ = sbo.write_tables(result, tmp_path)
    file = sbo.write_workbook(result, tmp_path)
    assert sbo.load_solution(tmp_path, SHOP) == full(FAST)
    no_dates = SHOP.replace(start=None, shifts=None)
    assert sbo.load_solution(tmp_path, no_dates) == full(FAST)
    assert not caplog.text

    book = openpyxl.load_workbook(file)
    book["Schedule"]["E3"] = datetime(2027, 1, 4, 11)
    book.save(file)
    assert sbo.load_solution(tmp_path, SHOP) == full(W2_FIRST)
    assert "result.xlsx was edited" in caplog.text

    table.write_text(table.read_text().replace("W1,20,Mill 2", "W1,20,Mill 1"))
    with pytest.raises(sbo.InputError, match="both edited"):
        sbo.load_solution(tmp_path, SHOP)
    file.unlink()
    assert sbo.load_solution(tmp_path, SHOP) == full(SAFE)


@pytest.mark.parametrize("seed", [0, 34])
def test_any_row_moved_among_its_machines_is_followed_or_refused(seed, written, read):
    shop, rng = random_book(seed, jobs=9), random.Random(seed)
    original, followed = written(shop, shop.dispatch("fifo")), 0
    for _ in range(10):
        rows = [dict(row) for row in original]
        row = rows.pop(rng.randrange(len(rows)))
        able = [x.machine for x in shop.labels if (x.job, str(x.step)) == (row["job"], row["step"])]
        row["machine"] = rng.choice(able)
        places = [at for at, each in enumerate(rows) if each["machine"] == row["machine"]]
        rows.insert(rng.choice(places or [0]), row)
        if [x["was"] for x in rows] == [x["was"] for x in original]:
            continue
        meant = {
            machine.name: [[x["job"], x["step"]] for x in rows if x["machine"] == machine.name]
            for machine in shop.machines
        }
        try:
            solution = full(meant, shop)
        except sbo.InputError:
            with pytest.raises(sbo.InputError, match=r"deadlock|against its route"):
                read(rows, shop)
        else:
            assert read(rows, shop)[0] == solution
            followed += 1
    assert followed


def test_a_saved_schedule_follows_its_machines_when_a_file_lists_them_otherwise(tmp_path):
    routes = [[[("A", 1), ("B", 5)]]]
    sbo.simulate(JobShop(routes), {"A": [0]}).save(tmp_path)
    reordered = JobShop(routes, machines=["B", "A"])
    solution = sbo.load_solution(tmp_path / "result.json", reordered)
    assert reordered.timetable(solution)[0].machine == "A"
