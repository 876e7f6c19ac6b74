"""LDLᵀ of a sparse quasidefinite matrix, which exists in any symmetric order (Vanderbei, 1995).

Each column is subtracted from the later ones as soon as it is finished, at places that `pattern` has listed.
benchmarks/factorisation.py compares this with QDLDL and SuperLU.
"""

from typing import NamedTuple

import numpy as np

from formulations.core.solution import Array

from ...compilation import allocating_subroutine, inlined_subroutine, lean_subroutine
from .pattern import Pattern

_ROUNDING = 1e-16
"""Of a sum, as a share of its terms."""
_STRIP = 64
"""A panel's product with itself is made this many columns at a time, so that little of it is wasted."""


class Factors(NamedTuple):
    L: Array
    inverse_D: Array
    terms: Array
    """The sum of the sizes of the terms of each pivot, which bounds its rounding error."""

    @classmethod
    def of(cls, pattern: Pattern) -> "Factors":
        n = len(pattern.tops) - 1
        return cls(np.empty(len(pattern.rows)), np.empty(n), np.empty(n))


@lean_subroutine
def factor(pattern: Pattern, values: Array, diagonal: Array, factors: Factors) -> None:
    """Each pivot keeps the sign of its `diagonal` entry, and is kept from 0 by its own rounding error."""
    tops, rows, places, panels, offsets, from_end = pattern
    L, D, terms = factors
    for p in range(len(L)):
        L[p] = 0.0
    for p in range(len(values)):
        L[places[p]] += values[p]
    for k in range(len(D)):
        D[k], terms[k] = diagonal[k], abs(diagonal[k])
    for panel in range(len(panels) - 1):
        first, last = panels[panel], panels[panel + 1]
        for j in range(first, last):
            D[j] = inverse = 1 / np.copysign(abs(D[j]) + _ROUNDING * terms[j], diagonal[j])
            end = np.uintp(tops[j + np.uintp(1)])
            for p in range(tops[j], end):
                k, entry = rows[p], L[p]
                L[p] = multiplier = entry * inverse
                D[k] -= multiplier * entry
                terms[k] += abs(multiplier * entry)
                if last - first == 1:
                    column_end, offset = tops[k + 1], np.uintp(offsets[p])
                    for q in range(p + np.uintp(1), end):
                        L[column_end - from_end[offset + q]] -= multiplier * L[q]
                elif k < last:
                    _subtract(L[tops[k] : tops[k + 1]], multiplier, L[p + np.uintp(1) : end])
        if last - first > 1:
            _subtract_panel(pattern, L, D, np.intp(first), np.intp(last))


@inlined_subroutine
def _subtract(target: Array, multiplier: float, source: Array) -> None:
    for p in range(len(target)):
        target[p] -= multiplier * source[p]


@allocating_subroutine
def _subtract_panel(pattern: Pattern, L: Array, inverse_D: Array, first: int, last: int) -> None:
    """Subtract BDBᵀ from the later columns, where B is the part of these columns below their last."""
    tops, rows, _, _, offsets, from_end = pattern
    top, height = np.intp(tops[last - 1]), np.intp(tops[last] - tops[last - 1])
    B, BD = np.empty((height, last - first)), np.empty((height, last - first))
    for j in range(last - first):
        column, pivot = L[tops[first + j + 1] - height :], 1 / inverse_D[first + j]
        for i in range(height):
            B[i, j], BD[i, j] = column[i], column[i] * pivot
    for start in range(0, height - 1, _STRIP):
        strip = np.dot(BD[start : start + _STRIP], B[start:].T)
        for k in range(len(strip)):
            p = top + start + k
            products, places = strip[k, k + 1 :], from_end[offsets[p] + p + 1 :]
            column_end = tops[rows[p] + 1]
            for i in range(len(products)):
                L[column_end - places[i]] -= products[i]


@lean_subroutine
def solve(pattern: Pattern, factors: Factors, y: Array) -> None:
    """y ← (LDLᵀ)⁻¹y."""
    tops, rows, L = pattern.tops, pattern.rows, factors.L
    for j in range(len(y)):
        entry = y[j]
        for p in range(tops[j], tops[j + 1]):
            y[rows[p]] -= L[p] * entry
        y[j] = entry * factors.inverse_D[j]
    for back in range(len(y)):
        k = np.uintp(len(y) - 1 - back)
        entry, end = y[k], tops[k + np.uintp(1)]
        for step in range(end - tops[k]):  # Upwards, so that the entry of y that is ready last comes last.
            p = end - np.uintp(1) - step
            entry -= L[p] * y[rows[p]]
        y[k] = entry
