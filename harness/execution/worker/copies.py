"""Copies of a problem with other arrays: in a method's layout, or slightly perturbed."""

import io
import pickle
from collections.abc import Callable
from functools import partial
from typing import Any

import cloudpickle
import numpy as np
from scipy import sparse

from formulations.core.layout import Layout


def arranged(problem: Any, layout: Layout) -> Any:
    return problem if layout == Layout() else _with_arrays(problem, layout.arrange)


def perturbed(problem: Any, share: float) -> Any:
    """Each entry of its real arrays moves by up to this share of itself."""
    return _with_arrays(problem, partial(_perturb, share=share))


def _perturb(value: Any, share: float) -> Any:
    """One increasing function of all entries, so that zeros, signs, symmetry and the order of bounds last."""
    if sparse.issparse(value):
        result = value.copy()
        result.data = _perturb(value.data, share)
        return result
    if value.dtype.kind != "f":
        return value
    result = value.copy(order="K")
    movable = np.isfinite(value) & (value != 0)
    result[movable] *= 1 + share * np.sin(1 + 0.5 / share * np.log(np.abs(value[movable])))
    result.flags.writeable = value.flags.writeable
    return result


def _with_arrays(problem: Any, change: Callable[[Any], Any]) -> Any:
    """Pickling finds the arrays in an object of any class, at any depth. They themselves are not pickled."""
    changed: dict[int, tuple[Any, Any]] = {}

    class Writer(cloudpickle.Pickler):  # type: ignore[misc]
        def persistent_id(self, value: Any) -> int | None:
            if not (type(value) is np.ndarray or sparse.issparse(value)):
                return None
            if id(value) not in changed:
                changed[id(value)] = value, change(value)  # Keeping the original keeps its id from reuse.
            return id(value)

    class Reader(pickle.Unpickler):
        def persistent_load(self, key: int) -> Any:
            return changed[key][1]

    stream = io.BytesIO()
    Writer(stream, protocol=5).dump(problem)
    result = Reader(io.BytesIO(stream.getvalue())).load()
    changed.clear()  # The two classes live until the next collection, and would keep the originals alive.
    return result
