"""Sets `tuned-pdhg` against both PDLP codes on large generated LPs, and against simplex and interior point.

Every method gets tol = 1e-4, and the harness checks its answer by the `pdlp` criterion. A PDLP code is
stopped once it has clearly lost, so its ratio may be a lower bound. A run folder that is already there is
resumed, so delete the output folder to measure afresh.
"""

import argparse
import ctypes
import math
import multiprocessing
import sys
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path
from unittest.mock import patch

import numpy as np
from targets import show
from threadpoolctl import threadpool_limits

import harness
from formulations.conic import Conic, family, generate
from harness.execution.worker.memory import own_peak, reset_own_peak
from solvers.conic.tuned_pdhg import compile_kernels, tuned_pdhg
from solvers.conic.tuned_pdhg.search import Search

TOL, TARGET = 1e-4, 2
ITERATIONS = 150
"""For memory and threads. They take in restarts, and a look for rays."""
KINDS = {"lp": (10, {"entries": 10}), "pagerank": (12, {})}
"""The nonzeros in a column, and the generator's parameters."""
PDLP_CODES, FACTORISING = ["highs-pdlp", "ortools-pdlp"], ["highs", "highs-ipm"]
# The criterion needs no reference, and the search for one would take longer than all the rest.
WITHOUT_REFERENCE = replace(family.FAMILY, verifier=replace(family.FAMILY.verifier, solvers=lambda _: []))


def untraced(problem, tol, time_limit, threads):
    """It takes no callback, which spares the solve that would only draw a convergence curve."""
    return tuned_pdhg(problem, tol=tol, time_limit=time_limit, threads=threads)


def compare(parameters, methods, time_limit, out):
    """The rows, by method."""
    with patch.object(family, "FAMILY", WITHOUT_REFERENCE):
        run = harness.compare(
            family="conic",
            set=parameters,
            methods=[method | {"setting": TOL} for method in methods],
            criterion="pdlp",
            tol=TOL,
            time_limit=time_limit,
            repeats=1,
            out=out,
            report=False,
            progress=False,
        )
    return {row.method: row for row in run.table.itertuples()}


def note(text):
    print(f"{'':7}{text}", flush=True)


def outcome(row, time_limit):
    if row.status == "solved":
        return f"{row.seconds:.3g} s, {row.iterations:,.0f} iterations"
    return f"not within {time_limit:g} s" if row.status == "timeout" else row.status


def against_peers(name, parameters, out):
    (ours,) = compare(parameters, [{"name": untraced, "label": "ours"}], 600, out / "ours").values()
    note(f"{name}, tuned-pdhg: {outcome(ours, 600)}")
    limit = max(math.ceil(1.1 * TARGET * ours.seconds), 20) if ours.status == "solved" else 20
    for peer, row in compare(parameters, [{"name": m} for m in PDLP_CODES], limit, out / "pdlp").items():
        if row.status in ("solved", "timeout") or row.stop == "converged":
            # An answer that just fails the check would take longer at a tighter setting.
            seconds, bound = limit if row.status == "timeout" else row.seconds, row.status != "solved"
            what = f"{name}, against {peer} ({outcome(row, limit)}){', a lower bound' * bound}"
            show(what, seconds / ours.seconds if ours.status == "solved" else 0, least=TARGET)
        else:
            note(f"{name}, {peer}: {row.status}. {row.message}")
    limit = max(math.ceil(ours.seconds), 10) if ours.status == "solved" else 10  # Long enough to win.
    for peer, row in compare(parameters, [{"name": m} for m in FACTORISING], limit, out / "others").items():
        ratio = f", {row.seconds / ours.seconds:.2g}× our time" if row.status == "solved" else ""
        note(f"{name}, {peer}: {outcome(row, limit)}{ratio}")


def extra_memory(problem):
    """As a multiple of the matrix's."""
    reset_own_peak()
    before, A = own_peak(), problem.A
    tuned_pdhg(problem, tol=0, max_iterations=ITERATIONS)
    return (own_peak() - before) / (A.data.nbytes + A.indices.nbytes + A.indptr.nbytes)


def bytes_per_iteration(problem):
    """The least that an iteration moves: both matrices, and each vector once for each read and write."""
    search = Search(problem, None, 1)
    model, primal, dual = search.model, search.primal, search.dual
    matrices = [array for M in (model.A, model.K) for array in (M.starts, M.columns, M.values)]
    read = [model.q, model.lb, model.ub, model.l, model.u, primal.x0, primal.t, dual.y0, dual.s]
    return sum(array.nbytes for array in [*matrices, *read, *3 * [primal.x_hat, dual.y]])


def least_seconds(function, repeats):
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        function()
        times.append(time.perf_counter() - start)
    return min(times)


def streaming_rate(threads):
    """In bytes a second, reading far more than a cache holds."""
    parts = np.ones((threads, 2**26 // threads))
    with ThreadPoolExecutor(threads) as pool, threadpool_limits(1):
        return parts.nbytes / least_seconds(lambda: list(pool.map(np.dot, parts, parts)), 5)


def memory_and_threads(name, parameters):
    """It needs a process of its own. Threads are compared on equal iterations, with the set-up."""
    problem = Conic.from_data(**generate(**parameters))
    compile_kernels(problem)
    if sys.platform == "linux":
        ctypes.CDLL(None).malloc_trim(0)  # Or memory that the generator has freed would be used again unseen.
        show(f"{name}, extra memory", extra_memory(problem), most=4, unit=" A")
    repeats = 3 if problem.A.nnz < 5e6 else 1
    one, two = (
        least_seconds(
            partial(tuned_pdhg, problem, threads=threads, tol=0, max_iterations=ITERATIONS), repeats
        )
        for threads in (1, 2)
    )
    show(f"{name}, two threads against one", one / two, least=1.5)
    moved = ITERATIONS * bytes_per_iteration(problem) / 1e9
    note(
        f"{name}, bytes moved, at least: {moved / one:.1f} GB/s on one thread, {moved / two:.1f} GB/s on two"
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("results/bench"))
    parser.add_argument("--nonzeros", type=float, nargs="+", default=[1e6, 1e7], help="default: 1e6 1e7")
    arguments = parser.parse_args()
    one, two = (streaming_rate(threads) / 1e9 for threads in (1, 2))
    note(f"streaming from memory: {one:.0f} GB/s on one thread, {two:.0f} GB/s on two")
    for nonzeros in arguments.nonzeros:
        for kind, (per_column, more) in KINDS.items():
            name = f"{kind}, {nonzeros:,.0f} nonzeros"
            parameters = {"kind": kind, "n": round(nonzeros / per_column), **more}
            against_peers(name, parameters, arguments.out / f"large-{kind}-{nonzeros:.0f}")
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
                process.submit(memory_and_threads, name, parameters).result()


if __name__ == "__main__":
    main()
