"""What every report is drawn from: judged rows, as plain data."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

DECLINED = ("unlicensed", "size-limited", "unavailable")
"""The statuses of a method that could not run."""
MOST_INSTANCES = 6
"""A family with more is shown jointly: one finding, joint tables, and figures for its last instance only."""


@dataclass(frozen=True)
class Curve:
    iterations: Sequence[int]
    seconds: Sequence[float]
    error: Sequence[float]
    """The larger of the relative distance from the reference objective and the violation."""
    self_reported: bool = False
    """If so, the objectives are the method's own, and there are no seconds and no violations."""


class Trial(NamedTuple):
    """One solve of the search for a method's setting."""

    setting: float
    seconds: float
    error: float


@dataclass(frozen=True)
class HeatMap:
    """A family's picture of the returned points."""

    caption: str
    levels: Sequence[float]
    legend: str
    axis: str
    values: Callable[[str], Any]
    """From a row's `solution` to a vector, a matrix or None."""


@dataclass(frozen=True, kw_only=True)
class Row:
    """One method on one instance. The fields down to `cause` are columns of results.csv."""

    method: str
    role: str
    status: str
    message: str = ""
    objective: float | None = None
    rel_gap: float | None = None
    violation: float | None = None
    stationarity: float | None = None
    err_to_reference: float | None = None
    seconds: float | None = None
    seconds_min: float | None = None
    seconds_max: float | None = None
    repeats: int = 0
    build_seconds: float | None = None
    solver_seconds: float | None = None
    iterations: int | None = None
    setting: float | None = None
    stop: str = ""
    native_status: str = ""
    peak_memory_mb: float | None = None
    host: str = ""
    jobs_on_host: int = 1
    cores: int = 0
    log: str = ""
    solution: str = ""
    cpu_seconds: float | None = None
    setting_from: str = ""
    """`search`, `fixed`, or `defaults` if an outside solver ran at its own. Earlier formats do not say."""
    dtype: str = ""
    device: str = ""
    solver_options: Mapping[str, Any] = field(default_factory=dict)
    packages: Mapping[str, str] = field(default_factory=dict)
    cause: str = ""
    """Why it has its status."""

    spread: float = 0.0
    """The median distance of the repeats' times from `seconds`. One slow repeat does not move it."""
    setting_is_fixed: bool = False
    """Whether there was no search. A solver's defaults may be fixed, or be what the search found."""
    excess_cores: float = 0.0
    """How many cores it kept busy, if that is more than the run allows."""
    right_claim: bool = False
    """Whether the method rightly called the instance infeasible or unbounded."""
    proved: bool = False
    """Whether such a claim came with a ray that passed the check."""
    extras: Mapping[str, float] = field(default_factory=dict)
    options: Mapping[str, Any] = field(default_factory=dict)
    detail: str = ""
    carries_state: bool = False
    curve: Curve | None = None
    curve_fault: str = ""
    """Why the solve for its curve failed."""
    error: float | None = None
    """The largest of the measures that the tolerance limits."""
    trials: Sequence[Trial] = ()
    """At other settings than the row's own."""
    solver: str = ""
    """The method's name in `harness list`, whatever its label."""
    key: str = ""
    """Equal for two measurements of the same code, on the same data and under the same settings."""

    @property
    def correct(self) -> bool:
        return self.status == "solved" or self.right_claim


@dataclass(frozen=True, kw_only=True)
class ReferenceRow:
    kind: str
    source: str = ""
    objective: float | None = None
    bound: float | None = None
    solution: str = ""
    scale: float = 1.0
    """What gaps are relative to."""
    resolution: float = 0.0
    """If a floor makes the test of the objective absolute: the error that passes."""
    widened: bool = False
    """Whether rounding has raised that floor."""
    ray_source: str = ""
    ray_is_exact: bool = True
    margin: float = math.inf
    """The least violation that the ray forces on a point, if that is known."""
    borderline: bool = False
    """Whether that is far below the tolerance."""
    warning: str = ""
    """Evidence that does not fit together."""
    extras: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class InstanceResults:
    family: str
    name: str
    title: str
    statement: str
    description: str
    digest: str
    fingerprint: str = ""
    parameters: Mapping[str, Any]
    columns: Mapping[str, str]
    """Headings for the rows' extras."""
    reference: ReferenceRow
    rows: Sequence[Row]
    formula: str = ""
    size: int = 0
    size_name: str = ""
    published_source: str = ""
    published: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    """By column, then by method."""
    picture: HeatMap | None = None
    maximise: bool = False
    """If so, objectives are in that sense, and the reference's bound is an upper one."""
    in_set: bool = False

    @property
    def identity(self) -> tuple[str, str]:
        return self.family, self.name

    def name_without(self, *keys: str) -> str:
        """A grid appends its values to the name, as in `small n=10 seed=1`."""
        starts = tuple(f"{key}=" for key in keys if key in self.parameters)
        return " ".join(word for word in self.name.split(" ") if not word.startswith(starts))

    @cached_property
    def nonconvex(self) -> bool:
        return any(row.stationarity is not None for row in self.rows)


class RefusedFile(NamedTuple):
    """A file of a test set that made no instance."""

    family: str
    name: str
    cause: str


@dataclass(frozen=True, kw_only=True)
class Results:
    title: str
    tol: float
    time_limit: float
    threads: int
    provenance: Mapping[str, str]
    instances: Sequence[InstanceResults]
    pending: int = 0
    """Cells of an interrupted run that have no row yet."""
    damaged: Sequence[str] = ()
    earlier_rules: bool = False
    """Whether the verdicts are those of a release whose rules have been replaced."""
    searched_for: str = "fastest"
    """Which of the passing settings a search timed. Earlier releases took the `loosest`."""
    setting: float | str | None = None
    """The run's one value for the methods' own tolerances, or `default`."""
    description: str = ""
    notes: Sequence[str] = ()
    """What was read from the data files."""
    refused: Sequence[RefusedFile] = ()
    criterion: str = "strict"
    shift: float = 0.0
    """Of geometric means, in seconds."""
    anonymous: bool = False
    looser: Sequence["Results"] = ()
    """If the run has several tolerances: the results at the others."""

    @property
    def each_tolerance(self) -> list["Results"]:
        """From the loosest to the tightest."""
        return [*reversed(self.looser), self]

    @property
    def rows(self) -> list[Row]:
        return [row for instance in self.instances for row in instance.rows]

    @property
    def rows_at_every_tolerance(self) -> list[Row]:
        return [row for each in self.each_tolerance for row in each.rows]

    @property
    def families(self) -> list[list[InstanceResults]]:
        groups: dict[str, list[InstanceResults]] = {}
        for instance in self.instances:
            groups.setdefault(instance.family, []).append(instance)
        return list(groups.values())
