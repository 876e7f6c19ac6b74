"""The work of f and of the sets. The data matrices are H or P, those of all the sets together, and X's."""

from collections.abc import Sequence

from formulations.core.counts import entries
from formulations.core.solution import Array
from formulations.intersection import Affine, LeastSquares, Quadratic
from formulations.intersection.convex_set import ConvexSet, Factored, Shape
from formulations.intersection.objectives import Objective

from .. import tally


def value(f: Objective, x: Array) -> float:
    count(f, "nfev", 1)
    return f.value(x)


def gradient(f: Objective, x: Array) -> Array:
    count(f, "njev", 2)
    return f.gradient(x)


def count(f: Objective, evaluation: str, with_H: int) -> None:
    """One evaluation, which takes so many products with H, or one with P."""
    if isinstance(f, LeastSquares):
        tally.matvecs(with_H * (f.H is not None))
    elif isinstance(f, Quadratic):
        tally.matvecs(entries(f.P) > 0)
    else:
        tally.add(evaluation)


def factored(each: ConvexSet, shape: Shape) -> Factored:
    tally.factorisation(isinstance(each, Affine))
    return each.factor(shape)


def matrices_among(*groups: Sequence[object]) -> int:
    """How many of these groups of sets hold a matrix."""
    return sum(
        any(each is not None and getattr(each, "K", each) is not None for each in group) for group in groups
    )
