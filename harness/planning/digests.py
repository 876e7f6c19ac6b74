"""Digests that tell whether data are still what a stored cell or baseline was measured on."""

import hashlib
import inspect
from collections.abc import Iterator, Mapping
from functools import partial
from types import CodeType
from typing import Any

import numpy as np
from scipy import sparse


def digest(value: Any, *, rounded: bool = False) -> str:
    """Of nested data. Equal numbers give equal digests, whatever their dtype, layout or key order.

    `rounded` keeps about seven digits, because generated data differ in their last bits between machines.
    """
    result = hashlib.sha256()
    for chunk in _chunks(value, rounded, {}):
        result.update(chunk)
    return result.hexdigest()[:20]


def _chunks(value: Any, rounded: bool, seen: dict[int, Any]) -> Iterator[Any]:
    if isinstance(value, np.ndarray | np.generic | int | float) and np.asarray(value).dtype.kind in "biuf":
        numbers = np.ascontiguousarray(np.squeeze(value), dtype="<f8")
        yield f"array {numbers.shape};".encode()
        if rounded:
            numbers = ((numbers + 0.0).view("<u8") + 2**27) >> 28
        yield numbers.reshape(-1).data
    elif id(value) in seen:
        yield b"again;"
    elif (parts := _parts(value)) is not None:
        if hasattr(value, "__dict__"):  # Objects and functions can refer to each other in circles.
            seen[id(value)] = value
        yield f"list {len(parts)};".encode()
        for part in parts:
            yield from _chunks(part, rounded, seen)
    else:
        yield f"{value!r};".encode(errors="backslashreplace")


def _parts(value: Any) -> list[Any] | None:
    """What a composite value consists of. Users' data may hold functions and objects."""
    if value is None or isinstance(value, str | bytes | type) or inspect.ismodule(value):
        return None
    if isinstance(value, Mapping):
        return sorted(value.items(), key=lambda item: str(item[0]))
    if isinstance(value, list | tuple):
        return list(value)
    if sparse.issparse(value):
        csc = sparse.csc_array(value, copy=True)
        csc.sum_duplicates()
        return [csc.shape, csc.indptr, csc.indices, csc.data]
    if hasattr(value, "__array__"):
        array = np.asarray(value)
        return [array if array.dtype.kind in "biuf" else str(array.tolist())]
    if isinstance(value, CodeType):
        return [value.co_code, value.co_consts, value.co_names]
    if inspect.isfunction(value):
        used = inspect.getclosurevars(value)
        # Only the user's own globals: a library's functions are covered by its version.
        own = {k: v for k, v in used.globals.items() if not callable(v) or _module(v) == value.__module__}
        return [value.__code__, value.__defaults__, value.__kwdefaults__, used.nonlocals, own]
    if hasattr(value, "__wrapped__"):  # A compiled or cached function.
        return [value.__wrapped__]
    if isinstance(value, partial):
        return [value.func, value.args, value.keywords]
    if inspect.ismethod(value):
        return [value.__func__, value.__self__]
    return [type(value).__qualname__, vars(value)] if hasattr(value, "__dict__") else None


def _module(value: Any) -> str | None:
    return getattr(value, "__module__", None)
