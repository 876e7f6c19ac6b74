import importlib
import os
import time
from dataclasses import replace
from functools import partial
from pathlib import Path

import psutil
import pytest

from harness.execution import compiling
from harness.execution.compiling import Compilation, compilations, compile_together
from harness.execution.worker.pool import Pool
from harness.planning.plan import plan_request
from harness.suites.request import Request
from harness.suites.schema import Settings


def meet(problem):
    """A set-up that ends only once another has begun."""
    folder, deadline = Path(os.environ["MEETING"]), time.monotonic() + 60
    (folder / str(os.getpid())).touch()
    while len(list(folder.iterdir())) < 2 and time.monotonic() < deadline:
        time.sleep(0.01)


def fail(problem):
    raise RuntimeError("It does not compile.")


def compile_something(problem):
    importlib.import_module("a_kernel").double(1)


def wanted(**request):
    plans = plan_request(Request(**request)).instances
    return compilations((plan.instance, cell) for plan in plans for cell in plan.cells)


def test_each_compiled_method_of_the_run_is_wanted_once_and_the_longest_first():
    found = wanted(family="transport", grid={"n": [4, 5]}, methods=["admm", "slsqp", "tuned"])
    assert [(each.method.name, each.instance.problem.n) for each in found] == [("tuned", 4), ("admm", 4)]


def test_methods_with_nothing_to_cache_are_not_wanted():
    assert wanted(family="group-lasso", set={"m": 4, "n": 8}, methods=["fista", "skglm"]) == []


@pytest.mark.parametrize(("cores", "workers"), [(1, 0), (2, 2)])
def test_set_ups_run_side_by_side_and_leave_only_the_slots_worker(tmp_path, monkeypatch, cores, workers):
    monkeypatch.setenv("MEETING", str(tmp_path))
    monkeypatch.setattr(compiling, "usable_cores", lambda: cores)
    ((method, instance),) = wanted(family="transport", set={"n": 4}, methods=["tuned"])
    methods = [
        replace(method, function=f"{__name__}:{name}", setup=f"{__name__}:{name}", requires=())
        for name in ("fail", "meet", "meet")
    ]
    pool, told = Pool(Settings()), []
    try:
        work = [Compilation(each, instance) for each in methods]
        compile_together(work, [pool], Settings(), lambda: told.append(True))
        pids = [int(file.name) for file in tmp_path.iterdir()]
        assert (len(pids), told) == (workers, [])
        assert sum(map(psutil.pid_exists, pids)) == workers // 2
    finally:
        pool.close()


def test_the_user_is_told_only_if_something_is_compiled(tmp_path, monkeypatch):
    source = "from solvers.compilation import kernel\n@kernel\ndef double(x):\n    return 2 * x\n"
    (tmp_path / "a_kernel.py").write_text(source)
    monkeypatch.syspath_prepend(tmp_path)
    ((method, instance),) = wanted(family="transport", set={"n": 4}, methods=["tuned"])
    told = []
    for attempt in ("cold", "cached"):
        pool = Pool(Settings())
        try:
            pool.hold(instance)
            pool.prepare(
                replace(method, setup=f"{__name__}:compile_something"), partial(told.append, attempt)
            )
        finally:
            pool.close()
    assert told == ["cold"]
