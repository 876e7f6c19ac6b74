"""A run at several tolerances, and the paper and the anonymous report that are made of it."""

import csv
import io
import re
import shutil
import socket
from pathlib import Path

import pytest
from pypdf import PdfReader

import harness

SMALL = {"m": 10, "n": 12, "mu_ratio": 0.3}
METHOD = """
from solvers.group_lasso.fista import fista

def rough(problem, tol):
    return fista(problem, tol=1e-12).x * (1 + max(tol, 3e-3))

def broken(problem):
    open("/home/ada/secret.txt")
"""


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    folder = tmp_path_factory.mktemp("lovelace")
    (folder / "mine.py").write_text(METHOD)
    given = {"methods": "fista,gurobi,mosek", "solver": folder / "mine.py", "repeats": 1, "report": False}
    return harness.compare(family="group-lasso", set=SMALL, tol=[1e-8, 1e-3], out=folder / "run", **given)


@pytest.fixture
def run(stored, tmp_path):
    return shutil.copytree(stored.folder, tmp_path / "run")


def everything_in(files):
    def text(file):
        if file.suffix != ".pdf":
            return file.read_text()
        return " ".join(page.extract_text() for page in PdfReader(file).pages)

    return " ".join(f"{file.name} {text(file)}" for file in files if file.is_file())


def test_each_tolerance_has_its_own_rows(stored):
    table = stored.table.set_index(["method", "tol"])
    assert table.status["rough"].to_dict() == {1e-3: "solved", 1e-8: "inaccurate"}
    assert table.setting["fista", 1e-8] < table.setting["fista", 1e-3]
    assert table.rel_gap["fista", 1e-8] <= 1e-8


def test_every_trial_is_kept_with_its_checked_error(stored):
    [row] = [row for row in stored._results.rows if row.method == "rough"]
    errors = {trial.setting: trial.error for trial in row.trials}
    # The objective's error grows with the square of the distance.
    assert errors[1e-1] / row.error == pytest.approx((1e-1 / 3e-3) ** 2, rel=0.05)
    assert len(errors) == 13


@pytest.mark.parametrize("tol", ["1e-4,abc", "1e-4,2", ","])
def test_a_wrong_tolerance_is_refused(cli, tol):
    code, _, errors = cli("compare", "--tol", tol)
    assert (code, errors.startswith("Error: tol: should be")) == (2, True)


def test_anonymous_outputs_hold_no_name_or_path(cli, run):
    assert cli("paper", run, "--out", "paper", "--anonymise")[0] == cli("report", run, "--anonymise")[0] == 0
    shared = [*Path("paper").rglob("*"), *run.glob("re*.*"), *run.glob("figures/*"), *run.glob("tables/*")]
    text = everything_in(shared)
    assert "Commercial A" in everything_in([Path("paper/main.tex")])
    host = re.escape(socket.gethostname())
    assert not re.findall(
        rf"(?i).{{9}}(?:gurobi|mosek|lovelace|/home|\bada\b|secret|/tmp|[ ,]{host}[ ,])", text
    )
    assert "Commercial A" in {
        row["method"] for row in csv.DictReader(io.StringIO((run / "results.csv").read_text()))
    }


def test_methods_are_chosen_and_renamed_and_nothing_else_is_overwritten(cli, run):
    assert cli("paper", run, "--out", "paper", "--methods", "rough,fista", "--label", "rough=ρ=1")[0] == 0
    text = everything_in(Path("paper").rglob("*.tex"))
    assert (r"$\rho$=1" in text, "rough" in text, "urobi" in text) == (True, False, False)
    for wrong, message in [
        (["--out", run], "not an empty folder"),
        (["--out", "paper", "--methods", "fistaa"], "Did you mean"),
        (["--out", "paper", "--label", "rough=fista"], "two rows of fista"),
        (["--out", "paper", "--width", "wide"], "must be a length"),
    ]:
        code, _, errors = cli("paper", run, *wrong)
        assert (code, message in errors) == (2, True), errors
    assert everything_in(Path("paper").rglob("*.tex")) == text
