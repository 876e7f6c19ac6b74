import os
import subprocess
import sys
from pathlib import Path

import pytest

import harness
from harness.execution.worker import cores
from harness.execution.worker.cores import Cores

DATA = {"A": [[1.0]], "b": [1.0], "mu": 0.1}
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="only Linux holds a process to cores")


@pytest.fixture(autouse=True)
def _own_claims(monkeypatch):
    """The runs of other tests must not take these tests' cores."""
    monkeypatch.setattr(cores, "CLAIM", f"\0solver-harness-test-{os.getpid()}-{{}}")


@on_linux
def test_no_two_slots_hold_one_core_and_each_keeps_its_own(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: {100, 101, 102})
    first, second, third = Cores(1), Cores(2), Cores(2)
    with first.claimed() as one, second.claimed() as two, third.claimed() as none:
        assert (sorted(one + two), none) == ([100, 101, 102], [])
    with second.claimed() as again, third.claimed() as none, first.claimed() as left:
        assert (again, none, left) == (two, [], one)


@on_linux
def test_a_method_and_its_children_are_held_to_their_threads_cores(tmp_path):
    def counts(problem):
        child = subprocess.check_output(
            [sys.executable, "-c", "import os; print(len(os.sched_getaffinity(0)))"]
        )
        threads = {len(os.sched_getaffinity(int(task.name))) for task in Path("/proc/self/task").iterdir()}
        raise RuntimeError(f"cores: {threads} {int(child)}")

    before = os.sched_getaffinity(0)
    run = harness.compare(data=DATA, methods=[counts], out=tmp_path, report=False)
    assert "cores: {1} 1" in run.table.message[0]
    assert os.sched_getaffinity(0) == before


def test_the_cpu_time_of_children_counts_and_that_of_sleep_does_not(tmp_path):
    def delegates(problem):
        subprocess.run([sys.executable, "-c", "import time\nwhile time.process_time() < 0.2: pass"])
        return [0.9]

    def sleeps(problem):
        subprocess.run(["sleep", "0.2"])
        return [0.9]

    table = harness.compare(
        data=DATA, methods=[delegates, sleeps], repeats=1, out=tmp_path, report=False
    ).table
    assert table.cpu_seconds[0] > 0.15 > table.cpu_seconds[1]
