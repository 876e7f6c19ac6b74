"""Finds the loosest tolerance setting at which a method's answer passes the check."""

from collections.abc import Callable
from enum import Enum, auto

LADDER = tuple(float(f"1e-{exponent}") for exponent in range(1, 15))


class Trial(Enum):
    PASSED = auto()
    TOO_LOOSE = auto()
    """The method thought that it had finished, so a tighter setting may help."""
    EXHAUSTED = auto()
    """The method ran into a limit or broke, so a tighter setting will not help."""


def loosest_passing(attempt: Callable[[float], Trial]) -> float | None:
    """Climb two decades at a time, then try the decade that was skipped last.

    Going from loose to tight makes the cheap solves first, and a method that hangs costs one time limit.
    """
    rungs = [*range(0, len(LADDER), 2), len(LADDER) - 1]
    for previous, rung in zip([-1, *rungs], rungs, strict=False):
        trial = attempt(LADDER[rung])
        if trial is Trial.TOO_LOOSE:
            continue
        if rung - previous > 1 and attempt(LADDER[rung - 1]) is Trial.PASSED:
            return LADDER[rung - 1]
        return LADDER[rung] if trial is Trial.PASSED else None
    return None
