"""Finds the point, the count of iterations and the histories in what a user's function returned."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import islice
from numbers import Integral, Real
from typing import Any, get_args

import numpy as np

from formulations.core.counts import SCIPY_COUNTS
from formulations.core.errors import InputError
from formulations.core.solution import Array, Solution, Stop
from formulations.core.validation import shape_text

Shape = tuple[int, ...]
Parts = Sequence[tuple[str, Shape]]
"""The name and shape of each variable, if the point is several of them, flattened and joined."""
Elements = dict[str, Any]

_COUNT_NAMES = ("iterations", "iter", "iters", "itr", "nit", "n_iter", "num_iters", "num_iter", "k")
_LONGEST_SERIES, _MOST_SERIES = 10_000_000, 20


def interpreted(returned: Any, shapes: Sequence[Shape], parts: Parts) -> Any:
    """A Solution, or else what was returned, for `as_solution` to take or refuse."""
    if isinstance(returned, Solution):
        joined = _joined(returned.x, parts)
        return returned if joined is None else replace(returned, x=joined)
    if (whole := _point(returned, shapes, parts)) is not None and not _has_count(returned, parts):
        return Solution(whole, stop=None)
    if (elements := _elements(returned)) is None:
        return returned
    inner = {f"{k}.{name}": v for k, each in elements.items() for name, v in (fields_of(each) or {}).items()}
    by_name = {key.rpartition(".")[2]: value for key, value in (inner | elements).items()}
    stop = by_name.get("stop") if isinstance(by_name.get("stop"), str) else None
    stop = stop if stop in get_args(Stop) else None
    own = fields_of(returned) or (by_name if len(elements) == 1 else {})
    if whole is not None:
        key, x = "", whole
    elif stop and _is_absent(own.get("x")) and "stop" in own:
        key, x = "x", None
    else:
        key, x = _the_point(elements, inner, shapes, parts)
    rest = {k: v for k, v in (elements | inner).items() if k != key}
    return Solution(
        x,
        _count({k: v for k, v in elements.items() if k != key}, by_name),
        stop=stop,
        message=own["message"] if isinstance(own.get("message"), str) else "",
        dual=None if _is_absent(own.get("dual")) else own["dual"],
        ray=None if _is_absent(own.get("ray")) else own["ray"],
        history=dict(islice(_histories(rest), _MOST_SERIES)),
        counts=_counts(by_name),
    )


def _counts(by_name: Elements) -> Elements:
    """Those of a SciPy result, and those of a field `counts`. Other code may mean anything by that name."""
    named = fields_of(by_name.get("counts")) or {}
    found = {name: by_name.get(name) for name in SCIPY_COUNTS} | named
    return {
        name: value
        for name, value in found.items()
        if isinstance(value, Real) and 0 <= float(value) < math.inf and name not in ("iterations", "seconds")
    }


def _has_count(returned: Any, parts: Parts) -> bool:
    """Whether there is more in it than the variables."""
    return len(parts) > 1 and len(_elements(returned) or ()) > len(parts) and _numbers(returned) is None


def _the_point(
    elements: Elements, inner: Elements, shapes: Sequence[Shape], parts: Parts
) -> tuple[str, Array]:
    """The one element of the right shape. Fields of an element count only if no element has it."""
    for level in (elements, inner):
        found = {key: x for key, value in level.items() if (x := _point(value, shapes, parts)) is not None}
        # A list or a count may have the point's shape by chance, but the point is rarely either.
        for preferred in (
            lambda key, _: key.rpartition(".")[2] == "x",
            lambda _, value: hasattr(value, "__array__") and np.ndim(value) > 0,
            lambda _, value: not isinstance(value, Integral),
        ):
            found = {key: x for key, x in found.items() if preferred(key, level[key])} or found
        if found and all(
            np.array_equal(x, next(iter(found.values())), equal_nan=True) for x in found.values()
        ):
            return next(iter(found.items()))
        if found:
            raise InputError(
                f"{' and '.join(map(_place, found))} of what it returned each have the point's shape. "
                "Return only x, or harness.Solution(x), or a dict or struct with the field x."
            )
    layout = ", ".join(f"{name} ({shape_text(shape)})" for name, shape in parts)
    wanted = f"{layout}, as a tuple or a dict" if len(parts) > 1 else " or ".join(map(shape_text, shapes))
    described = (_described(v) + f" as {k!r}" * (not k.isdigit()) for k, v in elements.items())
    held = ", ".join(islice(described, 6)) or "nothing"
    raise InputError(f"It returned {held}, and none of it is the point, which must be {wanted}.")


def _point(value: Any, shapes: Sequence[Shape], parts: Parts) -> Array | None:
    array = _numbers(value)
    if array is not None and any(squeezed(array.shape) == squeezed(shape) for shape in shapes):
        return array
    return _joined(value, parts)


def _joined(value: Any, parts: Parts) -> Array | None:
    """The variables by name; or else in order, or in any order if no two have the same shape."""
    if len(parts) < 2 or (elements := _elements(value)) is None:
        return None
    wanted = [squeezed(shape) for _, shape in parts]
    if fields_of(value) is not None:
        chosen = [_numbers(elements.get(name)) for name, _ in parts]
    else:
        counts_too = len(elements) == len(parts)
        arrays = [
            _numbers(each) for each in elements.values() if counts_too or not isinstance(each, Integral)
        ]
        fitting = [each for each in arrays if each is not None and squeezed(each.shape) in wanted]
        if len(set(wanted)) == len(wanted):
            fitting.sort(key=lambda each: wanted.index(squeezed(each.shape)))
        chosen = [*fitting]
    if [None if each is None else squeezed(each.shape) for each in chosen] != wanted:
        return None
    return np.concatenate([np.ravel(each) for each in chosen if each is not None])


def _count(elements: Elements, by_name: Elements) -> int | None:
    """The one integer; or else a whole number in second place, one whose name says so, or the only one."""
    unnamed = [value for key, value in elements.items() if key.isdigit() and not isinstance(value, bool)]
    integers = [value for value in unnamed if isinstance(value, Integral)]
    whole: list[Any] = [*integers, *(v for v in unnamed if isinstance(v, float) and v.is_integer())]
    choices: list[list[Any]] = [
        integers if len(integers) == 1 else [],
        [value for value in whole if value is elements.get("2")],
        [value for name in _COUNT_NAMES if isinstance(value := by_name.get(name), Real)],
        whole if len(whole) == 1 else [],
        # In (x, iterations, out), some list their iterations.
        [len(listed)] if isinstance(listed := elements.get("2"), list) and "3" in elements else [],
    ]
    count = float(next((choice[0] for choice in choices if choice), -1))
    return int(count) if 0 <= count < math.inf else None  # The course writes −1 for an unknown count.


def _histories(elements: Elements) -> Iterator[tuple[str, Array]]:
    """Each series of numbers, and each table of (iteration, value)."""
    for key, value in elements.items():
        if isinstance(value, Iterator):  # Such as zip(range(k), values).
            value = list(islice(value, _LONGEST_SERIES))
        elif isinstance(value, Mapping) and all(isinstance(each, Integral) for each in value):
            value = list(value.items())
        if isinstance(value, list | tuple) and value and getattr(_numbers(value[0]), "size", 0) > 2:
            continue  # Iterates, which would only take memory.
        if (array := _numbers(value)) is not None and array.size > 1:
            array = array.squeeze()
            pairs = array.T if array.ndim == 2 and array.shape[1] != 2 else array
            if array.ndim == 1 or (array.ndim == 2 and pairs.shape[1] == 2 and _counts_up(pairs[:, 0])):
                yield f"returned {key}" if key.isdigit() else key.partition(".")[2] or key, pairs


def _counts_up(values: Array) -> bool:
    return bool((values % 1 == 0).all() and (np.diff(values) > 0).all())


def _elements(value: Any) -> Elements | None:
    """By name, or by their places from 1 on."""
    if (fields := fields_of(value)) is not None:
        return fields
    return (
        {str(place): each for place, each in enumerate(value, 1)} if isinstance(value, tuple | list) else None
    )


def fields_of(value: Any) -> Elements | None:
    if isinstance(value, Mapping):
        return {key: each for key, each in value.items() if isinstance(key, str)}
    if isinstance(value, tuple) and hasattr(value, "_asdict"):
        return dict(value._asdict())
    if callable(value) or hasattr(value, "shape") or not hasattr(value, "__dict__"):
        return None
    return {name: each for name, each in vars(value).items() if not name.startswith("_")}


def _numbers(value: Any) -> Array | None:
    """As an array, if it is one of real numbers."""
    if type(value).__module__.startswith("cvxpy."):
        value = getattr(value, "value", None)
    try:
        array = np.asarray(value.toarray() if hasattr(value, "toarray") else value)
    except (ValueError, TypeError, RuntimeError):
        return None
    return array.astype(np.float64, copy=False) if array.dtype.kind in "biuf" else None


def _is_absent(value: Any) -> bool:
    """MATLAB writes [] for nothing."""
    return value is None or (isinstance(value, np.ndarray) and not value.size)


def squeezed(shape: Shape) -> Shape:
    return tuple(size for size in shape if size != 1)


def _place(key: str) -> str:
    return f"element {key}" if key.isdigit() else f"the field {key.partition('.')[2] or key}"


def _described(value: Any) -> str:
    if (array := _numbers(value)) is not None:
        return shape_text(array.shape)
    if getattr(getattr(value, "dtype", None), "kind", "") == "c":
        return "complex numbers"
    return "None" if value is None else "text" if isinstance(value, str) else f"a {type(value).__name__}"
