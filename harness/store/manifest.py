"""Describes a planned run, and the machine that it runs on."""

from datetime import UTC, datetime
from typing import Any

from pydantic_core import to_jsonable_python

from harness.data.decoding import spelt_out
from harness.planning.plan import Cell, InstancePlan, Plan
from harness.store.machine import describe_machine
from harness.store.records import FORMAT, CellEntry, InstanceEntry, Manifest, PictureEntry, plain


def make_manifest(whole: Plan, command: str) -> Manifest:
    suite, plans = whole.suite, whole.instances
    return Manifest(
        format=FORMAT,
        title=spelt_out(suite.title),
        description=suite.description,
        settings=suite.settings,
        suite=to_jsonable_python(_storable(suite.model_dump(exclude_defaults=True)), fallback=plain),
        provenance=_provenance(plans, suite.threads) | ({"command": spelt_out(command)} if command else {}),
        instances=[_instance_entry(plan) for plan in plans],
        shift=suite.shift,
        cost=suite.cost,
        curves=suite.curves,
        choose_on=suite.choose_on,
        notes=_storable(whole.notes),
        refused=_storable(list(whole.refused)),
    )


def _storable(value: Any) -> Any:
    """JSON cannot hold the name of a file that is not UTF-8."""
    if isinstance(value, dict):
        return {key: _storable(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_storable, value))
    return spelt_out(value) if isinstance(value, str) else value


def _instance_entry(plan: InstancePlan) -> InstanceEntry:
    instance, family = plan.instance, plan.instance.family
    return InstanceEntry(
        family=family.name,
        name=instance.name,
        title=family.title or family.name,
        statement=family.statement,
        description=instance.description,
        digest=instance.digest,
        fingerprint=instance.fingerprint,
        parameters=instance.parameters,
        columns=dict(family.columns),
        yardsticks=list(family.yardsticks),
        infeasible_advice=family.infeasible_advice,
        needs_pair=instance.needs_pair,
        formula=family.formula,
        size=instance.size,
        size_name=family.size_name if family.size else "variables",
        picture=family.picture if isinstance(family.picture, str) else family.picture.name,
        own_picture=PictureEntry.model_validate(vars(picture)) if (picture := instance.own_picture) else None,
        optimum=instance.least,
        published_claim=instance.published_claim,
        maximise=instance.maximise,
        in_set=instance.in_set,
        set_name=spelt_out(instance.set_name),
        special_cases=list(instance.special_cases),
        sizes=dict(instance.sizes),
        published=instance.published,
        references=[_cell_entry(cell) for cell in plan.all_references],
        cells=[_cell_entry(cell) for cell in plan.cells],
    )


def _cell_entry(cell: Cell) -> CellEntry:
    method = cell.method
    return CellEntry(
        key=cell.key,
        label=cell.label,
        method=method.name,
        role=method.role,
        options=dict(method.options),
        remark=method.remark,
        summary=method.summary if method.role in ("tuned", "classic") else "",
        looser_tol=cell.looser_tol,
    )


def _provenance(plans: list[InstancePlan], threads: int) -> dict[str, str]:
    methods = [cell.method for plan in plans for cell in plan.references + plan.cells]
    probes = {method.name: method.version for method in methods if method.version}
    facts = describe_machine({name for method in methods for name in method.requires})
    facts |= {f"version of {name}": probe() for name, probe in probes.items()}
    return {"started": datetime.now(UTC).isoformat(timespec="seconds"), "threads": str(threads), **facts}
