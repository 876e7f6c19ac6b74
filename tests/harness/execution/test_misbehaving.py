"""One real run, in which every method but a few misbehaves."""

import subprocess
from pathlib import Path

import numpy as np
import pytest

EXPECTED = {
    "wrong_point": ("inaccurate", "claimed success"),
    "nan": ("diverged", "NaN"),
    "huge": ("diverged", "not finite"),
    "wrong_shape": ("error", "is 2×20, but it must be 20×2"),
    "no_array": ("error", "one number as 'x'"),
    "complex_point": ("error", "complex"),
    "raises": ("error", "ZeroDivisionError"),
    "exits": ("error", "SystemExit"),
    "hangs": ("timeout", "time limit"),
    "slow_when_tight": ("timeout", "time limit"),
    "kills_its_process": ("error", "exited with code 7"),
    "segfaults": ("error", "Segmentation fault"),
    "writes_to_input": ("error", "read-only"),
    "replaces_input": ("inaccurate", "gap"),
    "right_only_once": ("inaccurate", "not when repeated"),
    "absent": ("error", "absent"),
    "leaves_a_mark": ("solved", ""),
    "needs_tight_setting": ("solved", ""),
    "right": ("solved", ""),
    "right_again": ("solved", ""),
}


@pytest.fixture(scope="module")
def run(harness, rows, tmp_path_factory):
    folder = tmp_path_factory.mktemp("misbehaving")
    solvers = [f"--solver={Path(__file__).with_name('misbehaving.py')}:{name}" for name in EXPECTED]
    options = (
        "--family group-lasso --set m=12 --set n=20 --methods fista --time-limit 2 --repeats 2 --out run"
    )
    done = harness("compare", *options.split(), *solvers, cwd=folder)
    assert done.returncode == 0, done.stderr
    return folder, done, rows(folder / "run")


@pytest.mark.parametrize("method", EXPECTED)
def test_each_method_gets_its_status_and_cause(run, method):
    row, (status, cause) = run[2][method], EXPECTED[method]
    assert row["status"] == status
    assert cause in row["message"]


def test_a_users_claimed_bound_does_not_move_the_reference(run):
    row = run[2]["wrong_point"]
    assert row["reference_kind"] == "certified"
    assert float(row["reference_bound"]) <= float(run[2]["right"]["objective"]) * (1 + 1e-12)


def test_of_equally_fast_settings_the_loosest_that_passes_is_timed(run):
    row = run[2]["needs_tight_setting"]
    assert (float(row["setting"]), row["repeats"]) == (1e-4, "2")


def test_the_stored_point_is_the_one_that_was_judged(run):
    from formulations.group_lasso import generate

    data, row = generate(m=12, n=20), run[2]["right"]
    x = np.load(run[0] / "run" / row["solution"])["x"]
    value = 0.5 * np.sum((data["A"] @ x - data["b"]) ** 2) + data["mu"] * np.sqrt((x**2).sum(1)).sum()
    assert float(row["objective"]) == pytest.approx(value, rel=1e-12)


def test_workers_are_reused_and_their_threads_pinned(run):
    # The warm-up and the two repeats. A slow warm-up may bring further calls, in fresh processes.
    assert len(set((run[0] / "pids.txt").read_text().split()[:3])) == 1
    assert set((run[0] / "threads.txt").read_text().split()) == {"1"}


def test_a_hang_costs_one_time_limit_and_leaves_no_child(run):
    (pid,) = (run[0] / "child.txt").read_text().split()
    state = subprocess.run(["ps", "-o", "stat=", "-p", pid], capture_output=True, text=True).stdout
    assert state.strip()[:1] in ("", "Z")


def test_methods_do_not_write_to_the_terminal(run):
    output = run[1].stdout + run[1].stderr
    assert "banner" not in output
    assert "\x1b" not in output
    assert "[bold]<script>" in output


def test_the_report_shows_the_users_own_traceback_as_text(run):
    page = (run[0] / "run" / "report.html").read_text()
    assert "in raises" in page
    assert "worker.py" not in page.split("Last output of raises")[1].split("</details>")[0]
    assert page.count("<script>") == 1
