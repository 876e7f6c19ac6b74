"""Accelerated projected gradient descent, for subproblems with no closed form."""

from collections.abc import Callable, Iterator
from itertools import islice

from numpy.linalg import norm

from formulations.core.solution import Array

_MOST_STEPS = 200
_REDUCTION = 1e-2
"""A subproblem ends when the step is this share of the first, or after _MOST_STEPS."""


def descend(step: Callable[[Array], Array], x: Array) -> Iterator[tuple[Array, float]]:
    """Repeat a gradient `step` with momentum, restarted as in O'Donoghue and Candès (2015).

    Yields each point, and the length of the step that gave it.
    """
    ahead, k = x, 0
    while True:
        x, old = step(ahead), x
        yield x, float(norm(x - ahead))
        k = 0 if (ahead - x) @ (x - old) > 0 else k + 1
        ahead = x + k / (k + 3) * (x - old)


def minimise(step: Callable[[Array], Array], start: Array) -> Array:
    """Descend until the steps are a small share of the first. As warm starts improve, so does the result."""
    points = descend(step, start)
    x, first = next(points)
    enough = max(_REDUCTION * first, 1e-16 * float(norm(x)))
    for x, length in islice(points, _MOST_STEPS):
        if not length > enough:
            return x
    return x
