"""MATLAB's files, of every version."""

import math
import struct
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import io, sparse

from formulations.errors import InputError
from harness.data.source import Reading

_NUMERIC = {
    "double",
    "single",
    "logical",
    *(f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)),
}
_MATRIX, _COMPRESSED = 14, 15
_PLAIN_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16}


def read_mat(reading: Reading) -> dict[str, Any]:
    with reading.path.open("rb") as stream:
        version = io.matlab.matfile_version(stream)[0]
    if version == 2:
        return _read_hdf5(reading)
    listed = {name: (shape, kind) for name, shape, kind in io.whosmat(reading.path)}
    names = _chosen(
        reading, {name: kind in _NUMERIC or kind == "sparse" for name, (_, kind) in listed.items()}
    )
    for name in names:
        shape, kind = listed[name]
        reading.declare(8.0 * (sum(shape) if kind == "sparse" else math.prod(shape)), name)
    if version == 1:
        _inspect(reading, [name in names for name in listed])
    found = io.loadmat(reading.path, variable_names=names)
    return {
        name: reading.sparse(name, found[name]) if sparse.issparse(found[name]) else found[name]
        for name in names
    }


def _chosen(reading: Reading, numeric: dict[str, bool]) -> list[str]:
    names = [name for name in reading.chosen(list(numeric)) if numeric[name]]
    if not names:
        raise InputError(
            "it holds no numeric array of use; save a struct's fields with save(FILE, '-struct', 'S')"
        )
    if ignored := [name for name in numeric if name not in names]:
        reading.notes.append(f"ignored {', '.join(ignored)}")
    return names


def _inspect(reading: Reading, wanted: list[bool]) -> None:
    """SciPy trusts an element's length, and crashes on a type that it does not know."""
    content = memoryview(reading.path.read_bytes())
    order = "<" if bytes(content[126:128]) == b"IM" else ">"
    for (kind, body), needed in zip(_elements(content[128:], order), wanted, strict=True):
        if not needed:
            continue
        if kind == _COMPRESSED:
            inflated = zlib.decompressobj().decompress(body, reading.limit + 1)
            Reading(reading.path, reading.limit).declare(len(inflated), "a compressed variable")
            kind, body = next(_elements(memoryview(inflated), order))
        (_, flags), *parts = elements = list(_elements(body, order))
        (bits,) = struct.unpack_from(f"{order}I", flags)
        expected = (5 if bits & 0xFF == 5 else 3) + bool(
            bits & 0x800
        )  # Sparse, and complex, have more parts.
        if kind != _MATRIX or len(parts) != expected or any(each not in _PLAIN_TYPES for each, _ in elements):
            raise ValueError("a variable has parts of the wrong type")


def _elements(content: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    while content:
        kind, size = struct.unpack_from(f"{order}II", content)
        if kind >> 16:  # The short form, whose data share the tag's eight bytes.
            yield kind & 0xFFFF, content[4:8]
            size = 0
        elif size > len(content) - 8:
            raise ValueError("a variable is cut short")
        else:
            yield kind, content[8 : 8 + size]
        content = content[8 + size + (0 if kind == _COMPRESSED else -size % 8) :]


def _read_hdf5(reading: Reading) -> dict[str, Any]:
    """Version 7.3, which stores arrays transposed."""
    import h5py

    def own(group: Any, name: str) -> Any:
        """Links and external storage would read other files."""
        item = group[name] if isinstance(group.get(name, getlink=True), h5py.HardLink) else None
        return None if isinstance(item, h5py.Dataset) and (item.external or item.is_virtual) else item

    def array(item: Any, name: str) -> Any:
        reading.declare(math.prod(item.shape) * max(item.dtype.itemsize, 8), name)
        return item[()]

    def value(name: str) -> Any:
        item = items[name]
        if item.attrs.get("MATLAB_empty"):
            return np.zeros((0, 0))
        if isinstance(item, h5py.Dataset):
            return array(item, name).T
        parts = {part: array(own(item, part), name) for part in ("data", "ir", "jc") if part in item}
        rows, starts = (np.asarray(parts.get(part, []), dtype=np.int64) for part in ("ir", "jc"))
        shape = (int(item.attrs["MATLAB_sparse"]), len(starts) - 1)
        return reading.sparse(name, sparse.csc_array((parts.get("data", []), rows, starts), shape=shape))

    with h5py.File(reading.path, "r") as file:
        items = {name: own(file, name) for name in file if not name.startswith("#")}
        kinds = {
            name: "" if item is None else np.bytes_(item.attrs.get("MATLAB_class", "")).decode()
            for name, item in items.items()
        }
        return {
            name: value(name) for name in _chosen(reading, {n: kind in _NUMERIC for n, kind in kinds.items()})
        }
