"""The Python interface, for scripts, notebooks and tests."""

import inspect
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cached_property, wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any, ParamSpec

from formulations.core.errors import InputError, unknown
from formulations.core.solution import Array
from harness.comparison import prepared, write_reports
from harness.judging.results import read_results
from harness.regression.baseline import save_baseline
from harness.regression.gate import gate
from harness.reporting import (
    CURVE_COLUMNS,
    TRIAL_COLUMNS,
    Results,
    flat_curves,
    flat_rows,
    flat_trials,
    gate_text,
    report_figures,
    results_text,
    summary_html,
)
from harness.store.folder import RunFolder
from harness.suites.request import Request, StrPath, split_names
from harness.views import View, viewed

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

Names = str | Iterable[str]
P = ParamSpec("P")


class Run:
    """The results of a comparison, read from its run folder. `compare` and `load` return one.

    Printing a run shows its table of results, and a notebook shows its summary.

    Parameters
    ----------
    folder : str or path
        The run folder. The attribute `folder` holds it as an absolute `Path`.
    """

    def __init__(self, folder: StrPath) -> None:
        self.folder = Path(folder).absolute()
        self._results = read_results(RunFolder(self.folder))
        self._manifest = RunFolder(self.folder).manifest()

    @cached_property
    def table(self) -> "pd.DataFrame":
        """A pandas table with one row for each cell, and the columns of `results.csv`."""
        import pandas as pd

        return pd.DataFrame(flat_rows(self._results))

    @cached_property
    def trials(self) -> "pd.DataFrame":
        """A pandas table with one row for each setting that a method was run at.

        `chosen` marks the setting that `table` shows. `error` is the largest measure that the tolerance
        limits. At other settings, `seconds` is the fastest solve's, which may hold start-up work where
        `is_warm_up` is set. Counts and the parameters of grids have the same columns as in `table`.
        """
        return _frame(flat_trials(self._results), TRIAL_COLUMNS)

    @cached_property
    def curves(self) -> "pd.DataFrame":
        """A pandas table with one row for each point of a convergence curve.

        `error` is the larger of the relative gap and the violation. `primal_residual`, `dual_residual` and
        `duality_gap` are filled where the callback got multipliers. Counts are those up to that point.
        """
        return _frame(flat_curves(self._results), CURVE_COLUMNS)

    def figures(
        self, *, cost: str | None = None, curves: Names = (), choose_on: Names = ()
    ) -> "dict[str, Figure]":
        """Draw the report's figures anew, for you to restyle and save. Nothing is written.

        Parameters
        ----------
        cost, curves, choose_on : optional
            As in `compare`. The defaults are the run's.

        Returns
        -------
        dict of str to matplotlib.figure.Figure
            By the names that they have in `figures/`, without the number, such as "conic-profile".
        """
        return report_figures(self._viewed(cost, curves, choose_on))

    def solution(self, method: str, instance: str | None = None) -> Array:
        """Load the point that a method returned; if the run has several tolerances, at the tightest.

        Parameters
        ----------
        method : str
            The method's name, as in the column `method` of `table`.
        instance : str, optional
            The instance's name, as in the column `instance`. It is needed if the method ran on several.

        Returns
        -------
        ndarray
            The point, whether or not it passed the check.

        Raises
        ------
        InputError
            If the names do not pick out one row, or the method returned no point.
        """
        rows = [
            row for row in flat_rows(replace(self._results, looser=())) if instance in (None, row["instance"])
        ]
        if not rows:
            raise unknown("instance", str(instance), (each.name for each in self._results.instances))
        found = [row for row in rows if row["method"] == method]
        # A user's function also goes by `file.function`.
        found = found or [r for r in rows if (r["role"], r["method"]) == ("user", method.partition(".")[2])]
        if not found:
            raise unknown("method", method, dict.fromkeys(row["method"] for row in rows))
        if len(found) > 1:
            raise InputError(f"name an instance: {', '.join(row['instance'] for row in found)}")
        point = RunFolder(self.folder).point(Path(found[0]["solution"]).stem)
        if point is None:
            raise InputError(f"{method} left no point; its status is {found[0]['status']}")
        return point

    def report(self, *, cost: str | None = None, curves: Names = (), choose_on: Names = ()) -> Path:
        """Write the HTML and PDF reports, with their figures and tables, into the run folder.

        Parameters
        ----------
        cost, curves, choose_on : optional
            As in `compare`. The defaults are the run's.

        Returns
        -------
        Path
            The HTML report.
        """
        return write_reports(self._viewed(cost, curves, choose_on), RunFolder(self.folder))[0]

    def save_baseline(self, file: StrPath, *, times: bool = False) -> None:
        """Save each cell's status, accuracy, setting and counts, as a baseline for regression checks.

        Parameters
        ----------
        file : str or path
            The TOML file to write.
        times : bool, default False
            Whether to save the times too. A later check needs them to compare speed.
        """
        save_baseline(self._results, Path(file), times=times)

    def _viewed(self, cost: str | None = None, curves: Names = (), choose_on: Names = ()) -> Results:
        return viewed(self._results, self._manifest, View(cost, split_names(curves), split_names(choose_on)))

    def __repr__(self) -> str:
        return results_text(self._viewed())

    def _repr_html_(self) -> str:
        return summary_html(self._viewed())


def _frame(records: list[dict[str, Any]], columns: list[str]) -> "pd.DataFrame":
    import pandas as pd

    return pd.DataFrame(records) if records else pd.DataFrame(columns=columns)


def _takes_fields_of(kind: Callable[P, Request]) -> Callable[[Callable[[Request], Run]], Callable[P, Run]]:
    """Gives a function of a request the request's own parameters, and documents them."""

    def decorate(function: Callable[[Request], Run]) -> Callable[P, Run]:
        @wraps(function)
        def call(*arguments: P.args, **keywords: P.kwargs) -> Run:
            return function(kind(*arguments, **keywords))

        parameters = str(inspect.getdoc(kind)).partition("----------\n")[2]
        call.__doc__ = str(inspect.getdoc(function)).format(parameters=parameters)
        call.__signature__ = inspect.signature(kind).replace(return_annotation=Run)  # type: ignore[attr-defined]
        return call

    return decorate


@_takes_fields_of(Request)
def compare(request: Request) -> Run:
    """Run methods on instances, check every answer, and store the run.

    The parameters match the options of `harness compare`. With none, the default suite is run.

    Parameters
    ----------
    {parameters}

    Returns
    -------
    Run
        The finished run.

    Raises
    ------
    InputError
        If the data, the suite or an argument is wrong. Nothing has been written then.
    """
    with prepared(request) as comparison:
        comparison.run()
    run = Run(comparison.folder.path)
    if request.report:
        run.report()
    return run


def load(folder: StrPath) -> Run:
    """Open a stored run, without running any solver or any of your code.

    Parameters
    ----------
    folder : str or path
        A run folder that `compare` wrote.

    Returns
    -------
    Run
        The stored run.

    Raises
    ------
    InputError
        If the folder holds no run, or a run in a newer format than this version reads.
    """
    return Run(folder)


def assert_no_regression(
    run: Run | StrPath,
    baseline: Run | StrPath,
    *,
    excuse: str | Iterable[str] = (),
    timing: str | None = None,
    slowdown: float = 1.5,
) -> None:
    """Fail if a run has lost accuracy, or lacks a result, compared with a baseline.

    This is `harness check` for use in a test.

    Parameters
    ----------
    run : Run, str or path
        The new run, or its folder.
    baseline : Run, str or path
        An earlier run, its folder, or a file written by `Run.save_baseline`.
    excuse : str or iterable of str, optional
        Methods that may get worse without failing the check. One string may list several, as in "a,b".
    timing : str, optional
        The name of a method. If it is given, speed is checked too: in each run, every time is divided by
        this method's time on the same instance, and the ratios are compared.
    slowdown : float, default 1.5
        The factor by which such a ratio may grow. It must be above 1.

    Raises
    ------
    AssertionError
        If there is a regression. The message names the instances and methods.
    InputError
        If the run or the baseline cannot be read, or an argument is wrong.
    """
    __tracebackhide__ = True
    new, old = (each.folder if isinstance(each, Run) else Path(each) for each in (run, baseline))
    changes = gate(new, old, excuse=split_names(excuse), timing=timing, slowdown=slowdown)
    if any(change.fails for change in changes):
        raise AssertionError(gate_text(changes))
