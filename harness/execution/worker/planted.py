"""Notices when a method reads a planted solution: a dataclass field whose metadata say `planted`.

The field is watched on the problem's own class, and only in this process. So the problem keeps its type,
pickles as before, and its copies are watched too.
"""

import dataclasses
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import numpy as np

from harness.execution.worker.messages import Note

_unread: dict[str, tuple[Any, Callable[[Note], None]]] = {}
"""For each field that the running solve has not read yet: its value, and where to send the note."""


@contextmanager
def watching(problem: Any, send: Callable[[Note], None]) -> Iterator[None]:
    kind: type = type(problem)
    if names := [name for name in _watch_class(kind) if vars(problem)[name] is not None]:
        _unread.update({name: (vars(problem)[name], send) for name in names})
        object.__setattr__(problem, "__dict__", _Attributes(vars(problem)))
    try:
        yield
    finally:
        _unread.clear()


def unwatched(function: Callable[..., Any]) -> Callable[..., Any]:
    """For the harness's own reads during a solve."""

    def call(*arguments: Any) -> Any:
        waiting = _unread.copy()
        _unread.clear()
        try:
            return function(*arguments)
        finally:
            _unread.update(waiting)

    return call


def _read(name: str, value: Any) -> Any:
    if (waiting := _unread.get(name)) is None:
        return value
    planted, send = waiting
    # A method may make problems of its own, whose planted solutions are no secret.
    if value is planted or np.array_equal(value, planted):
        _unread.pop(name, None)
        send(Note(f"It read the planted solution, problem.{name}."))
    return value


@cache
def _watch_class(kind: Any) -> list[str]:
    fields = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()
    names = [field.name for field in fields if field.metadata.get("planted")]
    for name in names:
        setattr(kind, name, _Field(name))
    if names:
        kind.__getstate__ = _state
    return names


def _state(problem: Any) -> dict[str, Any]:
    """What pickling and copying take. Neither counts as reading."""
    return dict(dict.items(problem.__dict__))


class _Field:
    def __init__(self, name: str) -> None:
        self._name = name

    def __get__(self, problem: Any, kind: Any = None) -> Any:
        if problem is None:
            raise AttributeError(self._name)
        value, caller = dict.__getitem__(vars(problem), self._name), sys._getframe(1)
        # dataclasses.replace only passes the value on to a copy.
        if caller.f_globals is vars(dataclasses) and caller.f_code.co_name.endswith("replace"):
            return value
        return _read(self._name, value)

    def __set__(self, problem: Any, value: Any) -> None:
        vars(problem)[self._name] = value


class _Attributes(dict[str, Any]):
    """What `vars(problem)` gives."""

    def __getitem__(self, name: str) -> Any:
        return _read(name, super().__getitem__(name))

    def __iter__(self) -> Iterator[str]:
        return super().__iter__()  # Only with this defined does `dict(…)` go through `__getitem__`.

    def get(self, name: str, default: Any = None, /) -> Any:
        return self[name] if name in self else default  # noqa: SIM401

    def items(self) -> Any:
        return dict(self).items()

    def values(self) -> Any:
        return dict(self).values()

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)
