"""MATLAB's files, of every version."""

import math
import struct
import zlib
from collections.abc import Iterator
from io import BytesIO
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
_SPARSE, _OBJECT = 5, 17  # Classes of array. Those from 6 to 15 are dense numbers.
_PLAIN_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16}


def read_mat(reading: Reading) -> dict[str, Any]:
    with reading.path.open("rb") as stream:
        version = io.matlab.matfile_version(stream)[0]
    if version == 2:
        return _read_hdf5(reading)
    found = io.loadmat(_plain_variables(reading)) if version == 1 else _read_version_4(reading)
    return {
        name: reading.sparse(name, value) if sparse.issparse(value) else value
        for name, value in found.items()
        if not name.startswith("__")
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


def _read_version_4(reading: Reading) -> dict[str, Any]:
    listed = {name: (shape, kind) for name, shape, kind in io.whosmat(reading.path)}
    names = _chosen(reading, {name: kind != "char" for name, (_, kind) in listed.items()})
    for name in names:
        shape, kind = listed[name]
        reading.declare(8.0 * (sum(shape) if kind == "sparse" else math.prod(shape)), name)
    return io.loadmat(reading.path, variable_names=names)


def _plain_variables(reading: Reading) -> BytesIO:
    """A file of only the arrays that are needed. SciPy trusts lengths and types, and fails on objects."""
    content = memoryview(reading.path.read_bytes())
    order = "<" if bytes(content[126:128]) == b"IM" else ">"
    variables = {}
    for kind, body in _elements(content[128:], order):
        start = zlib.decompressobj().decompress(body, 1024) if kind == _COMPRESSED else b""
        parts = _elements(memoryview(start)[8:] if start else body, order)
        (bits,) = struct.unpack_from(f"{order}I", next(parts)[1])
        # An object, such as a string or a table, has no dimensions.
        shape = [] if bits & 0xFF == _OBJECT else np.frombuffer(next(parts)[1], f"{order}i4").tolist()
        size = struct.unpack_from(f"{order}II", start)[1] if start else len(body)
        if name := bytes(next(parts)[1]).decode("latin-1"):
            variables[name] = (kind, body, bits, shape, size)

    plain: list[bytes | memoryview] = [bytes(content[:128])]
    for name in _chosen(reading, {name: _SPARSE <= each[2] & 0xFF <= 15 for name, each in variables.items()}):
        kind, body, bits, shape, size = variables[name]
        is_sparse, is_complex = bits & 0xFF == _SPARSE, bool(bits & 0x800)
        reading.declare(max(size, 8.0 * (sum(shape) if is_sparse else math.prod(shape))), name)
        if kind == _COMPRESSED:
            # Asking for a byte more makes zlib go on to its checksum.
            inflated = zlib.decompressobj().decompress(body, size + 9)
            if len(inflated) != size + 8:
                raise ValueError(f"{name} is not as long as it declares")
            kind, body = next(_elements(memoryview(inflated), order))
        types = [each for each, _ in _elements(body, order)]
        if kind != _MATRIX or len(types) != 4 + 2 * is_sparse + is_complex or set(types) - _PLAIN_TYPES:
            raise ValueError(f"{name} has parts of the wrong type")
        plain += [struct.pack(f"{order}II", _MATRIX, len(body)), body]
    return BytesIO(b"".join(plain))


def _elements(content: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    while content:
        kind, size = struct.unpack_from(f"{order}II", content)
        if kind >> 16:  # The short form, whose data share the tag's eight bytes.
            yield kind & 0xFFFF, content[4 : 4 + min(kind >> 16, 4)]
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
        reading.declare(
            max(math.prod(item.shape), math.prod(item.chunks or ())) * max(item.dtype.itemsize, 8), name
        )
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
