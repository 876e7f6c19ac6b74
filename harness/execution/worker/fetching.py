"""Brings a method's arrays to the host as numpy arrays, while its clock still runs.

JAX, CuPy, Dask and PyTorch on a GPU return an array before they have computed it. Only fetching it waits.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from formulations.core.solution import Solution
from harness.execution.worker.returns import Parts, Shape, fields_of, squeezed

_ANSWER = ("x", "dual", "ray")
_ON_HOST = (np.ndarray, np.generic, float, int, str, bytes, type, type(None), sparse.sparray, sparse.spmatrix)
_ARRAY_SIGNS = ("__array__", "__dlpack__", "__cuda_array_interface__", "__dask_graph__", "toarray")
_DEEPEST, _LONGEST = 3, 16
"""The point lies no deeper in what is returned. A longer list is itself an array or a history."""


class Fetcher:
    """Looks through one return. Afterwards `waited` says whether any array had to be fetched."""

    def __init__(self, shapes: Sequence[Shape], parts: Parts) -> None:
        self._shapes = {squeezed(shape) for shape in (*shapes, *(shape for _, shape in parts))}
        self._points: dict[str, Any] = {}
        self.waited = False

    def answer(self, returned: Any) -> Any:
        """With whatever may be the point, the multipliers or the ray on the host. The rest can wait."""
        return self._candidates(returned, "", 0)

    def _candidates(self, value: Any, name: str, depth: int) -> Any:
        # A list of arrays may be the rows of the point, or the blocks of its multipliers.
        in_pieces = isinstance(value, list | tuple) and _holds_foreign(value)
        if in_pieces and (name in _ANSWER or self._fits(value)):
            return self._array(value, name, anyway=True)
        if isinstance(value, np.ndarray) or _is_foreign(value):
            return self._array(value, name, anyway=name in _ANSWER or not depth)
        return value if depth == _DEEPEST else _with_elements(value, self._candidates, depth + 1)

    def precision_and_place(self) -> tuple[str, str]:
        """The dtype and the device of the point as the method returned it, or empty texts."""
        point = self._points.get("x", next(iter(self._points.values()), None))
        dtype, device = getattr(point, "dtype", ""), getattr(point, "device", "")
        return str(dtype).removeprefix("torch."), "" if callable(device) else str(device)

    def _array(self, value: Any, name: str, *, anyway: bool) -> Any:
        fits = self._fits(value)
        if isinstance(value, np.ndarray) or not (fits or anyway):
            result = value
        else:
            result, self.waited = on_host(value), True
        if name == "x" or (fits and name not in _ANSWER):
            piece = _first_leaf(value)
            self._points.setdefault(name, piece if hasattr(piece, "dtype") else _first_leaf(result))
        return result

    def _fits(self, value: Any) -> bool:
        return (shape := _shape(value)) is None or squeezed(shape) in self._shapes


def remainder(value: Any, _name: str = "", depth: int = 0) -> Any:
    """With all else on the host too, such as histories. A scalar, such as a count, becomes Python's."""
    if _is_foreign(value) or (isinstance(value, list | tuple) and len(value) > _LONGEST):
        array = on_host(value)
        return array.item() if isinstance(array, np.ndarray) and not array.ndim else array
    return value if depth == _DEEPEST else _with_elements(value, remainder, depth + 1)


def on_host(value: Any) -> Any:
    """An array of any library, or lists of them, as numpy's. Anything else stays as it is."""
    if isinstance(value, list | tuple):
        return [on_host(each) for each in value] if _holds_foreign(value) else value
    if not _is_foreign(value):
        return value
    kind = type(value)
    if hasattr(kind, "__dask_graph__"):
        return on_host(value.compute())
    if hasattr(kind, "detach") and hasattr(kind, "cpu"):  # PyTorch. numpy lacks some of its types.
        value = value.detach().cpu()
        value = value.to_dense() if hasattr(value, "to_dense") else value
        return np.asarray(value.float() if "bfloat16" in str(getattr(value, "dtype", "")) else value)
    if hasattr(kind, "toarray"):
        return on_host(value.toarray())
    if hasattr(value, "__cuda_array_interface__") and hasattr(kind, "get"):  # CuPy refuses np.asarray.
        return np.asarray(value.get())
    array = np.asarray(value) if hasattr(kind, "__array__") else np.from_dlpack(value)
    return array.astype(np.float32) if "float" in array.dtype.name and array.dtype.kind != "f" else array


def _is_foreign(value: Any) -> bool:
    """Whether it is an array of another library. The class is asked, since a lazy object may invent names."""
    if isinstance(value, _ON_HOST) or type(value).__module__.startswith("cvxpy."):
        return False
    return any(hasattr(type(value), sign) for sign in _ARRAY_SIGNS)


def _holds_foreign(pieces: Sequence[Any]) -> bool:
    """Only the first few are looked at, since a history may hold millions of numbers."""
    return any(_is_foreign(_first_leaf(each)) for each in pieces[:_LONGEST])


def _first_leaf(value: Any) -> Any:
    for _ in range(_DEEPEST):
        value = value[0] if isinstance(value, list | tuple) and value else value
    return value


def _shape(value: Any) -> Shape | None:
    """None if only computing it can tell."""
    if isinstance(value, list | tuple):
        inner = _shape(value[0]) if value else ()
        return None if inner is None else (len(value), *inner)
    if not (_is_foreign(value) or isinstance(value, np.ndarray)):
        return ()
    shape = getattr(value, "shape", None)
    return tuple(shape) if isinstance(shape, tuple) and all(isinstance(k, int) for k in shape) else None


def _with_elements(value: Any, change: Any, depth: int) -> Any:
    """`change(element, name, depth)` is applied to each. If none changes, the container itself is kept."""
    if isinstance(value, _ON_HOST):
        return value
    if (fields := fields_of(value)) is not None:
        changed = {name: change(each, name, depth) for name, each in fields.items()}
        if all(changed[name] is each for name, each in fields.items()):
            return value
        if isinstance(value, Solution):
            return replace(value, **changed)
        return {**value, **changed} if isinstance(value, Mapping) else changed
    if isinstance(value, list | tuple) and len(value) <= _LONGEST:
        elements = [change(each, "", depth) for each in value]
        return value if all(new is old for new, old in zip(elements, value, strict=True)) else elements
    return value
