"""What every report is drawn from: judged rows, as plain data."""

import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from types import MappingProxyType
from typing import Any, NamedTuple

from .cost import ITERATIONS, SECONDS, Cost

DECLINED = ("unlicensed", "size-limited", "unavailable")
"""The statuses of a method that could not run."""
MOST_INSTANCES = 6
"""A family with more is shown jointly: one finding, joint tables, and figures for its last instance only."""


@dataclass(frozen=True)
class Curve:
    iterations: Sequence[int]
    seconds: Sequence[float]
    error: Sequence[float]
    """The larger of the relative distance from the reference objective and the violation.

    It is empty if there is no reference."""
    self_reported: bool = False
    """If so, the objectives are the method's own, and there are no seconds and no violations."""
    residuals: Mapping[int, tuple[float, float, float]] = field(default_factory=dict)
    """The primal residual, the dual residual and the gap, by the index of each point that had multipliers."""
    counts: Mapping[str, Sequence[float]] = field(default_factory=dict)

    def along(self, cost: Cost) -> Sequence[float]:
        """What had been spent at each point. It is empty if that is not known."""
        return cost.among(self.seconds, self.iterations, self.counts) or ()


class Trial(NamedTuple):
    """One solve of the search for a method's setting."""

    setting: float
    seconds: float
    error: float
    """Infinite if it left nothing to measure."""
    status: str = ""
    correct: bool = False
    iterations: int | None = None
    counts: Mapping[str, float] = MappingProxyType({})
    at_defaults: bool = False
    is_warm_up: bool = False

    @property
    def is_comparable(self) -> bool:
        """Whether it has a fair time and an error, at a setting of the same tolerance as the others."""
        return bool(self.seconds) and math.isfinite(self.error) and not (self.at_defaults or self.is_warm_up)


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
    summary: str = ""
    """What it is, if it is a method of ours."""
    counts: Mapping[str, float] = field(default_factory=dict)
    """As the method reported them."""
    counted: Mapping[str, float] = field(default_factory=dict)
    """As the harness counted them."""
    ranked_by: Cost = SECONDS
    chosen_among: int = 0
    """How many points its grid had, if it was chosen from one."""

    def spent(self, cost: Cost) -> float | None:
        """The harness's own count goes before the method's."""
        return cost.among(self.seconds, self.iterations, {**self.counts, **self.counted})

    @property
    def cost(self) -> float | None:
        """For ratios and logarithms, so a count of 0 is taken as 1."""
        if self.ranked_by.is_time:
            return self.seconds
        spent = self.spent(self.ranked_by)
        return 1 if spent == 0 else spent

    def is_self_reported(self, cost: Cost) -> bool:
        return not cost.is_time and cost.name not in self.counted and self.spent(cost) is not None

    def is_marked(self, cost: Cost) -> bool:
        """Iterations are always self-reported, so a mark would say nothing."""
        return cost != ITERATIONS and self.is_self_reported(cost)

    @property
    def grid(self) -> dict[str, Any]:
        """The options that tell it from the method's other rows, and that its name therefore shows."""
        return _shown_in(self.method, self.options)

    def name_without(self, *keys: str) -> str:
        return _without(self.method, [key for key in keys if key in self.options])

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
    set_name: str = ""
    special_cases: Sequence[tuple[str, str, str]] = ()
    """The title, statement and formula of each narrower class that it belongs to, from the narrowest on."""
    sizes: Mapping[str, int | str] = field(default_factory=dict)
    generated: bool = False
    shows_curves: bool = False
    """Whether its convergence was asked for."""

    @property
    def grid(self) -> dict[str, Any]:
        return _shown_in(self.name, self.parameters)

    @property
    def identity(self) -> tuple[str, str]:
        return self.family, self.name

    def name_without(self, *keys: str) -> str:
        """A grid appends its values to the name, as in `small n=10 seed=1`."""
        return _without(self.name, [key for key in keys if key in self.parameters])

    @cached_property
    def nonconvex(self) -> bool:
        return any(row.stationarity is not None for row in self.rows)


def _shown_in(name: str, values: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in values.items() if f" {key}=" in name}


def _without(name: str, keys: Sequence[str]) -> str:
    """A value that is a list has spaces within its brackets."""
    return re.sub(rf" (?:{'|'.join(map(re.escape, keys))})=(?:\[[^=]*\]|[^ ]*)", "", name) if keys else name


def introduced(instances: Sequence[InstanceResults]) -> InstanceResults:
    """The first, with the title, statement and formula of the narrowest class that holds them all."""
    first = instances[0]
    for case in first.special_cases:
        if all(case in each.special_cases for each in instances):
            return replace(first, title=case[0], statement=case[1], formula=case[2])
    return first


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
    cost: Cost = SECONDS
    cost_fault: str = ""
    """Why times are ranked, although the run was given another cost."""
    lacking: Sequence[str] = ()
    """The methods that are left out because they lack that cost."""
    chosen_on: Sequence[str] = ()
    """The instances that the methods' options were chosen on. They are not among `instances`."""

    def changed(self, change: Callable[[Sequence[InstanceResults]], Iterable[InstanceResults]]) -> "Results":
        """At every tolerance. An instance that is left with no row is dropped."""
        instances = [instance for instance in change(self.instances) if instance.rows]
        return replace(self, instances=instances, looser=[each.changed(change) for each in self.looser])

    def but(self, **changes: Any) -> "Results":
        """At every tolerance."""
        return replace(self, looser=[each.but(**changes) for each in self.looser], **changes)

    def of_family(self, family: str) -> list[tuple["Results", list[InstanceResults]]]:
        """Its instances at each tolerance that has some."""
        parts = [(each, [i for i in each.instances if i.family == family]) for each in self.each_tolerance]
        return [(each, instances) for each, instances in parts if instances]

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
