"""The check's view of the sets and their multipliers y_i, for the condition ∇f(x) + Σ K_iᵀy_i = 0."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.linalg import norm

from formulations.intersection.convex_set import ConvexSet, Factored
from formulations.intersection.problem import Intersection
from formulations.intersection.sets import PSDCone
from formulations.solution import Array


class Term(NamedTuple):
    """weight·dist(x, set). A constraint has an infinite weight."""

    set: ConvexSet
    view: Factored
    weight: float

    def normal(self, z: Array, t: float) -> tuple[Array, Array]:
        """A multiplier no longer than the weight, along z − p, and the projection p at which it is normal."""
        p = self.view.project(z)
        y = (z - p) / t
        return y / np.maximum(self.view.lengths(y) / self.weight, 1), p


def terms_of(problem: Intersection) -> list[Term]:
    weighted = [(each, problem.lam or math.inf) for each in problem.sets]
    weighted += [] if problem.domain is None else [(problem.domain, math.inf)]
    return [Term(each, each.factor(problem.shape), weight) for each, weight in weighted]


def total(terms: Sequence[Term], ys: Sequence[Array]) -> Array:
    return np.sum([term.view.adjoint(y) for term, y in zip(terms, ys, strict=True)], axis=0)


def work(terms: Sequence[Term], n: int) -> float:
    """A rough count of the operations in one pass over the sets."""
    products = sum(term.view.K.size for term in terms if term.view.K is not None)
    return products + sum(10 * n**1.5 if isinstance(term.set, PSDCone) else 20 * n for term in terms)


def unpack(terms: Sequence[Term], n: int, dual: Array | None) -> list[Array] | None:
    """A method's multipliers, if they are laid out as the family says."""
    ends = np.cumsum([term.view.K.shape[0] if term.view.stacked else n for term in terms])
    if dual is None or dual.size != ends[-1] or not np.abs(dual).max() < 1e150:
        return None
    parts = zip(terms, np.split(dual.ravel(), ends[:-1]), strict=True)
    return [y if term.view.stacked else term.view.forward(y) for term, y in parts]


def recover(terms: Sequence[Term], x: Array, length: float) -> list[Array]:
    """The gradients of the penalties of those sets that x clearly misses, and 0 for the others."""
    ys = []
    for _, view, weight in terms:
        z = view.forward(x)
        miss = z - view.project(z)
        distances = view.lengths(miss)
        clear = (distances > 1e-7 * length) & (weight < math.inf)
        ys.append(miss * np.divide(weight, distances, out=np.zeros_like(distances), where=clear))
    return ys


def refine(
    terms: Sequence[Term], x: Array, gradient: Array, ys: list[Array], t: float, steps: int
) -> list[Array]:
    """Multipliers of the proximal step from x − t∇f(x), which are the problem's own if x is optimal.

    They come from accelerated ascent on its dual (Beck and Teboulle, 2014), with restarts.
    """
    if not steps:
        return ys
    tau, ends = t * _squared_norm(terms, len(x)), np.cumsum([len(y) for y in ys])[:-1]
    y = ahead = np.concatenate(ys)
    age = 0
    for _ in range(steps):
        parts = np.split(ahead, ends)
        r = gradient + total(terms, parts)
        ys = [
            term.normal(term.view.forward(x - t * r) + tau * part, tau)[0]
            for term, part in zip(terms, parts, strict=True)
        ]
        new = np.concatenate(ys)
        if norm(new - ahead) <= 1e-6 * norm(r) + 1e-14 * (norm(new) + norm(x) / tau):
            break
        age = 0 if (ahead - new) @ (new - y) > 0 else age + 1
        y, ahead = new, new + age / (age + 3) * (new - y)
    return ys


def residual(terms: Sequence[Term], x: Array, gradient: Array, ys: Sequence[Array], t: float) -> float:
    """The largest error in the optimality conditions, as a slope. It is 0 only at a minimiser."""
    errors = [norm(gradient + total(terms, ys))]
    for term, y in zip(terms, ys, strict=True):
        normal = term.normal(term.view.forward(x) + t * y, t)[0]
        # Huge multipliers that cancel would drown x in rounding.
        errors.append(norm(normal - y) + np.finfo(float).eps * norm(y))
    return float(np.max(errors))


def _squared_norm(terms: Sequence[Term], n: int) -> float:
    """A little more than ‖Σ K_iᵀK_i‖, by the power method."""
    v = np.random.default_rng(0).standard_normal(n)
    for _ in range(20):
        v = total(terms, [term.view.forward(v / (norm(v) or 1)) for term in terms])
    return 1.1 * max(float(norm(v)), 1.0)
