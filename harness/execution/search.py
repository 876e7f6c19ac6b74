"""Finds the loosest tolerance setting at which a method's answer passes the check."""

from collections.abc import Callable

SETTINGS = tuple(float(f"1e-{exponent}") for exponent in range(1, 15))


def loosest_passing(passes: Callable[[float], bool | None]) -> float | None:
    """Tighten by two decades at a time, then try the decade that was skipped last.

    `passes` gives False if a tighter setting may help, and None if the method ran into a limit or broke.
    Going from loose to tight makes the cheap solves first, and a method that hangs costs one time limit.
    """
    indices = [*range(0, len(SETTINGS), 2), len(SETTINGS) - 1]
    for previous, index in zip([-1, *indices], indices, strict=False):
        if (passed := passes(SETTINGS[index])) is False:
            continue
        if index - previous > 1 and passes(SETTINGS[index - 1]):
            return SETTINGS[index - 1]
        return SETTINGS[index] if passed else None
    return None
