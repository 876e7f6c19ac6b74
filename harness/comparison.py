"""A whole comparison: run a plan, and leave a complete run folder."""

import os
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from datetime import datetime
from itertools import count
from pathlib import Path

from formulations.core.errors import InputError
from harness.execution.progress import Progress
from harness.execution.runner import Runner
from harness.execution.slots import Executor, LocalExecutor
from harness.judging.pictures import store_pictures
from harness.judging.results import read_results
from harness.planning.plan import Plan, plan_request
from harness.plugins.versions import version
from harness.reporting import SIDE_FILES, Results, report_files, results_csv
from harness.store.folder import MANIFEST, RunFolder
from harness.store.manifest import make_manifest
from harness.store.records import FORMAT
from harness.suites.request import Request

TABLE = "results.csv"
REPORTS = ("report.html", "report.pdf")


def new_folder() -> Path:
    stamp = datetime.now().strftime("%Y-%m-%d-%H%M%S")
    for attempt in count(1):
        path = Path("results", stamp if attempt == 1 else f"{stamp}-{attempt}")
        try:
            path.mkdir(parents=True)
        except FileExistsError:
            continue
        except OSError as error:
            raise InputError(
                f"{path}: cannot be made ({error.strerror}); choose another with --out"
            ) from None
        break
    return path


@dataclass(frozen=True)
class Comparison:
    plan: Plan
    executor: Executor
    folder: RunFolder
    quiet: bool

    def run(self, command: str = "") -> Results:
        """`command` is stored, as the way to repeat the run."""
        folder = self.folder
        with Progress(self.plan.instances, quiet=self.quiet) as progress:
            if (folder.path / MANIFEST).is_file() and folder.manifest().format < FORMAT:
                progress.say(
                    "Earlier rules timed and judged this folder, so all of its cells are measured again."
                )
            with folder.writing(make_manifest(self.plan, command)):
                try:
                    Runner(self.plan, folder, progress).run(self.executor)
                except BaseException:
                    # An interrupted run keeps its table, if that is quickly made. An old one would mislead.
                    (folder.path / TABLE).unlink(missing_ok=True)
                    with suppress(TimeoutError, InputError):
                        write_table(read_results(folder, deadline=time.monotonic() + 0.5), folder)
                    raise
                finally:
                    with suppress(InputError):
                        folder.note({f"host {name}": about for name, about in self.executor.hosts.items()})
                results = read_results(folder)
                write_table(results, folder)
                store_pictures(self.plan.instances, results, folder)
        return results


@contextmanager
def prepared(request: Request) -> Iterator[Comparison]:
    """Bad input is found before the folder is made."""
    whole, jobs, scheduler = plan_request(request), request.jobs, request.scheduler
    suite, plans = whole.suite, whole.instances
    if jobs is not None and scheduler is not None:
        raise InputError("give jobs or a scheduler, not both; a cluster runs one cell on each of its workers")
    if jobs is not None and jobs < 1:
        raise InputError(f"jobs must be at least 1, but it is {jobs}")
    executor: Executor
    if scheduler is None:
        executor = LocalExecutor(suite.settings, min(jobs or 1, sum(len(plan.cells) for plan in plans)))
    elif version("distributed") is None:
        raise InputError("a scheduler needs the cluster extra. Run: pip install 'dask[distributed]'")
    else:
        from harness.execution.cluster.executor import DaskExecutor

        executor = DaskExecutor(os.fspath(scheduler), suite.settings, plans)
    with closing(executor), _terminate_as_interrupt():
        folder = RunFolder(Path(request.out) if request.out else new_folder())
        yield Comparison(whole, executor, folder, not request.progress)


def write_table(results: Results, folder: RunFolder) -> None:
    folder.update(TABLE, results_csv(results).encode())


def write_reports(results: Results, folder: RunFolder, *, if_stale: bool = False) -> list[Path]:
    paths = [folder.path / name for name in REPORTS]
    with suppress(FileNotFoundError):
        changed = max((folder.path / name).stat().st_mtime_ns for name in (MANIFEST, TABLE))
        if if_stale and all(path.stat().st_mtime_ns > changed for path in paths):
            return paths

    files = report_files(results)
    for file in [*folder.path.glob("figures/*"), *folder.path.glob("tables/*")]:
        if SIDE_FILES.fullmatch(name := file.relative_to(folder.path).as_posix()) and name not in files:
            file.unlink()  # From an earlier state of this run.
    # The reports last, since they mark the set as whole.
    for name in sorted(files, key=REPORTS.__contains__):
        folder.write(name, files[name])
    return paths


@contextmanager
def _terminate_as_interrupt() -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)
