"""What a run with `--setting 1e-4 --repeats 1` costs on a folder of large LPs, beside its timed solves.

    python benchmarks/single_solves.py FOLDER [--methods A,B] [--time-limit SECONDS]

No reference is sought, and the time for reading the files is measured apart and deducted.
"""

import argparse
import tempfile
import time
from unittest.mock import patch

from large_lps import TOL, WITHOUT_REFERENCE
from targets import show

import harness
from formulations.conic import family
from harness.planning.plan import plan_request
from harness.suites.request import Request


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder")
    parser.add_argument("--methods", default="tuned-pdhg,highs-pdlp,ortools-pdlp")
    parser.add_argument("--time-limit", type=float, default=20.0)
    arguments = parser.parse_args()
    asked = {"data": arguments.folder, "methods": arguments.methods, "time_limit": arguments.time_limit}
    asked |= {"criterion": "pdlp", "tol": TOL, "setting": TOL, "repeats": 1}
    with patch.object(family, "FAMILY", WITHOUT_REFERENCE), tempfile.TemporaryDirectory() as out:
        start = time.perf_counter()
        for plan in plan_request(Request(**asked)).instances:
            plan.instance.loaded()
        read = time.perf_counter()
        table = harness.compare(**asked, out=out, report=False, progress=False).table
        reading, whole = read - start, time.perf_counter() - read
    seconds = table.seconds.mask(table.seconds.isna() & (table.status == "timeout"), arguments.time_limit)
    print(table.assign(seconds=seconds).pivot(index="instance", columns="method", values="seconds").round(2))
    print(f"{'':7}the run: {whole:.0f} s; reading: {reading:.0f} s; timed solves: {seconds.sum():.0f} s")
    show("the run without reading, against its timed solves", (whole - reading) / seconds.sum(), most=2.5)


if __name__ == "__main__":
    main()
