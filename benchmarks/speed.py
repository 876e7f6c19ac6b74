"""Runs the `speed` suite, and sets its ratios beside their targets. `make bench` runs it.

A run folder that is already there is resumed, so delete the output folder to measure afresh.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path
from statistics import geometric_mean, median

import numpy as np
from targets import margins, show
from threadpoolctl import threadpool_limits

import harness
from formulations.group_lasso.family import FAMILY as GROUP_LASSO

LARGEST = {
    "group-lasso": {"m": 2560, "n": 5120, "mu_ratio": 1e-5},
    "intersection": {"n": 2560, "m": 640, "N": 10},
    "transport": {"n": 1000},
}
PLANS = {"coulomb-10": 44.63926, "coulomb-20": 43.453672, "coulomb-40": 132.252978, "coulomb-80": 175.081072}
"""The objectives to meet: the optimum for n = 10, and otherwise the best that other methods have found."""
REPORT = GROUP_LASSO.suites / "report.npz"
# In a process of its own, where no freed memory can be used again unseen.
MEMORY = """
import sys
from formulations.group_lasso import GroupLasso, generate
from harness.execution.worker.memory import own_peak, reset_own_peak
from solvers.group_lasso.tuned import compile_kernels, tuned

data = generate(m=1280, n=2560, noise=0.1)
problem = GroupLasso.from_data(data["A"], data["b"], mu_ratio=float(sys.argv[1]))
compile_kernels(problem)
reset_own_peak()
before = own_peak()
k = tuned(problem).x.any(axis=1).sum()
print((own_peak() - before) / problem.A.nbytes, 1 + k * (problem.m + k) / problem.A.size)
"""


def python(*arguments, **variables):
    variables = os.environ | {"OPENBLAS_NUM_THREADS": "1"} | variables
    return subprocess.run([sys.executable, *arguments], env=variables, capture_output=True, check=True).stdout


def timed(function, repeats):
    def once():
        start = time.perf_counter()
        function()
        return time.perf_counter() - start

    return median(once() for _ in range(repeats))


def group_lasso(table, adelie):
    ratios = margins(table, "group-lasso")
    if (adelie / "run.json").exists():
        for name, ratio in margins(harness.load(adelie).table, "group-lasso").items():
            ratios[name] = min(ratio, ratios.get(name, ratio))
    show("group LASSO, report, against the fastest peer", ratios["report"], least=10)
    show("group LASSO, geometric mean", geometric_mean(r or 1e-9 for r in ratios.values()), least=5)
    show(f"group LASSO, the closest ({min(ratios, key=ratios.get)})", min(ratios.values()), least=1)
    with np.load(REPORT) as data, threadpool_limits(1):
        A, r = np.ascontiguousarray(data["A"]), np.ascontiguousarray(data["b"])
        product = min(timed(lambda: A.T @ r, 999), timed(lambda: r.T @ A, 999))
    ours = table.query("instance == 'report' and method == 'tuned'").seconds.item()
    show(f"group LASSO, report, in products Aᵀr of {1e6 * product:.0f} µs", ours / product, most=80, unit="")
    for mu_ratio in ("1e-2", "1e-4") if sys.platform == "linux" else ():
        used, allowed = map(float, python("-c", MEMORY, mu_ratio).split())
        show(f"group LASSO, extra memory at μ = {mu_ratio} μ_max", used, most=allowed, unit=" A")


def transport(table):
    rows = table[(table.family == "transport") & (table.status == "solved")]
    seconds, objective = (
        rows.pivot(index="instance", columns="method", values=v) for v in ("seconds", "objective")
    )
    ratios = [ratio for name, ratio in margins(table, "transport").items() if name.startswith("coulomb-40 ")]
    span = f"{min(ratios):.0f}× to {max(ratios):.0f}×"
    print(f"{'':7}transport, coulomb-40, with the default effort against the fastest peer: {span}")
    ours = [name for name in seconds if name.startswith("tuned")]
    for size in ("coulomb-40 ", "coulomb-80 "):
        names = [name for name in seconds.index[seconds.ipopt.notna()] if name.startswith(size)]
        # A row of ours counts only where its plan is at least as good.
        ratios = [
            max(
                (seconds.ipopt[n] / seconds[m][n] for m in ours if objective[m][n] <= objective.ipopt[n]),
                default=0,
            )
            for n in names
        ]
        if ratios:
            show(f"transport, {size}against Ipopt, the least of {len(ratios)} seeds", min(ratios), least=100)
    for name, known in PLANS.items():
        # Rounded as the known values are.
        show(
            f"transport, {name}, above {known}",
            round(100 * (objective.tuned[name] / known - 1), 4),
            most=0,
            unit="%",
        )


def intersection(table):
    clarabel = margins(table, "intersection", peers=["cvxpy-clarabel"])
    show("intersection, large, against Clarabel", clarabel["large"], least=50)
    ratios = margins(table, "intersection")
    show("intersection, correlation-200, against SCS", ratios["correlation-200"], least=5)
    for name in (name for name in ratios if name.startswith(("large", "qp"))):
        print(f"{'':7}intersection, {name}, against the fastest peer: {ratios[name]:.2g}×")


def threads(out):
    for family, sizes in LARGEST.items():
        common = {"family": family, "set": sizes, "methods": "tuned", "report": False, "progress": False}
        one, two = (harness.compare(threads=n, out=out / f"{family}-{n}", **common).table for n in (1, 2))
        assert one.status.item() == two.status.item() == "solved"
        show(f"{family}, two threads against one", one.seconds.item() / two.seconds.item(), least=1.5)
    # What the machine gives a second thread that only reads memory.
    A, x, speeds = np.ones((2560, 5120)), np.ones(5120), []
    for count in (1, 2):
        with threadpool_limits(count):
            speeds.append(A.nbytes / 1e9 / timed(lambda: A @ x, 21))
    print(f"{'':7}reading 105 MB: {speeds[0]:.0f} GB/s on one thread, {speeds[1]:.0f} GB/s on two")


def start_up():
    with tempfile.TemporaryDirectory() as folder:
        command = ["-m", "harness", "compare", "--data", REPORT, "--methods", "tuned", "--no-report"]
        whole = timed(lambda: python(*command, "--out", tempfile.mkdtemp(dir=folder)), 3)
        show("compare of tuned on report, as a whole process", whole, most=3, unit=" s")
        empty = {"NUMBA_CACHE_DIR": f"{folder}/kernels", "HARNESS_CACHE": f"{folder}/references"}
        for state, most in (("cold", 60), ("warm", None)):
            run = partial(python, "-m", "harness", "compare", "--out", f"{folder}/{state}", **empty)
            show(f"the default suite, {state}", timed(run, 1), most=most, unit=" s")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("results/bench"))
    parser.add_argument("--full", action="store_true", help="add the instances that take half an hour")
    arguments = parser.parse_args()
    run = harness.compare("speed", full=arguments.full, out=arguments.out / "speed")
    print(f"{run}\nReport: {run.folder / 'report.html'}\n")
    group_lasso(run.table, arguments.out / "adelie")
    transport(run.table)
    intersection(run.table)
    threads(arguments.out)
    start_up()


if __name__ == "__main__":
    main()
