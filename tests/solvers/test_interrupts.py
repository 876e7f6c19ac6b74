"""Ctrl-C during a compiled method raises KeyboardInterrupt. A crash must not take the tests with it."""

import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from formulations.conic import Conic, generate
from solvers.conic.tuned_pdhg import search, team, tuned_pdhg
from solvers.group_lasso.fista import fista

# The signal arrives wherever the solves happen to be, which is mostly inside a kernel.
INTERRUPT = """
import importlib, os, signal, sys, threading, time
from harness.plugins.builtin import builtin_registry
from harness.plugins.functions import load_function

SIZES = {
    "conic": {"n": 1500},
    "group-lasso": {"m": 300, "n": 600, "noise": 0.1},
    "intersection": {"n": 200, "m": 50, "N": 4},
    "transport": {"n": 40},
}
signal.signal(signal.SIGINT, signal.default_int_handler)
registry, name = builtin_registry(), sys.argv[1]
family = registry.families[name]
problem = family.build(**family.generate(**SIZES[name]))
for method in (each for each in registry.methods[name].values() if each.setup and each.role != "external"):
    solve = load_function(method.function)
    load_function(method.setup)(problem)
    for attempt in range(20):
        try:
            threading.Timer(0.002 + 0.0013 * attempt, os.kill, (os.getpid(), signal.SIGINT)).start()
            deadline = time.monotonic() + 60
            while time.monotonic() < deadline:
                solve(problem, tol=1e-9)
            sys.exit(f"{method.name} swallowed the interrupt")
        except KeyboardInterrupt:
            pass
    assert solve(problem, max_iterations=5).x is not None and sys.getprofile() is None
    print(method.name)
"""


@pytest.mark.parametrize(
    ("family", "methods"),
    [
        ("conic", ["tuned", "tuned-pdhg"]),
        ("group-lasso", ["tuned"]),
        ("intersection", ["tuned"]),
        ("transport", ["tuned", "admm"]),
    ],
)
@pytest.mark.slow
def test_every_compiled_method_raises_keyboard_interrupt_and_can_be_called_again(family, methods):
    done = subprocess.run([sys.executable, "-c", INTERRUPT, family], capture_output=True, text=True)
    assert (done.returncode, sorted(done.stdout.split())) == (0, sorted(methods)), done.stderr


@pytest.mark.slow
def test_a_long_factorisation_is_interrupted_without_a_crash():
    script = Path(__file__).with_name("cases") / "ctrl-c-segfault" / "repro.py"
    done = subprocess.run([sys.executable, script, "0.2"], capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (0, "KeyboardInterrupt()\n"), done.stderr


def test_a_solve_leaves_the_callers_handler_and_runs_in_any_thread():
    from formulations.group_lasso import GroupLasso, generate

    problem, before = GroupLasso.from_data(**generate(m=6, n=8)), signal.getsignal(signal.SIGINT)
    with ThreadPoolExecutor() as pool:
        assert pool.submit(fista, problem).result().stop == fista(problem).stop == "converged"
    assert signal.getsignal(signal.SIGINT) is before


@pytest.mark.parametrize("failing", [0, 1, 2])
def test_if_one_thread_of_tuned_pdhg_fails_the_others_stop_waiting(failing, monkeypatch):
    def advance(model, primal, dual, status, member, *rest, real=search.advance):
        if member.rank == failing:
            raise MemoryError
        real(model, primal, dual, status, member, *rest)

    monkeypatch.setattr(team, "_ENTRIES_PER_THREAD", 1)
    monkeypatch.setattr(search, "advance", advance)
    with pytest.raises(MemoryError):
        tuned_pdhg(Conic.from_data(**generate(n=200)), threads=3)
