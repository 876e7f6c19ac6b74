"""What the harness and a worker say to each other."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from formulations.solution import Array, Solution

Score = Callable[[Any, Array], tuple[float, float]]
TracePoint = tuple[int, float, float, float]
"""Iteration, seconds, objective and violation."""


@dataclass(frozen=True)
class Hold:
    """Keep this pickled problem for the requests that follow. There is no reply."""

    problem: bytes


@dataclass(frozen=True)
class Prepare:
    """Import and compile a method. The reply is the set of its parameters' names."""

    function: str
    compile: str | None


@dataclass(frozen=True)
class Solve:
    """The replies are `Started`, then `Answer`."""

    function: str
    arguments: dict[str, Any]
    score: Score | None = None
    """If given, the method gets a callback and its iterates are scored."""


class Started:
    """The method's clock is running."""


@dataclass(frozen=True)
class Answer:
    solution: Solution
    seconds: float
    trace: list[TracePoint]


@dataclass(frozen=True)
class Failure:
    """Takes the place of any reply."""

    status: str
    message: str
    detail: str = ""
    """A traceback, or the last output of a process that died."""
