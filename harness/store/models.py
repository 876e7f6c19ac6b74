"""Writes instances' models through MOSEK's and Gurobi's own writers, each with the key to its solution."""

import json
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal

from formulations.core.errors import CannotRun, InputError, unknown
from formulations.core.text import file_stem
from formulations.outside.common.steps import OutsideMethod
from harness.errors import describe_failure
from harness.planning.instances import Instance
from harness.planning.plan import Cell, InstancePlan
from harness.plugins.functions import load_function
from harness.plugins.versions import not_installed
from harness.store.folder import write_atomically

_WRITERS = {"mosek", "gurobipy"}
_FORMATS = ("lp", "mps")

Outcome = Literal["Wrote", "Skipped", "Failed"]


def export_models(
    plans: list[InstancePlan], folder: Path, gurobi_format: str
) -> Iterator[tuple[Outcome, str]]:
    """For each model, what became of it and the rest of a line for the user."""
    if gurobi_format not in _FORMATS:
        raise unknown("format", gurobi_format, _FORMATS)
    cells = [
        (plan.instance, cell)
        for plan in plans
        for cell in plan.cells
        if _WRITERS & {*cell.method.requires} and not cell.looser_tol
    ]
    if not cells:
        raise InputError("no MOSEK or Gurobi method is selected, so there is no model to write")
    _claim(folder)
    for number, (instance, cell) in enumerate(cells, 1):
        name = f"{cell.label} on {instance.family.name}/{instance.name}"
        stem = folder / file_stem(number, [instance.family.name, instance.name, cell.label])
        try:
            yield "Wrote", _write(instance, cell, stem, gurobi_format)
        except CannotRun as refusal:
            yield "Skipped", f"{name}: {refusal}"
        except Exception as error:  # One model's failure should not cost the others.
            yield "Failed", f"{name}: {describe_failure(error)[0]}"


def _claim(folder: Path) -> None:
    try:
        if folder.is_file() or (folder.exists() and any(folder.iterdir())):
            raise InputError(f"{folder}: this is not an empty folder; choose a new one with --out")
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot be written: {error.strerror}") from None
    if not os.access(folder, os.W_OK):
        raise InputError(f"{folder}: cannot be written: Permission denied")


def _write(instance: Instance, cell: Cell, stem: Path, gurobi_format: str) -> str:
    method = cell.method
    if missing := not_installed(method.requires):
        raise CannotRun(f"Run: pip install {' '.join(missing)}")
    function = load_function(method.function) if isinstance(method.function, str) else method.function
    if not isinstance(function, OutsideMethod):
        raise CannotRun("It does not hand its model to the MOSEK or Gurobi back end.")
    key: dict[str, Any] = {"family": instance.family.name, "instance": instance.name, "method": cell.label}
    key["summary"] = method.summary
    key |= function.export(instance.loaded().problem, stem, gurobi_format)
    if instance.maximise and key["objective"]:  # The model minimises.
        key["objective"] = {**key["objective"], "factor": -key["objective"]["factor"]}
    lines = ",\n".join(f"  {json.dumps(name)}: {json.dumps(value)}" for name, value in key.items())
    write_atomically(stem.with_suffix(".json"), f"{{\n{lines}\n}}\n".encode())
    return str(stem.with_name(key["model"]))
