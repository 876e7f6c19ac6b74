"""Matrix Market files. SciPy's reader takes `1,5` and `1D3` for 1, so the numbers are read here."""

from contextlib import suppress
from typing import Any

import numpy as np
from scipy import sparse

from formulations.core.errors import InputError
from harness.data.decoding import decoded
from harness.data.source import Reading


def read_mtx(reading: Reading) -> dict[str, Any]:
    reading.declare(reading.path.stat().st_size, "the text")
    content = reading.path.read_bytes()
    lines = [(number, line) for number, line in enumerate(decoded(content).split("\n"), 1) if line.strip()]
    banner = lines[0][1].lower().split() if lines else []
    if len(banner) != 5 or banner[:2] != ["%%matrixmarket", "matrix"]:
        raise InputError("line 1 must be a banner such as %%MatrixMarket matrix coordinate real general")
    layout, kind, symmetry = banner[2:]
    if kind == "complex" or symmetry not in ("general", "symmetric", "skew-symmetric"):
        raise InputError(f"the matrix is {kind} and {symmetry}, but it must be real")
    lines = [(number, line) for number, line in lines if not line.lstrip().startswith("%")]
    m, n, *count = map(int, _numbers(lines[:1], 3 if layout == "coordinate" else 2)[0])
    reading.declare(8.0 * (m + n + 3 * count[0] if count else m * n), f"a {m:,}×{n:,} matrix")
    table = _numbers(lines[1:], 1 if not count else 2 if kind == "pattern" else 3)
    below = {"general": None, "symmetric": 0, "skew-symmetric": 1}[symmetry]
    expected = count[0] if count else m * n if below is None else (n - below) * (n - below + 1) // 2
    if len(table) != expected:
        raise InputError(f"line {lines[0][0]} declares {expected:,} entries, but {len(table):,} follow")

    matrix: Any
    if count:
        places = table[:, :2]
        if (outside := (places % 1 != 0) | (places < 1) | (places > (m, n))).any():
            raise InputError(
                f"line {lines[1 + outside.any(axis=1).argmax()][0]}: no such place in a {m}×{n} matrix"
            )
        sides = np.sign(places[:, 0] - places[:, 1])
        if below is not None and 1 in sides and -1 in sides:
            line = lines[1 + max(sides.argmax(), sides.argmin())][0]
            raise InputError(f"line {line}: a {symmetry} file lists one triangle, but this one lists both")
        values = np.ones(len(table)) if kind == "pattern" else table[:, 2]
        matrix = sparse.csc_array((values, tuple(places.T.astype(int) - 1)), shape=(m, n))
        diagonal = sparse.diags_array(matrix.diagonal(), shape=(m, n))
    else:
        matrix = table.reshape(n, m).T if below is None else np.zeros((m, n))
        if below is not None:
            matrix.T[np.triu_indices(n, below)] = table[:, 0]
        diagonal = None if below is None else np.diag(matrix.diagonal())
    if below is not None:
        matrix = matrix + (1 - 2 * below) * (matrix - diagonal).T
    return {reading.path.name.split(".")[0]: matrix}


def _numbers(lines: list[tuple[int, str]], width: int) -> Any:
    with suppress(ValueError):
        quick = np.loadtxt([line for _, line in lines], ndmin=2, comments=None)
        if quick.shape[1] == width and not np.isnan(quick).any():
            return quick
    table = np.empty((len(lines), width))
    for row, (number, line) in enumerate(lines):
        try:
            values = [float(word) for word in line.lower().replace("d", "e").split()]
        except ValueError:
            values = []
        if len(values) != width or np.isnan(values).any():
            raise InputError(f"line {number}: expected {width} numbers, but found {line.strip()[:40]!r}")
        table[row] = values
    return table
