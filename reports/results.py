"""What every report is drawn from: judged rows, as plain data."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Curve:
    iterations: Sequence[int]
    seconds: Sequence[float]
    error: Sequence[float]
    """The larger of the relative distance from the reference objective and the violation."""


@dataclass(frozen=True, kw_only=True)
class Row:
    """One method on one instance. The fields down to `solution` are the columns of results.csv."""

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
    host: str = ""
    solution: str = ""

    extras: Mapping[str, float] = field(default_factory=dict)
    detail: str = ""
    curve: Curve | None = None


@dataclass(frozen=True, kw_only=True)
class ReferenceRow:
    kind: str
    source: str = ""
    objective: float | None = None
    bound: float | None = None
    scale: float = 1.0
    """What gaps are relative to."""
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

    @property
    def nonconvex(self) -> bool:
        return any(row.stationarity is not None for row in self.rows)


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
