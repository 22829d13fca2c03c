"""Fronts that other tools wrote, and the files of an analysis."""

import csv
import gzip
import lzma

import moocore
import numpy as np
import pytest
from typer.testing import CliRunner

import sbo
from sbo.cli import app

RUNS = [[[1.5, 8], [3, 2]], [[2, 7.25]]]
TEXT = "1.5 8\n3 2\n\n2 7.25\n"


def points_in(analysis):
    return [entry.fronts[0].tolist() for entry in analysis.run_comparisons[0].entries]


@pytest.mark.parametrize(
    "content",
    [
        TEXT.encode(),
        b"# made up\r\n\r\n1.5\t8\r\n 3e0  2 \r\n# next\r\n2 7.25",
        TEXT.encode("utf-16"),
        lzma.compress(TEXT.encode()),
        gzip.compress(TEXT.encode(), mtime=0),
        b"run,f1,f2\n1.0,1.5,8\n1,3,2\n2,2,7.25\n",
        b"My fronts\n\nF1;F2;Set;Algorithm\n1,5;8;1;x\n3;2;1;X\n2;7,25;2;x\n",
        b",f1,f2,seed\n0,1.5,8,7\n1,3,2,7\n2,2,7.25,9\n",
        b"f1 f2 run_id\n1.5 8 a\n3 2 a\n2 7.25 b\n",
    ],
    ids=range(9),
)
def test_every_spelling_gives_the_same_fronts(tmp_path, content):
    (tmp_path / "fronts").write_bytes(content)
    assert points_in(sbo.analyse_fronts(tmp_path / "fronts")) == RUNS


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"1 2\n3\n", "line 2 has 1 numbers, not 2"),
        (b"1 2\n3 nan\n", "line 2: 'nan' is no finite number"),
        (b"1,2\n3,4\n", "line 1: '1,2'.*needs a header"),
        (b"1;2\n3;4\n", "a header such as"),
        (b"# nothing\n", "no points"),
        (b"run,a,b\n1,2,\n1,3,1\n", "line 2, column 'b': the value is missing"),
        (b"run,tool,a\n1,x,2\n1,y,3\n", "column 'tool': its meaning is not known"),
        (b"run,set,a\n1,1,2\n", "'run' gives the run too"),
        (lzma.compress(TEXT.encode())[:-9], "damaged or truncated"),
        (gzip.compress(b" " * 50_000_001, 1), "unpacks to more than the limit"),
    ],
    ids=range(10),
)
def test_what_cannot_be_read_is_refused_with_its_place(tmp_path, content, message):
    (tmp_path / "fronts").write_bytes(content)
    with pytest.raises(sbo.InputError, match=f"fronts: .*{message}"):
        sbo.analyse_fronts(tmp_path / "fronts")


def test_columns_meet_by_name_in_any_order(tmp_path):
    (tmp_path / "a.csv").write_text("run,cost,Gain,note\n1,1,5,3\n")
    (tmp_path / "b.csv").write_text("gain,cost,run\n4,2,1\n")
    (tmp_path / "c.txt").write_text("3 6\n")
    found = sbo.analyse_fronts(tmp_path, objectives="cost,gain", maximize="gain")
    assert points_in(found) == [[[1, -5]], [[2, -4]], [[3, -6]]]
    with pytest.raises(sbo.InputError, match="did you mean 'gain'"):
        sbo.analyse_fronts(tmp_path, maximize="gian")


def test_the_published_tpls_results(public_files):
    folder = public_files / "tpls_results"
    bare, named = sbo.analyse_fronts(folder).run_comparisons
    assert {name: len(rows) for name, rows in bare.rows.items()} == {"rest": 101, "tpls": 101}
    sets = moocore.read_datasets(folder / "rest.xz")
    last = moocore.filter_dominated(sets[sets[:, 2] == 101, :2])
    assert bare.entries[100].fronts[0].tolist() == sorted(last.tolist())

    assert [len(rows) for rows in named.rows.values()] == [15] * 7
    table = np.genfromtxt(folder / "tpls50x20_1_MWT.csv", delimiter=",", skip_header=1)[:, 1:3]
    assert sum(len(entry.fronts[0]) for entry in named.entries) == len(table) == 1511
    scaled = (named.entries[0].fronts[0] - table.min(axis=0)) / np.ptp(table, axis=0)
    area = np.diff(scaled[:, 0], append=1.1) @ (1.1 - scaled[:, 1])
    assert named.values["hypervolume"][0] == pytest.approx(area)


@pytest.mark.slow
def test_names_stay_text_in_every_file_and_no_file_is_replaced(tmp_path):
    names = ["=SUM(A1)", r"<b>$\oops_1$ & 5%|"]
    rows = [[name, run, run + n, 9 - run] for n, name in enumerate(names) for run in range(3)]
    with (tmp_path / "fronts.csv").open("w", newline="") as file:
        csv.writer(file).writerows([["algorithm", "run", "<i>a", r"$\b$"], *rows])
    command = ["analyse", str(tmp_path / "fronts.csv"), "--out", str(out := tmp_path / "out")]
    outcome = CliRunner().invoke(app, command, catch_exceptions=False)
    assert (outcome.exit_code, names[1] in outcome.stdout) == (0, True)

    page = (out / "report.html").read_text(encoding="utf-8")
    assert "&lt;b&gt;$" in page and "<b>$" not in page and "<i>" not in page
    assert ",'=SUM(A1)," in (out / "indicators.csv").read_text()
    assert r"\<b\>\$\\oops\_1\$ \& 5%\|" in (out / "tables.md").read_text()
    latex = r"\textless{}b\textgreater{}\$\textbackslash{}oops\_1\$ \& 5\%\textbar{}"
    assert latex in (out / "tables.tex").read_text()
    assert (out / "figures/difference-1.pdf").read_bytes().startswith(b"%PDF")
    assert "already exists" in CliRunner().invoke(app, command).stderr


def test_folders_with_a_file_for_each_run_are_set_ups(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in "ab":
        (tmp_path / name).mkdir()
        for number, run in enumerate(RUNS):
            np.savetxt(f"{name}/run{number}.txt", run)
    found = sbo.analyse_fronts(["a", "b"])
    assert (list(found.run_comparisons[0].rows), points_in(found)) == (["a", "b"], RUNS * 2)
    assert points_in(sbo.analyse_fronts({"a": [[], *RUNS]})) == [[], *RUNS]


@pytest.mark.slow
def test_our_own_results_and_studies_are_read(tmp_path):
    shop = sbo.load("ta001", noise="uniform:0.2", random_due_dates=True)
    small = {"optimizer": "nsga2", "evaluations": 300, "replications": 3, "validation": 20}
    result = sbo.solve(shop, **small)
    result.save(tmp_path)
    expected = np.array(sorted(list(point.values.values()) for point in result.front))
    for given in (tmp_path / "front.csv", {"ours": [result]}):
        found = sbo.analyse_fronts(given).frame("fronts")
        np.testing.assert_allclose(found[result.objectives], expected)

    spaces = [["makespan", "tardiness"], ["q90:makespan", "q90:tardiness"]]
    analysis = sbo.Study([shop], {"a": small}, runs=2, scenarios=20, spaces=spaces).run()
    assert analysis.frame("setups")[["held_out", "replications"]].values.tolist() == [[20, 3]]
    analysis.frame("fronts").to_csv(file := tmp_path / "fronts.csv", index=False)
    again = sbo.analyse_fronts(file, objectives=spaces[1])
    np.testing.assert_allclose(again.frame()["hypervolume"], analysis.frame()["hypervolume"][2:])
    with pytest.raises(sbo.InputError, match="--objectives mean:makespan,mean:tardiness or q90"):
        sbo.analyse_fronts(file)
    again.figure("attainment").savefig(tmp_path / "figure.pdf")
    assert b"/Type3" not in (tmp_path / "figure.pdf").read_bytes()
