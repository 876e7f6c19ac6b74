"""Validates the variables' names, bounds and start."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np

from formulations.core import validation
from formulations.core.errors import InputError, unknown
from formulations.core.solution import Array
from formulations.core.validation import shape_text
from formulations.two_block.functions import FUNCTIONS
from formulations.two_block.parser import NAME

_MOST = 100_000


def names(x: Any, z: Any) -> tuple[tuple[str, ...], tuple[str, ...]]:
    first, second = _names("x", x), _names("z", z)
    name, count = Counter(first + second).most_common(1)[0]
    if count > 1:
        where = " and ".join(key for key, block in (("x", first), ("z", second)) if name in block)
        raise InputError(f"the variable {name!r} is declared more than once, in {where}")
    return first, second


def bounds(value: Any, names: tuple[str, ...]) -> Array:
    """A row [lower, upper] for each variable, from a table by name or from such rows."""
    if value is None or isinstance(value, Mapping):
        value = [
            _pair(f"bounds.{name}", pair) for name, pair in _table("bounds", value, names, (-np.inf, np.inf))
        ]
    result = validation.array("bounds", value, allow_infinite=True)
    if result.shape != (len(names), 2):
        raise InputError(f"bounds is {shape_text(result.shape)}, but it must be a table or {len(names)}×2")
    for name, (lower, upper) in zip(names, result, strict=True):
        if lower > upper or lower == np.inf or upper == -np.inf:
            raise InputError(f"bounds.{name} is [{lower:g}, {upper:g}], which holds no number")
    return result


def start(value: Any, names: tuple[str, ...], bounds: Array) -> Array:
    """From a table by name, where the default is 0, or from a vector. It is moved into the bounds."""
    if value is None or isinstance(value, Mapping):
        value = [validation.scalar(f"start.{name}", each) for name, each in _table("start", value, names, 0)]
    result = validation.vector("start", value)
    if len(result) != len(names):
        raise InputError(f"start has {len(result)} values, but there are {len(names)} variables")
    return validation.vector("start", np.clip(result, *bounds.T))


def _names(key: str, value: Any) -> tuple[str, ...]:
    if value is None:
        raise InputError(f"{key} is missing: list the names of the block's variables")
    if isinstance(value, int | np.integer) and not isinstance(value, bool):
        return tuple(f"{key}{i + 1}" for i in range(validation.integer(key, value, most=_MOST)))
    given = [value] if isinstance(value, str) else value.tolist() if isinstance(value, np.ndarray) else value
    if not isinstance(given, list | tuple) or not given:
        raise InputError(f'{key} must list at least one name, as in ["{key}1", "{key}2"], or be their number')
    for i, name in enumerate(given):
        if not isinstance(name, str) or not NAME.fullmatch(name):
            raise InputError(f"{key}[{i}] is {name!r}, but a name is a letter and then letters, digits or _")
        if name in FUNCTIONS:
            raise InputError(f"{key}[{i}] is {name!r}, which is the name of a function")
    return tuple(given)


def _table(key: str, given: Any, names: tuple[str, ...], default: Any) -> list[tuple[str, Any]]:
    table = dict.fromkeys(names, default)
    for name in given or {}:
        if name not in table:
            raise InputError(f"{key}: {unknown('variable', str(name), names)}")
        table[name] = given[name]
    return list(table.items())


def _pair(place: str, value: Any) -> Array:
    pair = validation.vector(place, value, allow_infinite=True)
    if len(pair) != 2:
        raise InputError(f"{place} must be [lower, upper], with -inf or inf for an open side")
    return pair
