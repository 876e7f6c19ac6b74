"""Counts a method's products with the data matrix, in a solve that is not timed.

A sparse matrix stays SciPy's own, and is marked. A dense one is replaced by a stand-in. Whatever is made from
either, by scaling, stacking or slicing, is watched too. A count that is too low would give a false ranking.
So the count is lost as soon as the entries reach code whose products cannot be seen from here.
"""

import os
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import cached_property, partial
from types import FrameType
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from scipy import sparse

from formulations.core.counts import entries, multiplications

_FREE_SUMS, _SUMS_SHARE = 50, 0.1
"""`(A * x).sum(1)` is a product too. So sums may be only so many for scaling, and this share of the count."""
_WEIGHT = "_matvecs_per_multiplication"
_FORMATS = ("csr", "csc", "coo", "bsr", "dia")
_SPARSE = [getattr(sparse, f"{name}_{kind}") for name in _FORMATS for kind in ("array", "matrix")]
_FACTS = {"shape", "ndim", "size", "dtype", "flags", "nbytes"}
_SUMMARIES = {
    *("sum", "mean", "std", "max", "min", "amax", "amin", "any", "all", "trace", "count_nonzero"),
    *("norm", "eigvalsh", "svdvals", "shape", "ndim", "size"),
}
"""These give sizes, such as those for a step length, and no entries."""
_REARRANGING = {"transpose", "copy", "astype", "conj", "take", "hstack", "vstack", "concatenate", "block"}
_MAY_GIVE_DENSE = (
    *("__add__", "__radd__", "__sub__", "__rsub__", "__truediv__", "__rtruediv__", "__getitem__"),
    *("maximum", "minimum", "multiply"),
)
_UNWATCHED = {"find", "tolil", "todok", "save_npz"}
"""These functions of SciPy's take the entries where they cannot be followed."""


class Lost(BaseException):
    """Ends a solve that cannot be counted. It is no Exception, so that the method does not handle it."""


class ProductCounter:
    """`shape` is that of a point. A product with all of its columns is one matvec."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.matvecs, self.watching = 0.0, False
        self._width, self._sums, self._lost = shape[1] if len(shape) == 2 else 1, 0, False
        self._thread, self._lock = _Thread(), threading.Lock()

    @property
    def total(self) -> float | None:
        """None unless every product was seen."""
        too_many_sums = self._sums > _FREE_SUMS + _SUMS_SHARE * self.matvecs
        return None if self._lost or too_many_sums or not self.matvecs else self.matvecs

    @contextmanager
    def on(self, problem: Any, matrices: Sequence[Sequence[str]]) -> Iterator[None]:
        """Each of `matrices` names the attributes that, stacked, are one data matrix."""
        for name in [
            n for n in vars(problem) if isinstance(getattr(type(problem), n, None), cached_property)
        ]:
            del vars(problem)[name]  # It may hold a copy of a matrix.
        for names in matrices:
            parts = {name: M for name in names if (M := getattr(problem, name, None)) is not None}
            size = self._width * sum(map(entries, parts.values()))
            for name, M in parts.items():
                object.__setattr__(problem, name, self.watched(M, 1 / size) if entries(M) else M)
        with ExitStack() as undo:
            for kind in _SPARSE:
                for name, replacement in self._replacements(kind).items():
                    own = vars(kind).get(name)
                    undo.callback(partial(setattr, kind, name, own) if own else partial(delattr, kind, name))
                    setattr(kind, name, replacement)
            _WATCHING.append(self)
            self.watching = True
            try:
                yield
            finally:
                _WATCHING.remove(self)
                self.watching = False

    def lose(self, *, stop: bool = True) -> None:
        self._lost = True
        if stop and self.watching:
            raise Lost

    def watched(self, value: Any, weight: float) -> Any:
        if sparse.issparse(value) and type(value) in _SPARSE:
            vars(value)[_WEIGHT] = weight
            return value
        if type(value) is not np.ndarray or value.ndim != 2:  # Single columns are used in other ways.
            self.lose()
            return value
        return _Dense(value, weight, self)

    def weight_of(self, *operands: Any) -> float:
        """0 if none is watched. The products of a mixture, such as P + AᵀA, have no one weight."""
        weights = {vars(each).get(_WEIGHT, 0.0) for each in operands if _may_be_watched(each)} - {0.0}
        if len(weights) > 1:
            self.lose()
        return max(weights, default=0.0)

    def multiplied(self, left: Any, right: Any, result: Any) -> Any:
        """Counts a product. Its result is watched, unless the other factor is a vector or a point."""
        weight, on_left = self.weight_of(left, right), bool(self.weight_of(left))
        other = right if on_left else left
        columns = np.shape(other)[-1 if on_left else 0] if np.ndim(other) == 2 else 1
        is_point = not self.weight_of(other) and columns in (1, self._width)
        if is_point or self.weight_of(other) or not _is_scaling(other):
            with self._lock, self._thread.unwatched():
                self.matvecs += weight * multiplications(_plain(left), _plain(right))
        return result if is_point else self.watched(result, weight)

    def applied(self, name: str, function: Callable[..., Any], *arguments: Any, **keywords: Any) -> Any:
        """A function of numpy's, some of whose arguments are stand-ins."""
        weight = self.weight_of(*_leaves(arguments))
        is_product = name in ("dot", "matmul") and np.ndim(arguments[0]) and np.ndim(arguments[1])
        is_summary = name in _SUMMARIES or (name == "svd" and keywords.get("compute_uv") is False)
        into_plain = any(type(each) is np.ndarray for each in _leaves(keywords.get("out")))
        if not (is_product or is_summary or (name in _REARRANGING and not into_plain)):
            self.lose()
        result = function(*_plain(arguments), **{key: _plain(value) for key, value in keywords.items()})
        if is_product:
            return self.multiplied(arguments[0], arguments[1], result)
        self._sums += name in ("sum", "mean")
        return result if is_summary else self.watched(result, weight)

    def _replacements(self, kind: Any) -> dict[str, Any]:
        """A `*` between SciPy's matrices, but not between its arrays, is a product."""
        products = {"__matmul__": False, "__rmatmul__": True}
        products |= {"__mul__": False, "__rmul__": True} if issubclass(kind, sparse.spmatrix) else {}
        replaced = {name: self._product(getattr(kind, name), swap) for name, swap in products.items()}
        replaced |= {
            name: self._kept_sparse(getattr(kind, name)) for name in _MAY_GIVE_DENSE if hasattr(kind, name)
        }
        return replaced | {"toarray": self._to_dense(kind.toarray), "data": property(self._read, self._write)}

    def _product(self, original: Callable[[Any, Any], Any], swapped: bool) -> Callable[[Any, Any], Any]:
        def product(M: Any, other: Any) -> Any:
            if self._thread.inside or not self.weight_of(M, other) or not np.ndim(other):
                return original(M, other)
            with self._thread.unwatched():
                result = original(M, other)
            if result is NotImplemented or _scipy_calls(sys._getframe(1))[-1:] in (["sum"], ["mean"]):
                return result
            return self.multiplied(*((other, M) if swapped else (M, other)), result)

        return product

    def _kept_sparse(self, original: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
        def operation(M: Any, other: Any) -> Any:
            result = original(M, other)
            is_dense = not (sparse.issparse(result) or result is NotImplemented)
            if is_dense and self.weight_of(M) and not self._thread.inside:
                self.lose()
            return result

        return operation

    def _to_dense(self, original: Callable[..., Any]) -> Callable[..., Any]:
        def toarray(M: Any, *arguments: Any, **keywords: Any) -> Any:
            if self.weight_of(M) and any(
                type(each) is np.ndarray for each in (*arguments, *keywords.values())
            ):
                self.lose()  # The entries go into an array of the method's own.
            with self._thread.unwatched():
                array, weight = original(M, *arguments, **keywords), self.weight_of(M) * M.nnz
            return self.watched(array, weight / array.size) if weight and not self._thread.inside else array

        return toarray

    def _read(self, M: Any) -> Any:
        """What SciPy makes in a call that has read a watched matrix's entries is watched too."""
        thread = self._thread
        if (weight := vars(M).get(_WEIGHT)) and not thread.inside:
            call, names = _outermost(sys._getframe(1)), _scipy_calls(sys._getframe(1))
            if (
                call is None
                or _UNWATCHED.intersection(names)
                or (call is thread.call and weight != thread.weight)
            ):
                self.lose()
            elif call is not thread.call:
                thread.call, thread.weight = call, weight
                self._sums += names[-1] in ("sum", "mean")
        return vars(M)["data"]

    def _write(self, M: Any, data: Any) -> None:
        vars(M)["data"], thread = data, self._thread
        call = None if thread.inside else _outermost(sys._getframe(1))
        if call and call is thread.call and call.f_code.co_name not in _SUMMARIES:
            vars(M)[_WEIGHT] = thread.weight


_WATCHING: list[ProductCounter] = []


def _lose_all() -> None:
    for counter in _WATCHING:
        counter.lose(stop=False)


os.register_at_fork(before=_lose_all)  # Another process's products are not seen.


class _Thread(threading.local):
    inside = False
    """Whether SciPy is reading entries for a product that is counted as a whole."""
    call: FrameType | None = None
    weight = 0.0
    """The latest call into SciPy that has read a watched matrix, and that matrix's weight."""

    @contextmanager
    def unwatched(self) -> Iterator[None]:
        before, self.inside = self.inside, True
        try:
            yield
        finally:
            self.inside = before


class _Dense(NDArrayOperatorsMixin):
    """It is no subclass of ndarray, since `np.asarray` would take the entries of one unnoticed."""

    __class__ = property(lambda _: np.ndarray)

    def __init__(self, array: np.ndarray, weight: float, counter: ProductCounter) -> None:
        vars(self).update({"_array": array, _WEIGHT: weight, "_counter": counter})

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        self._counter.lose()
        return np.array(self._array, dtype, copy=copy)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *arguments: Any, **keywords: Any) -> Any:
        kinds = {"__call__": "matmul" if ufunc is np.matmul else "copy", "reduce": "sum"}
        return self._counter.applied(
            kinds.get(method, method), getattr(ufunc, method), *arguments, **keywords
        )

    def __array_function__(self, function: Any, _types: Any, arguments: Any, keywords: Any) -> Any:
        return self._counter.applied(function.__name__, function, *arguments, **keywords)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        if name == "T":
            return self.transpose()
        if callable(value := getattr(self._array, name)):
            return partial(self._counter.applied, name, getattr(np.ndarray, name), self)
        if name not in _FACTS:
            self._counter.lose()
        return value

    def __getitem__(self, index: Any) -> Any:
        return self._counter.applied("take", np.ndarray.__getitem__, self, index)

    def __len__(self) -> int:
        return len(self._array)

    def __reduce_ex__(self, protocol: Any) -> Any:
        return self.__array__().__reduce_ex__(protocol)


def _is_scaling(M: Any) -> bool:
    return bool(sparse.issparse(M) or np.count_nonzero(M) <= max(np.shape(M)))


def _may_be_watched(value: Any) -> bool:
    return type(value) is _Dense or type(value) in _SPARSE


def _plain(value: Any) -> Any:
    if type(value) in (list, tuple):
        return type(value)(map(_plain, value))
    return value._array if type(value) is _Dense else value


def _leaves(value: Any) -> list[Any]:
    return [leaf for each in value for leaf in _leaves(each)] if type(value) in (list, tuple) else [value]


def _scipy_frames(frame: FrameType | None) -> list[FrameType]:
    """From this one outwards, while they are those of sparse matrices. Solvers, such as `splu`, are not."""
    frames = []
    while frame and frame.f_globals.get("__name__", "").startswith(("scipy.sparse._", __name__)):
        frames += [frame] * (frame.f_globals["__name__"] != __name__)
        frame = frame.f_back
    return frames


def _outermost(frame: FrameType) -> FrameType | None:
    return next(reversed(_scipy_frames(frame)), None)


def _scipy_calls(frame: FrameType) -> list[str]:
    return [each.f_code.co_name for each in _scipy_frames(frame)]
