"""The JSON of a run folder. It holds measurements only: verdicts are derived from them on reading.

Stored folders must open in every later release, so a new field needs a default, and any other change
needs a new FORMAT and a migration.
"""

import math
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, model_validator

from formulations.core.evidence import Pair, Ray
from formulations.core.family import Statement
from harness.suites.schema import SHIFT_SECONDS, Optimum, Published, Settings

FORMAT = 3
"""The earlier ones have the same files. They timed the loosest setting that passed, and not the fastest.

They keep their verdicts, since a rule that came later needs a measurement that they lack. Format 1 also has
its own reference, from `harness.judging.regimes.first_release`."""


def plain(value: Any) -> Any:
    """What is stored of a parameter that JSON has no form for."""
    return value.item() if getattr(value, "size", 0) == 1 else f"<{type(value).__name__}>"


class _Stored(BaseModel):
    model_config = ConfigDict(frozen=True, ser_json_inf_nan="strings")

    def but(self, **changes: Any) -> Self:
        return self.model_copy(update=changes)


class Checked(_Stored):
    """A stored `formulations.core.family.Assessment`."""

    objective: float
    floor: float
    violation: float = 0.0
    bound: float | None = None
    stationarity: float | None = None
    extras: dict[str, float] = {}
    rounding: float = 0.0
    owed: float = 0.0
    without_constant: list[tuple[float, float]] = []
    terms: float | None = None
    saddle: str = ""
    uncapped_violation: float = math.inf
    """Against the point's own terms, however large. It is measured only beside a published optimum."""


class Record(_Stored):
    """What happened in one cell."""

    failure: str | None = None
    """The status, if the method left nothing to check."""
    hung: bool = False
    """Whether it sat idle until it was killed at the time limit."""
    message: str = ""
    notes: list[str] = []
    """Sentences that follow the row's message, whatever its status."""
    carries_state: bool = False
    """Whether the method was found to keep something between solves."""
    detail: str = ""
    stop: str | None = None
    native_status: str = ""
    checked: Checked | None = None
    pair: Pair | None = None
    criterion: dict[str, float] = {}
    """The errors of the run's criterion, unless that is the strict one or they could not be measured."""
    criterion_fault: str = ""
    """Why they could not be."""
    check_fault: str = ""
    """What the check raised, if it broke on this answer."""
    ray: Ray | None = None
    """What the method's ray proves of the claim in `stop`."""
    proven_bound: float | None = None
    setting: float | None = None
    setting_from: str = ""
    """`search`, `fixed`, or `defaults` if an outside solver ran at its own."""
    solver_options: dict[str, Any] = {}
    advice: str = ""
    """A likelier remedy than a longer time limit."""
    tightest: float | None = None
    """The tightest setting that was tried, if it did no better than `setting`."""
    iterations: int | None = None
    counts: dict[str, int | float] = {}
    """As the method reported them."""
    counted_matvecs: int | None = None
    """As the harness counted them, in a solve of their own."""
    seconds: list[float] = []
    build_seconds: float | None = None
    solver_seconds: float | None = None
    cpu_seconds: float | None = None
    excess_cores: float = 0.0
    """How many cores it kept busy, if that is more than its threads allow."""
    compile_seconds: float = 0.0
    """The part of its time that a method spends compiling again."""
    dtype: str = ""
    device: str = ""
    packages: dict[str, str] = {}
    """The versions of the distributions that a user's method imported."""
    peak_bytes: int = 0
    host: str = ""
    neighbours: int = 1
    """How many cells may have run on the host at once."""
    cores: int = 0
    logged: bool = False
    trace: list[tuple[int, float, float, float]] = []
    """Iteration, seconds, objective and violation."""
    trace_residuals: list[tuple[int, float, float, float]] = []
    """The index of a point of the trace, its primal and dual residuals, and its gap."""
    trace_counts: dict[str, list[float]] = {}
    """The work done up to each point of the trace."""
    trace_is_timed: bool = True
    """False if the counting of products slowed that solve down."""
    trace_fault: str = ""
    """Why the solve for the trace failed."""
    reported: list[tuple[int, float]] = []
    """Without a trace: iterations and objectives, from a history that the method returned."""
    trials: list["Record"] = []
    """A solve at each other setting that the search tried, in their order."""
    warm_up: bool = False
    """Of a single solve: whether its time may hold the start-up work of a first call."""
    search_seconds: float = 0.0
    """Of a reference run: all the time that it took, its checks included."""
    cut_short_at: float | None = None
    """The time that it had, if more might have helped."""

    @model_validator(mode="before")
    @classmethod
    def _migrate(cls, stored: Any) -> Any:
        """In format 2, every ray that passed the check decided, whatever its margin."""
        return (
            {**stored, "ray": Ray(exact=True)}
            if isinstance(stored, dict) and stored.get("ray_holds")
            else stored
        )


class CellEntry(_Stored):
    key: str
    label: str
    method: str
    role: str
    options: dict[str, Any] = {}
    remark: str = ""
    summary: str = ""
    looser_tol: float | None = None
    """The checked accuracy, if it is not that of the manifest's settings."""


class PictureEntry(_Stored):
    """A user's `formulations.core.picture.Picture`, without its code."""

    caption: str
    levels: list[float]
    legend: str
    axis: str


class InstanceEntry(_Stored):
    """All that a report needs to know of an instance, so that it can be drawn without the family's code."""

    family: str
    name: str
    title: str
    statement: str
    description: str
    digest: str
    fingerprint: str
    notes: list[str] = []
    parameters: dict[str, Any] = {}
    columns: dict[str, str] = {}
    yardsticks: list[str] = []
    infeasible_advice: str = ""
    needs_pair: bool = False
    """Whether the family verifies its reference by multipliers."""
    formula: str = ""
    size: int = 0
    size_name: str = ""
    picture: str = ""
    own_picture: PictureEntry | None = None
    optimum: Optimum | None = None
    """Like every stored objective, it is negated if the instance maximises."""
    published: Published | None = None
    published_claim: tuple[str, str] | None = None
    """`infeasible` or `unbounded`, and who says so."""
    maximise: bool = False
    in_set: bool = False
    set_name: str = ""
    special_cases: list[Statement] = []
    sizes: dict[str, int | str] = {}
    references: list[CellEntry]
    cells: list[CellEntry]


class Manifest(_Stored):
    format: int
    title: str
    description: str = ""
    settings: Settings
    suite: dict[str, Any]
    provenance: dict[str, str]
    instances: list[InstanceEntry]
    shift: float = SHIFT_SECONDS
    cost: str = "seconds"
    curves: list[str] = []
    choose_on: list[str] = []
    notes: list[str] = []
    refused: list[tuple[str, str, str]] = []
    """The family, name and cause of each file of a test set that made no instance."""
