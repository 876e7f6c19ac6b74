"""NumPy's and SciPy's own files."""

import math
import pickletools
import zipfile
from typing import IO, Any

from numpy.lib import format as npy
from scipy import sparse

from formulations.core.errors import InputError
from harness.data.source import Reading


def read_npy(reading: Reading) -> dict[str, Any]:
    with reading.path.open("rb") as stream:
        return {reading.path.stem: _array(reading, reading.path.stem, stream)}


def read_npz(reading: Reading) -> dict[str, Any]:
    """The arrays of `numpy.savez`, or the one matrix of `scipy.sparse.save_npz`."""
    if not zipfile.is_zipfile(reading.path):
        raise InputError("not an .npz file, or cut short; write it with numpy.savez")
    with zipfile.ZipFile(reading.path) as archive:
        names = [name.removesuffix(".npy") for name in archive.namelist()]
        is_sparse, arrays = {"format", "shape", "data"} <= set(names), {}
        for name in names if is_sparse else reading.chosen(names):
            with archive.open(f"{name}.npy") as stream:
                arrays[name] = _array(reading, name, stream)
    if is_sparse:  # Its parts are now known to be within the limit.
        return {reading.path.stem: reading.sparse("the matrix", sparse.load_npz(reading.path))}
    if ignored := [name for name in names if name not in arrays]:
        reading.notes.append(f"ignored {', '.join(ignored)}")
    return arrays


def _array(reading: Reading, name: str, stream: IO[bytes]) -> Any:
    header = npy.read_array_header_1_0 if npy.read_magic(stream) == (1, 0) else npy.read_array_header_2_0
    shape, _, dtype = header(stream)
    if dtype.hasobject and shape == () and _is_none(stream):
        return None
    if dtype.hasobject:
        raise InputError(
            f"{name} is a pickled Python object, which is never loaded because it could run code. Store "
            f"plain arrays; save a sparse matrix with scipy.sparse.save_npz, and give --data {name}=FILE.npz"
        )
    reading.declare(math.prod(shape) * max(dtype.itemsize, 8), name)
    stream.seek(0)
    return npy.read_array(stream, allow_pickle=False)


def _is_none(stream: IO[bytes]) -> bool:
    """Whether the pickled array holds only None, as qpsolvers saves an absent block. It is never run."""
    try:
        codes = [code.name for code, _, _ in pickletools.genops(stream.read(400))]
    except ValueError:
        return False
    acting = [code for code in codes if code not in ("MEMOIZE", "BINPUT")]
    return acting[-6:] == ["EMPTY_LIST", "NONE", "APPEND", "TUPLE", "BUILD", "STOP"]
