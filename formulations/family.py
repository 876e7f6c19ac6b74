"""All that the harness knows about a family of problems."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Generic, TypeVar

from formulations.evidence import Computed, Pair
from formulations.method import Method
from formulations.picture import Picture
from formulations.solution import Array

P = TypeVar("P")
Reader = Callable[[Path], Mapping[str, Any]]


@dataclass(frozen=True, kw_only=True)
class Assessment:
    """What a check found out about one point. Users' checks need only the first two fields."""

    objective: float
    floor: float
    """A positive objective size below which gaps count as absolute, so that an optimum of 0 can be met."""
    violation: float = 0.0
    """The largest constraint violation, relative to the size of the data."""
    bound: float | None = None
    """A valid lower bound on the optimum, however poor the point."""
    stationarity: float | None = None
    """A relative first-order residual. A nonconvex problem gives it, and is then judged by it."""
    extras: Mapping[str, float] = field(default_factory=dict)
    """The family's own columns."""
    rounding: float = 0.0
    """How far rounding may have moved `objective`."""
    owed: float = 0.0
    """How much the objective rises when the point is moved into its bounds. It must pass there too."""
    without_constant: tuple[Computed, ...] = ()
    """The objective less its constant, for each reading of what that is. Each must meet the tolerance too."""


@dataclass(frozen=True, kw_only=True)
class Verifier(Generic[P]):
    """How a convex family proves its reference. With one, nothing but a proof counts as a reference."""

    solvers: Callable[[P], Sequence[Method | str]]
    """What looks for a proof, in this order. Text names one of the family's own methods."""
    pair: Callable[[P, Array, Array], Pair | None]
    """Measures a point with its multipliers. None if they are not laid out as the family says."""
    ray: Callable[[P, str, Array], bool]
    """Whether a ray proves the claim `infeasible` or `unbounded`."""


@dataclass(frozen=True, kw_only=True)
class Family(Generic[P]):
    """A family needs a name, its keys, `build`, `shapes` and `check`. The rest is optional."""

    name: str
    title: str = ""
    statement: str = ""
    """The problem in one line of plain text."""
    formula: str = ""
    """The same in TeX, as far as matplotlib's mathtext reads it."""

    keys: Mapping[str, str]
    """Every data key and problem parameter, with its meaning."""
    layouts: tuple[tuple[str, ...], ...] = ()
    """The sets of keys by which a data file is recognised as this family's."""
    alternatives: tuple[tuple[str, ...], ...] = ()
    """Keys that say the same thing, so that setting one drops the others."""
    wants_vectors: bool = False
    """Whether a single row or column from a CSV file, or the like, is handed over as a vector."""
    readers: Mapping[str, Reader] = field(default_factory=dict)
    build: Callable[..., P]
    """Takes the keys as keyword arguments. Returns a read-only problem or raises InputError."""
    generate: Callable[..., dict[str, Any]] | None = None
    """Takes parameters with defaults as keyword arguments, and returns data for `build`."""
    describe: Callable[[P], str] | None = None
    """An instance's sizes in a few words."""
    size: Callable[[P], int] | None = None
    """The n that time is plotted against. By default, the number of variables."""
    picture: Picture | str = ""
    """How reports draw the points: each row's error to the reference, or square matrices as heat maps."""

    shapes: Callable[[P], list[tuple[int, ...]]]
    """The shapes that a point may have, one for each form of the problem. They broadcast together."""
    check: Callable[..., Assessment]
    """`check(problem, x, dual)` assesses a finite point of the right shape. The multipliers, if any, are
    untrusted and of any shape. A check with a parameter `reference` also gets the reference point."""
    verifier: Verifier[P] | None = None
    score: Callable[[P, Array], tuple[float, float]] | None = None
    """Objective and violation alone: the cheap part of the check, for convergence curves."""
    columns: Mapping[str, str] = field(default_factory=dict)
    """Table headings for `Assessment.extras`."""

    methods: Mapping[str, Callable[..., Any]] = field(default_factory=dict)
    """Methods that come with a user's family, by name."""
    adapter: Callable[[Callable[..., Any]], Callable[..., Any]] | None = None
    """Turns a user's function in another calling convention into a method, and leaves others as they are."""
    references: tuple[str, ...] = ()
    """Methods that are run tightly, in this order, until one of them settles the optimum."""
    reference_seconds: Mapping[str, float] = field(default_factory=dict)
    """Time limits for those of them that are only worth a short try, such as a global search."""
    yardsticks: tuple[str, ...] = ()
    """Methods whose points every other point is also measured against."""
    infeasible_advice: str = ""
    """What to tell the user when an instance has no feasible point."""
    notes: tuple[str, ...] = ()
    """Facts that `list` prints, such as why a solver is absent."""
    suites: Path | None = None
    """A folder of built-in suites. `<name>.toml` in it is the family's part of the default suite."""

    def scorer(self) -> Callable[[P, Array], tuple[float, float]]:
        check = self.check

        def by_check(problem: P, x: Array) -> tuple[float, float]:
            found = check(problem, x, None)
            return found.objective, found.violation

        return self.score or by_check
