"""Gives a message about bad input its place."""

from collections.abc import Iterator
from contextlib import contextmanager

from formulations.errors import InputError


@contextmanager
def at(place: object) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
