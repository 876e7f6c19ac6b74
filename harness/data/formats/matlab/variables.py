"""Finds the data keys among the variables of a .mat file and the fields of its structs."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from scipy import sparse

from formulations.core.errors import InputError, unknown
from formulations.core.text import listed
from harness.data.source import Reading


@dataclass(frozen=True)
class Variable:
    """A variable or a field, in any of the formats. Its content is read only when it is needed."""

    kind: Literal["numeric", "struct", "text", "other"]
    """A struct is a single one. An array of structs is `other`, like a cell or an object."""
    read: Callable[[], Any] = dict
    """Gives the array, or a struct's `Variables`."""


Variables = dict[str, Variable]
"""By their full names, such as `Problem.aux.c`."""


def select(reading: Reading, variables: Variables) -> dict[str, Any]:
    """The arrays that are asked for. A struct that is itself asked for becomes a dict."""
    is_whole = reading.narrowed is not None  # As opposed to KEY=FILE.
    if name := reading.options.get("name"):
        picked = _picked(name, variables)
        inside = picked.read() if picked.kind == "struct" and _key(name) not in reading.wanted else {}
        if not inside or not (is_whole or reading.wanted & set(map(_key, inside))):
            _note_ignored(reading, variables, [name])
            return {_key(name) if is_whole else name: _value(name, picked)}
        variables = inside
    top, everything = list(variables), dict(_walk(variables))
    if reading.narrowed:  # Where the top level settles the family, a field does not change it.
        reading.wanted = reading.narrowed(list(map(_key, top)))
        reading.wanted &= reading.narrowed([key for key in map(_key, everything) if key in reading.wanted])
    if found := _keys(reading, everything, top):
        names = list(found)
        reading.notes += [f"{_key(name)} from {name}" for name in names if name != _key(name)]
        ignored = _note_ignored(reading, everything, names)
        if lost := {"cones", "quadratic"} & reading.wanted & set(ignored):  # The rest is a valid problem too.
            raise InputError(f"{min(lost)} cannot be read, since it is not one struct of arrays")
        reading.unread += [name for name in ignored if name not in reading.wanted]
        return {_key(name): value for name, value in found.items()}
    names = _without_keys(reading, everything, top, is_whole=is_whole)
    _note_ignored(reading, everything, names)
    return {name: everything[name].read() for name in names}


def _key(name: str) -> str:
    return name.rpartition(".")[2]


def _parent(name: str) -> str:
    return name.rpartition(".")[0]


def _walk(variables: Variables) -> Iterator[tuple[str, Variable]]:
    """Each struct comes before its fields."""
    for name, variable in variables.items():
        yield name, variable
        if variable.kind == "struct":
            yield from _walk(variable.read())


def _picked(name: str, variables: Variables) -> Variable:
    """Only the structs that lead to the name are opened."""
    for outer, variable in variables.items():
        if variable.kind == "struct" and name.startswith(f"{outer}."):
            return _picked(name, variable.read())
    if name not in variables:
        raise unknown("variable or field", name, dict(_walk(variables)))
    return variables[name]


def _value(name: str, variable: Variable) -> Any:
    if variable.kind == "numeric":
        return variable.read()
    if variable.kind != "struct":
        raise InputError(f"{name} is not a numeric array; cells and arrays of structs are not read")
    fields = variable.read()
    for inner in (inner for inner, field in fields.items() if field.kind != "numeric"):
        raise InputError(
            f"{inner} is not a numeric array, and a struct can be one key only if all its fields are. "
            f"Remove that field, or pick another with KEY=FILE#{name}.FIELD"
        )
    return {_key(inner): field.read() for inner, field in fields.items()}


def _keys(reading: Reading, everything: Variables, top: list[str]) -> dict[str, Any]:
    """The value of each wanted key, by its full name. Copies of one array are no ambiguity."""
    found: dict[str, Any] = {}
    places: dict[str, str] = {}
    for name in sorted(everything, key=lambda name: name.count(".")):
        key, variable = _key(name), everything[name]
        if key not in reading.wanted or variable.kind in ("text", "other"):
            continue
        if _key(_parent(name)) in reading.wanted:  # K.l is a part of K, and not the key l.
            continue
        value = _value(name, variable)
        if name not in top and 0 in getattr(value, "shape", ()):  # MATLAB's way to leave a field unset.
            continue
        if (first := places.setdefault(key, name)) == name:
            found[name] = value
        elif not _same(found[first], value):
            whole = f", or all keys of a struct with FILE#{_parent(name)}" if reading.narrowed else ""
            raise InputError(
                f"{key} could be {first} or {name}, which differ. "
                f"Pick one with {key}=FILE#{first} or {key}=FILE#{name}{whole}"
            )
    return found


def _same(first: Any, second: Any) -> bool:
    if isinstance(first, dict) and isinstance(second, dict):
        return first.keys() == second.keys() and all(_same(first[key], second[key]) for key in first)
    if sparse.issparse(first) and sparse.issparse(second):
        return bool(first.shape == second.shape and not (first != second).nnz)
    return isinstance(first, np.ndarray) and isinstance(second, np.ndarray) and np.array_equal(first, second)


def _without_keys(reading: Reading, everything: Variables, top: list[str], *, is_whole: bool) -> list[str]:
    """The arrays to offer when none is named after a key. One stands for KEY only if nothing else could."""
    arrays = [name for name, variable in everything.items() if variable.kind == "numeric"]
    unreadable = [
        name
        for name, variable in everything.items()
        if variable.kind == "other" or (variable.kind == "text" and _key(name) in reading.wanted)
    ]
    skipped = f"; {listed(unreadable, 10)} cannot be read" if unreadable else ""
    if not arrays:
        raise InputError(f"it holds no numeric array, on its own or in a single struct{skipped}")
    if is_whole:
        return [name for name in arrays if name in top] or arrays
    field = next((name for name in arrays if "." in name), None)
    if len(arrays) > 1 or field or unreadable:
        (key,) = reading.wanted
        raise InputError(
            f"none of its arrays is named {key}; it holds {listed(arrays, 20)}{skipped}. "
            f"Pick one with {key}=FILE#NAME{f', as in #{field}' if field else ''}"
        )
    return arrays


def _note_ignored(reading: Reading, variables: Variables, taken: list[str]) -> list[str]:
    """A struct of which nothing is taken is named as a whole."""
    opened = {name[:end] for name in taken for end, sign in enumerate(name) if sign == "."}
    used = {*opened, *taken}
    ignored = [
        name for name in variables if name not in used and ("." not in name or _parent(name) in opened)
    ]
    if ignored:
        reading.notes.append(f"ignored {', '.join(ignored)}")
    return ignored
