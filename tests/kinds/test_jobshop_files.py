import json
import re

import numpy as np
import pytest
from hypothesis import given, strategies as st
from job_shops import checked_outputs, routes_of

import sbo
from sbo.kinds.shops.sheets.reading import read_shop_table
from sbo.kinds.shops.shop_benchmarks import read_benchmark
from sbo.models import Flowshop, JobShop
from sbo.tables import text_sheet

ROUTES = [[1, 0, 2], [0, 2, 1]]
MODES = [[11, 22, 33], [44, 55, 66]]
PAIRS = "2 3\n1 11 0 22 2 33\n0 44 2 55 1 66\n"
TRIPLES = "(10,11,13) ( 20, 22,25) (33,33,33)\n(40,44,45) (50,55,56) (60,66,70)\n"
OVIEDO = (
    "NUMERO DE TRABAJOS\n2\n//Numero de tareas\n3\nRESOURCE SEQUENCE\n1 0 2\n0 2 1\n"
    f"//Matriz de tiempos (son tfn\u00b4s)\n{TRIPLES}"
)
LAYOUTS = {
    "jsplib": f"#++++\n# instance a1\n{PAIRS}",
    "from 1": "2 3\n2 11 1 22 3 33\n1 44 3 55 2 66\n",
    "or-library": f" instance a1\n +++++\n A made-up 2x3\n{PAIRS}\n+++ EOF +++\n",
    "taillard": "Nb of jobs, Nb of Machines, Time seed\n2 3 1 2 99 98\nTimes\n11 22 33\n44 55 66\n"
    "Machines\n2 1 3\n1 3 2\n",
    "oviedo": OVIEDO,
    "garcia": "2\t3\n1\t(10,11,13)\t0\t(20,22,25)\t2\t(33,33,33)\n"
    "0\t(40,44,45)\t2\t(50,55,56)\t1\t(60,66,70)\n",
}
TABLE = (
    "Job,Operation,Machine,Min,Time,Max,Due,Latest,Weight\n"
    "Bänk,cut,Saw,1,1.5,2,10,14,2\n=A1,,Mill,,4,,,,\nBänk,drill,Mill,2,3,5,10,,\nBänk,trim,Saw,1,1,1,,,\n"
)


def plain(shop):
    return [[(machine, time.tolist()) for machine, time in route] for route in routes_of(shop)]


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(("ending", "encoding"), [("\n", "utf-8"), (" \r\n\r\n", "utf-16")])
def test_every_layout_gives_the_same_routes(load, layout, ending, encoding):
    shop = load(LAYOUTS[layout].replace("\n", ending), encoding=encoding)
    assert shop.operations.machines.reshape(2, 3).tolist() == ROUTES
    assert shop.operations.times.reshape(2, 3).tolist() == MODES
    assert shop.fuzzy == (layout in ("oviedo", "garcia"))
    assert shop.triangles[1].tolist() == ([20, 22, 25] if shop.fuzzy else [22] * 3)
    assert not shop.notices


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_file_cut_between_numbers_is_refused(layout):
    text = LAYOUTS[layout].partition("\n+++ EOF")[0].rstrip()
    start = re.search(r"2\s+(//.*\s)?3", text).end()
    for gap in re.finditer(r"(?<=[\d)])[\s,)]", text[start:]):
        with pytest.raises(sbo.InputError, match=r"line \d+: .*truncated"):
            read_benchmark(text[: start + gap.start()], "shop", None)


def test_due_dates_come_from_the_file_unless_they_are_dummies_or_factors_are_given(load):
    dated = OVIEDO + "TIEMPOS MAXIMOS DE FIN\n(70,90) (170,170)\nDESV:0.01\n"
    assert (load(dated).due.tolist(), load(dated).latest.tolist()) == ([70, 170], [90, 170])
    assert load(dated, due_factors=(1, 2)).latest.tolist() == [132, 330]
    for dummy in ("(0,0)", "(10000,10000)"):
        shop = load(f"{OVIEDO}DUE\n{dummy} {dummy}\n// Desviacion: min(0.1), max(2)\n")
        assert [output.name for output in shop.outputs] == ["makespan", "flowtime"]
        assert "dummies" in sbo.simulate(shop, shop.dispatch("fifo")).notices[0]


def test_uneven_routes_are_read_unless_they_look_like_damage(load):
    shop = load("3 3\n0 5 1 6\n2 1 1 2 2 3 0 4\n1 7\n")
    assert [[at for at, _ in route] for route in routes_of(shop)] == [[0, 1], [2, 1, 2, 0], [1]]
    assert "line 2, 3, 4" in shop.notices[0]
    for text in (PAIRS.replace(" 1 66", ""), "3 2\n0 1 1 2\n0 3 0 4\n0 5 1 6\n"):
        with pytest.raises(sbo.InputError, match=r"line 3: .* --kind jobshop"):
            load(text)
        assert isinstance(load(text, kind="jobshop"), JobShop)


def test_kind_makes_a_job_shop_of_a_flowshop_and_not_the_reverse(load):
    text = "job,Saw,Mill,due\na,1,2,9\nb,3,4,\n"
    assert isinstance(load(text), Flowshop)
    shop = load(text, kind="JobShop", due_factors=(1, 2))
    assert (shop.jobs, shop.operations.times.tolist()) == (("a", "b"), [1, 2, 3, 4])
    for text, options, message in [  # noqa: B020
        (PAIRS, {"kind": "flowshop"}, "kind is 'jobshop'"),
        (PAIRS, {"random_due_dates": True}, "--due-factors"),
        (PAIRS, {"due_factors": 1.3}, "a pair"),
        (text, {"due_factors": (1, 2)}, "--kind jobshop"),
    ]:
        with pytest.raises(sbo.InputError, match=message):
            load(text, **options)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PAIRS.replace("2 55", "3 55"), "line 3: .* machines 0 to 2, not 3"),
        (PAIRS.replace("0 44", "3 44"), "line 3: machines count from 0 here"),
        (PAIRS.replace("22", "-22"), "line 2: a time must be from 0"),
        (OVIEDO.replace("(40,44,45)", "(46,44,45)"), "line 10: .* rising order"),
        (OVIEDO.replace("(40,44,45)", "(40,44)"), "line 10: expected 3 numbers in brackets"),
        (OVIEDO + "(1,2,3)\n", "expected 6 durations, not 7"),
        (OVIEDO + "DUE\n(5,6)\n", "truncated: expected 2 due dates"),
        (OVIEDO + "DUE\n", "truncated: no due dates"),
        (LAYOUTS["garcia"].replace("\t2\t(33", "\tx\t(33"), "line 2: 'x' is not a number"),
        ("job,machine,Minutes,Due (days),release\na,Saw,1,3,1\n", "differ in their unit"),
        ("job,machine,time,Unit\na,Saw,30,min\na,Mill,2,wk\n", "'wk' is not known"),
        ("job,machine,time\na,Saw,1\na,Total,1\nb,Saw,2\n", "line 3, .* a subtotal"),
        ("job,machine,time\na,n/a,1\n", "the machine is missing"),
        ("job,machine,time\na,1,1\nb,01,1\n", "'01' is spelt '1'"),
        ('job,machine,time\na,Saw,"(1,2,3)"\n', "takes the columns min, time and max"),
        ("Job,Machine 1,Time 1,Machine 2,Time 2\nA,1,5,2,3\n", "stand in pairs"),
        ("Tilaus;Kone;Aika\nA;x;1\nA;y;2\n", "the headings job, machine and time"),
        ("job,machine\na,1\n", "no column gives the time"),
        ("job,machine,time\na,Saw,1\n,Mill,2\n", "line 3, column 'job': the job is missing"),
        ("job,machine,time\na,Saw,1\na,Mill,\n", "line 3, column 'time': the time is missing"),
        ("job,machine,time\na,Saw,1\nb,saw,2\n", "line 3, .* spelt 'Saw' in line 2"),
        ("job,machine,time\na,Saw,1\nb,Saw,-2\n", "line 3, column 'time': must be from 0"),
        ("job,machine,time,due\na,Saw,1,5\na,Mill,2,6\n", "line 3, .* has 5 in line 2"),
        ("job,machine,time,due,latest\na,Saw,1,5,4\n", "needs a due date that is no later"),
        ("job,machine,min,time,max\na,Saw,2,1,3\n", "1 must lie between 2 and 3"),
        ("job,machine,time,max\na,Saw,1,3\n", "no column gives the least time"),
        ("job,step,machine,time\na,1,Saw,1\na,1,Saw,2\n", "this step in line 2 too"),
        ("job,machine,time,queue time\na,Saw,1,3\n", "'queue time': this heading is not known"),
        ("job,machine,time,duration\na,Saw,1,3\n", "gives the time too"),
    ],
)
def test_a_fault_is_named_with_its_place(load, text, message):
    with pytest.raises(sbo.InputError, match=message):
        load(text)


def test_a_table_of_operations(load):
    shop = load(TABLE, "shop.csv")
    assert (shop.jobs, [x.name for x in shop.machines]) == (("Bänk", "=A1"), ["Saw", "Mill"])
    assert plain(shop) == [[(0, [1, 1.5, 2]), (1, [2, 3, 5]), (0, [1] * 3)], [(1, [4] * 3)]]
    assert (shop.due[0], shop.latest.tolist(), shop.weights.tolist()) == (10, [14, np.inf], [2, 1])
    names = [x.operation for x in shop.trace(shop.dispatch("fifo")).stretches if x.job == "Bänk"]
    assert names == ["cut", "drill", "trim"]
    german = "Plan\n\n" + TABLE.replace(",", ";").replace(".", ",").replace("Machine", "MACHINE")
    assert load(german, "shop.csv", "utf-8-sig").to_dict() == shop.to_dict()


@pytest.mark.parametrize("heading", ["step", "Operation", "Op no."])
@pytest.mark.parametrize("time", ["duration", "Time (h)", "time_min", "Processing time"])
def test_numbered_steps_set_the_route_and_numbered_machines_their_order(load, heading, time):
    shop = load(f"job,{heading},machine,{time},note\n7,20,2,5,x\n7,10,10,3,y\n7,100,1,4,\n")
    assert [x.name for x in shop.machines] == ["1", "2", "10"]
    assert plain(shop) == [[(2, [3] * 3), (1, [5] * 3), (0, [4] * 3)]]
    assert [x for x in shop.notices if "--breakdowns" not in x] == ["Column 'note' was left out."]


@pytest.mark.parametrize(
    "head", ["Job,Machine,Time\n,,min", "JobID,MachineID,Duration", "job_id,Equipment,Minutes"]
)
def test_headings_as_people_write_them(load, head):
    shop = load(f"{head}\n1,1,3\n1,2,2\n2,2,4\n")
    assert plain(shop) == [[(0, [3] * 3), (1, [2] * 3)], [(1, [4] * 3)]]


def test_a_doubtful_reading_is_pointed_out(load):
    shop = load("ID,Job,Operation,Machine,Time\n1,A,OP20,Saw,1\n2,A,OP10,Mill,2\n")
    assert "job 'A' goes 'OP20, OP10'" in shop.notices[1]
    shop = load("No,Project,Machine,Time\n1,A,Saw,1\n2,A,Mill,2\n3,B,Saw,1\n")
    assert "'No' was read as the job" in shop.notices[1]


def test_toml_in_its_long_and_short_forms(load):
    text = """kind = "jobshop"
        noise = "triangular"
        [[jobs]]
        operations = [["Mill", [1, 2, 4]], { machine = "Saw", time = 3, name = "cut" }]
        due = [5, 9]
    """
    shop = load(text, "shop.toml")
    assert plain(shop) == [[(0, [1, 2, 4]), (1, [3] * 3)]]
    assert not shop.deterministic
    assert JobShop.from_dict(json.loads(json.dumps(shop.to_dict()))).to_dict() == shop.to_dict()
    with pytest.raises(sbo.InputError, match="operations 'cut': unknown key 'tme'; did you mean"):
        load(text.replace("time", "tme"), "shop.toml")


@given(
    st.sampled_from([*LAYOUTS.values(), TABLE]),
    st.lists(
        st.tuples(st.floats(0, 1), st.integers(0, 6), st.text("0129 ,()\n-.x", max_size=3)),
        max_size=3,
    ),
    st.booleans(),
)
def test_a_damaged_file_gives_a_shop_or_an_input_error(text, edits, meant):
    is_table = text == TABLE
    for share, length, insert in edits:
        at = int(share * len(text))
        text = text[:at] + insert + text[at + length :]
    try:
        shop = (
            read_shop_table(text_sheet(text, "shop"), "shop")
            if is_table
            else read_benchmark(text, "shop", None, job_shop=meant)
        )
    except sbo.InputError as error:
        assert "\n" not in str(error)
    else:
        assert np.isfinite(shop.operations.times).all()


@pytest.mark.slow
def test_every_public_crisp_file_reads_as_its_numbers_say(public_files):
    shops = {}
    for file in (public_files / "jsplib/instances").iterdir():
        words = [
            x for line in file.read_text().splitlines() if "#" not in line for x in line.split()
        ]
        shops[file.name] = shop = sbo.load(file)
        assert np.c_[shop.operations[1:]].ravel().tolist() == list(map(float, words[2:]))
    assert len(shops) == 162
    for name in ("abz5", "la40", "orb07", "yn4"):
        shop = sbo.load(public_files / "orlib_jobshop/jobshop1.txt", instance=name)
        assert plain(shop) == plain(shops[name])
    for index, file in enumerate(sorted((public_files / "taillard_jobshop").iterdir())):
        own = plain(sbo.load(file, instance=3))
        assert any(own == plain(shops[f"ta{10 * index + n:02}"]) for n in range(1, 11))


@pytest.mark.slow
def test_every_public_fuzzy_file_reads_as_its_numbers_say(public_files):
    files = sorted((public_files / "fuzzy_jobshop").glob("*/*.txt"))
    assert len(files) == 186
    dummies = 0
    for file in files:
        shop = sbo.load(file)
        triples = re.findall(r"\( *(\d+), *(\d+), *(\d+) *\)", file.read_text(encoding="utf-8"))
        assert shop.triangles.tolist() == np.array(triples, dtype=float).tolist()
        dummies += len(shop.notices)
    assert dummies == 22
    oviedo = sbo.load(public_files / "fuzzy_jobshop/oviedo/LA29_F.txt")
    assert plain(oviedo) == plain(sbo.load(public_files / "fuzzy_jobshop/garcia_gomez/la29.txt"))
    orders = oviedo.dispatch("due")
    assert oviedo.trace(orders).outputs == pytest.approx(checked_outputs(oviedo, orders), abs=1e-5)
