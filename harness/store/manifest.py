"""Describes a planned run, and the machine that it runs on."""

import math
from datetime import UTC, datetime

from harness.machine import describe_machine
from harness.plan import Cell, Job
from harness.store.records import FORMAT, CellEntry, InstanceEntry, Manifest, plain
from harness.suite import Suite


def make_manifest(suite: Suite, jobs: list[Job], command: str) -> Manifest:
    return Manifest(
        format=FORMAT,
        title=suite.title,
        description=suite.description,
        settings=suite.settings,
        suite=suite.model_dump(mode="json", exclude_defaults=True, fallback=plain),
        provenance=_provenance(jobs, suite.threads) | ({"command": command} if command else {}),
        instances=[_instance_entry(job) for job in jobs],
    )


def _instance_entry(job: Job) -> InstanceEntry:
    instance, family = job.instance, job.instance.family
    return InstanceEntry(
        family=family.name,
        name=instance.name,
        title=family.title or family.name,
        statement=family.statement,
        description=instance.description,
        digest=instance.digest,
        fingerprint=instance.fingerprint,
        notes=list(instance.notes),
        parameters=instance.parameters,
        columns=dict(family.columns),
        yardsticks=list(family.yardsticks),
        infeasible_advice=family.infeasible_advice,
        needs_pair=instance.needs_pair,
        formula=family.formula,
        size=family.size(instance.problem) if family.size else math.prod(instance.shapes[0]),
        size_name="n" if family.size else "variables",
        picture=family.picture,
        optimum=job.optimum,
        published=job.published,
        references=[_cell_entry(cell) for cell in job.references],
        cells=[_cell_entry(cell) for cell in job.cells],
    )


def _cell_entry(cell: Cell) -> CellEntry:
    method = cell.method
    return CellEntry(
        key=cell.key, label=cell.label, method=method.name, role=method.role, options=dict(method.options)
    )


def _provenance(jobs: list[Job], threads: int) -> dict[str, str]:
    required = {name for job in jobs for cell in job.references + job.cells for name in cell.method.requires}
    started = datetime.now(UTC).isoformat(timespec="seconds")
    return {"started": started, "threads": str(threads), **describe_machine(required)}
