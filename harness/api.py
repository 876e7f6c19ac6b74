"""The Python interface, for scripts, notebooks and tests."""

import os
from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from formulations.errors import InputError, unknown
from formulations.family import Family
from formulations.solution import Array
from harness.comparison import executing, new_folder, run_comparison, write_reports
from harness.data import SUFFIXES
from harness.data.source import Source
from harness.gate import gate
from harness.gate.baseline import save_baseline
from harness.progress import Bar
from harness.request import Request, parse_names, plan_request
from harness.results import read_results
from harness.store.folder import RunFolder
from reports.changes import gate_text
from reports.csv_file import flat_rows
from reports.terminal import results_text

if TYPE_CHECKING:
    import pandas as pd

StrPath = str | os.PathLike[str]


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


def compare(
    suite: StrPath | None = None,
    *,
    family: StrPath | Family[Any] | None = None,
    data: StrPath | Iterable[StrPath] | Mapping[str, Any] | None = None,
    set: Mapping[str, Any] | None = None,
    full: bool = False,
    methods: str | Iterable[str | Callable[..., Any]] = (),
    solver: str | Callable[..., Any] | Iterable[str | Callable[..., Any]] = (),
    tol: float | None = None,
    time_limit: float | None = None,
    repeats: int | None = None,
    threads: int | None = None,
    memory_limit: int | str | None = None,
    max_data: int | str | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: StrPath | None = None,
    report: bool = True,
    progress: bool = True,
) -> Run:
    """Run a comparison. The arguments are the command line's flags. Bad input raises InputError.

    `data` may also map keys to arrays or files, and `methods` and `solver` may hold functions.
    """
    chosen, files, inline = _listed(methods), [], {}
    if isinstance(data, Mapping):
        files = [f"{key}={os.fspath(value)}" for key, value in data.items() if _is_file(value)]
        inline = {key: value for key, value in data.items() if not _is_file(value)}
    elif data is not None:
        files = [os.fspath(file) for file in _listed(data)]
    request = Request(
        suite=None if suite is None else os.fspath(suite),
        family=os.fspath(family) if isinstance(family, os.PathLike) else family,
        data=files,
        inline=inline,
        full=full,
        parameters=set or {},
        methods=parse_names([m if isinstance(m, str) else "user" for m in chosen]),
        solvers=[*_listed(solver), *filter(callable, chosen)],
        settings={
            "tol": tol,
            "time_limit": time_limit,
            "repeats": repeats,
            "threads": threads,
            "memory_limit": memory_limit,
            "max_data": max_data,
        },
    )
    resolved, plan = plan_request(request)
    with executing(resolved, plan, jobs, scheduler) as executor, Bar(plan, quiet=not progress) as bar:
        folder = RunFolder(Path(out) if out else new_folder())
        run_comparison(resolved, plan, folder, executor, bar, command="")
    run = Run(folder.path)
    if report:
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
    changes = gate(new, old, excuse=parse_names(_listed(excuse)), timing=timing, slowdown=slowdown)
    if any(change.fails for change in changes):
        raise AssertionError(gate_text(changes))


def _listed(given: Any) -> list[Any]:
    return [given] if isinstance(given, str | os.PathLike) or callable(given) else list(given)


def _is_file(value: Any) -> bool:
    """Text can also be a formula, so it names a file only if it ends like one."""
    if not isinstance(value, str):
        return isinstance(value, os.PathLike)
    return Source.parse(value).path.name.lower().endswith(SUFFIXES)
