"""What the harness and a worker say to each other."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from formulations.core.family import Criterion, Form
from formulations.core.solution import Array, Solution
from harness.plugins.conventions import Conventions
from harness.plugins.functions import Function

Score = Callable[[Any, Array], tuple[float, float]]


@dataclass(frozen=True)
class Trace:
    points: list[tuple[int, float, float, float]] = field(default_factory=list)
    """Iteration, seconds, objective and violation."""
    residuals: list[tuple[int, float, float, float]] = field(default_factory=list)
    """The index of a point that came with multipliers, its primal and dual residuals, and its gap."""
    counts: dict[str, list[float]] = field(default_factory=dict)
    """The work done up to each point."""


@dataclass(frozen=True)
class Watch:
    """What is observed in a solve, which is then not timed."""

    traced: bool = False
    """Whether the method gets a callback, and its iterates are scored."""
    counted: bool = False
    """Whether its products with the data matrix are counted."""
    seconds: float = math.inf
    """After so long, the callback ends the solve."""


@dataclass(frozen=True)
class Tools:
    score: Score
    adapter: Callable[[Callable[..., Any]], Callable[..., Any]] | None
    conventions: Conventions
    shapes: Sequence[tuple[int, ...]]
    parts: Sequence[tuple[str, tuple[int, ...]]]
    forms: Mapping[str, Callable[[Any], Form]]
    residuals: Criterion[Any] | None
    matrices: Sequence[Sequence[str]]


@dataclass(frozen=True)
class Hold:
    """Keep this pickled problem for the requests that follow. There is no reply."""

    problem: bytes
    tools: bytes
    """The family's `Tools`, pickled."""


@dataclass(frozen=True)
class Prepare:
    """Import and set up a method, and start its back ends. The reply is the set of its parameters' names."""

    function: Function
    setup: str | None
    users: bool
    requires: tuple[str, ...]
    layout: str
    form: str
    options: dict[str, Any]


@dataclass(frozen=True)
class TearDown:
    """Call this function of the problem. The reply is True."""

    function: str


@dataclass(frozen=True)
class Release:
    """Give back the licences of these distributions. The reply is True."""

    requires: tuple[str, ...]


@dataclass(frozen=True)
class Solve:
    """The replies are `Started`, any number of `Loading` and `Note`, then `Answer`."""

    function: Function
    arguments: dict[str, Any]
    optional: frozenset[str]
    """The arguments that are left out, with a note, if the method does not take them."""
    watch: Watch
    perturbation: float
    """If it is not 0, the method gets a twin of the problem, whose entries differ by up to this share."""
    first: bool
    """Whether it is the cell's first solve in this process."""


class Compiling:
    """Comes before the reply to `Prepare`, if numba's cache lacks a kernel that the set-up needs."""


class Started:
    """The method's clock is running."""


@dataclass(frozen=True)
class Loading:
    """The method's clock stops, or runs again, around an import or a compilation."""

    begins: bool


@dataclass(frozen=True)
class Note:
    """A sentence for the row. It is sent at once, so that it outlasts a method that then fails."""

    text: str


@dataclass(frozen=True)
class Answer:
    solution: Solution
    seconds: float
    peak_bytes: int
    trace: Trace
    matvecs: float | None
    """As the harness counted them."""
    cold: bool
    """Whether it was the cell's first solve in this process, or loaded something for a new setting."""
    loading_seconds: float
    """What the first call at a setting spent importing and compiling. It is no part of `seconds`."""
    compile_seconds: float
    """What a later call spent compiling. It is part of `seconds`."""
    cpu_seconds: float
    """Of the method's threads and child processes, during `seconds`."""
    dtype: str
    device: str
    """Of the point, as the method returned it."""
    modules: frozenset[str]
    """The top-level modules that a user's method has imported."""


@dataclass(frozen=True)
class Failure:
    """Takes the place of any reply."""

    status: str
    message: str
    detail: str = ""
    """A traceback, or the last output of a process that died."""
    hung: bool = False
    """Whether it sat idle until it was killed at the time limit."""
