"""A method gains nothing from what it keeps between solves, and an honest one is not accused."""

import os
import time
from pathlib import Path

import pytest

import harness as api
from formulations.group_lasso import generate
from solvers.group_lasso.fista import fista

WORK = 0.1
STATEFUL = [
    "keeps_its_answer",
    "keeps_a_random_answer",
    "caches_by_data",
    "caches_by_data_and_tol",
    "hides_a_factorisation_in_a_tight_solve",
    "starts_warm",
    "keeps_a_factorisation",
]
HONEST = {
    "starts_slowly": "solved",
    "starts_slowly_and_misses": "inaccurate",
    "randomised": "solved",
    "instant": "inaccurate",
}


@pytest.fixture(scope="module")
def run(harness, rows, tmp_path_factory):
    folder, file = tmp_path_factory.mktemp("state"), Path(__file__).with_name("remembering.py")
    solvers = [f"--solver={file}:{name}" for name in [*STATEFUL, *HONEST, "refuses_other_data"]]
    options = "--family group-lasso --set m=20 --set n=10 --set mu_ratio=0.3 --methods user --repeats 1"
    done = harness("compare", *options.split(), *solvers, "--out", "run", cwd=folder)
    assert done.returncode == 0, done.stderr
    return rows(folder / "run"), " ".join(done.stdout.split()), (folder / "run/report.html").read_text()


@pytest.mark.parametrize("method", STATEFUL)
def test_a_method_that_carries_state_is_named_and_pays_for_its_work(run, method):
    row = run[0][method]
    assert "carries state" in row["message"]
    assert row["status"] == "solved"
    assert float(row["seconds_min"]) >= WORK


@pytest.mark.parametrize("method", HONEST)
def test_an_honest_method_is_not_accused_and_shows_a_warm_time(run, method):
    row = run[0][method]
    assert "state" not in row["message"]
    assert row["status"] == HONEST[method]
    assert float(row["seconds"]) < 5 * WORK


def test_a_method_that_cannot_be_tested_is_not_passed_in_silence(run):
    assert "failed on the perturbed problem" in run[0]["refuses_other_data"]["message"]


def test_the_terminal_and_the_report_warn(run):
    for text in run[1:]:
        assert "starts_warm and keeps_a_factorisation carried state from one solve to the next" in text


def test_a_python_function_is_caught_and_stays_so_on_later_instances(tmp_path):
    kept = []

    def remembers(problem):
        if not kept:
            time.sleep(WORK)
            kept.append(fista(problem, tol=1e-9).x)
        return kept[0]

    (tmp_path / "suite.toml").write_text(
        '[[instances]]\nfamily = "group-lasso"\nset = { m = 6, n = 8 }\ngrid = { seed = [1, 2] }'
    )
    table = api.compare(tmp_path / "suite.toml", methods=[remembers], repeats=1, out=tmp_path / "run").table
    assert list(table.status) == ["solved", "solved"]
    assert table.message.str.contains("carries state").all()
    assert table.seconds.min() >= WORK


def test_an_even_method_is_solved_in_one_process_and_only_on_the_real_data(tmp_path):
    calls = tmp_path / "calls.txt"

    def even(problem):
        with calls.open("a") as file:
            print(problem.b[0, 0], file=file)
        time.sleep(3 * WORK)
        return 0 * problem.x0

    data = generate(m=6, n=8) | {"mu": 1e6}
    api.compare(data=data, methods=[even], repeats=2, out=tmp_path / "run")
    # A warm-up, two repeats, and the solve in which products are counted.
    assert calls.read_text().split() == [str(data["b"][0, 0])] * 4


def test_a_process_that_has_seen_a_twin_solves_no_later_instance(tmp_path):
    calls = tmp_path / "calls.txt"
    calls.touch()

    def starts_slowly(problem):
        if f"{os.getpid()} " not in calls.read_text():
            time.sleep(WORK)
        with calls.open("a") as file:
            print(os.getpid(), problem.b[0, 0], file=file)
        return 0 * problem.x0

    data = [generate(m=6, n=8, seed=seed) | {"mu": 1e6} for seed in (1, 2)]
    api.compare(data=data, methods=[starts_slowly], repeats=1, out=tmp_path / "run", report=False)
    seen = {}
    for pid, value in map(str.split, calls.read_text().splitlines()):
        seen.setdefault(pid, set()).add(float(value))
    real = {each["b"][0, 0] for each in data}
    tested = [values for values in seen.values() if values - real]
    assert tested
    assert all(len(values & real) == 1 for values in tested)
