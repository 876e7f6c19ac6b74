"""What the harness itself costs. Run it on a quiet machine: `make bench` does."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

METHODS = """
import time

def instant(problem, variant):
    return problem.x0

def busy(problem, variant):
    sum(range(40_000_000))
    return problem.x0
"""


def compare(folder, out, method, instances, variants, *flags):
    """Seconds and peak megabytes of a whole process. With μ ≥ μ_max, the start is the solution."""
    (folder / "suite.toml").write_text(
        f'repeats = 1\nsolvers = ["methods.py:{method}"]\n'
        f'methods = [{{ name = "{method}", grid = {{ variant = {list(range(variants))} }} }}]\n'
        "[[instances]]\ninline = { A = [[1, 2], [3, 4]], b = [1, 1] }\n"
        f"grid = {{ mu = {list(range(100, 100 + instances))} }}\n"
    )
    command = [sys.executable, "-m", "harness", "compare", "suite.toml", "--out", out, *flags]
    start = time.perf_counter()
    process = subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0
    return time.perf_counter() - start, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def main():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "methods.py").write_text(METHODS)
        for instances in (100, 1000):
            seconds, megabytes = compare(folder, f"run{instances}", "instant", instances, 10, "--no-report")
            each = 100 * seconds / instances
            print(f"{10 * instances:,} cells: {seconds:.1f} s, {each:.1f} ms each, {megabytes:.0f} MB")
        print(f"Resuming them: {compare(folder, 'run1000', 'instant', 1000, 10, '--no-report')[0]:.1f} s")
        one, two = (
            compare(folder, f"jobs{n}", "busy", 2, 12, "--no-report", f"--jobs={n}")[0] for n in (1, 2)
        )
        print(f"Long cells: {one:.1f} s on one job, {two:.1f} s on two, which is {one / two:.2f}× as fast")


if __name__ == "__main__":
    main()
