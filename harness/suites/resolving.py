"""Builds the suite that a request asks for."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

from formulations.errors import InputError
from harness.data import is_data_file
from harness.data.source import Source
from harness.plugins.registry import Registry
from harness.plugins.user_code import add_family
from harness.suites.files import builtin_suites, find_suite
from harness.suites.request import Request, listed, split_names
from harness.suites.schema import InstanceEntry, MethodEntry, Settings, Suite


def resolve(request: Request, registry: Registry) -> Suite:
    """A family that the request brings is added to the registry."""
    limits = {name: getattr(request, name) for name in (*Settings.model_fields, "max_data")}
    suite = _suite(request, registry).but(**limits)
    if names := split_names([each if isinstance(each, str) else "user" for each in listed(request.methods)]):
        return suite.but(instances=[_with_methods(entry, names) for entry in suite.instances])
    return suite


def _suite(request: Request, registry: Registry) -> Suite:
    given = os.fspath(request.family) if isinstance(request.family, os.PathLike) else request.family
    family = None if given is None else add_family(registry, given)
    name, parameters = None if request.suite is None else os.fspath(request.suite), dict(request.set or {})
    if isinstance(request.data, Mapping):
        inline = {k: v for k, v in request.data.items() if not is_data_file(v, registry.families.values())}
        files = [f"{key}={os.fspath(value)}" for key, value in request.data.items() if key not in inline]
    else:
        inline, files = {}, [os.fspath(file) for file in listed(request.data)]
    if files or inline:
        if name is not None:
            raise InputError("give a suite or data, not both; a suite names its own data")
        shared = {"family": family, "set": parameters, "inline": inline}
        return Suite(title="Comparison", instances=_data_entries(files, shared))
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
