"""A real scheduler and two worker processes, on loopback."""

import socket
import subprocess
import sys
import time

import psutil
import pytest
from distributed import Client


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@pytest.fixture
def cluster(project, tmp_path_factory):
    address, elsewhere = f"tcp://127.0.0.1:{free_port()}", tmp_path_factory.mktemp("cluster")

    def dask(*arguments):
        local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        command = [sys.executable, "-m", "dask", *arguments, *local]
        project.started.append(subprocess.Popen(command, cwd=elsewhere, stderr=subprocess.DEVNULL))
        return psutil.Process(project.started[-1].pid)

    dask("scheduler", "--port", address.rpartition(":")[2])
    workers = [dask("worker", address, "--nthreads", "1", "--no-nanny") for _ in range(2)]
    with Client(address, timeout=60) as client:
        client.wait_for_workers(2, timeout=60)
    return address, workers


def test_a_lost_worker_changes_no_answer(project, cluster):
    address, workers = cluster
    process = project.start("remote", "--scheduler", address)
    project.wait_for(lambda: (project.folder / "remote/run.json").exists())
    # From here on, the method can only have travelled.
    sources = {name: (project.folder / name).read_text() for name in ("mine.py", "steps.py")}
    for name in sources:
        (project.folder / name).unlink()
    project.wait_for(lambda: len({line.split()[2] for line in project.calls.read_text().splitlines()}) == 2)
    orphans = workers[0].children(recursive=True)
    workers[0].kill()
    _, errors = process.communicate(timeout=120)
    assert process.returncode == 0, errors
    assert "was lost" in errors
    project.wait_until_gone([*orphans, *workers[1].children(recursive=True)])

    for name, text in sources.items():
        (project.folder / name).write_text(text)
    project.run("local")
    assert project.rows("remote") == project.rows("local")
    assert set(project.rows("remote", ["status", "host"])) == {("solved", socket.gethostname())}


def test_limits_hold_on_a_users_family_and_a_killed_harness_leaves_nothing(project, cluster):
    address, workers = cluster
    (project.folder / "target.py").write_text("def target(): return 3.0")
    (project.folder / "own.py").write_text(
        "import cvxpy as cp, target\n"
        "def model(): return cp.Problem(cp.Minimize(cp.abs(cp.Variable() - target.target()) + 1))\n"
        "def right(problem): return target.target()\n"
        "def spins(problem): return sum(range(10**13))\n"
    )
    suite = "solvers = ['own.py:right', 'own.py:spins']\nmethods = ['user']\n[[instances]]\nfamily = 'own.py'"
    (project.folder / "suite.toml").write_text(suite)
    code, _, errors = project.run("run", "--scheduler", address, "--time-limit", "1")
    assert code == 0, errors
    assert project.rows("run", ["method", "status"]) == [("right", "solved"), ("spins", "timeout")]

    process = project.start("killed", "--scheduler", address, "--time-limit", "1000")
    project.wait_for(lambda: len(project.records("killed")) == 2)
    time.sleep(1)
    family = [child for worker in workers for child in worker.children(recursive=True)]
    process.kill()
    assert family
    project.wait_until_gone(family)


def test_an_unreachable_scheduler_gives_one_message(project):
    address = f"tcp://127.0.0.1:{free_port()}"
    code, _, errors = project.run("run", "--scheduler", address)
    assert (code, errors.count("\n")) == (2, 1)
    assert f"{address}: no Dask scheduler answers" in errors
    assert not (project.folder / "run").exists()
