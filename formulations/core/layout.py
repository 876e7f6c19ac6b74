"""How a method wants its arrays laid out in memory. A declaration is a few words, such as "F writable"."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from scipy import sparse

from formulations.core.errors import InputError

_WORDS = ("C", "F", "writable", "int32")


@dataclass(frozen=True)
class Layout:
    """What is not declared stays as the family built it."""

    order: Literal["C", "F"] | None = None
    """Of dense arrays: row-major or column-major."""
    writable: bool = False
    int32: bool = False
    """Whether sparse matrices have 32-bit indices, if their size allows it."""

    @classmethod
    def parse(cls, declared: object) -> "Layout":
        words = set(declared.split()) if isinstance(declared, str) else None
        if words is None or not words.issubset(_WORDS) or words >= {"C", "F"}:
            raise InputError(
                f'layout is {declared!r}; write a string of the words "C" or "F", "writable" and "int32", '
                'such as "F" or "F writable"'
            )
        return cls(
            "F" if "F" in words else "C" if "C" in words else None, "writable" in words, "int32" in words
        )

    def arrange(self, value: Any) -> Any:
        """A dense array or a sparse matrix in this layout. It is copied only if it is not so already."""
        if not sparse.issparse(value):
            return self._dense(value, value.dtype)
        if value.format not in ("csc", "csr"):
            return value.copy() if self.writable else value
        narrow = self.int32 and max(value.nnz, *value.shape) <= np.iinfo(np.int32).max
        index = np.dtype(np.int32) if narrow else value.indices.dtype
        data = self._dense(value.data, value.dtype)
        indices, starts = self._dense(value.indices, index), self._dense(value.indptr, index)
        if data is value.data and indices is value.indices and starts is value.indptr:
            return value
        result = type(value)(
            value
        )  # The constructor from three arrays would choose the indices' type itself.
        result.data, result.indices, result.indptr = data, indices, starts
        return result

    def _dense(self, value: Any, dtype: np.dtype[Any]) -> Any:
        must_copy = self.writable and not value.flags.writeable
        result = value.astype(dtype, order=self.order or "K", copy=must_copy)
        if result is not value:
            result.flags.writeable = self.writable or value.flags.writeable
        return result
