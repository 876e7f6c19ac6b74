"""All that the harness knows about a family of problems."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Generic, Literal, NamedTuple, TypeVar

from formulations.core.evidence import Computed, Pair, Ray
from formulations.core.method import Method
from formulations.core.picture import Picture
from formulations.core.solution import Array

P = TypeVar("P")
Reader = Callable[[Path], Mapping[str, Any]]
Criterion = Callable[[P, Array, Array], Mapping[str, float]]
"""From a problem, a point and its multipliers to the errors that the tolerance limits."""
Saddle = Literal["", "saddle", "maximum"]


class Statement(NamedTuple):
    """A class of problems as a report introduces it. The fields are those of `Presentation`."""

    title: str
    statement: str
    formula: str


class Form(NamedTuple):
    """A problem in other arrays, with the same variables. Both ways are taken off the clock."""

    data: Any
    size: int
    """How many multipliers the form has."""
    multipliers: Callable[[Array], Array]
    """The problem's, from the form's."""


@dataclass(frozen=True, kw_only=True)
class Assessment:
    """What a family's check found out about one point.

    Only `objective` and `floor` are required. Add `violation` if the problem has constraints, and either
    `bound` (convex problems) or `stationarity` (nonconvex problems).

    Parameters
    ----------
    objective : float
        The objective at the point.
    floor : float
        A positive number. The gap to the optimum is divided by the size of the optimum, or by `floor` if
        that is larger, so that a problem whose optimum is 0 can be solved too.
    violation : float, default 0
        The largest constraint violation, relative to the size of the data.
    bound : float, optional
        A lower bound on the optimum. It must be valid however poor the point is.
    stationarity : float, optional
        The relative residual of the first-order optimality conditions. If it is given, the problem counts
        as nonconvex, and the point is judged by this residual instead of its gap.
    extras : mapping of str to float, optional
        Further figures, which become columns of the results. `Family.columns` gives their headings.
    rounding : float, default 0
        An estimate of the rounding error in `objective`.
    owed : float, default 0
        How much the objective rises when the point is moved into the bounds on its variables. The gap must
        be within the tolerance there too, so that a point gains nothing by violating a bound.
    without_constant : tuple of (value, rounding), optional
        The objective without its constant term, and the rounding error of that, once for each way of
        defining the constant. Each must meet the tolerance too, so that a large constant hides no error.
        The built-in convex checks set it.
    terms : float, optional
        The sum of the sizes of the objective's terms, without its constant. At the reference, it lowers
        `floor` unless it is 0 to within the reference's error.
    saddle : str, optional
        "saddle" or "maximum", if second derivatives show that a stationary point is one. Its row says so.
    """

    objective: float
    floor: float
    violation: float = 0.0
    bound: float | None = None
    stationarity: float | None = None
    extras: Mapping[str, float] = field(default_factory=dict)
    rounding: float = 0.0
    owed: float = 0.0
    without_constant: tuple[Computed, ...] = ()
    terms: float | None = None
    saddle: Saddle = ""


@dataclass(frozen=True, kw_only=True)
class Verifier(Generic[P]):
    """How a convex family proves its reference. With one, nothing but a proof counts as a reference."""

    solvers: Callable[[P], Sequence[Method]]
    """The outside solvers' attempts at a proof, in their order."""
    pair: Callable[[P, Array, Array, float], Pair | None]
    """Measures a point with its multipliers, and closely if their residuals are within the given share.
    None if they are not laid out as the family says."""
    ray: Callable[[P, str, Array, Array | None], Ray | None]
    """What a ray proves of the claim `infeasible` or `unbounded`, given the most feasible point known."""


@dataclass(frozen=True, kw_only=True)
class Essentials(Generic[P]):
    """The five fields that every family needs.

    Parameters
    ----------
    name : str
        The name that suites and results use.
    keys : mapping of str to str
        The name of every array and parameter of the problem, each with a description.
    build : callable
        `build(**data)` takes the keys as keyword arguments, and returns the problem that methods receive.
        The problem should be read-only. For bad data, `build` raises `InputError`.
    shapes : callable
        `shapes(problem)` returns a list of the shapes that a point may have, usually just one. If there
        are several, they must broadcast together.
    check : callable
        `check(problem, x, dual)` returns the `Assessment` of a point x, which is finite and has one of
        those shapes. `dual` is None or the method's multipliers, which may be wrong and of any shape. A
        check that has a parameter named `reference` also receives the reference point.
    """

    name: str
    keys: Mapping[str, str]
    build: Callable[..., P]
    shapes: Callable[[P], list[tuple[int, ...]]]
    check: Callable[..., Assessment]


@dataclass(frozen=True, kw_only=True)
class Data:
    """Optional: where instances come from.

    Parameters
    ----------
    generate : callable, optional
        `generate(**parameters)` returns a dict of data for `build`, for runs without a data file. Each of
        its parameters needs a default.
    readers : mapping of str to callable, optional
        Readers for your own file formats, by suffix, such as `{".mps": read_mps}`. A reader takes the
        file's `Path` and returns a dict of data by key. It replaces a built-in reader of the same suffix.
        A file that ends in .gz, .bz2 or .xz as well is unpacked for it.
    layouts : tuple of tuple of str, optional
        Combinations of keys that make up a problem, such as `(("A", "b"),)`. Data that hold one of them are
        recognised as this family's.
    alternatives : tuple of tuple of str, optional
        Groups of keys that give the same quantity in different ways, such as `(("mu", "mu_ratio"),)`.
        Setting one key of a group drops the others from the data.
    wants_vectors : bool, default False
        Whether `build` gets a vector for a single row or column from a format that has only matrices,
        such as CSV.
    suites : Path, optional
        A folder of suites that come with the family. The file `<name>.toml` in it is the family's part of
        the default suite.
    """

    generate: Callable[..., dict[str, Any]] | None = None
    readers: Mapping[str, Reader] = field(default_factory=dict)
    layouts: tuple[tuple[str, ...], ...] = ()
    alternatives: tuple[tuple[str, ...], ...] = ()
    wants_vectors: bool = False
    suites: Path | None = None


@dataclass(frozen=True, kw_only=True)
class Methods(Generic[P]):
    """Optional: the methods, and how users may write theirs.

    Parameters
    ----------
    methods : mapping of str to callable, optional
        Methods that come with your family, by name.
    parts : callable, optional
        `parts(problem)` returns the name and shape of each variable, if a point is several of them, flattened
        and joined. A method may then return them as a tuple, or as a dict by name.
    adapter : callable, optional
        `adapter(function)` lets users write methods in another calling convention. It wraps a function of
        that convention as a function of the problem, and returns any other function unchanged.
    positional : tuple of str, optional
        Three or more data keys that a user's method may take in this order under any names, followed by a
        dict of options, such as `("x0", "A", "b", "mu")`.
    matrices : tuple of tuple of str, optional
        The attributes of the problem that are its data matrices, such as `(("A",),)`. The harness then counts
        a method's products with them. Names that stand together, as in `("A", "G")`, are one stacked matrix.
    """

    methods: Mapping[str, Callable[..., Any]] = field(default_factory=dict)
    parts: Callable[[P], list[tuple[str, tuple[int, ...]]]] | None = None
    adapter: Callable[[Callable[..., Any]], Callable[..., Any]] | None = None
    positional: tuple[str, ...] = ()
    matrices: tuple[tuple[str, ...], ...] = ()


@dataclass(frozen=True, kw_only=True)
class Judging(Generic[P]):
    """Optional: the reference optimum, and what else the check is asked.

    Parameters
    ----------
    references : tuple of str, optional
        The methods that compute the reference optimum. They run at a tight tolerance, in this order, until
        one of them settles it.
    reference_seconds : mapping of str to float, optional
        Time limits for those of `references` that deserve only a short try, such as a global search.
    score : callable, optional
        `score(problem, x)` returns only (objective, violation). Convergence curves need these for many
        iterates, so give it if `check` is slow.
    maximises : callable, optional
        `maximises(problem)` says whether the check's objective is the negative of one that the data ask to
        maximise. The results then show objectives and bounds in the data's own sense.
    """

    references: tuple[str, ...] = ()
    reference_seconds: Mapping[str, float] = field(default_factory=dict)
    score: Callable[[P, Array], tuple[float, float]] | None = None
    maximises: Callable[[P], bool] | None = None


@dataclass(frozen=True, kw_only=True)
class Presentation(Generic[P]):
    """Optional: what reports say and draw.

    Parameters
    ----------
    title : str, optional
        The heading in reports. The default is `name`.
    statement : str, optional
        The problem, in one line of plain text.
    formula : str, optional
        The problem in TeX, limited to what matplotlib's mathtext reads.
    describe : callable, optional
        `describe(problem)` returns a few words on the problem's size, for headings.
    size : callable, optional
        `size(problem)` returns the number that reports plot time against. The default is the number of
        variables.
    size_name : str, default "n"
        What `size` counts, for the plot's axis.
    picture : Picture or str, optional
        How reports draw the returned points: a `Picture`, or the name of a built-in one. "row-errors"
        draws each row's distance from the reference point, and "plans" draws square matrices as heat maps.
    columns : mapping of str to str, optional
        The table heading for each key of `Assessment.extras`.
    yardsticks : tuple of str, optional
        Methods to compare points with. Each one that solves an instance adds a column with every point's
        distance from its own.
    infeasible_advice : str, optional
        What to tell the user when an instance has no feasible point.
    notes : tuple of str, optional
        Remarks that `harness list` prints, such as why a solver is absent.
    """

    title: str = ""
    statement: str = ""
    formula: str = ""
    describe: Callable[[P], str] | None = None
    size: Callable[[P], int] | None = None
    size_name: str = "n"
    picture: Picture | str = ""
    columns: Mapping[str, str] = field(default_factory=dict)
    yardsticks: tuple[str, ...] = ()
    infeasible_advice: str = ""
    notes: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class BuiltIn(Generic[P]):
    """Internal: the built-in families and `cvxpy_family` set these. Leave them unset.

    Parameters
    ----------
    verifier : Verifier, optional
        How a built-in convex family, or one from `cvxpy_family`, proves its reference optimal.
    criteria : mapping of str to callable, optional
        The other criteria that `--criterion` offers for a built-in family.
    forms : mapping of str to callable, optional
        The other forms of a built-in family's problem that a method may ask for.
    special_cases : callable, optional
        The narrower classes that a problem belongs to, such as that of LPs, from the narrowest on.
    sizes : callable, optional
        The columns that a problem has in a table of sizes.
    recognise : callable, optional
        From the first lines of a file whose name says nothing, to the suffix of its reader, or None.
    """

    verifier: Verifier[P] | None = None
    criteria: Mapping[str, Criterion[P]] = field(default_factory=dict)
    forms: Mapping[str, Callable[[P], Form]] = field(default_factory=dict)
    special_cases: Callable[[P], Sequence[Statement]] | None = None
    sizes: Callable[[P], Mapping[str, int | str]] | None = None
    recognise: Callable[[Sequence[str]], str | None] | None = None


# A dataclass lists the fields of its last base first.
@dataclass(frozen=True, kw_only=True)
class Family(BuiltIn[P], Presentation[P], Judging[P], Methods[P], Data, Essentials[P]):
    """A class of problems: how to build one from data, and how to check an answer to it.

    `name`, `keys`, `build`, `shapes` and `check` are required. For a convex problem that cvxpy can express,
    `cvxpy_family` fills them in for you.
    """

    def scorer(self) -> Callable[[P, Array], tuple[float, float]]:
        """Return `score`, or if there is none, a function that gets the same two numbers from `check`."""
        check = self.check

        def by_check(problem: P, x: Array) -> tuple[float, float]:
            found = check(problem, x, None)
            return found.objective, found.violation

        return self.score or by_check


# So that help(Family) explains every field, group by group.
Family.__doc__ = "\n\n".join(map(str, map(inspect.getdoc, (Family, *reversed(Family.__bases__)))))
