"""Builds the suite that a command line asks for."""

import tomllib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from formulations.errors import InputError
from formulations.method import Method
from harness.data import split_source
from harness.registry import Registry
from harness.suite import InstanceEntry, MethodEntry, Suite
from harness.suite_files import builtin_suites, find_suite


def requested_suite(
    registry: Registry,
    name: str | None,
    *,
    family: str | None,
    data: Sequence[str],
    parameters: dict[str, Any],
    methods: Sequence[str],
) -> Suite:
    if family is not None:
        registry.family(family)
    if name is not None and data:
        raise InputError("give a suite or --data, not both; a suite names its own data")
    if data:
        suite = Suite(title="Comparison", instances=_data_entries(data, family, parameters))
    elif name is None and (parameters or (family and family not in builtin_suites(registry))):
        suite = Suite(title="Comparison", instances=[InstanceEntry(family=family, set=parameters)])
    else:
        suite = find_suite(name or family or "default", registry)
        entries = [e for e in suite.instances if family is None or e.family in (family, None)]
        if not entries:
            raise InputError(f"{name} has no instance of {family}")
        suite = suite.but(instances=[_with_parameters(entry, parameters) for entry in entries])
    if methods:
        suite = suite.but(instances=[_with_methods(entry, methods) for entry in suite.instances])
    return suite


def _data_entries(data: Sequence[str], family: str | None, parameters: dict[str, Any]) -> list[InstanceEntry]:
    """Each whole file is an instance, and `KEY=FILE` goes into all of them."""
    parts = [source for source in data if split_source(source)[0]]
    wholes = [source for source in dict.fromkeys(data) if source not in parts]
    stems = [Path(whole).stem for whole in wholes]
    return [
        InstanceEntry(
            name=whole if stems.count(stem) > 1 else None, family=family, data=[whole, *parts], set=parameters
        )
        for whole, stem in zip(wholes, stems, strict=True)
    ] or [InstanceEntry(family=family, data=parts, set=parameters)]


def _with_parameters(entry: InstanceEntry, parameters: dict[str, Any]) -> InstanceEntry:
    if not parameters:
        return entry
    grid = {key: values for key, values in entry.grid.items() if key not in parameters}
    # A known optimum belongs to the unchanged instance.
    return entry.model_copy(update={"set": entry.set | parameters, "grid": grid, "optimum": None})


def _with_methods(entry: InstanceEntry, names: Sequence[str]) -> InstanceEntry:
    """A name that the suite also uses keeps the suite's options."""
    chosen = []
    for name in names:
        chosen += [m for m in entry.methods or () if name in (m.name, m.label)] or [MethodEntry(name=name)]
    return entry.model_copy(update={"methods": chosen})


def parse_parameters(assignments: Sequence[str]) -> dict[str, Any]:
    parameters = {}
    for assignment in assignments:
        key, equals, text = (part.strip() for part in assignment.partition("="))
        if not (key and equals and text):
            raise InputError(f"--set {assignment}: write KEY=VALUE, such as seed=1")
        parameters[key] = _value(text)
    return parameters


def _value(text: str) -> Any:
    """A TOML value, a number as Python writes it (`.5`), or else the text itself."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (tomllib.TOMLDecodeError, RecursionError):
        try:
            return float(text)
        except ValueError:
            return text


def user_method(source: str) -> Method:
    file, colon, function = source.rpartition(":")
    if not (colon and file.endswith(".py") and function.isidentifier()):
        raise InputError(f"--solver {source}: write FILE.py:FUNCTION")
    path = Path(file).expanduser()
    if not path.is_file():
        raise InputError(f"{file}: no such file")
    return Method(function, "user", f"{path.resolve()}:{function}")
