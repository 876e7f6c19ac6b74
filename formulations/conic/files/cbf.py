"""The Conic Benchmark Format (Friberg, 2016), versions 1 to 4.

A file has scalar variables in cones (VAR), semidefinite matrix variables (PSDVAR), affine rows in cones
(CON), and affine matrices that must be semidefinite (PSDCON).
"""

import math
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from formulations.conic.files.cbf_sections import Domains, Sections, read_sections
from formulations.conic.files.cone_assembly import (
    Assembly,
    Indices,
    by_size,
    coordinate,
    require_room,
    starts_of,
    triangle,
)
from formulations.conic.files.coordinate_lines import Table
from formulations.core.content import Content
from formulations.core.text import counted

_LIMITS = {"F": (-np.inf, np.inf), "L+": (0, np.inf), "L-": (-np.inf, 0), "L=": (0, 0)}


def read_cbf(path: Path) -> Content:
    """The variables are the scalar ones, and then the coordinates of each matrix variable."""
    sections = read_sections(path)
    size = sections.size("VAR", "PSDVAR") + sections.size("CON", "PSDCON")
    require_room(size, f"{size:,} variables and rows")
    rows = _Numbering("constraint", sections.domains["CON"], sections.orders["PSDCON"])
    columns = _Numbering("variable", sections.domains["VAR"], sections.orders["PSDVAR"])

    q, M, constant = _coefficients(sections, rows, columns)
    assembly = Assembly(M, constant)
    _constrain(assembly, columns, first=rows.size)
    _constrain(assembly, rows, first=0)
    integers = len(np.unique(columns.scalars(sections.table("INT"), 0)))
    notes = [f"relaxed {counted(integers, 'integer variable')}"] if integers else []
    rank_one = sum(
        len(np.unique(sections.table(keyword).index(0, "matrix", 0, len(numbering.orders) - 1)))
        for keyword, numbering in (("PSDVARRANK1", columns), ("PSDCONRANK1", rows))
    )
    notes += [f"relaxed {counted(rank_one, 'rank-one constraint')}"] if rank_one else []
    return assembly.content(q, notes + sections.notes, r=sections.constant, maximise=sections.maximise)


class _Numbering:
    """Of the variables, or of the rows: first the scalar ones, and then the coordinates of each matrix."""

    def __init__(self, noun: str, domains: Domains, orders: list[int]) -> None:
        self.noun, self.domains, self.orders = noun, domains, np.array(orders, dtype=np.int64)
        self.starts = starts_of(triangle(self.orders), first=domains.size)
        self.size = int(self.starts[-1])

    def scalars(self, table: Table, column: int) -> Indices:
        return table.index(column, self.noun, 0, self.domains.size - 1)

    def coordinates(self, table: Table, column: int) -> Indices:
        """That column names the matrix, and the last two name its entry."""
        matrix = table.index(column, f"matrix {self.noun}", 0, len(self.orders) - 1)
        order = self.orders[matrix]
        i, j = table.index(-2, "row", 0, order - 1), table.index(-1, "column", 0, order - 1)
        return self.starts[matrix] + coordinate(order, i, j)


def _coefficients(sections: Sections, rows: _Numbering, columns: _Numbering) -> tuple[Any, Any, Any]:
    """The costs, and the matrix and constant part of all rows."""
    m, n = rows.size, columns.size
    objective_a, objective_f, a, f, h, b, d = (
        sections.table(f"{prefix}COORD") for prefix in ("OBJA", "OBJF", "A", "F", "H", "B", "D")
    )
    q = _matrix(objective_a, 0, columns.scalars(objective_a, 0), (1, n))
    q += _matrix(objective_f, 0, columns.coordinates(objective_f, 0), (1, n), symmetric=True)
    M = _matrix(a, rows.scalars(a, 0), columns.scalars(a, 1), (m, n))
    M += _matrix(f, rows.scalars(f, 0), columns.coordinates(f, 1), (m, n), symmetric=True)
    M += _matrix(h, rows.coordinates(h, 0), columns.scalars(h, 1), (m, n), symmetric=True)
    constant = _matrix(b, 0, rows.scalars(b, 0), (1, m))
    constant += _matrix(d, 0, rows.coordinates(d, 0), (1, m), symmetric=True)
    return q.toarray()[0], M, constant.toarray()[0]


def _matrix(
    table: Table, rows: Any, columns: Indices, shape: tuple[int, int], *, symmetric: bool = False
) -> sparse.csr_array:
    """In a symmetric matrix, an entry off the diagonal also stands for its mirror image."""
    rows, values = np.broadcast_to(rows, columns.shape), table.values
    if symmetric:
        i, j = table.indices[-2:]
        values = values * np.where(i == j, 1, math.sqrt(2))
    keep = table.distinct(rows * shape[1] + columns)
    return sparse.csr_array((values[keep], (rows[keep], columns[keep])), shape=shape)


def _constrain(assembly: Assembly, numbering: _Numbering, first: int) -> None:
    """`first` is the number that the assembly gives to the first of these entries."""
    for group, starts in numbering.domains.starts.items():
        name, size, _ = group
        entries, dual = first + np.array(starts)[:, None] + np.arange(size), name.endswith("*")
        match name.removesuffix("*"):
            case "Q":
                assembly.second_order(entries)
            case "QR":
                assembly.rotated(entries)
            case "SVECPSD":
                assembly.semidefinite(entries)
            case "EXP":
                assembly.exponential(entries[:, ::-1], dual=dual)
            case "POW":
                assembly.power(entries, np.array(numbering.domains.exponents[group]), dual=dual)
            case "GMEANABS":
                assembly.power(entries, np.ones((len(starts), size - 1)), dual=dual)
            case _:
                assembly.limit(entries, *_LIMITS[name])
    for entries in by_size(first + numbering.starts[:-1], triangle(numbering.orders)):
        assembly.semidefinite(entries)
