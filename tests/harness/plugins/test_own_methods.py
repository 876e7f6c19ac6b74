import os
import subprocess
import sys

import pytest

QUICK = ("--repeats", 1, "--out", "run", "--no-report")
DESCENT = """
import numpy as np

def descend(x, A, b, mu, steps):
    L = np.linalg.norm(A, 2) ** 2
    for _ in range(steps):
        x -= A.T @ (A @ x - b) / L
        x *= 1 - mu / np.maximum(L * np.linalg.norm(x, axis=1, keepdims=True), mu)
    return x
"""


@pytest.fixture
def run(cli, small, rows):
    def compare(*solvers):
        flags = [f"--solver={solver}" for solver in solvers]
        _, output, _ = cli("compare", "--data", small(mu=5), "--methods", "user", *flags, *QUICK)
        return rows("run"), output

    return compare


def test_the_courses_convention_runs_unchanged(run, tmp_path):
    (tmp_path / "gl.py").write_text(
        DESCENT
        + "def counted(x0, A, b, mu, opts={}):\n    return descend(x0, A, b, mu, 900), 900, {}\n"
        + "def uncounted(x0, A, b, mu, opts):\n    return descend(x0, A, b, mu, 900), -1, None\n"
        + "def bare(x0, A, b, mu, opts):\n    return x0\n"
    )
    table, _ = run("gl.py:counted", "gl.py:uncounted", "gl.py:bare")
    assert [(row["status"], row["iterations"]) for row in table.values()] == [
        ("solved", "900"),
        ("solved", ""),
        ("inaccurate", ""),
    ]


@pytest.mark.parametrize("neighbour", ["utils", "solvers", "reports"])
def test_a_neighbour_is_imported_and_its_edits_are_noticed(run, tmp_path, neighbour):
    (tmp_path / "code").mkdir()
    method = (
        f"def f(p):\n    import {neighbour} as n\n    return n.descend(p.x0.copy(), p.A, p.b, p.mu, n.STEPS)"
    )
    (tmp_path / "code/mine.py").write_text(method)
    for steps, status in ((900, "solved"), (3, "inaccurate")):
        (tmp_path / f"code/{neighbour}.py").write_text(f"{DESCENT}\nSTEPS = {steps}")
        assert run("code/mine.py:f")[0]["f"]["status"] == status


def test_relative_imports_and_equal_names(run, tmp_path):
    (tmp_path / "package").mkdir()
    (tmp_path / "package/__init__.py").touch()
    (tmp_path / "package/steps.py").write_text(DESCENT)
    for name, steps in (("long", 900), ("solvers", 2)):
        source = f"from .steps import descend\ndef f(p): return descend(p.x0.copy(), p.A, p.b, p.mu, {steps})"
        (tmp_path / f"package/{name}.py").write_text(source)
    table, _ = run("package/long.py:f", "package/solvers.py:f")
    assert {name: row["status"] for name, row in table.items()} == {
        "long.f": "solved",
        "solvers.f": "inaccurate",
    }


def test_failures_show_the_users_own_lines(run, tmp_path):
    (tmp_path / "bad.py").write_text("import numpy as np\ndef solve(p):\n    return np.linalg.inv(p.A)\n")
    (tmp_path / "typo.py").write_text("def g(:\n")
    table, output = run("bad.py:solve", "bad.py:slove", "typo.py:g")
    assert "LinAlgError" in table["solve"]["message"]
    assert "(bad.py, line 3)" in table["solve"]["message"]
    assert "return np.linalg.inv(p.A)" in output
    assert "worker.py" not in output
    assert "Did you mean 'solve'?" in table["slove"]["message"]
    assert "typo.py, line 1" in table["g"]["message"]


def test_installed_plugins_are_found(cli, rows, tmp_path, monkeypatch):
    site = tmp_path / "site"
    (site / "plug-1.0.dist-info").mkdir(parents=True)
    (site / "plug-1.0.dist-info/METADATA").write_text("Metadata-Version: 2.1\nName: plug\nVersion: 1.0\n")
    (site / "plug-1.0.dist-info/entry_points.txt").write_text(
        "[solver_harness.families]\nmean = plug:FAMILY\nbroken = plug:absent\n"
        "[solver_harness.methods]\nmean.exact = plug:exact\n"
    )
    (site / "plug.py").write_text(
        "import cvxpy as cp, harness\n"
        "def mean(a=(1.0, 4.0)): return cp.Problem(cp.Minimize(cp.sum_squares(cp.Variable() - a)))\n"
        "def exact(problem): return problem.a.mean()\n"
        "FAMILY = harness.cvxpy_family(mean)\n"
    )
    monkeypatch.syspath_prepend(site)
    with pytest.warns(UserWarning, match="broken = plug:absent is left out"):
        assert cli("compare", "--family", "mean", "--methods", "exact", *QUICK)[0] == 0
    assert float(rows("run")["exact"]["objective"]) == 4.5


def test_a_clash_that_cannot_be_avoided_is_named(tmp_path):
    (tmp_path / "formulations.py").touch()
    for arguments in (["-m", "harness", "list"], ["-c", "import harness; harness.compare"]):
        environment = os.environ | {"PYTHONPATH": f"{tmp_path}:{os.environ.get('PYTHONPATH', '')}"}
        done = subprocess.run(
            [sys.executable, *arguments], env=environment, capture_output=True, text=True, cwd="/"
        )
        assert done.returncode
        assert f"{tmp_path / 'formulations.py'} hides" in done.stderr
