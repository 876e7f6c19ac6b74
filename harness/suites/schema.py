"""The schema of a suite: which instances, which methods, and under what limits."""

import math
from contextlib import suppress
from typing import Annotated, Any, Final, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from formulations.core.errors import InputError
from harness.suites.commands import CommandEntry
from harness.suites.request import split_names
from harness.suites.sizes import parse_range, parse_size
from harness.suites.table import Table, validated

SHIFT_SECONDS = 1e-3
"""Of geometric means. The usual 10 s would make all methods that take milliseconds look alike."""

Size = Annotated[int, BeforeValidator(parse_size)]
Range = Annotated[str, BeforeValidator(lambda given: parse_range(given) and str(given))]
Patterns = Annotated[list[str], BeforeValidator(lambda v: split_names(v) if isinstance(v, str) else v)]
Criterion = Literal["strict", "pdlp", "absolute", "dimacs"]
Grid = dict[str, Annotated[list[Any], Field(min_length=1)]]
_DEFAULT_TOL = 1e-6
DEFAULTS: Final = "default"
Setting = float | Literal["default"]
"""A value of a method's own `tol`, or an outside solver's own defaults."""


def _setting(given: Any) -> Any:
    if given is None or (isinstance(given, str) and given == DEFAULTS):
        return given
    with suppress(TypeError, ValueError):
        if 0 < float(given) < math.inf and not isinstance(given, bool):
            return float(given)
    raise ValueError(f"should be one number greater than 0, such as 1e-6, or {DEFAULTS}, but it is {given!r}")


def _tolerances(given: Any) -> list[float]:
    """One number, a list, or text such as 1e-4,1e-6. The tightest comes first."""
    values = []
    for each in (
        split_names(given) if isinstance(given, str) else given if isinstance(given, list) else [given]
    ):
        try:
            values.append(float(each))
        except (TypeError, ValueError):
            raise ValueError(
                f"should be a number, or several such as 1e-4,1e-6, but it is {given!r}"
            ) from None
        if not 0 < values[-1] < 1:
            raise ValueError(f"should be greater than 0 and less than 1, but it is {each}")
    if not values:
        raise ValueError("should be a number, but it is empty")
    return sorted(set(values))


def cost_name(given: str) -> str:
    """A count may also go by the name of its column."""
    if not (name := given.strip().removeprefix("count_")):
        raise InputError("the cost must be seconds, iterations, or the name of a count, such as matvecs")
    return name


class _Conditions(Table):
    criterion: Criterion = "strict"
    setting: Annotated[Setting | None, BeforeValidator(_setting)] = None
    """Pins the own `tol` of every method that has no setting of its own, in place of the search."""
    time_limit: float = Field(default=60.0, gt=0)
    """Seconds for one solve."""
    reference_time: float | None = Field(default=None, ge=0)
    """Seconds for the whole search for one instance's reference."""
    repeats: int | None = Field(default=None, ge=1)
    """None: three; more for a method that takes milliseconds, and fewer for a very slow one."""
    threads: int = Field(default=1, ge=1)
    memory_limit: Size | None = None
    """Bytes that one cell may add to its worker."""


class Settings(_Conditions):
    """What a cell is measured under."""

    tol: float = Field(default=_DEFAULT_TOL, gt=0, lt=1)

    def at(self, tol: float | None) -> Self:
        return self if tol is None else self.model_copy(update={"tol": tol})

    @property
    def reference_tol(self) -> float:
        """Under another criterion `tol` is no strict accuracy, and the reference only informs."""
        return self.tol if self.criterion == "strict" else _DEFAULT_TOL

    @property
    def reference_seconds(self) -> float:
        """By default it grows with the time limit, but is brief where no verdict needs a reference."""
        if self.reference_time is not None:
            return self.reference_time
        return 20 + 3 * self.time_limit if self.criterion == "strict" else 10.0


class MethodEntry(Table):
    name: str
    """A method or a role."""
    label: str | None = None
    options: dict[str, Any] = {}
    grid: Grid = {}
    setting: Annotated[Setting | None, BeforeValidator(_setting)] = None
    """Pins the method's own `tol`, in place of the search."""

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, given: Any) -> Any:
        return {"name": given} if isinstance(given, str) else given


class Optimum(Table):
    """An objective value known from elsewhere."""

    value: float
    source: str
    kind: Literal["published", "best-known"] = "published"
    within: float = Field(default=0.0, ge=0)
    """How far the optimum may be from `value`, if that has only a few digits."""


class Published(Table):
    """Figures from elsewhere, to be shown beside ours."""

    source: str
    figures: dict[str, dict[str, float]]
    """By column of results.csv, then by method."""


def _as_list(given: Any) -> Any:
    if isinstance(given, dict):
        return [f"{key}={path}" for key, path in given.items()]
    return [given] if isinstance(given, str) else given


class InstanceEntry(Table):
    name: str | None = None
    family: str | None = None
    data: Annotated[list[str], BeforeValidator(_as_list)] = []
    """`FILE`, `KEY=FILE`, or a test set's folder or glob. Without any, the generator makes the data."""
    include: Patterns = []
    exclude: Patterns = []
    """Patterns for the names of a test set's files."""
    variables: Range | None = None
    nonzeros: Range | None = None
    """The sizes that a test set's instances may have."""
    optima: str | None = None
    """A CSV file of published optima, by file."""
    inline: dict[str, Any] = Field(default={}, exclude=True)
    """Data given as values."""
    set: dict[str, Any] = {}
    grid: Grid = {}
    only: Literal["quick", "full"] | None = None
    """Runs the instance only without `--full`, or only with it."""
    optimum: Optimum | None = None
    published: Published | None = None
    methods: list[MethodEntry] | None = Field(default=None, min_length=1)


class Suite(_Conditions):
    format: Literal[1] = 1
    tol: Annotated[list[float], BeforeValidator(_tolerances)] = [_DEFAULT_TOL]
    title: str = ""
    description: str = ""
    """Paragraphs that open the report."""
    max_data: Size = 4_000_000_000
    """Bytes of arrays that one file may hold."""
    shift: float = Field(default=SHIFT_SECONDS, ge=0)
    """Of the geometric means, in seconds."""
    cost: Annotated[str, AfterValidator(cost_name)] = "seconds"
    """What is ranked and drawn: seconds, iterations or a count."""
    curves: Patterns = []
    """The instances whose convergence is drawn, even in a test set."""
    choose_on: Patterns = []
    """The instances on which the best value of each method's grid is chosen."""
    solvers: list[str] = []
    """The user's methods: `FILE.py:FUNCTION`, or a file, folder or glob to search."""
    commands: list[CommandEntry] = []
    options: dict[str, Any] = {}
    """For all of the user's methods that take them."""
    instances: list[InstanceEntry] = Field(min_length=1)
    methods: list[MethodEntry] | None = Field(default=None, min_length=1)
    """For instances that name none. None: every method of the family."""

    @property
    def settings(self) -> Settings:
        """At the tightest tolerance."""
        return Settings(tol=self.tol[0], **{name: getattr(self, name) for name in _Conditions.model_fields})

    def but(self, **changes: Any) -> Self:
        """A validated copy, with those changes that are not None."""
        # A caller's numbers may be numpy's.
        given = {name: getattr(v, "item", lambda v=v: v)() for name, v in changes.items() if v is not None}
        return validated(type(self), {**dict(self), **given})
