"""Gives a message about bad input its place."""

from collections.abc import Iterator
from contextlib import contextmanager

from formulations.errors import InputError
from harness.functions import describe_failure


@contextmanager
def at(place: object) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from error.__cause__


@contextmanager
def users_code() -> Iterator[None]:
    """A failure in a family's code is reported as bad input, with the line that raised it."""
    try:
        yield
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        raise InputError(describe_failure(error)[0]) from error
