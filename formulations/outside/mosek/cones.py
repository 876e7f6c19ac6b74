"""Sorts a problem's cones into MOSEK's cone constraints and its matrix variables."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from formulations.conic.cones import Cone, Exponential, Power, SecondOrder, Semidefinite, places
from formulations.conic.problem import Conic
from formulations.outside.common.admission import lacks
from formulations.outside.mosek.task import Cones


class Split(NamedTuple):
    """G's rows in two groups: those that stay cone constraints, and those that become matrix variables."""

    cone_rows: np.ndarray
    """In MOSEK's order."""
    cones: list[Cones]
    matrix_rows: np.ndarray
    orders: list[int]


def holds_variables(problem: Conic) -> np.ndarray:
    """Which rows of semidefinite cones are a multiple of one variable, which no earlier such row holds."""
    G, plain = problem.G, np.zeros(len(problem.h), dtype=bool)
    for cone, rows in places(problem.cones, 0):
        if isinstance(cone, Semidefinite):
            single = (np.diff(G.indptr[rows.start : rows.stop + 1]) == 1) & (problem.h[rows] == 0)
            plain[rows] = single.reshape(cone.count, cone.size).all(axis=1).repeat(cone.size)
    candidates = np.flatnonzero(plain)
    first = np.unique(G.indices[G.indptr[candidates]], return_index=True)[1]
    plain[np.delete(candidates, first)] = False
    return plain


def split_cones(cones: Sequence[Cone], may_be_variable: np.ndarray) -> Split:
    """A semidefinite cone becomes a matrix variable if all of its rows may."""
    cone_rows, matrix_rows = [np.zeros(0, int)], [np.zeros(0, int)]
    domains: list[Cones] = []
    orders: list[int] = []
    for cone, place in places(cones, 0):
        rows = np.arange(place.start, place.stop).reshape(cone.count, cone.size)
        if isinstance(cone, Semidefinite):
            chosen = may_be_variable[rows].all(axis=1)
            matrix_rows.append(rows[chosen].ravel())
            orders += [cone.order] * int(chosen.sum())
            rows = rows[~chosen]
        if len(rows):
            # MOSEK lists the entries of an exponential cone in the opposite order.
            cone_rows.append((rows[:, ::-1] if isinstance(cone, Exponential) else rows).ravel())
            domains.append(_domain(cone, len(rows)))
    return Split(np.concatenate(cone_rows), domains, np.concatenate(matrix_rows), orders)


def _domain(cone: Cone, copies: int) -> Cones:
    match cone:
        case _ if cone.size == 1:
            return Cones("rplus", 1, copies)
        case SecondOrder():
            return Cones("quadraticcone", cone.size, copies)
        case Semidefinite():
            return Cones("svecpsdcone", cone.size, copies)
        case Exponential():
            return Cones("primalexpcone", 3, copies)
        case Power():
            return Cones("primalpowercone", cone.size, copies, cone.alpha)
    raise lacks("MOSEK", cone)
