import csv
import subprocess
import sys
import time

import psutil
import pytest

METHODS = """
import os, time
from pathlib import Path
from steps import descend

def mine(problem, pause=0.02):
    with open(os.environ["CALLS"], "a") as calls:
        print(problem.b[0, 0], pause, os.getpid(), file=calls)
    time.sleep(pause)
    return descend(problem)
"""
STEPS = """
from solvers.group_lasso.fista import fista
def descend(problem): return fista(problem, tol=1e-8).x
"""
SUITE = """
repeats = 1
solvers = ["mine.py:mine"]
methods = ["dual-admm", { name = "mine", grid = { pause = [0.02, 0.03] } }]
[[instances]]
family = "group-lasso"
set = { m = 6, n = 8, mu_ratio = 0.1 }
grid = { seed = [1, 2, 3, 4, 5, 6] }
"""


class Project:
    """A folder with a suite, and a user's method that notes each of its calls."""

    def __init__(self, folder):
        self.folder, self.calls, self.started = folder, folder / "calls.txt", []
        self.calls.touch()
        for name, text in (("mine.py", METHODS), ("steps.py", STEPS), ("suite.toml", SUITE)):
            (folder / name).write_text(text)

    def start(self, out, *flags, **options):
        command = [
            sys.executable,
            "-m",
            "harness",
            "compare",
            "suite.toml",
            "--no-report",
            "--out",
            out,
            *flags,
        ]
        streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        self.started.append(subprocess.Popen(command, cwd=self.folder, **streams, **options))
        return self.started[-1]

    def run(self, out, *flags, **options):
        process = self.start(out, *flags, **options)
        output, errors = process.communicate(timeout=240)
        return process.returncode, output, errors

    def rows(self, out, columns=("instance", "method", "status", "objective")):
        with (self.folder / out / "results.csv").open() as file:
            return [tuple(row[name] for name in columns) for row in csv.DictReader(file)]

    def records(self, out):
        return {file.name: file.read_bytes() for file in (self.folder / out).glob("cells/*.json")}

    @staticmethod
    def wait_for(condition):
        deadline = time.monotonic() + 60
        while not condition():
            assert time.monotonic() < deadline
            time.sleep(0.01)

    def wait_until_gone(self, processes):
        def gone(process):
            try:
                return process.status() == psutil.STATUS_ZOMBIE
            except psutil.NoSuchProcess:
                return True

        self.wait_for(lambda: all(map(gone, processes)))


@pytest.fixture
def project(tmp_path, monkeypatch):
    monkeypatch.setenv("CALLS", str(tmp_path / "calls.txt"))
    made = Project(tmp_path)
    yield made
    for process in made.started:
        process.kill()
        process.communicate()
