"""The tagged elements that MATLAB's files of versions 5 to 7 are made of."""

import math
import struct
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

MATRIX, COMPRESSED = 14, 15
_STRUCT, _TEXT, _SPARSE, _OBJECT = 2, 4, 5, 17  # Classes of array. Those from 6 to 15 are dense numbers.
PLAIN_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16}


class Header(NamedTuple):
    """The first parts of a variable, or of a struct's field."""

    name: str
    array_class: int
    is_complex: bool
    shape: list[int]

    @classmethod
    def of(cls, body: memoryview, order: str) -> "Header":
        parts = elements(body, order)
        (bits,) = struct.unpack_from(f"{order}I", next(parts)[1])
        # An object, such as a string or a table, has no dimensions.
        shape = [] if bits & 0xFF == _OBJECT else np.frombuffer(next(parts)[1], f"{order}i4").tolist()
        return cls(bytes(next(parts)[1]).decode("latin-1"), bits & 0xFF, bool(bits & 0x800), shape)

    @property
    def is_numeric(self) -> bool:
        return _SPARSE <= self.array_class <= 15

    @property
    def is_text(self) -> bool:
        return self.array_class == _TEXT

    @property
    def is_scalar_struct(self) -> bool:
        return self.array_class == _STRUCT and set(self.shape) == {1}

    @property
    def parts(self) -> int:
        return 4 + 2 * (self.array_class == _SPARSE) + self.is_complex

    @property
    def bytes_as_doubles(self) -> float:
        return 8.0 * (sum(self.shape) if self.array_class == _SPARSE else math.prod(self.shape))


def fields(name: str, body: memoryview, order: str) -> Iterator[tuple[str, memoryview]]:
    """After a struct's header come the width of a field's name, the padded names, and the fields."""
    (_, width), (_, names), *parts = islice(elements(body, order), 3, None)
    (step,) = struct.unpack_from(f"{order}i", width)
    keys = [bytes(names[k : k + step]).partition(b"\0")[0] for k in range(0, len(names), max(step, 1))]
    if len(keys) != len(parts) or any(kind != MATRIX for kind, _ in parts):
        raise ValueError(f"the fields of {name} do not match their names")
    return ((key.decode("latin-1"), part) for key, (_, part) in zip(keys, parts, strict=True))


def elements(content: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    while content:
        kind, size = struct.unpack_from(f"{order}II", content)
        if kind >> 16:  # The short form, whose data share the tag's eight bytes.
            yield kind & 0xFFFF, content[4 : 4 + min(kind >> 16, 4)]
            size = 0
        elif size > len(content) - 8:
            raise ValueError("a variable is cut short")
        else:
            yield kind, content[8 : 8 + size]
        content = content[8 + size + (0 if kind == COMPRESSED else -size % 8) :]
