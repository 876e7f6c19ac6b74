"""What the harness itself costs on a test set, and on one large LP.

    python benchmarks/sets.py [FOLDER]

FOLDER holds LP files, such as Netlib's. Without it, only the large LP is measured.
"""

import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import highspy
import numpy as np

import harness
from formulations.conic import Conic, generate
from formulations.core.solution import Solution
from harness.execution.worker.pool import Pool
from harness.judging.examination import Examiner
from harness.planning.plan import plan_request
from harness.suites.request import Request


def own_share(folder, scratch):
    """The wall time of a run whose references are cached, less every solve that it makes."""
    os.environ["HARNESS_CACHE"] = str(scratch / "cache")
    given = {"data": folder, "methods": "highs", "criterion": "pdlp", "tol": 1e-4, "report": False}
    harness.compare(**given, repeats=1, out=scratch / "first", progress=False)
    solves, solve = [], Pool.solve

    def counted(*arguments, **options):
        reply = solve(*arguments, **options)
        solves.append(getattr(reply, "seconds", 0))
        return reply

    Pool.solve, start = counted, time.perf_counter()
    count = len(harness.compare(**given, out=scratch / "second", progress=False).table)
    share = (time.perf_counter() - start - sum(solves)) / count
    print(f"Own share on {count} instances, {len(solves)} solves: {share:.3f} s an instance (target: 0.2)")


def write_large(file):
    problem = Conic.from_data(**generate(n=1_000_000, entries=10))
    model, A = highspy.HighsLp(), problem.A.tocsc()
    model.num_row_, model.num_col_ = A.shape
    model.col_cost_, model.col_lower_, model.col_upper_ = problem.q, problem.lb, problem.ub
    model.row_lower_, model.row_upper_ = problem.l, problem.u
    model.a_matrix_.start_, model.a_matrix_.index_, model.a_matrix_.value_ = A.indptr, A.indices, A.data
    writer = highspy.Highs()
    writer.setOptionValue("output_flag", False)
    writer.passModel(model)
    writer.writeModel(file)


def read_and_check(file):
    start = time.perf_counter()
    instance = plan_request(Request(data=file, methods="highs")).instances[0].instance
    read, x = time.perf_counter(), np.ones(len(instance.problem.q))
    record = Examiner(instance, x, "pdlp").examine(Solution(x, dual=np.ones(len(instance.problem.l)))).record
    assert record.pair
    assert record.criterion
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    print(
        f"{instance.description}: read in {read - start:.0f} s and checked in "
        f"{time.perf_counter() - read:.0f} s, in {peak / 1e9:.2f} GB (target: 60 s and 2 GB)"
    )


STAGES = {"--write": write_large, "--read": read_and_check}

if __name__ == "__main__":
    if sys.argv[1:] and sys.argv[1] in STAGES:
        STAGES[sys.argv[1]](sys.argv[2])
        sys.exit()
    with tempfile.TemporaryDirectory() as temporary:
        for stage in STAGES:  # Each in a process of its own, so that the peak of memory is the reader's.
            subprocess.run([sys.executable, __file__, stage, f"{temporary}/large.mps"], check=True)
        for folder in sys.argv[1:]:
            own_share(folder, Path(temporary))
