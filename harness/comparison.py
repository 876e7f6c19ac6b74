"""A whole comparison: run a plan, and leave a complete run folder."""

from datetime import datetime
from itertools import count
from pathlib import Path

from formulations.errors import InputError
from harness.plan import Job
from harness.results import read_results
from harness.runner import Progress, run_jobs
from harness.store.folder import RunFolder
from harness.store.manifest import make_manifest
from harness.suite import Suite
from reports.csv_file import results_csv
from reports.results import Results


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
                f"{path}: cannot be made ({error.strerror}); choose a folder with --out"
            ) from None
        break
    return path


def run_comparison(
    suite: Suite, jobs: list[Job], folder: RunFolder, progress: Progress, command: str
) -> Results:
    with folder.writing(make_manifest(suite, jobs, command)):
        try:
            run_jobs(jobs, suite.settings, folder, progress)
        finally:  # An interrupted run keeps its table too.
            results = read_results(folder)
            folder.write("results.csv", results_csv(results).encode())
    return results


def write_reports(results: Results, folder: RunFolder) -> list[Path]:
    # matplotlib takes half a second to import.
    from reports.content import build_document
    from reports.render import SIDE_FILES, report_files

    written = set()
    for name, content in report_files(build_document(results)):
        folder.write(name, content)
        written.add(name)
    for file in [*folder.path.glob("figures/*"), *folder.path.glob("tables/*")]:
        if SIDE_FILES.fullmatch(name := file.relative_to(folder.path).as_posix()) and name not in written:
            file.unlink()  # From an earlier state of this run.
    return [folder.path / "report.html", folder.path / "report.pdf"]
