"""What solve and simulate write for a job shop: schedule.csv, orders.csv and the workbook."""

import csv
import math
from datetime import datetime

import numpy as np
import openpyxl
import pytest
from order_books import DAY, FAST, SAFE, brackets, random_book
from typer.testing import CliRunner

import sbo
from sbo.cli.program import app
from sbo.kinds.jobshop.lists import percent, rounded_up
from sbo.kinds.jobshop.outlook import outlooks_of
from sbo.models import MTBF, JobShop
from sbo.problem.scenarios import Scenarios

FAILING = MTBF(mtbf_hours=5, mttr_hours=3)


def tables(folder, shop, solution, **options):
    result = sbo.simulate(shop, solution, **options)
    texts = (x.read_text("utf-8-sig") for x in sbo.write_tables(result, folder, overwrite=True))
    return result, *(list(csv.DictReader(text.splitlines())) for text in texts)


def blame(shop, solution, job):
    result = sbo.simulate(shop, solution, replications=300)
    (order,) = (x for x in outlooks_of(result).of(result.suggested).orders if x.job == job)
    return order.blame and tuple(order.blame)


def test_the_lists_of_a_book_worked_by_hand(tmp_path):
    _, schedule, orders = tables(tmp_path, brackets(failing=True), FAST, replications=4000)
    assert list(schedule[0])[:6] == ["job", "step", "machine", "setup_start", "start", "end"]
    assert [",".join([*row.values()][:6]).replace("2027-01-", "") for row in schedule] == [
        "W1,10,Saw,,04T06:00:00,04T08:00:00",
        "W2,10,Saw,04T08:00:00,04T08:30:00,04T10:30:00",
        "W2,20,Mill 1,,04T10:30:00,05T07:30:00",
        "W1,20,Mill 2,,04T08:00:00,04T14:00:00",
    ]
    first = orders[0]
    assert list(first)[:4] == ["job", "due", "end", "on_time"]
    assert [*first.values()][:3] == ["W1", "2027-01-04T14:00:00", "2027-01-04T14:00:00"]
    assert float(first["on_time_low"]) < math.exp(-2 / 40 - 6 / 20) < float(first["on_time_high"])
    assert (first["blame"], first["cause"], first["quantity"]) == ("Mill 2", "repairs", "120")


@pytest.mark.parametrize("seed", range(4))
def test_chances_add_up_to_the_late_jobs_and_promises_are_kept(seed, tmp_path):
    shop = random_book(seed, jobs=8, random=seed > 1, fuzzy=seed == 0)
    solution = shop.dispatch("fifo")
    result, _, orders = tables(tmp_path, shop, solution, replications=57, seed=seed)
    chances = [float(row["on_time"]) for row in orders]
    assert chances == sorted(chances)
    assert len(chances) - sum(chances) == pytest.approx(
        result.suggested.samples["late_jobs"].mean()
    )
    ends = shop.completions(solution, Scenarios(57, seed, "validation"))
    for row in orders:
        own = ends[:, shop.jobs.index(row["job"])]
        promise = (datetime.fromisoformat(row["promise_90"]) - shop.start).total_seconds() / 3600
        assert (own <= promise + 1e-9).mean() >= 0.9
        assert shop.fuzzy or (own < promise - 1 / 3600).mean() < 0.93
        assert bool(row["blame"]) == (float(row["on_time"]) < 1) or shop.fuzzy


def test_a_plain_shop_has_numbers_and_steps_from_one(tmp_path):
    shop = JobShop([[(0, 0.1), (1, 0.2)], [(1, 4)]], due=[0.3, None])
    _, schedule, orders = tables(tmp_path, shop, [[0], [0, 1]])
    assert [[*row.values()][:6] for row in schedule] == [
        ["0", "1", "M0", "", "0", "0.1"],
        ["0", "2", "M1", "", "0.1", "0.3"],
        ["1", "1", "M1", "", "0.3", "4.3"],
    ]
    assert [[*row.values()][:4] for row in orders] == [
        ["0", "0.3", "0.3", "1.0"],
        ["1", "", "4.3", "1.0"],
    ]


def test_promises_are_rounded_up_and_chances_down():
    dated, plain = brackets(start="2027-01-04 06:00:30"), JobShop([[(0, 1)]])
    assert f"{dated.date_of(rounded_up(dated, 1.00001)):%X}" == "07:00:31"
    assert f"{dated.date_of(rounded_up(dated, 1, coarse=True)):%X}" == "07:01:00"
    assert [rounded_up(plain, x, coarse=True) for x in (12.341, 0.1 + 0.2, 123456.1)] == [
        12.35,
        0.3,
        123457,
    ]
    chances = [0, 0.004, 0.29, 0.899, 0.9996, 1]
    assert [*map(percent, chances)] == ["0 %", "<1 %", "29 %", "89 %", "99.9 %", "100 %"]


def test_blame_reaches_a_machine_that_the_order_never_visits():
    routes = [[("Oven", 4), ("Mill", 1)], [("Mill", 1)]]
    shop = JobShop(routes, due=[None, 6.5], failures={"Oven": FAILING})
    assert blame(shop, [[0], [0, 1]], 1) == ("Oven", "repairs")
    assert blame(shop, [[0], [1, 0]], 1) is None


def test_repairs_that_slack_takes_up_are_not_blamed():
    # The oven is down far more, but ends long before the mill is free.
    routes = [[("Oven", 10), ("Mill", 4)], [("Mill", 60)]]
    failures = {"Oven": FAILING, "Mill": MTBF(mtbf_hours=60, mttr_hours=0.5)}
    shop = JobShop(routes, due=[64, None], failures=failures)
    assert blame(shop, [[0], [1, 0]], 0) == ("Mill", "repairs")


def test_repairs_that_a_night_takes_up_are_not_blamed():
    shop = JobShop(
        [[("Oven", 10), ("Mill", 8)]],
        start="2027-01-04 06:00",
        due=["2027-01-05 14:00"],
        shifts=[DAY | {"machine": "Mill"}],
        failures={"Oven": MTBF(mtbf_hours=2, mttr_hours=0.5)},
        noise={"Mill": "uniform:0.02"},
    )
    assert blame(shop, [[0], [0]], 0) == ("Mill", "overruns")


def test_an_order_that_is_late_as_planned_is_blamed_on_its_longest_wait():
    # It waits 3 hours for the saw, and for the mill one hour and a night.
    routes = [[("Saw", 4), ("Mill", 2)], [("Saw", 3)], [("Mill", 8)]]
    shop = JobShop(routes, start="2027-01-04 06:00", shifts=[DAY], due=[5, 1, None])
    solution = [[1, 0], [2, 0]]
    assert blame(shop, solution, 0) == ("Saw", "waiting")
    assert blame(shop, solution, 1) == ("Saw", "long work")
    closed = shop.replace(closures=[{"machine": "Mill", "from": 24, "to": 32}])
    assert blame(closed, solution, 0) == ("Mill", "waiting")


def test_a_subclass_with_its_own_simulation_gets_no_chances_from_ours(tmp_path):
    class Slower(JobShop):
        def simulate(self, solutions, scenarios):
            return 2 * super().simulate(solutions, scenarios)

    _, _, orders = tables(tmp_path, Slower([[(0, 3)]], due=[4]), [[0]])
    assert orders[0]["on_time"] == ""


def test_the_workbook_has_real_dates_and_keeps_text_as_text(tmp_path):
    shop = brackets(failing=True, products=["=A1", "<b>"])
    result, _, orders = tables(tmp_path, shop, FAST, replications=20)
    book = openpyxl.load_workbook(sbo.write_workbook(result, tmp_path))
    assert book.sheetnames[:2] == ["Schedule", "Orders"]
    assert book["Schedule"]["E3"].value == datetime(2027, 1, 4, 6)
    assert (book["Schedule"]["H3"].value, book["Schedule"]["H3"].data_type) == ("=A1", "s")
    assert book["Orders"]["D3"].value == float(orders[0]["on_time"])
    assert orders[0]["product"] == "'=A1"


def test_the_command_names_the_orders_at_risk_and_spares_the_books_own_files(tmp_path):
    (book := tmp_path / "orders.csv").write_text("job,machine,time,due\nA,Saw,3,2\nB,Saw,1,9\n")
    (plan := tmp_path / "plan.csv").write_text("machine,job\nSaw,A\nSaw,B\n")
    before = book.read_text()

    def run(out):
        flags = ["--kind", "jobshop", "--solution", str(plan), "--out", str(out), "--force"]
        return CliRunner().invoke(app, ["simulate", str(book), *flags])

    assert "shop's own tables" in " ".join(run(tmp_path).output.split())
    assert book.read_text() == before
    output = run(tmp_path / "out").output
    assert "1 of 2 orders is late." in output
    assert "Saw (long work)" in output
    ends = np.loadtxt(tmp_path / "out/schedule.csv", delimiter=",", skiprows=1, usecols=5)
    assert ends.tolist() == [3, 4]


def test_a_due_date_beyond_the_calendar_does_not_cost_the_result(tmp_path):
    result, _, orders = tables(tmp_path, brackets(due=[1e9, 8]), FAST)
    assert [row["due"] for row in orders] == ["2027-01-04T14:00:00", "1000000000"]
    assert sbo.write_report(result, tmp_path).exists()


def test_a_book_with_no_order_in_danger_says_so_plainly(tmp_path):
    result = sbo.simulate(brackets(failing=True), SAFE)
    page = sbo.write_report(result, tmp_path).read_text(encoding="utf-8")
    assert "Every order has at least a 90 % chance of being on time." in page
