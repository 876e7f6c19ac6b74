"""Whole runs of a test set."""

import csv
from pathlib import Path

import numpy as np
import pytest

from formulations.conic.family import FAMILY
from formulations.core.solution import Solution
from harness import assert_no_regression, compare
from harness.judging.evidence import Evidence
from harness.judging.reference import settle
from harness.judging.verdict import judge
from harness.suites.schema import Optimum
from tests.judging import Judged

FILES = {
    # The maximum is 11 + 100, at (3, 1), where the rows have the multipliers 2 and 0.
    "profit.lp": "Max\n 3 x + 2 y + 100\nst\n a: x + y <= 4\n b: x + 3 y <= 7\nBounds\n x <= 3\nEnd\n",
    "apart.lp": "Minimize\n x\nSubject To\n a: x + y <= 1\n b: x + y >= 2\nEnd\n",
    "cut.mps": "NAME cut\nROWS\n N cost\nCOLUMNS\n x cost 1\n",
    "optima.csv": "file,objective\nprofit,111.0000\napart,5\n",
}
METHODS = """
import numpy as np
from harness import Solution

def _answer(dual):
    return Solution(np.array([3.0, 1.0]), dual=dual)

def right(problem):
    return _answer([2, 0])

def negated(problem):
    return _answer([-2, 0])

def bare(problem, tol):
    return _answer(None)
"""


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "set").mkdir()
    for name, text in FILES.items():
        (tmp_path / "set" / name).write_text(text)
    (tmp_path / "mine.py").write_text(METHODS)
    return tmp_path / "set"


def rows_of(folder):
    with Path(folder, "results.csv").open(encoding="utf-8") as file:
        return {(row["instance"], row["method"]): row for row in csv.DictReader(file)}


def test_a_set_runs_to_a_summary_and_a_report(folder, cli):
    given = "--data set --solver mine.py --methods highs --criterion pdlp --tol 1e-4 --repeats 1 --out run"
    code, output, _ = cli("compare", *given.split(), "--optima", "set/optima.csv", "--shift", "10")
    rows, output = rows_of("run"), " ".join(output.split())
    assert code == 0
    assert {method: row["status"] for (name, method), row in rows.items() if name == "profit"} == {
        "highs": "solved",
        "right": "solved",
        "negated": "inaccurate",
        "bare": "unverified",
    }
    assert "needs the method's own multipliers" in rows["profit", "bare"]["message"]
    assert "multipliers negated" in rows["profit", "negated"]["message"]
    for column in ("objective", "reference_objective"):
        assert float(rows["profit", "bare"][column]) == pytest.approx(111)
    assert float(rows["profit", "bare"]["rel_gap"]) < 1e-9
    assert float(rows["profit", "right"]["duality_gap"]) == 0
    assert (rows["apart", "highs"]["correct"], rows["apart", "right"]["correct"]) == ("True", "False")
    assert (rows["cut", "(file)"]["status"], rows["cut", "(file)"]["family"]) == ("error", "conic")

    for said in (
        "2 instances",
        "shifted by 10 s",
        "Left out cut: line",
        "could not be verified on profit",
        "needs the method",
    ):
        assert said in output
    assert "optima.csv gives it an optimum, but it is infeasible" in output
    assert "is not the optimum" not in output
    assert "Left out cut" in Path("run/report.html").read_text()


def test_a_pass_far_from_the_optimum_is_named_and_the_gate_knows_the_criterion(tmp_path):
    # The large limit of one row hides the violation of another from the criterion.
    data = {"q": [1, 0], "A": [[2, 0], [0, 2]], "l": [2, -np.inf], "u": [np.inf, 1e6]}

    def sloppy(problem):
        return Solution(np.zeros(2), dual=[0, 0])

    given = {"family": "conic", "data": data | {"lb": 0}, "methods": [sloppy], "tol": 1e-4, "report": False}
    loose = compare(**given, criterion="pdlp", out=tmp_path / "loose")
    assert loose.table.loc[0, ["status", "rel_gap"]].tolist() == ["solved", pytest.approx(1)]
    assert "Far from the optimum. 1 of the 1 rows" in repr(loose)
    loose.save_baseline(tmp_path / "baseline.toml")
    assert_no_regression(loose, tmp_path / "baseline.toml")
    strict = compare(**given, out=tmp_path / "strict")
    assert strict.table.loc[0, "status"] == "infeasible"
    with pytest.raises(AssertionError, match="the criterion changed from pdlp to strict"):
        assert_no_regression(strict, tmp_path / "baseline.toml")


def test_references_are_cached_by_content_and_examined_again(folder, tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("HARNESS_CACHE", str(tmp_path / "cache"))

    def run(name):
        (file := folder / f"{name}.lp").write_text(FILES["profit.lp"])
        table = compare(data=file, methods="highs", repeats=1, report=False, out=tmp_path / name).table
        return "The cache held" in capsys.readouterr().err, table.loc[0, "reference_objective"]

    assert run("first") == (False, 111)
    assert run("renamed") == (True, 111)
    (stored,) = tmp_path.glob("cache/references/solutions/*.npz")
    np.savez(stored, x=np.zeros(2), dual=np.zeros(4))
    assert run("spoilt")[1] == pytest.approx(111)


def test_a_published_optimum_of_few_digits_makes_nobody_solved():
    judged = Judged(FAMILY, seek=False, q=[1], lb=2.03264)
    optimum = Optimum(value=2.0327, source="a table", within=1e-4)

    def status(x):
        record = judged.record([x])
        return judge(record, settle([Evidence("a", "a", record)], optimum, 1e-6, True), 1e-6).status

    assert [status(x) for x in (2.0327, 2.03264, 2.04)] == ["unverified", "unverified", "inaccurate"]


def test_a_glob_that_the_shell_expanded_is_explained(folder, cli):
    code, _, errors = cli("compare", "--data", "set/apart.lp", "set/cut.mps", "set/profit.lp")
    assert code == 2
    assert "a glob needs quotes" in errors


@pytest.mark.parametrize(("content", "cause"), [(None, "No such file"), ("[]", "holds no address")])
def test_a_bad_scheduler_file_gets_a_message(content, cause, folder, cli):
    pytest.importorskip("distributed")
    if content:
        Path("cluster.json").write_text(content)
    code, _, errors = cli("compare", "--data", "set", "--scheduler", "cluster.json")
    assert code == 2
    assert cause in errors
