"""Verdicts on the QPs of Maros and Mészáros (1999), against a script that shares no code with the check.

The largest files are left to: python -m tests.families.intersection.test_maros_meszaros FOLDER OPTIMA.csv OUT
"""

import csv
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.io import loadmat

import harness

TOL = 1e-6
METHODS = "tuned,clarabel,osqp,piqp"


def row_wise(data, x, optimum):
    """The largest of each row's excess over its terms, and the objective's error. Floors are 1."""
    A, (q, l, u) = data["A"], (data[key].ravel().astype(float) for key in "qlu")
    excess = np.maximum(l - A @ x, A @ x - u) / np.maximum(abs(A) @ np.abs(x), 1)
    value = x @ data["P"] @ x / 2 + q @ x + data["r"].item()
    return max(excess.max(), abs(value - optimum) / max(abs(optimum), 1))


def disagreements(file, optimum, out):
    run = harness.compare(
        data=file, methods=METHODS, time_limit=3, repeats=1, out=out, report=False, progress=False
    )
    table, data = run.table, loadmat(file)
    kind, value = table.reference_kind[0], table.reference_objective[0]
    if kind not in ("certified", "solver") or abs(value - optimum) > 3e-7 * max(abs(optimum), 1):
        yield f"{file.stem}: the reference is {value} ({kind}), and not {optimum}"
    for row in table[table.objective.notna() & (table.status != "timeout")].itertuples():
        error = row_wise(data, run.solution(row.method), optimum)
        if (error <= TOL) != (row.status == "solved"):
            yield f"{file.stem}: {row.method} is {row.status}, with an error of {error:.2e}"


def optima(table):
    with Path(table).open() as file:
        return {Path(row["file"]).name: row["objective"] for row in csv.DictReader(file)}


@pytest.mark.slow
def test_the_files_that_misled_earlier_rules(test_set, tmp_path):
    known = optima(test_set("optima.csv"))
    for name in ("QGROW7", "QFORPLAN", "QSHARE1B", "HS268", "PRIMALC8", "QISRAEL"):
        file = test_set(f"maros-meszaros/{name}.mat")
        assert list(disagreements(file, float(known[file.name]), tmp_path / name)) == []


if __name__ == "__main__":
    folder, table, out = map(Path, sys.argv[1:])
    known = optima(table)
    for file in sorted(file for file in folder.glob("*.mat") if known[file.name] != "not convex"):
        for line in disagreements(file, float(known[file.name]), out / file.stem):
            print(line, flush=True)
