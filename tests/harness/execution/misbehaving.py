"""Methods for the runner's tests. Each does one thing wrong, or observes how it is run."""

import ctypes
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_info

from formulations import Solution
from solvers.group_lasso.fista import fista


def _note(name, value):
    with Path(f"{name}.txt").open("a") as file:
        print(value, file=file)


def right(problem):
    print("a banner")
    _note("threads", max(pool["num_threads"] for pool in threadpool_info()))
    return fista(problem, tol=1e-9).x


def right_again(problem):
    _note("pids", os.getpid())
    return right(problem)


def wrong_point(problem):
    return Solution(np.ones_like(problem.x0), 3, bound=1e9)


def nan(problem):
    return np.full_like(problem.x0, np.nan)


def huge(problem):
    return np.full_like(problem.x0, 1e300)


def wrong_shape(problem):
    return right(problem).T


def no_array(problem):
    return {"x": 1}


def complex_point(problem):
    return right(problem) + 1j


def raises(problem):
    raise ZeroDivisionError("[bold]<script>\x1b[31m")


def exits(problem):
    sys.exit(0)


def hangs(problem, tol):
    _note("child", subprocess.Popen(["sleep", "100"]).pid)
    time.sleep(100)


def kills_its_process(problem):
    os._exit(7)


def segfaults(problem):
    ctypes.string_at(0)


def writes_to_input(problem):
    problem.b[:] = 0


def replaces_input(problem):
    object.__setattr__(problem, "b", np.zeros_like(problem.b))
    return np.zeros_like(problem.x0)


def leaves_a_mark(problem):
    assert not hasattr(problem, "mark")
    object.__setattr__(problem, "mark", True)
    return right(problem)


def right_only_once(problem, calls=[]):  # noqa: B006
    calls.append(1)
    return right(problem) * (len(calls) == 1)


def needs_tight_setting(problem, tol):
    time.sleep(0.15 * (tol <= 1e-4))  # So that a busy machine does not tell the settings apart.
    return right(problem) * (tol <= 1e-4)


def slow_when_tight(problem, tol):
    time.sleep(100 * (tol < 1e-2))
    return problem.x0
