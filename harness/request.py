"""Builds the suite that a command line or a call asks for."""

import tomllib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from formulations.errors import InputError
from formulations.family import Family
from harness.builtin import builtin_registry
from harness.data.source import Source
from harness.extensions import add_family, add_plugins, user_methods
from harness.plan import Job, make_plan
from harness.registry import Registry
from harness.suite import InstanceEntry, MethodEntry, Suite
from harness.suite_files import builtin_suites, find_suite


@dataclass(frozen=True, kw_only=True)
class Request:
    suite: str | None = None
    family: str | Family[Any] | None = None
    data: Sequence[str] = ()
    inline: Mapping[str, Any] = field(default_factory=dict)
    """Data that are already in memory."""
    parameters: Mapping[str, Any] = field(default_factory=dict)
    full: bool = False
    methods: Sequence[str] = ()
    solvers: Sequence[str | Callable[..., Any]] = ()
    settings: Mapping[str, Any] = field(default_factory=dict)


def full_registry() -> Registry:
    registry = builtin_registry()
    add_plugins(registry)
    return registry


def plan_request(request: Request) -> tuple[Suite, list[Job]]:
    registry = full_registry()
    suite = _suite(request, registry).but(**request.settings)
    if request.methods:
        suite = suite.but(instances=[_with_methods(entry, request.methods) for entry in suite.instances])
    own = user_methods([*suite.solvers, *request.solvers], registry)
    # A method that is handed over always runs. The suite's own can be deselected like any other.
    asked = {method.function for method in user_methods(list(request.solvers), registry)}
    always = [method.name for method in own if method.function in asked or not request.methods]
    return suite, make_plan(suite, registry, own, always)


def _suite(request: Request, registry: Registry) -> Suite:
    family = None if request.family is None else add_family(registry, request.family)
    name, parameters = request.suite, dict(request.parameters)
    if request.data or request.inline:
        if name is not None:
            raise InputError("give a suite or data, not both; a suite names its own data")
        shared = {"family": family, "set": parameters, "inline": dict(request.inline)}
        return Suite(title="Comparison", instances=_data_entries(request.data, shared))
    if name is None and (parameters or (family and family not in builtin_suites(registry))):
        return Suite(title="Comparison", instances=[InstanceEntry(family=family, set=parameters)])

    suite = find_suite(name or family or "default", registry)
    entries = [
        e.model_copy(update={"family": e.family and add_family(registry, e.family)}) for e in suite.instances
    ]
    entries = [e for e in entries if family is None or e.family in (family, None)]
    if not entries:
        raise InputError(f"{name} has no instance of {family}")
    entries = [e for e in entries if e.only in (None, "full" if request.full else "quick")]
    if not entries:
        raise InputError(f"{name} has no instance {'with' if request.full else 'without'} --full")
    return suite.but(instances=[_with_parameters(entry, parameters) for entry in entries])


def _data_entries(data: Sequence[str], shared: dict[str, Any]) -> list[InstanceEntry]:
    """Each whole file is an instance, and `KEY=FILE` goes into all of them."""
    parts = [source for source in data if Source.parse(source).key]
    wholes = [source for source in dict.fromkeys(data) if source not in parts]
    stems = [Source.parse(whole).path.stem for whole in wholes]
    return [
        InstanceEntry(name=whole if stems.count(stem) > 1 else None, data=[whole, *parts], **shared)
        for whole, stem in zip(wholes, stems, strict=True)
    ] or [InstanceEntry(data=parts, **shared)]


def _with_parameters(entry: InstanceEntry, parameters: dict[str, Any]) -> InstanceEntry:
    if not parameters:
        return entry
    grid = {key: values for key, values in entry.grid.items() if key not in parameters}
    # Known figures belong to the unchanged instance.
    return entry.model_copy(
        update={"set": entry.set | parameters, "grid": grid, "optimum": None, "published": None}
    )


def _with_methods(entry: InstanceEntry, names: Sequence[str]) -> InstanceEntry:
    """A name that the suite also uses keeps the suite's options."""
    chosen = []
    for name in names:
        chosen += [m for m in entry.methods or () if name in (m.name, m.label)] or [MethodEntry(name=name)]
    return entry.model_copy(update={"methods": chosen})


def parse_names(lists: Sequence[str] | None) -> list[str]:
    return [name.strip() for names in lists or () for name in names.split(",") if name.strip()]


def parse_parameters(assignments: Sequence[str] | None) -> dict[str, Any]:
    parameters = {}
    for assignment in assignments or ():
        key, equals, text = (part.strip() for part in assignment.partition("="))
        if not (key and equals and text):
            raise InputError(f"--set {assignment}: write KEY=VALUE, such as seed=1")
        parameters[key] = _value(text)
    return parameters


def _value(text: str) -> Any:
    """A TOML value, a number or truth value as Python writes it (`.5`, `True`), or else the text itself."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        try:
            return float(text)
        except ValueError:
            return {"True": True, "False": False}.get(text, text)
