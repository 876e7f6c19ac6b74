"""Builds the suite that a request asks for."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from formulations.core.errors import InputError
from harness.data import is_data_file, is_general_file
from harness.data.folders import is_set
from harness.data.source import Source
from harness.errors import at
from harness.plugins.registry import Registry
from harness.plugins.user_code import add_family
from harness.suites.files import builtin_suites, completed_suite, find_suite
from harness.suites.method_entries import Functions, as_grid, method_entries, placeholder
from harness.suites.request import QUOTE_ADVICE, Request, listed, split_names
from harness.suites.schema import InstanceEntry, MethodEntry, Settings, Suite
from harness.suites.table import validated


class Resolved(NamedTuple):
    suite: Suite
    functions: Functions
    """Those that the suite's methods and solvers name by placeholders."""
    handed: list[Any]
    """The user's methods that run on every instance, whether or not it lists them."""


def resolve(request: Request, registry: Registry) -> Resolved:
    """A family that the request brings is added to the registry."""
    functions: Functions = {}
    limits = {name: getattr(request, name) for name in (*Settings.model_fields, "max_data", "shift", "cost")}
    limits |= {name: split_names(getattr(request, name)) or None for name in ("curves", "choose_on")}
    suite = _with_set_options(_suite(request, registry, functions).but(**limits), request)
    suite = suite.but(options=suite.options | dict(request.option or {}))
    if chosen := method_entries(request.methods, functions):
        suite = suite.but(instances=[_with_methods(entry, chosen) for entry in suite.instances])
    if request.setting is not None:
        suite = suite.but(instances=[_without_settings(entry) for entry in suite.instances])
    # The suite's own can be deselected like any other.
    own = [] if chosen else [*suite.solvers, *suite.commands]
    return Resolved(suite, functions, [*listed(request.solver), *own])


def _suite(request: Request, registry: Registry, functions: Functions) -> Suite:
    family = None if request.family is None else add_family(registry, request.family)
    parameters, grid = dict(request.set or {}), as_grid(request.grid or {})
    shared = {"family": family, "set": parameters, "grid": grid}
    name = "the suite" if isinstance(request.suite, Mapping) else request.suite and os.fspath(request.suite)
    if entries := _data_entries(_listed_data(request.data), shared, registry):
        if name:
            slip = is_data_file(name, registry.families.values()) and not name.endswith(".toml")
            advice = QUOTE_ADVICE if slip else "a suite names its own data"
            raise InputError(f"give a suite or data, not both; {advice}")
        return Suite(title="Comparison", instances=entries)
    if not name and (parameters or grid or (family and family not in builtin_suites(registry))):
        return Suite(title="Comparison", instances=[validated(InstanceEntry, shared)])

    if isinstance(request.suite, Mapping):
        suite = _from_dict(request.suite, registry, functions)
    else:
        suite = find_suite(str(name or family or "default"), registry)
    entries = [
        e.model_copy(update={"family": e.family and add_family(registry, e.family)}) for e in suite.instances
    ]
    entries = [e for e in entries if family is None or e.family in (family, None)]
    if not entries:
        raise InputError(f"{name} has no instance of {family}")
    entries = [e for e in entries if e.only in (None, "full" if request.full else "quick")]
    if not entries:
        raise InputError(f"{name} has no instance {'with' if request.full else 'without'} --full")
    return suite.but(instances=[_with_parameters(entry, parameters, grid) for entry in entries])


def _from_dict(given: Mapping[str, Any], registry: Registry, functions: Functions) -> Suite:
    """Where a file has text, a dict may have arrays, functions and families."""

    def with_methods(table: Mapping[str, Any]) -> dict[str, Any]:
        listing = {"methods": method_entries(table["methods"], functions)} if table.get("methods") else {}
        return {**table, **listing}

    def instance(table: Any) -> Any:
        if not isinstance(table, Mapping):
            return table
        table = with_methods(table) | {"grid": as_grid(table.get("grid", {}))}
        if table.get("family") is not None:
            table["family"] = add_family(registry, table["family"])
        if isinstance(data := table.get("data"), Mapping):
            table["data"], inline = _files_and_values(data, registry)
            table["inline"] = {**table.get("inline", {}), **inline}
        elif data is not None:
            table["data"] = [_text(each) for each in listed(data)]
        return table

    solvers = [placeholder(s, functions) if callable(s) else _text(s) for s in listed(given.get("solvers"))]
    plain = with_methods(given) | {"instances": [*map(instance, listed(given.get("instances")))]}
    with at("suite"):
        suite = completed_suite(validated(Suite, plain | {"solvers": []}), Path.cwd(), "Comparison")
        return suite.but(solvers=solvers)


def _text(value: Any) -> Any:
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _files_and_values(data: Mapping[str, Any], registry: Registry) -> tuple[list[str], dict[str, Any]]:
    values = {
        key: value for key, value in data.items() if not is_data_file(value, registry.families.values())
    }
    return [f"{key}={os.fspath(value)}" for key, value in data.items() if key not in values], values


def _listed_data(data: Any) -> list[Any]:
    """An array or a table could be iterated too, but its rows are no instances."""
    return [data] if hasattr(data, "shape") and hasattr(data, "ndim") and data.ndim > 1 else listed(data)


def _data_entries(data: Sequence[Any], shared: dict[str, Any], registry: Registry) -> list[InstanceEntry]:
    """Each dict and each whole file is an instance, and `KEY=FILE` goes into all of them."""
    for each in (each for each in data if not isinstance(each, str | os.PathLike | Mapping)):
        kind = type(each).__name__
        raise InputError(f"data holds a {kind}; give files, or for each instance a dict of its arrays by key")
    texts = [os.fspath(each) for each in data if not isinstance(each, Mapping)]
    dicts = [_files_and_values(each, registry) for each in data if isinstance(each, Mapping) and each]
    parts = [source for source in texts if Source.parse(source).key]
    wholes = [source for source in dict.fromkeys(texts) if source not in parts]
    paths = [Source.parse(whole).path for whole in wholes]
    stems = [path.stem if is_general_file(path) else None for path in paths]
    tables: list[dict[str, Any]] = [
        {"name": whole if stem and stems.count(stem) > 1 else None, "data": [whole, *parts]}
        for whole, stem in zip(wholes, stems, strict=True)
    ]
    tables += [
        {"name": f"data-{number}" if len(dicts) > 1 else None, "data": [*files, *parts], "inline": values}
        for number, (files, values) in enumerate(dicts, 1)
    ]
    return [validated(InstanceEntry, table | shared) for table in tables or [{"data": parts}] * bool(parts)]


def _with_set_options(suite: Suite, request: Request) -> Suite:
    """Filters go to the test sets, and the table of optima to everything that is read from files."""
    given = {"include": split_names(request.include), "exclude": split_names(request.exclude)}
    filters = {k: v for k, v in given.items() if v} | {
        name: value for name in ("variables", "nonzeros") if (value := getattr(request, name)) is not None
    }
    optima = {} if request.optima is None else {"optima": os.fspath(request.optima)}
    if filters and not any(map(holds_set, suite.instances)):
        raise InputError(f"--{next(iter(filters))} filters a test set; give --data a folder or a quoted glob")
    if optima and not any(entry.data for entry in suite.instances):
        raise InputError("--optima lists optima by file; give --data too")
    changes = [(filters if holds_set(e) else {}) | (optima if e.data else {}) for e in suite.instances]
    entries = zip(suite.instances, changes, strict=True)
    return suite.but(
        instances=[validated(InstanceEntry, dict(e) | more) if more else e for e, more in entries]
    )


def holds_set(entry: InstanceEntry) -> bool:
    return any(source.key is None and is_set(source.path) for source in map(Source.parse, entry.data))


def _with_parameters(entry: InstanceEntry, parameters: dict[str, Any], grid: dict[str, Any]) -> InstanceEntry:
    if not (parameters or grid):
        return entry
    kept = {key: values for key, values in entry.grid.items() if key not in parameters}
    # Known figures belong to the unchanged instance.
    changes = {"set": entry.set | parameters, "grid": kept | grid, "optimum": None, "published": None}
    return validated(InstanceEntry, dict(entry) | changes)


def _with_methods(entry: InstanceEntry, wanted: Sequence[MethodEntry]) -> InstanceEntry:
    """A bare name that the suite also uses keeps the suite's options."""
    chosen = []
    for each in wanted:
        known = [m for m in entry.methods or () if each.name in (m.name, m.label)]
        chosen += known if known and each == MethodEntry(name=each.name) else [each]
    return entry.model_copy(update={"methods": chosen})


def _without_settings(entry: InstanceEntry) -> InstanceEntry:
    """So that the run's setting holds for every method."""
    methods = entry.methods and [each.model_copy(update={"setting": None}) for each in entry.methods]
    return entry.model_copy(update={"methods": methods})
