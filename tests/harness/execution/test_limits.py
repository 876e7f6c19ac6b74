import subprocess
import sys
import time

import numpy as np
import psutil
import pytest

import harness
from solvers.group_lasso.fista import fista


def spins_in_native_code(problem):
    return sum(range(10**13))


def floods(problem):
    print("the first line")
    while True:
        print("x" * 10_000)


def allocates(problem):
    blocks = []
    for _ in range(100):
        blocks.append(np.ones(2_000_000))
        time.sleep(0.002)
    time.sleep(100)


def allocates_in_a_child(problem):
    subprocess.run([sys.executable, "-c", "import time; block = b'x' * 500_000_000; time.sleep(100)"])


def allocates_briefly(problem):
    return problem.x0 + np.ones(30_000_000)[0]


def leaves_a_child(problem):
    print(subprocess.Popen(["sleep", "100"]).pid)
    return fista(problem).x


def takes_100_mb(problem):
    return fista(problem).x * np.ones(12_500_000)[0]


def frugal(problem):
    return fista(problem).x


EXPECTED = {
    spins_in_native_code: ("timeout", "time limit"),
    floods: ("timeout", "time limit"),
    allocates: ("error", "memory limit of 200 MB"),
    allocates_in_a_child: ("error", "memory limit"),
    allocates_briefly: ("error", "memory limit"),
    leaves_a_child: ("solved", ""),
    takes_100_mb: ("solved", ""),
    frugal: ("solved", ""),
}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    problem = {
        "family": "group-lasso",
        "set": {"m": 6, "n": 8},
        "solver": [f"{__file__}:{f.__name__}" for f in EXPECTED],
    }
    limits = {"time_limit": 3, "memory_limit": "200MB", "repeats": 1, "jobs": 2}
    return harness.compare(
        **problem, **limits, methods="user", out=tmp_path_factory.mktemp("limits"), report=False
    )


@pytest.mark.parametrize("method", EXPECTED)
def test_each_costs_one_row(run, method):
    row = run.table.set_index("method").loc[method.__name__]
    assert (row.status, EXPECTED[method][1] in row.message) == (EXPECTED[method][0], True)


def test_peak_memory_is_what_the_cell_added(run):
    peak = run.table.set_index("method").peak_memory_mb
    assert peak.frugal < 20
    assert 90 < peak.takes_100_mb < 130 or sys.platform != "linux"


def test_logs_are_bounded_and_keep_their_start(run):
    logs = run.table.set_index("method").log
    flood = (run.folder / logs.floods).read_text()
    assert flood.startswith("the first line")
    assert "bytes left out" in flood
    assert len(flood) < 70_000
    assert logs.frugal == ""
    assert not any(map(psutil.pid_exists, map(int, (run.folder / logs.leaves_a_child).read_text().split())))


def test_parallel_timings_come_with_a_warning(run):
    assert "Timings shared cores" in repr(run)


def test_a_model_that_would_pass_the_limit_is_refused_at_once(tmp_path):
    request = {"family": "transport", "set": {"n": 60}, "methods": "slsqp", "memory_limit": "300MB"}
    (row,) = harness.compare(**request, out=tmp_path, report=False).table.itertuples()
    assert row.status == "size-limited"
    assert "under the memory limit" in row.message
