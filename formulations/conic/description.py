"""What reports call a conic programme: its class, its formula and its sizes."""

from collections import Counter

import numpy as np

from formulations.conic.cones import Semidefinite
from formulations.conic.problem import Conic
from formulations.core.family import Statement
from formulations.core.text import counted, listed

# Each piece is given as plain text, and in TeX.
_LINEAR = "qᵀx + r", r"q^{\top} x + r"
_QUADRATIC = "½xᵀPx + qᵀx + r", r"\frac{1}{2} x^{\top} P x + q^{\top} x + r"
_ROWS = "l ≤ Ax ≤ u", r"l \leq Ax \leq u"
_BOUNDS = "lb ≤ x ≤ ub", r"\mathrm{lb} \leq x \leq \mathrm{ub}"
_ANY_CONES = "h − Gx ∈ K", r"h - Gx \in K"
_QUADRATIC_ROWS = "xᵀQᵢx + aᵢᵀx ≤ bᵢ", r"x^{\top} Q_i x + a_i^{\top} x \leq b_i"
_CONES = {
    "SDP": (
        "Semidefinite programmes",
        (
            "h − Gx ∈ a product of PSD cones",
            r"h - Gx \in \mathbb{S}_+^{n_1} \times \cdots \times \mathbb{S}_+^{n_k}",
        ),
    ),
    "SOCP": (
        "Second-order cone programmes",
        (
            "h − Gx ∈ a product of second-order cones",
            r"h - Gx \in \mathcal{Q}^{n_1} \times \cdots \times \mathcal{Q}^{n_k}",
        ),
    ),
}
_MOST_ORDERS = 3


def _statement(title: str, objective: tuple[str, str], *constraints: tuple[str, str]) -> Statement:
    plain, tex = zip(*constraints, strict=True)
    return Statement(
        title,
        f"minimise {objective[0]} subject to {', '.join(plain)}",
        rf"\min_x \;\; {objective[1]} \quad \mathrm{{subject\ to}} \quad " + r", \quad ".join(tex),
    )


GENERAL = _statement("Conic programmes", _QUADRATIC, _ROWS, _BOUNDS, _ANY_CONES)


def special_cases(problem: Conic) -> list[Statement]:
    """The last holds every conic programme."""
    rows = _ROWS, _BOUNDS, _QUADRATIC_ROWS
    widest = [_statement("Quadratically constrained programmes", _QUADRATIC, *rows)] * (not problem.cones)
    widest += [_statement(GENERAL.title, _QUADRATIC, *rows, _ANY_CONES)]
    if problem.quadratic:
        return widest
    linear, cases = not problem.P.nnz, []
    if not problem.cones:
        cases += [_statement("Linear programmes", _LINEAR, _ROWS, _BOUNDS)] * linear
        cases += [_statement("Quadratic programmes", _QUADRATIC, _ROWS, _BOUNDS)]
    elif linear and _kind(problem) in _CONES and len({cone.title for cone in problem.cones}) == 1:
        title, cones = _CONES[_kind(problem)]
        free = np.isinf(problem.lb).all() and np.isinf(problem.ub).all()
        cases += [_statement(title, _LINEAR, cones)] * int(free and not len(problem.l))
        cases += [_statement(title, _LINEAR, _ROWS, _BOUNDS, cones)]
    return [
        *cases,
        *[_statement(GENERAL.title, _LINEAR, _ROWS, _BOUNDS, _ANY_CONES)] * linear,
        GENERAL,
        *widest,
    ]


def describe(problem: Conic) -> str:
    parts = {noun: counted(count, noun) for noun, count in _counts(problem).items() if count}
    if orders := _orders(problem):
        parts["PSD cone"] += f" of order {orders}"
    return f"{_kind(problem)}{', maximised' * problem.maximise}: {', '.join(parts.values())}"


def sizes(problem: Conic) -> dict[str, int | str]:
    columns: dict[str, int | str] = {"class": _kind(problem)}
    for noun, count in _counts(problem).items():
        columns[f"{noun}s"] = count
        if noun == "PSD cone":
            columns["order"] = _orders(problem)
    return columns


def _kind(problem: Conic) -> str:
    titles = {cone.title for cone in problem.cones}
    kind = "SDP" if "PSD" in titles else "SOCP" if titles == {"second-order"} else "cone programme"
    kind = kind if titles else "QCQP"
    return {"linear": "LP", "quadratic": "QP"}.get(problem.kind, kind)


def _counts(problem: Conic) -> dict[str, int]:
    cones = Counter[str]()
    for cone in problem.cones:
        cones[f"{cone.title} cone"] += cone.count
    quadratic = {"quadratic constraint": len(problem.quadratic)} if problem.quadratic else {}
    return {
        "variable": len(problem.q),
        "row": len(problem.l),
        **quadratic,
        **cones,
        "nonzero": problem.nonzeros,
    }


def _orders(problem: Conic) -> str:
    """Of the semidefinite blocks, such as "50", "5 and 10" or "2 to 40"."""
    orders = sorted({cone.order for cone in problem.cones if isinstance(cone, Semidefinite)})
    return listed(map(str, orders)) if len(orders) <= _MOST_ORDERS else f"{orders[0]} to {orders[-1]}"
