"""Files named .mat: MATLAB's, of every version, and the other formats that `save` writes."""

import math
import struct
import zlib
from collections.abc import Callable
from functools import cache, partial
from io import BytesIO
from typing import Any

import numpy as np
from scipy import io, sparse

from formulations.core.errors import InputError
from harness.data.formats.matlab import octave_text
from harness.data.formats.matlab.elements import COMPRESSED, MATRIX, PLAIN_TYPES, Header, elements, fields
from harness.data.formats.matlab.variables import Variable, Variables, select
from harness.data.source import Reading

_NOT_READ = {b"Octave-1-": "-binary", b"\x89HDF": "-hdf5", b"\x1f\x8b": "-zip"}
"""Octave's options, by the first bytes of what they write."""
_NUMERIC = {
    "double",
    "single",
    "logical",
    *(f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)),
}


def read_mat(reading: Reading) -> dict[str, Any]:
    """The format is told from the first bytes, since all of them share the suffix."""
    with reading.path.open("rb") as stream:
        start = stream.read(4096)
    for option in (option for mark, option in _NOT_READ.items() if start.startswith(mark)):
        raise InputError(
            f"this is the format of Octave's `save {option}`, which is not read. "
            "Load it in Octave, and write it again with `save -v7`"
        )
    # The header of each binary version has a zero byte.
    if start and b"\0" not in start[:128] and not start.startswith(b"MATLAB"):
        if octave_text.begins(start):
            return select(reading, octave_text.variables(reading))
        from harness.data.formats.tables.text_files import read_text

        return read_text(reading)
    version = io.matlab.matfile_version(BytesIO(start))[0]
    if version < 2:
        return select(reading, _version_5(reading) if version else _version_4(reading))
    import h5py

    with h5py.File(reading.path, "r") as file:
        return select(reading, _version_73(reading, file))


def _checked(reading: Reading, name: str, value: Any) -> Any:
    if not sparse.issparse(value):
        return value
    # SciPy leaves the byte order of a big-endian machine, which its sparse routines then refuse.
    value.data = value.data.astype(value.dtype.newbyteorder("="), copy=False)
    return reading.sparse(name, value)


def _version_4(reading: Reading) -> Variables:
    def array(name: str, shape: tuple[int, ...], kind: str) -> Any:
        reading.declare(8.0 * (sum(shape) if kind == "sparse" else math.prod(shape)), name)
        return _checked(reading, name, io.loadmat(reading.path, variable_names=[name])[name])

    return {
        name: Variable("text") if kind == "char" else Variable("numeric", partial(array, name, shape, kind))
        for name, shape, kind in io.whosmat(reading.path)
    }


def _version_5(reading: Reading) -> Variables:
    """SciPy trusts lengths and types, and fails on objects. So it gets one checked array at a time."""
    content = memoryview(reading.path.read_bytes())
    order = "<" if bytes(content[126:128]) == b"IM" else ">"

    def variable(name: str, header: Header, body: Callable[[], memoryview]) -> Variable:
        if header.is_numeric:
            return Variable("numeric", lambda: array(name, header, body()))
        if header.is_scalar_struct:
            return Variable("struct", cache(lambda: members(name, body())))
        return Variable("text" if header.is_text else "other")

    def members(name: str, body: memoryview) -> Variables:
        found: Variables = {}
        for key, part in fields(name, body, order):
            inner = f"{name}.{key}"  # Names that were cut short may be equal, and then neither counts.
            found[inner] = Variable("other") if inner in found else field(inner, part)
        return found

    def field(name: str, body: memoryview) -> Variable:
        if not body:  # An empty field may have no parts at all.
            return Variable("numeric", lambda: np.zeros((0, 0)))
        return variable(name, Header.of(body, order), lambda: body)

    def array(name: str, header: Header, body: memoryview) -> Any:
        reading.declare(header.bytes_as_doubles - len(body), name)
        types = [kind for kind, _ in elements(body, order)]
        if len(types) != header.parts or set(types) - PLAIN_TYPES:
            raise ValueError(f"{name} has parts of the wrong type")
        alone = b"".join([content[:128], struct.pack(f"{order}II", MATRIX, len(body)), body])
        # A field has no name of its own, and SciPy then makes one up.
        *_, value = io.loadmat(BytesIO(alone)).values()
        return _checked(reading, name, value)

    def unpacked(name: str, kind: int, body: memoryview, size: int) -> memoryview:
        reading.declare(size, name)
        if kind == COMPRESSED:
            # Asking for a byte more makes zlib go on to its checksum.
            inflated = zlib.decompressobj().decompress(body, size + 9)
            if len(inflated) != size + 8:
                raise ValueError(f"{name} is not as long as it declares")
            kind, body = next(elements(memoryview(inflated), order))
        if kind != MATRIX:
            raise ValueError(f"{name} has parts of the wrong type")
        return body

    variables = {}
    for kind, body in elements(content[128:], order):
        start = zlib.decompressobj().decompress(body, 1024) if kind == COMPRESSED else b""
        header = Header.of(memoryview(start)[8:] if start else body, order)
        size = struct.unpack_from(f"{order}II", start)[1] if start else len(body)
        if name := header.name:
            variables[name] = variable(name, header, partial(unpacked, name, kind, body, size))
    return variables


def _version_73(reading: Reading, file: Any) -> Variables:
    """An HDF5 file, which stores arrays transposed."""
    import h5py

    opened = set()

    def own(group: Any, name: str) -> Any:
        """Links and external storage would read other files."""
        item = group[name] if isinstance(group.get(name, getlink=True), h5py.HardLink) else None
        return None if isinstance(item, h5py.Dataset) and (item.external or item.is_virtual) else item

    def array(item: Any, name: str) -> Any:
        reading.declare(
            max(math.prod(item.shape), math.prod(item.chunks or ())) * max(item.dtype.itemsize, 8), name
        )
        return item[()]

    def numbers(item: Any, name: str) -> Any:
        if item.attrs.get("MATLAB_empty"):
            return np.zeros((0, 0))
        if isinstance(item, h5py.Dataset):
            return array(item, name).T
        parts = {part: array(own(item, part), name) for part in ("data", "ir", "jc") if part in item}
        rows, starts = (np.asarray(parts.get(part, []), dtype=np.int64) for part in ("ir", "jc"))
        shape = (int(item.attrs["MATLAB_sparse"]), len(starts) - 1)
        return reading.sparse(name, sparse.csc_array((parts.get("data", []), rows, starts), shape=shape))

    def variable(item: Any, name: str) -> Variable:
        kind = "" if item is None else np.bytes_(item.attrs.get("MATLAB_class", "")).decode()
        if kind in _NUMERIC:
            return Variable("numeric", partial(numbers, item, name))
        if kind == "struct" and isinstance(item, h5py.Group):
            return Variable("struct", cache(partial(members, item, f"{name}.")))
        return Variable("text" if kind == "char" else "other")

    def members(group: Any, prefix: str) -> Variables:
        if group.id in opened:  # HDF5 allows a group to hold itself, and a search would never end.
            raise ValueError(f"the struct {prefix[:-1]} is stored in two places")
        opened.add(group.id)
        return {prefix + key: variable(own(group, key), prefix + key) for key in group if key[0] != "#"}

    return members(file, "")
