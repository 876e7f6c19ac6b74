"""The Python interface, for scripts, notebooks and tests."""

import inspect
from collections.abc import Callable, Iterable
from dataclasses import fields
from functools import cached_property, wraps
from pathlib import Path
from typing import TYPE_CHECKING, ParamSpec

from formulations.errors import InputError, unknown
from formulations.solution import Array
from harness.comparison import prepared, write_reports
from harness.judging.results import read_results
from harness.regression.baseline import save_baseline
from harness.regression.gate import gate
from harness.store.folder import RunFolder
from harness.suites.request import Request, StrPath, split_names
from reports.changes import gate_text
from reports.csv_file import flat_rows
from reports.terminal import results_text

if TYPE_CHECKING:
    import pandas as pd

P = ParamSpec("P")


class Run:
    """A run folder. Get one from `compare` or `load`."""

    def __init__(self, folder: StrPath) -> None:
        self.folder = Path(folder).absolute()
        self._results = read_results(RunFolder(self.folder))

    @cached_property
    def table(self) -> "pd.DataFrame":
        """One row for each cell, with the columns of results.csv."""
        import pandas as pd

        return pd.DataFrame(flat_rows(self._results))

    def solution(self, method: str, instance: str | None = None) -> Array:
        """The point that a method returned. `instance` is needed if the run has several."""
        rows = [row for row in flat_rows(self._results) if instance in (None, row["instance"])]
        if not rows:
            raise unknown("instance", str(instance), (each.name for each in self._results.instances))
        found = [row for row in rows if row["method"] == method]
        if not found:
            raise unknown("method", method, dict.fromkeys(row["method"] for row in rows))
        if len(found) > 1:
            raise InputError(f"name an instance: {', '.join(row['instance'] for row in found)}")
        point = RunFolder(self.folder).point(Path(found[0]["solution"]).stem)
        if point is None:
            raise InputError(f"{method} left no point; its status is {found[0]['status']}")
        return point

    def report(self) -> Path:
        """Draw the reports, and return the path of the HTML one."""
        return write_reports(self._results, RunFolder(self.folder))[0]

    def save_baseline(self, file: StrPath, *, times: bool = False) -> None:
        save_baseline(self._results, Path(file), times=times)

    def __repr__(self) -> str:
        return results_text(self._results)


def _takes_fields_of(kind: Callable[P, Request]) -> Callable[[Callable[[Request], Run]], Callable[P, Run]]:
    """Gives a function of a request the request's own parameters, and documents them."""

    def decorate(function: Callable[[Request], Run]) -> Callable[P, Run]:
        @wraps(function)
        def call(*arguments: P.args, **keywords: P.kwargs) -> Run:
            return function(kind(*arguments, **keywords))

        entries = (
            f"{f.name}\n    {f.metadata['text']} {f.metadata['in_python']}".rstrip() for f in fields(Request)
        )
        call.__doc__ = str(inspect.getdoc(function)).format(parameters="\n".join(entries))
        call.__signature__ = inspect.signature(kind).replace(return_annotation=Run)  # type: ignore[attr-defined]
        return call

    return decorate


@_takes_fields_of(Request)
def compare(request: Request) -> Run:
    """Run methods on instances, check every answer, and store the run.

    The parameters are the options of `harness compare`. With none, the default suite is run.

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
    """Open a stored run. No solver and none of a user's code is run."""
    return Run(folder)


def assert_no_regression(
    run: Run | StrPath,
    baseline: Run | StrPath,
    *,
    excuse: str | Iterable[str] = (),
    timing: str | None = None,
    slowdown: float = 1.5,
) -> None:
    """Raise an AssertionError that names the cells, where `harness check` would exit 1."""
    __tracebackhide__ = True
    new, old = (each.folder if isinstance(each, Run) else Path(each) for each in (run, baseline))
    changes = gate(new, old, excuse=split_names(excuse), timing=timing, slowdown=slowdown)
    if any(change.fails for change in changes):
        raise AssertionError(gate_text(changes))
