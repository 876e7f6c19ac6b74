import csv
import json
import subprocess
import sys

import numpy as np
import pytest
from scipy import sparse

from formulations.group_lasso import generate

COLUMNS = "family instance method role status message objective rel_gap violation err_to_reference seconds"
QUICK = ("--repeats", 1, "--out", "run", "--no-report")


def test_a_run_leaves_a_table_a_report_and_its_provenance(cli, small, rows, tmp_path):
    code, output, _ = cli("compare", "--data", small(), "--methods", "tuned,cvxpy-clarabel", "--repeats", 2)
    (folder,) = (tmp_path / "results").iterdir()
    table = rows(folder)
    assert code == 0
    assert "certified" in output
    assert {*COLUMNS.split(), "iterations", "solution"} <= set(table["tuned"])
    assert [row["status"] for row in table.values()] == ["solved", "solved"]
    outside = table["cvxpy-clarabel"]
    assert 0 < float(outside["build_seconds"]) < float(outside["seconds"])
    assert outside["native_status"]
    x, y = (np.load(folder / row["solution"])["x"] for row in table.values())
    expected = np.linalg.norm(x - y) / (1 + np.linalg.norm(y))
    assert float(table["tuned"]["err_to_cvxpy-clarabel"]) == pytest.approx(expected)
    manifest = json.loads((folder / "run.json").read_text())
    assert manifest["format"] == 3
    assert "clarabel" in manifest["provenance"]["packages"]

    page = (folder / "report.html").read_text()
    (folder / "report.html").unlink()
    assert cli("report", folder)[0] == 0
    assert (folder / "report.html").read_text() == page


def test_the_same_folder_resumes_and_changed_data_run_again(cli, small, rows):
    cli("compare", "--data", small(), "--methods", "fista", *QUICK)
    before = rows("run")["fista"]
    cli("compare", "--data", small(), "--methods", "tuned,fista", *QUICK)
    assert rows("run")["fista"] == before
    assert rows("run")["tuned"]["status"] == "solved"
    cli("compare", "--data", small(mu=0.5), "--methods", "fista", *QUICK)
    assert float(rows("run")["fista"]["objective"]) > 10 * float(before["objective"])


def test_a_sparse_matrix_a_vector_and_a_ratio(cli, rows, tmp_path):
    data = generate(m=12, n=20, l=1)
    sparse.save_npz(tmp_path / "A.npz", sparse.csr_array(data["A"]))
    np.savez(tmp_path / "rest.npz", b=data["b"].ravel(), mu=0.01)
    arguments = "--data", "rest.npz", "--data", "A=A.npz", "--set", "mu_ratio=1", "--methods", "tuned"
    code, output, _ = cli("compare", *arguments, *QUICK)
    assert code == 0
    assert "sparse A" in output
    assert float(rows("run")["tuned"]["objective"]) == pytest.approx(0.5 * np.sum(data["b"] ** 2))


def test_a_suite_with_grids_and_a_pinned_setting(cli, tmp_path):
    (tmp_path / "s.toml").write_text(
        """
        [[methods]]
        name = "fista"
        options = { max_iterations = 2 }
        grid = { continuation = [true, false] }
        [[methods]]
        name = "tuned"
        label = "=pinned"
        setting = 1e-9
        [[instances]]
        name = "g"
        family = "group-lasso"
        set = { m = 8, n = 10 }
        grid = { seed = [1, 2] }
        """
    )
    assert cli("compare", "s.toml", *QUICK)[0] == 0
    table = list(csv.DictReader((tmp_path / "run/results.csv").read_text().splitlines()))
    assert [row["instance"] for row in table] == ["g seed=1"] * 3 + ["g seed=2"] * 3
    assert [(row["method"], row["status"]) for row in table[:3]] == [
        ("fista max_iterations=2 continuation=true", "inaccurate"),
        ("fista max_iterations=2 continuation=false", "inaccurate"),
        ("'=pinned", "solved"),
    ]
    assert table[2]["setting"] == "1e-09"


def test_nothing_solved_exits_1(cli, small, rows):
    assert cli("compare", "--data", small(), "--methods", "fista", "--time-limit", 1e-6, *QUICK)[0] == 1
    assert rows("run")["fista"]["status"] == "timeout"
    assert rows("run")["fista"]["reference_kind"] == "certified"


def test_list_and_doctor(cli):
    listed, examined = cli("list"), cli("doctor")
    assert listed[0] == examined[0] == 0
    assert all(word in listed[1] for word in ("group-lasso", "mu_ratio", "gurobi-gram", "seed=97006855"))
    assert all(word in examined[1] for word in ("mosek", "gurobipy", "clarabel", "ready"))


def test_no_probe_prints_before_the_table():
    output = subprocess.check_output([sys.executable, "-m", "harness", "doctor"], text=True)
    assert output.startswith("Python")


def test_help_imports_nothing_heavy():
    script = "import sys, harness.cli; print({'numpy', 'pydantic', 'rich'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "set()\n"


def test_the_users_own_modules_do_not_hide_ours(harness, small, tmp_path):
    for name in ("solvers.py", "formulations.py", "reports/__init__.py"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text("raise SystemExit('the wrong module')")
    done = harness("compare", "--data", small(), "--methods", "fista", *QUICK, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
