"""Cases in which a time or a ranking was once wrong. Each folder's expected.toml says how."""

import csv
import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from pypdf import PdfReader


@pytest.fixture
def run(tmp_path):
    """Runs a case's command in a copy of its folder. Gives the output, and the rows by method."""

    def run_case(name):
        shutil.copytree(Path(__file__).with_name("cases") / name, tmp_path, dirs_exist_ok=True)
        command = tomllib.loads((tmp_path / "expected.toml").read_text())["command"]
        environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
        done = subprocess.run(
            command, shell=True, cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        (table,) = tmp_path.rglob("results.csv")
        return " ".join(done.stdout.split()), list(csv.DictReader(table.read_text().splitlines()))

    return run_case


def test_a_lazy_array_is_computed_on_the_clock(run):
    rows = [row for row in run("lazy-array")[1] if row["role"] == "user"]
    assert [(row["status"], float(row["seconds_min"]) >= 0.5) for row in rows] == [("solved", True)] * 2


def test_a_thread_pool_gains_no_core_unnoticed(run):
    output, rows = run("extra-threads")
    (pooled,) = (row for row in rows if row["method"] == "pooled")
    cores = float(pooled["cpu_seconds"]) / float(pooled["seconds"])
    assert cores < 1.3 or "pooled kept up to" in output  # Other runs may have claimed every core.


def test_a_breakdown_at_a_loose_setting_is_not_held_against_a_method(run):
    rows = run("loose-setting-breaks")[1]
    assert [(row["status"], row["message"]) for row in rows] == [("solved", "")] * 3
    assert max(float(row["setting"]) for row in rows) <= 1e-3


def test_a_process_that_has_seen_a_twin_is_not_judged_again(run):
    assert [row["status"] for row in run("twin-leaks")[1]] == ["solved", "solved"]


def test_the_label_of_a_commercial_solver_is_hidden(run, tmp_path):
    output, rows = run("anonymise-label")
    assert [row["method"] for row in rows] == ["highs", "Commercial A"]
    folder = tmp_path / "run"
    files = [
        folder / "report.html",
        folder / "results.csv",
        *folder.glob("figures/*"),
        *folder.glob("tables/*"),
    ]
    texts = [
        output.partition("Share only")[2],
        *(f"{file.name} {file.read_text('latin-1')}" for file in files),
    ]
    texts += [page.extract_text() for page in PdfReader(folder / "report.pdf").pages]
    assert [
        word for word in ("GRB barrier", "Gurobi", "BarConvTol") if any(word in text for text in texts)
    ] == []
