"""The methods that a Python caller lists: names, functions, and dicts that give them labels and options."""

from collections.abc import Callable, Mapping
from typing import Any

from formulations.core.errors import InputError
from harness.errors import at
from harness.suites.request import listed, split_names
from harness.suites.schema import MethodEntry
from harness.suites.table import validated

Functions = dict[str, Callable[..., Any]]
"""The caller's functions, by the placeholders that stand for them until they have their names."""


def method_entries(given: Any, functions: Functions) -> list[MethodEntry]:
    """Functions are added to `functions`."""
    if isinstance(given, Mapping) and "name" not in given:
        given = [{**_as_table(each), "label": label} for label, each in given.items()]
    entries = []
    for place, each in enumerate(listed(given), 1):
        with at(f"methods[{place}]"):
            if isinstance(each, str):
                entries += [MethodEntry(name=name) for name in split_names(each)]
                continue
            table = _as_table(each)
            if callable(function := table.get("name")):
                table["name"] = placeholder(function, functions)
            entries.append(validated(MethodEntry, table | {"grid": as_grid(table.get("grid", {}))}))
    return entries


def placeholder(function: Callable[..., Any], functions: Functions) -> str:
    name = next(
        (name for name, known in functions.items() if known is function), f"<function {len(functions) + 1}>"
    )
    functions[name] = function
    return name


def as_grid(given: Any) -> Any:
    """A caller's values may come as a range, a tuple or an array. A huge range is not expanded."""

    def values(key: str, each: Any) -> Any:
        if isinstance(each, range) and len(each) > 10**7:
            raise InputError(f"the grid has {len(each):,} values of {key}; split it into several runs")
        plain = each.tolist() if hasattr(each, "tolist") else each
        return list(plain) if isinstance(plain, range | tuple) else plain

    return {key: values(key, each) for key, each in given.items()} if isinstance(given, Mapping) else given


def _as_table(given: Any) -> dict[str, Any]:
    if isinstance(given, Mapping):
        return dict(given)
    if isinstance(given, str) or callable(given):
        return {"name": given}
    raise InputError(f"a method is a name, a function or a dict, but this is a {type(given).__name__}")
