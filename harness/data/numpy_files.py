"""NumPy's and SciPy's own files."""

import zipfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from formulations.errors import InputError


def read_npz(path: Path) -> dict[str, Any]:
    """The arrays of `numpy.savez`, or the one matrix of `scipy.sparse.save_npz`."""
    if not zipfile.is_zipfile(path):
        raise InputError("not an .npz file, or cut short; write it with numpy.savez")
    try:
        with np.load(path, allow_pickle=False) as archive:
            if {"format", "shape", "data"} <= set(archive):
                return {path.stem: _sparse_matrix(path)}
            return {key: _member(archive, key) for key in archive}
    except InputError:
        raise
    except (ValueError, KeyError, EOFError, NotImplementedError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"the file is damaged: {error}") from None


def _member(archive: Any, key: str) -> Any:
    try:
        return archive[key]
    except ValueError as error:
        if "allow_pickle" not in str(error):
            raise
        raise InputError(
            f"{key} is a pickled Python object, which is never loaded because it could run code. Store plain "
            f"arrays; save a sparse matrix with scipy.sparse.save_npz and pass it as --data {key}=FILE.npz"
        ) from None


def _sparse_matrix(path: Path) -> Any:
    matrix = sparse.load_npz(path)
    if hasattr(matrix, "check_format"):
        matrix.check_format(full_check=True)  # Compiled code trusts the indices.
    return matrix
