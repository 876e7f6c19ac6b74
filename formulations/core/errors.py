"""The failures that are reported as a sentence, never as a traceback."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Your data, suite or arguments are wrong. The message says where, and why.

    It is a `ValueError`. The command line prints its message without a traceback, and exits with code 2.
    Raise it in your own family's `build` or `readers` to refuse bad data in the same way.
    """


class CannotRun(Exception):
    """A method declines an instance. The message gives the cause and what to do about it."""

    status = "unavailable"


class Unlicensed(CannotRun):
    status = "unlicensed"


class SizeLimited(CannotRun):
    status = "size-limited"


DECLINED = (Unlicensed.status, SizeLimited.status, CannotRun.status)
"""The statuses of a method that could not run."""


def unknown(kind: str, name: str, known: Iterable[str]) -> InputError:
    """The error for a mistyped name, with the nearest right one."""
    names = list(known)
    nearest = get_close_matches(name, names, n=1)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    return InputError(f"unknown {kind} {name!r}.{hint} Choose from: {', '.join(names) or '(none)'}")
