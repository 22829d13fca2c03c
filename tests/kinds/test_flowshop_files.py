import contextlib
import re

import numpy as np
import pytest
from hypothesis import given, strategies as st
from shops import outputs_of

import sbo
from sbo.kinds.shops.sheets.reading import read_shop_table
from sbo.kinds.shops.shop_benchmarks import read_benchmark
from sbo.models import MTBF, Flowshop, taillard
from sbo.tables import text_sheet

TIMES = [[11, 22, 33], [44, 55, 66], [7, 8, 9], [12, 0, 14]]
MACHINE_ROWS = "11 44 7 12\n22 55 8 0\n33 66 9 14\n"
PAIRS = "0 11 1 22 2 33\n0 44 1 55 2 66\n0 7 1 8 2 9\n0 12 1 0 2 14\n"
FROM_ONE = "1 11 2 22 3 33\n1 44 2 55 3 66\n1 7 2 8 3 9\n1 12 2 0 3 14\n"
RELDUE = "Reldue\n-1\t90\t-1\t3\n-1 80 -1 1\n5 70 -1 2\n-1 60 -1 10\n"
HEADING = "number of jobs, number of machines, initial seed, upper bound and lower bound :\n"
TAILLARD = f"{HEADING}  4  3  1234  200  100\nprocessing times :\n{MACHINE_ROWS}"
OR_LIBRARY = "Some prose from 1978.\n\n" + "".join(
    f" +++++\n\n instance {name}\n\n +++++\n A 4x3 instance\n 4 3\n{PAIRS}" for name in ("a1", "B2")
)
LAYOUTS = {
    "taillard": TAILLARD,
    "machine rows": f"4 3\n{MACHINE_ROWS}",
    "job rows": "# made up\n4 3\n11 22 33\n44 55 66\n7 8 9\n12 0 14\n",
    "pairs": f"4 3\n{PAIRS}",
    "pairs from 1": f"4 3\n{FROM_ONE}",
    "wrapped pairs": "4 3\n" + PAIRS.replace(" 2 ", " 2\n"),
    "due dates": f"4 3\n{PAIRS}{RELDUE}",
    "weighted": f"4 3\n{FROM_ONE}{RELDUE}LB 99\n",
    "lille": "4\n3\n1234\n0\n90\n11 22 33\n1\n80\n44 55 66\n2\n70\n7 8 9\n3\n60\n12 0 14\n",
}
TABLE = "Job,Saw,Mill,Due date,Weight,Release\nBänk,1.5,2000,30,2,0\n=A1,4,0,,,6.25\n"


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(("ending", "encoding"), [("\n", "utf-8"), (" \r\n\r\n", "utf-16")])
def test_every_layout_gives_the_same_times(load, layout, ending, encoding):
    shop = load(LAYOUTS[layout].replace("\n", ending), encoding=encoding)
    assert shop.times.tolist() == TIMES
    dated = layout in ("due dates", "weighted", "lille")
    assert shop.due.tolist() == ([90, 80, 70, 60] if dated else [np.inf] * 4)
    if "Reldue" in LAYOUTS[layout]:
        assert (shop.weights.tolist(), shop.release.tolist()) == ([3, 1, 2, 10], [0, 0, 5, 0])


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_file_cut_between_numbers_is_called_truncated(layout):
    text = LAYOUTS[layout]
    start = re.search(r"4\s+3", text).end()
    stop = text.index("\nLB") if "LB" in text else len(text.rstrip())
    for cut in (
        gap.start() for gap in re.finditer(r"(?<=\d)\s", text[:stop]) if gap.start() >= start
    ):
        if not text[cut:].startswith("\nReldue"):
            with pytest.raises(sbo.InputError, match=r"line \d+: .*truncated"):
                read_benchmark(text[:cut], "shop", None)


def test_instances_go_by_name_or_number(load):
    assert [load(OR_LIBRARY, instance=x).name for x in ("b2", 1, "2")] == ["B2", "a1", "B2"]
    two = TAILLARD + TAILLARD.replace("11 44", "99 44")
    assert [load(two, instance=x).times[0, 0] for x in (1, 2)] == [11, 99]
    assert load(TAILLARD, instance=1).name == "shop"
    for text, instance, message in [
        (OR_LIBRARY, None, "holds 2 instances; pick one with --instance.*a1, B2"),
        (two, None, "a number from 1 to 2$"),
        (two, 0, "no instance 0: the file holds instances 1 to 2"),
        (OR_LIBRARY, "a2", "unknown instance 'a2'"),
        (TABLE, 2, "the file holds one instance"),
        (two[:-8], 1, "instance 2: line 12: the data is truncated"),
        (OR_LIBRARY[: OR_LIBRARY.index("B2") + 2], "a1", "truncated"),
    ]:
        with pytest.raises(sbo.InputError, match=message):
            load(text, instance=instance)


def test_a_square_matrix_is_read_by_machine_and_says_so(load):
    shop = load("2 2\n1 2\n3 4\n")
    assert shop.times.tolist() == [[1, 3], [2, 4]]
    assert "Each row was read as a machine" in sbo.simulate(shop, [0, 1]).notices[0]


def test_a_matrix_that_looks_like_pairs_is_told_by_its_rows(load):
    assert load("4 2\n0 5 1 6\n7 7 7 7\n").times.tolist() == [[0, 7], [5, 7], [1, 7], [6, 7]]
    assert load("4 2\n" + "0 5 1 6\n" * 4).times.tolist() == [[5, 6]] * 4


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"4 3\n{PAIRS}".replace("1 55", "0 55"), "line 3: expected pairs"),
        (f"4 3\n{PAIRS}".replace(" 55", ""), "line 3: expected 6 numbers, not 5"),
        (f"4 3\n{PAIRS}".replace("55", "5x"), "line 3: '5x' is not a number"),
        (f"4 3\n{PAIRS}".replace("55", "nan"), "line 3: 'nan' is not a number"),
        (f"4 3\n{PAIRS}".replace("55", "5,5"), "decimal point"),
        (f"4 3\n{PAIRS}".replace("55", "-5"), "line 3: a time must be from 0"),
        (f"3 3\n{PAIRS}", "line 5: more follows the 3 jobs"),
        ("1000000000 1000000000\n1 2\n", "line 1: .* the limit is 5,000"),
        (LAYOUTS["lille"].replace("\n2\n70", "\n70"), "truncated|expected job number 2"),
        ("Just some words.\n", "found no table"),
        (TABLE.replace("2000", ""), "line 2, column 'Mill': the time is missing"),
        (TABLE.replace("2000", "2 h"), "line 2, column 'Due date': '30' has no unit"),
        (TABLE.replace("2000", "-1"), "line 2, column 'Mill': must be from 0"),
        (TABLE.replace("30", "2026-13-24"), "column 'Due date': '2026-13-24' .* a whole date"),
        (TABLE.replace("=A1", "Bänk"), "line 3: job 'Bänk' is in line 2 too"),
        (TABLE.replace("1.5", "1,5"), "line 2 has 7 cells, and the header in line 1 has 6"),
        (TABLE[:-9], "line 3 has 3 cells.*truncated"),
        (TABLE.replace("Due date", "Due dtae"), "does not look like a machine"),
        (TABLE.replace("Weight", "Priority"), "does not look like a machine"),
        (TABLE.replace("Mill", "Saw"), "a heading of its own"),
        (TABLE.replace("Saw,Mill", "Saw (min),Mill [h]"), "differ in their unit"),
        ("Machine,J1,J2\nSaw,3,6\n", "machines stand in rows"),
        ("job,Saw,due\na,1:30,14:00\n", "line 2, column 'due': .*time of day"),
        ('job,Saw\n"a,1\nb,2\n', "line 2: a quote is opened and never closed"),
        ("a,1,2\nb,3,4\n", "line 1 holds numbers, not headings"),
        ("Lfd,M1\n1,5\n2,9\n3,4\n", "it counts the rows"),
        ("job;M1\na;1.250\nb;3\n", "'1.250' may be 1.25 or 1250"),
        ("job;M1\na;1.5\nb;3,5\n", "has a decimal point and .* a decimal comma"),
    ],
)
def test_a_bad_file_is_refused_with_place_and_cause(load, text, message):
    with pytest.raises(sbo.InputError, match=message):
        load(text)


@pytest.mark.parametrize(
    "text",
    [
        TABLE,
        "\ufeff" + TABLE.replace("\n", ",,\r\n"),
        TABLE.replace(",", ";").replace(".", ",").replace("2000", "2.000"),
        TABLE.replace(",", "\t").replace("2000", "2,000"),
        TABLE.replace(",", " | ").replace("2000", "2\u00a0000"),
        "sep=;\n" + TABLE.replace(",", ";"),
        "Jobs for week 12,,,,,\n,,,,,\n" + TABLE.replace("\n", "\n\n") + "Total,5.5,2000,,,\n",
        "".join(
            f",{line}\n"
            for line in TABLE.replace("1.5", '"1,5"').replace("6.25", '"6,25"').splitlines()
        ),
        "RELEASE_TIME (h),name,Saw,deadline,Mill,weight,Total\n"
        "0,Ba\u0308nk,1.5,30,2e3,2,9\n6.25, =A1 ,4,,0,1,4",
        TABLE.replace("Job", ""),
    ],
)
def test_a_job_table_reads_the_same_however_it_was_saved(load, text):
    shop = load(text, "jobs.csv")
    assert (shop.jobs, [x.name for x in shop.machines]) == (("Bänk", "=A1"), ["Saw", "Mill"])
    assert shop.times.tolist() == [[1.5, 2000], [4, 0]]
    assert np.array([shop.due, shop.weights, shop.release]).tolist() == [
        [30, np.inf],
        [2, 1],
        [0, 6.25],
    ]


def test_what_is_left_out_of_a_table_is_named(load):
    shop = load(",job,customer,M1,Sum\n0,a,Acme,3,3\nGrand Total:,,,3,3\nAverage,,,3,3\n")
    assert (shop.jobs, shop.times.tolist()) == (("a",), [[3]])
    assert [notice.split(" was")[0] for notice in shop.notices] == [
        "Line 4",
        "Line 3",
        "Column 'customer' holds no times, and",
        "Column 'Sum'",
        "Columns read as machines: M1.",
    ]


@pytest.mark.parametrize(
    ("text", "options", "notice"),
    [
        ("job,M1\na,1\nb,2\nc,3\n", {}, "(line 4) is the sum of the others"),
        ("job,M1,due\na,1,46010\n", {}, "are not calendar dates"),
        ("job,M1,due\na,1,4\nb,1,\n", {}, "never late: 'b'"),
        ("job,M1\na,1\n", {"failures": MTBF(mtbf_hours=2, mttr_hours=40)}, "longer than it works"),
    ],
)
def test_what_looks_like_a_mistake_gets_a_notice(load, text, options, notice):
    shop = load(text, **options)
    assert notice in " ".join(sbo.simulate(shop, shop.jobs).notices)


def test_a_row_of_units_belongs_to_the_header(load):
    shop = load("WO,Saw,Mill,due\n-,h,hours,h\n1001,3,6,9\n")
    assert [machine.name for machine in shop.machines] == ["Saw (h)", "Mill (hours)"]
    assert (shop.jobs, shop.due.tolist()) == (("1001",), [9])


def test_jobs_named_by_numbers_keep_their_names(load):
    shop = load("Order no.,M1\n1002,5\n007,9\n")
    assert sbo.simulate(shop, ["007", 1002]).suggested.solution == ["007", "1002"]


@pytest.mark.slow
@given(st.sampled_from([*LAYOUTS.values(), OR_LIBRARY, TABLE]), st.data())
def test_any_damage_gives_a_shop_or_an_input_error(text, data):
    for _ in range(40):
        at, length = data.draw(st.integers(0, len(text))), data.draw(st.integers(0, 12))
        new = data.draw(
            st.sampled_from(["", "\n", " ", "1e999", "-", '"', ",", "0", "\0", "²", "."])
        )
        damaged = text[:at] + new + text[at + length :]
        with contextlib.suppress(sbo.InputError):
            shop = (
                read_shop_table(text_sheet(damaged, "x"), "x")
                if text == TABLE
                else read_benchmark(damaged, "x", 1)
            )
            assert np.isfinite(shop.times).all()


def test_the_toml_file_gives_each_machine_its_noise(load):
    text = """
        kind = "flowshop"
        noise = "normal:0.1"
        failures = { model = "mtbf", mtbf_hours = 50, mttr_hours = 2 }
        machines = [
            "A", { name = "B", noise = "none" },
            { name = "C", noise = { law = "Uniform", cv = 0.2 } },
        ]
        jobs = [{ times = { C = 3, B = 2, A = 1 }, due = 4 }, { times = [4, 5, 6] }]
    """
    shop = load(text)
    assert shop.times.tolist() == [[1, 2, 3], [4, 5, 6]]
    assert [x.noise.spread for x in shop.machines] == [0.1, 0, 0.2]
    assert [x.failures.mtbf_hours for x in shop.machines] == [50] * 3
    assert Flowshop.from_dict(shop.to_dict()).to_dict() == shop.to_dict()
    assert {str(x.noise) for x in load(text, noise="uniform:0.3").machines} == {"uniform:alpha=0.3"}
    for old, new, message in [
        ("due = 4", "dew = 4", "jobs no. 1: unknown key 'dew'; did you mean 'due'"),
        ("[4, 5, 6]", "[4, 5]", "jobs no. 2 > times: 2 times for 3 machines"),
        ("C = 3, ", "", "no time on 'C'"),
        ("cv = 0.2", "cv = 2", "machines 'C' > noise: cv of uniform noise must be at most"),
    ]:
        with pytest.raises(sbo.InputError, match=message):
            load(text.replace(old, new))


def test_tardiness_needs_due_dates():
    with pytest.raises(sbo.InputError, match="'cvar10:tardiness': this shop has no due dates"):
        sbo.solve(sbo.load("ta001"), ["makespan", "cvar10:tardiness"])


@pytest.mark.slow
def test_all_of_taillards_instances_are_generated(public_files):
    for number in range(1, 121):
        shop = taillard(number)
        file = public_files / "taillard_flowshop" / "tai{}_{}.txt".format(*shop.times.shape)
        block = file.read_text().split("processing times :")[(number - 1) % 10 + 1]
        assert block.split()[: shop.times.size] == [str(int(x)) for x in shop.times.T.ravel()]
        if number % 10 == 0:
            assert (sbo.load(file, instance=10).times == shop.times).all()


@pytest.mark.slow
def test_the_public_files_made_from_taillards_hold_his_times(public_files):
    numbers = {
        f"dd_taillard/{x.name}": int(x.stem[-3:]) for x in public_files.glob("dd_taillard/*")
    }
    lille = sorted(x.name for x in public_files.glob("lille_flowshop/*.txt"))
    lille_numbers = [1, 2, 11, 12, 21, 31, 41, 51, 61, 71, 81, 91]
    numbers |= {f"lille_flowshop/{x}": n for x, n in zip(lille, lille_numbers, strict=True)}
    for name, number in {"tai20_5_0.fsp": 1, "tai20_5_0.txt": 1, "ta051.txt": 51}.items():
        numbers[f"taillard_flowshop/format_variants/{name}"] = number
    assert len(numbers) == 115
    for name, number in numbers.items():
        shop = sbo.load(public_files / name)
        assert (shop.times == taillard(number).times).all(), name
        assert np.isfinite(shop.due).all() != ("variants" in name)


@pytest.mark.slow
def test_the_other_public_files_have_the_size_in_their_name(public_files):
    files = [*public_files.glob("vrf/VFR*"), *public_files.glob("iridia_weighted/*")]
    assert len(files) == 19
    for file in files:
        assert list(sbo.load(file).times.shape) == [
            int(x) for x in re.findall(r"\d+", file.name)[:2]
        ]
    library = public_files / "orlib_flowshop" / "flowshop1.txt"
    sizes = re.findall(r"instance (\w+)\s+\++\s+\w+ (\d+)x(\d+)", library.read_text())
    assert len(sizes) == 31
    for name, jobs, machines in sizes[::3]:
        assert sbo.load(library, instance=name).times.shape == (int(jobs), int(machines))


@pytest.mark.slow
def test_the_reference_fronts_get_their_published_values(public_files):
    fronts = list(public_files.glob("lille_flowshop/reference_fronts/*.front"))
    assert len(fronts) == 8
    for front in fronts:
        shop, rows = sbo.load(front.parent.parent / f"{front.stem}.txt"), np.loadtxt(front, int)
        assert (shop.simulate(rows[:, 2:], sbo.Scenarios(1))[:, 0, ::2] == rows[:, :2]).all()
        assert outputs_of(shop, rows[0, 2:])[::2] == tuple(rows[0, :2])


@pytest.mark.parametrize("name", ["orlib_jobshop/jobshop1.txt", "taillard_jobshop/tai015_15.txt"])
def test_a_public_job_shop_is_known_for_one(public_files, name):
    with pytest.raises(sbo.InputError, match="kind is 'jobshop'"):
        sbo.load(public_files / name, instance=1, kind="flowshop")
