"""What a user asks for. Its fields are the arguments of `harness.compare` and the command line's options.

This module imports nothing heavy, so that `--help` answers at once.
"""

import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from formulations.core.family import Family

StrPath = str | os.PathLike[str]
Function = str | Callable[..., Any]
QUOTE_ADVICE = "each file needs its own --data, and a glob needs quotes, as in --data 'netlib/*.mps'"


def _option(typed: Any, metavar: str | None = None, default: Any = None) -> Any:
    """A field that is also an option, with its type and its placeholder on the command line."""
    return field(default=default, metadata={"typed": typed, "metavar": metavar})


@dataclass
class Request:
    """The first line about each field is its option's help. Further lines concern only Python.

    Parameters
    ----------
    suite : str, path or dict, optional
        The suite to run: a built-in suite's name, or a TOML file.
        It may also be a dict with the keys of such a file, which may hold arrays and functions.
    family : str, path, function or Family, optional
        The problem family: a name from `harness list`, or your own FILE.py.
        It may also be a function that returns a cvxpy model.
    data : str, path, list or dict, optional
        An instance's file; a folder or quoted glob, as a test set; or KEY=FILE for one array.
        It may also be a dict that maps keys to arrays, numbers or files. A list gives several instances.
    include : str or list, optional
        Run only those files of a test set whose names match one of these patterns.
    exclude : str or list, optional
        Leave out those whose names match one of these.
    variables : int or str, optional
        Run only those with this many variables, such as 100..5000, 1e6.. or ..5000.
    nonzeros : int or str, optional
        Run only those with this many nonzeros in their matrices.
    optima : str or path, optional
        A CSV file of published optima, with a file's name and its objective in each row.
    set : dict, optional
        Sets a parameter of the problem or of its generator.
        For example, `{"n": 100}`.
    grid : dict, optional
        A list of values for each of some such parameters. Each combination becomes an instance.
    full : bool, default False
        Run the suite at its full size instead of its quick one.
    methods : str or list, optional
        The methods to run, by name or by role (classic, tuned, external, user).
        A list may also hold your own functions, and dicts such as `{"name": f, "label": "long steps",
        "options": {"step": 2}}` with the keys of a suite's methods. A dict of methods by label works too.
        The default is the suite's methods, or else all.
    solver : str, function or list, optional
        Your own methods: a .py or .m file, a folder or quoted glob of them, or FILE.py:FUNCTION.
        It may also be a function, or a list of these.
    option : dict, optional
        Sets an option of those of your own methods that take it.
    tol : float or list, optional
        The checked accuracy that counts as solved; or several, such as 1e-4,1e-6. [default: 1e-6]
    setting : float or str, optional
        Give every method this tol, with no search; or "default", for outside solvers' own defaults.
    criterion : str, optional
        What --tol limits: strict; or, in the conic family, pdlp, absolute or dimacs. [default: strict]
    shift : float, optional
        The shift of the geometric means of times, in seconds. [default: 0.001]
    cost : str, optional
        What is ranked and drawn: seconds, iterations, or a count such as matvecs. [default: seconds]
    curves : str or list, optional
        Draw the convergence on these instances, by name or pattern, even in a test set or after a time-out.
    choose_on : str or list, optional
        Choose the best value of each method's grid on these instances, or on half, and report on the others.
    time_limit : float, optional
        The time limit of one solve, in seconds. [default: 60]
    reference_time : float, optional
        The seconds for finding one instance's reference; 0 skips it. [default: 20 + 3 × the time limit]
        Under a criterion other than strict, the default is 10.
    repeats : int, optional
        How often each solve is timed. [default: 3; more if quick, fewer if slow]
    threads : int, optional
        The number of threads that each method may use. [default: 1]
    memory_limit : int or str, optional
        The memory for one method on one instance, such as 8GB. [default: 80% of what is free]
    max_data : int or str, optional
        The largest total size of the arrays in one data file. [default: 4GB]
    jobs : int, optional
        How many solves run at once. They disturb each other's times. [default: 1]
    scheduler : str, optional
        The address of a Dask scheduler, or its scheduler file, to run on its cluster.
    out : str or path, optional
        The run folder. If it holds a run, that is resumed. [default: a new one in results/]
    report : bool, default True
        Whether to draw the HTML and PDF reports.
    progress : bool, default True
        Whether to show progress on stderr.
    """

    suite: StrPath | Mapping[str, Any] | None = _option(str, "SUITE")
    _: KW_ONLY
    family: "StrPath | Family[Any] | Callable[..., Any] | None" = _option(str, "NAME")
    data: StrPath | Iterable[StrPath | Mapping[str, Any]] | Mapping[str, Any] | None = _option(
        list[str], "[KEY=]FILE"
    )
    include: str | Iterable[str] = _option(list[str], "PATTERN", default=())
    exclude: str | Iterable[str] = _option(list[str], "PATTERN", default=())
    variables: int | str | None = _option(str, "RANGE")
    nonzeros: int | str | None = _option(str, "RANGE")
    optima: StrPath | None = _option(str, "FILE.csv")
    set: Mapping[str, Any] | None = _option(list[str], "KEY=VALUE")
    grid: Mapping[str, Iterable[Any]] | None = None
    full: bool = _option(bool, default=False)
    methods: str | Iterable[Function | Mapping[str, Any]] | Mapping[str, Any] = _option(
        list[str], "A,B", default=()
    )
    solver: Function | Iterable[Function] = _option(list[str], "FILE", default=())
    option: Mapping[str, Any] | None = _option(list[str], "KEY=VALUE")
    tol: float | str | Iterable[float] | None = _option(str, "X")
    setting: float | str | None = _option(str, "VALUE")
    criterion: str | None = _option(str, "NAME")
    shift: float | None = _option(float, "SECONDS")
    cost: str | None = _option(str, "NAME")
    curves: str | Iterable[str] = _option(list[str], "A,B", default=())
    choose_on: str | Iterable[str] = _option(list[str], "A,B", default=())
    time_limit: float | None = _option(float, "SECONDS")
    reference_time: float | None = _option(float, "SECONDS")
    repeats: int | None = _option(int, "N")
    threads: int | None = _option(int, "N")
    memory_limit: int | str | None = _option(str, "SIZE")
    max_data: int | str | None = _option(str, "SIZE")
    jobs: int | None = _option(int, "N")
    scheduler: str | None = _option(str, "ADDRESS")
    out: StrPath | None = _option(str, "DIR")
    report: bool = True
    progress: bool = True

    def __post_init__(self) -> None:
        # These are read more than once.
        self.methods = self.methods if isinstance(self.methods, Mapping) else listed(self.methods)
        self.solver = listed(self.solver)
        if isinstance(self.tol, Iterable) and not isinstance(self.tol, str):
            self.tol = list(self.tol)


def listed(given: Any) -> list[Any]:
    """One value, several or None, as a list."""
    if isinstance(given, str | os.PathLike | Mapping) or callable(given):
        return [given]
    return [] if given is None else list(given)


def split_names(given: Any) -> list[str]:
    return [name.strip() for names in listed(given) for name in names.split(",") if name.strip()]
