"""Writes an LP or QP as a free MPS file, using only what common readers agree on."""

import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy import sparse

from formulations.conic.problem import Conic
from formulations.core.errors import CannotRun


def write_mps(problem: Conic, path: Path) -> np.ndarray:
    """Write the minimisation, with columns C1, C2, ... and rows R1, R2, ...

    Rows without any limit are left out, since readers would drop them. Returns the indices of the others.
    Each number has the digits that it needs to be read back exactly.
    """
    if problem.kind == "conic":
        raise CannotRun("The MPS file that a command gets cannot hold cones or quadratic constraints.")
    if (problem.l > problem.u).any():
        raise CannotRun("An MPS file cannot hold a row whose lower limit is above its upper one.")
    kept = np.flatnonzero(np.isfinite(problem.l) | np.isfinite(problem.u))
    with path.open("w", encoding="ascii") as file:
        file.writelines(f"{line}\n" for line in _lines(problem, kept))
    return kept


def _lines(problem: Conic, kept: np.ndarray) -> Iterator[str]:
    rows = list(map(_row, problem.l[kept].tolist(), problem.u[kept].tolist()))
    yield from ("NAME          PROBLEM", "ROWS", " N  COST")
    yield from (f" {kind}  R{i}" for i, (kind, _, _) in enumerate(rows, 1))
    yield "COLUMNS"
    for j, (cost, entries) in enumerate(zip(problem.q.tolist(), _columns(problem.A[kept]), strict=True), 1):
        if cost or not entries:  # A column exists only if it has a line here.
            yield _entry(f"C{j}", "COST", cost)
        yield from (_entry(f"C{j}", f"R{i}", value) for i, value in entries)
    yield "RHS"
    if problem.r:
        yield _entry("RHS", "COST", -float(problem.r))
    yield from (_entry("RHS", f"R{i}", rhs) for i, (_, rhs, _) in enumerate(rows, 1) if rhs)
    if ranges := [_entry("RANGE", f"R{i}", width) for i, (_, _, width) in enumerate(rows, 1) if width]:
        yield from ("RANGES", *ranges)
    yield "BOUNDS"
    for j, limits in enumerate(zip(problem.lb.tolist(), problem.ub.tolist(), strict=True), 1):
        yield from (_entry("BOUND", f"C{j}", value, kind) for kind, value in _bounds(*limits))
    if problem.P.nnz:
        yield "QUADOBJ"
        for j, entries in enumerate(_columns(sparse.tril(problem.P)), 1):
            yield from (_entry(f"C{j}", f"C{i}", value) for i, value in entries)
    yield "ENDATA"


def _row(lower: float, upper: float) -> tuple[str, float, float]:
    """Its type, right-hand side and range.

    A reader finds a second limit by adding the range, which rounds. So the smaller limit is the one that is
    given: the other is then off in its last bit at most.
    """
    if lower == upper:
        return "E", lower, 0.0
    width = upper - lower if math.isfinite(upper - lower) else 0.0
    return ("G", lower, width) if abs(lower) <= abs(upper) else ("L", upper, width)


def _bounds(lower: float, upper: float) -> Iterator[tuple[str, float | None]]:
    if lower == upper:
        yield "FX", lower
        return
    if lower == -math.inf:
        yield "FR" if upper == math.inf else "MI", None
    elif lower or upper < 0:  # Readers disagree on the default that goes with a negative upper bound.
        yield "LO", lower
    if upper < math.inf:
        yield "UP", upper


def _columns(matrix: sparse.sparray) -> Iterator[list[tuple[int, float]]]:
    """The entries of each column, with rows counted from 1."""
    M = sparse.csc_array(matrix, copy=True)
    M.sum_duplicates()
    for start, end in zip(M.indptr[:-1].tolist(), M.indptr[1:].tolist(), strict=True):
        yield list(zip((M.indices[start:end] + 1).tolist(), M.data[start:end].tolist(), strict=True))


def _entry(first: str, second: str, value: float | None, kind: str = "") -> str:
    """The fields start in the columns of the fixed format, for readers that guess the format."""
    return f" {kind:2} {first:8}  {second:8}  {'' if value is None else repr(value)}".rstrip()
