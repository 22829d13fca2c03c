"""The literature's files with a choice of machine, set-ups or weighted due dates."""

import csv
from itertools import permutations

import pytest
from hypothesis import given, settings, strategies as st

import sbo
from sbo.kinds.shops.shop_benchmarks import read_benchmark
from sbo.models import Flowshop, JobShop

FLEXIBLE = "2 3 1.5\n2 2 1 25 3 37 1 2 24\n1 2 2 45 1 21\n"
MATRICES = "\n9 1000000 3\n9 9 9\n4 9 9\n" + "9 9 9\n9 9 5\n9 6 9\n" + "9 9 9\n" * 3
FAMILIES = "2 3 2\n2 7 1 1 8 2 1\n2 5 2 2 6 1 2\n1 9 1 1\n10 20\n0 3\n4 0\n"
HYBRID = "3\n2\n2\t1\n5\t6\n7\t8\n1\t2"
DATED = "2\t3\n40\t4\t1\t11\t0\t22\t2\t33\n50\t1\t0\t44\t2\t55\t1\t66\n"


def options_of(shop):
    """For each job and step, the time on each machine."""
    return [
        [
            {
                x["machine"]: x.get("time", step["time"])
                for x in [step, *step.get("alternatives", ())]
            }
            for step in job["operations"]
        ]
        for job in shop.to_dict()["jobs"]
    ]


def by_tokens(text):
    """A flexible job shop, read without regard to lines; and the numbers that are left."""
    head, body = text.split("\n", 1)
    numbers = map(int, body.split())
    routes = [
        [
            {f"M{next(numbers)}": next(numbers) for _ in range(next(numbers))}
            for _ in range(next(numbers))
        ]
        for _ in range(int(head.split()[0]))
    ]
    return routes, list(numbers)


def written(routes, machines, base):
    rows = [[len(routes), machines, 1.5][: 2 + base]]
    for route in routes:
        rows.append([len(route)])
        for step in route:
            rows[-1] += [len(step), *(x for m, time in step.items() for x in (m + base, time))]
    return "\n".join(" ".join(map(str, row)) for row in rows)


@pytest.fixture
def load(tmp_path):
    def loaded(text, name="shop.fjs", **options):
        (tmp_path / name).write_text(text)
        return sbo.load(tmp_path / name, **options)

    return loaded


@pytest.mark.parametrize("kind", [None, "jobshop"])
@pytest.mark.parametrize(
    "text",
    [
        FLEXIBLE,
        FLEXIBLE.replace("1.5", "1,5"),
        FLEXIBLE.replace(" 1.5", ""),
        FLEXIBLE.replace("37 ", "37\n"),
        FLEXIBLE.replace(" ", "\t"),
    ],
)
def test_a_flexible_shop_is_read_however_it_is_laid_out(load, text, kind):
    shop = load(text, kind=kind)
    assert options_of(shop) == [[{"M1": 25, "M3": 37}, {"M2": 24}], [{"M2": 45, "M1": 21}]]
    assert not shop.notices


@settings(max_examples=40)
@given(
    st.lists(
        st.lists(
            st.dictionaries(st.integers(0, 3), st.integers(0, 5), min_size=1),
            min_size=1,
            max_size=3,
        ),
        min_size=1,
        max_size=4,
    ),
    st.integers(0, 1),
    st.booleans(),
)
def test_a_flexible_shop_is_never_taken_for_another_in_silence(routes, base, job_shop):
    shop = read_benchmark(written(routes, 4, base), "shop", None, job_shop=job_shop)
    if any("no choice of machine" in notice for notice in shop.notices):
        assert base == 0
    else:
        named = [[{f"M{m + base}": x for m, x in step.items()} for step in job] for job in routes]
        assert options_of(shop) == named


def test_a_file_that_fits_two_layouts_says_so(load):
    shop = load("2 4\n1 1 2 7\n1 1 3 5\n")
    assert isinstance(shop, Flowshop)
    assert "flexible" in shop.notices[0]
    assert options_of(load("2 4 1\n1 1 2 7\n1 1 3 5\n")) == [[{"M2": 7}], [{"M3": 5}]]
    shop = load("4 4\n" + "1 3 0 2 1 3 2 1\n1 3 3 1 1 2 0 3\n" * 2)
    assert "could also be pairs" in shop.notices[0]
    assert options_of(shop)[0] == [{"M0": 2, "M1": 3, "M2": 1}]


def test_matrices_give_the_set_up_from_row_to_column(load):
    shop = load(FLEXIBLE + MATRICES)
    for solution, makespan in (
        ({"M1": [[0, 1], [1, 1]], "M2": [[0, 2]]}, 25 + 3 + 21),
        ({"M1": [[1, 1], [0, 1]], "M2": [[0, 2]]}, 21 + 4 + 25 + 24),
        ({"M3": [[0, 1]], "M2": [[1, 1], [0, 2]]}, 45 + 6 + 24),
    ):
        assert shop.trace(solution).outputs["makespan"] == makespan


@pytest.mark.parametrize("successors", ["", "1 2 0\n1 4 0\n0\n"])
def test_families_have_first_set_ups_and_machines_come_first(load, successors):
    shop = load(FAMILIES + successors)
    assert options_of(shop) == [[{"M1": 7}, {"M2": 8}], [{"M2": 5}, {"M1": 6}], [{"M1": 9}]]
    ends = shop.trace({"M1": [0, 1, 2], "M2": [1, 0]}).completions
    assert ends == {0: 20 + 5 + 4 + 8, 1: 20 + 5 + 6, 2: 31 + 4 + 9}


def test_a_hybrid_flowshop_has_identical_machines_at_each_stage(load):
    assert options_of(load(HYBRID))[1] == [{"S1M1": 7, "S1M2": 7}, {"S2M1": 8}]
    assert options_of(load("2\n1\n2\n5\n6\n"))[1] == [{"S1M1": 6, "S1M2": 6}]


@pytest.mark.parametrize("kind", [None, "jobshop"])
def test_due_dates_and_weights_may_lead_each_row(load, kind):
    shop = load(DATED, kind=kind)
    assert (shop.due.tolist(), shop.weights.tolist()) == ([40, 50], [4, 1])
    assert options_of(shop)[0] == [{"M1": 11}, {"M0": 22}, {"M2": 33}]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (FLEXIBLE[:-4], "line 3: .* truncated"),
        (FLEXIBLE.replace("2 3", "3 3"), "line 3: .* after 2 of 3 jobs"),
        (FLEXIBLE.replace("2 3", "1 3"), "line 3: more follows the 1 jobs"),
        (FLEXIBLE.replace("24", "24 7"), "line 2: the row does not end"),
        (FLEXIBLE.replace("3 37", "4 37"), "line 2: expected the machines 1 to 3, not 4"),
        (FLEXIBLE.replace("2 45", "0 45"), "line 2: expected the machines 0 to 2, not 3"),
        (FLEXIBLE.replace("3 37", "1 37"), "line 2: operation 1 names machine 1 twice"),
        (FLEXIBLE.replace("45", "-45"), "line 3: a time must be from 0"),
        (FLEXIBLE.replace("25", "2x"), "line 2: '2x' is not a number"),
        (FLEXIBLE.replace("1 2 2 45", "1 0 2 45"), "line 3: 0 is no count of the machines"),
        (FLEXIBLE + MATRICES[:-6], "line 12: .* after 8 of 9 rows of set-ups"),
        (FAMILIES[:-4], "line 6: the data is truncated"),
        (FAMILIES.replace("6 1 2", "6 1 3"), "line 3: .* families 1 to 2, not 3"),
        (FAMILIES + "1 3 0\n1 4 0\n0\n", "line 8: what follows the set-ups"),
        (HYBRID[:-4], "line 5: .* after 2 of 3 jobs"),
        (HYBRID.replace("2\t1", "2\t0"), "line 3: 0 is no count"),
        (HYBRID.replace("2\t1", "2\t900"), "line 3: 902 machines"),
        (DATED[:-6], "line 3: .* truncated"),
        ("2 2\n0 5 1 6 2 7\n0 8 1 9 2 4\n", "line 2: "),
    ],
)
def test_damage_is_refused_with_its_line(load, text, message):
    with pytest.raises(sbo.InputError, match=message):
        load(text)


def best_known(folder):
    with (folder / "best_known.csv").open() as file:
        return list(csv.DictReader(file))


@pytest.mark.slow
def test_public_flexible_shops_equal_a_reading_by_tokens(public_files):
    for row in best_known(public_files / "fjsp")[::7]:
        file = public_files / "fjsp" / row["file"]
        shop = sbo.load(file)
        assert options_of(shop) == by_tokens(file.read_text())[0]
        sizes = len(shop.jobs), len(shop.machines), len(shop.operations.times)
        assert sizes == tuple(int(row[key]) for key in ("jobs", "machines", "operations"))


@pytest.mark.slow
def test_public_set_ups_equal_a_reading_by_tokens(public_files):
    for file in sorted((public_files / "fjsp_setups").glob("*.fjs"))[::4]:
        (routes, cells), shop = by_tokens(file.read_text()), sbo.load(file)
        steps = [(f"J{j}.{n}", x) for j, job in enumerate(routes) for n, x in enumerate(job, 1)]
        expected = {
            (name, a[0], b[0]): cells[((int(name[1:]) - 1) * len(steps) + i) * len(steps) + j]
            for (i, a), (j, b) in permutations(enumerate(steps), 2)
            for name in a[1].keys() & b[1].keys()
        }
        found = {(*x["machine"], x["from"], x["to"]): x["time"] for x in shop.to_dict()["setups"]}
        assert found == {key: time for key, time in expected.items() if time}
    assert len(sbo.load(public_files / "fjsp_setups/t2-ps07.dat").jobs) == 15


@pytest.mark.slow
def test_public_due_dates_and_stages_are_as_their_sources_say(public_files):
    for file in sorted((public_files / "jobshop_twt").glob("*_15.txt"))[::5]:
        shop, plain = sbo.load(file), sbo.load(public_files / "jsplib/instances" / file.stem[:-3])
        assert isinstance(shop, JobShop)
        assert options_of(shop) == options_of(plain)
        work = [sum(sum(step.values()) for step in job) for job in options_of(plain)]
        assert shop.due.tolist() == [int(1.5 * each) for each in work]
    for row in best_known(public_files / "hybrid_flowshop")[::8]:
        jobs = options_of(sbo.load(public_files / "hybrid_flowshop" / f"{row['instance']}.txt"))
        assert len(jobs) == int(row["jobs"])
        assert [str(len(step)) for step in jobs[-1]] == row["machines_per_stage"].split()
