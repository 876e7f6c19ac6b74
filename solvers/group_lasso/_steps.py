"""Step lengths and penalties. The constants are chosen values, not fitted ones."""

from collections.abc import Iterator

from formulations.core.solution import Array

from ._rows import dot

MEMORY = 10
"""How many past objectives a non-monotone search may return to (Grippo, Lampariello and Lucidi, 1986)."""
MOST_CHANGES = 50
"""The most times that ADMM changes its penalty σ."""


def barzilai_borwein(s: Array, y: Array, safe: float) -> float:
    """⟨s, s⟩ / ⟨s, y⟩ for a move s that changed the gradient by y; `safe` if s met no curvature."""
    curvature = dot(s, y)
    return min(dot(s, s) / curvature, 1e12 * safe) if curvature > 0 else safe


def halvings(a: float, least: float) -> Iterator[float]:
    """a, a/2, a/4, … and last of all `least`, which a search takes when it has accepted no other."""
    while a > least:
        yield a
        a /= 2
    yield least
