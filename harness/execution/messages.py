"""What the harness and a worker say to each other."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from formulations.solution import Array, Solution
from harness.functions import Function

Score = Callable[[Any, Array], tuple[float, float]]
TracePoint = tuple[int, float, float, float]
"""Iteration, seconds, objective and violation."""


@dataclass(frozen=True)
class Tools:
    score: Score
    adapter: Callable[[Callable[..., Any]], Callable[..., Any]] | None


@dataclass(frozen=True)
class Hold:
    """Keep this pickled problem for the requests that follow. There is no reply."""

    problem: bytes
    tools: bytes
    """The family's `Tools`, pickled."""


@dataclass(frozen=True)
class Prepare:
    """Import and compile a method. The reply is the set of its parameters' names."""

    function: Function
    compile: str | None
    users: bool


@dataclass(frozen=True)
class Solve:
    """The replies are `Started`, then `Answer`."""

    function: Function
    arguments: dict[str, Any]
    traced: bool
    """Whether the method gets a callback, and its iterates are scored."""


class Started:
    """The method's clock is running."""


@dataclass(frozen=True)
class Answer:
    solution: Solution
    seconds: float
    peak_bytes: int
    trace: list[TracePoint]


@dataclass(frozen=True)
class Failure:
    """Takes the place of any reply."""

    status: str
    message: str
    detail: str = ""
    """A traceback, or the last output of a process that died."""
