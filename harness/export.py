"""Writes instances' models through MOSEK's and Gurobi's own writers."""

from collections.abc import Iterator
from pathlib import Path

from formulations.backends.export import Target, export
from formulations.errors import CannotRun, InputError, unknown
from harness.functions import load_function
from harness.identity import version
from harness.plan import Job
from harness.store.folder import write_atomically
from reports.text import file_stem, printable

_WRITERS = {"mosek", "gurobipy"}
_INDEX = "models.txt"
_FORMATS = ("lp", "mps")


def export_models(plan: list[Job], folder: Path, gurobi_format: str) -> Iterator[tuple[bool, str]]:
    """For each model, whether it was written, and a line for the user."""
    if gurobi_format not in _FORMATS:
        raise unknown("format", gurobi_format, _FORMATS)
    cells = [(job.instance, cell) for job in plan for cell in job.cells if cell.method.role == "external"]
    cells = [(instance, cell) for instance, cell in cells if _WRITERS & {*cell.method.requires}]
    if not cells:
        raise InputError("no MOSEK or Gurobi method is selected, so there is no model to write")
    if folder.is_file() or (folder.exists() and any(folder.iterdir())):
        raise InputError(f"{folder}: this is not an empty folder; choose a new one with --out")
    index = ""
    write_atomically(folder / _INDEX, b"")
    for number, (instance, cell) in enumerate(cells, 1):
        name, method = f"{cell.label} on {instance.family.name}/{instance.name}", cell.method
        target = Target(
            folder / file_stem(number, [instance.family.name, instance.name, cell.label]), gurobi_format
        )
        try:
            if missing := [package for package in method.requires if version(package) is None]:
                raise CannotRun(f"Run: pip install {' '.join(missing)}")
            export(load_function(str(method.function)), instance.problem, target)
        except CannotRun as refusal:
            yield False, f"Skipped {name}: {refusal}"
            continue
        assert target.file is not None
        index += (
            f"{target.file.name}: {printable(name)}\n"
            f"  objective = {target.objective_unit!r} × the model's\n"
            f"  point = {target.point_unit!r} × the model's variables: {target.layout}\n"
        )
        write_atomically(folder / _INDEX, index.encode())
        yield True, f"Wrote {target.file}"
    yield False, f"{folder / _INDEX} gives each model's units and variables."
