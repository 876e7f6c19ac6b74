"""A problem of any family as a .mat or .npz file."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any
from zipfile import ZipFile

import numpy as np
from scipy import io, sparse

from formulations.core.errors import CannotRun
from harness.plugins.command.solution_files import read_solution
from harness.plugins.problem_data import problem_data

_MATLAB_NAME = re.compile(r"[A-Za-z]\w{0,62}", re.ASCII)


def write_problem(problem: Any, keys: Sequence[str], path: Path) -> Callable[[Path], Any]:
    """Returns the reader of a solution file. Nothing is compressed, since reading is on the clock."""
    data = problem_data(problem, keys)
    if path.suffix == ".npz":
        with ZipFile(path, "w") as archive:  # numpy.savez cannot take a key that is called `file`.
            for name, array in (part for key, value in data.items() for part in _flat(key, value)):
                with archive.open(f"{name}.npy", "w", force_zip64=array.nbytes > 2**30) as member:
                    np.save(member, array, allow_pickle=False)
    else:
        try:
            io.savemat(path, _for_matlab(data), oned_as="column", long_field_names=True)
        except io.matlab.MatWriteError as error:
            raise CannotRun(f'{error}. Use format = "npz".') from None
    return read_solution


def _flat(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    """Plain arrays only, since .npz holds anything else as a pickle. A sparse matrix goes by columns."""
    if sparse.issparse(value):
        M = _by_columns(value)
        indices = {"indices": M.indices, "indptr": M.indptr, "shape": M.shape}
        value = {"data": M.data} | {key: np.asarray(each, np.int64) for key, each in indices.items()}
    if isinstance(value, Mapping | list):
        for key, each in value.items() if isinstance(value, Mapping) else enumerate(value):
            yield from _flat(f"{name}.{key}", each)
    else:
        yield name, np.asarray(value, order="C")


def _for_matlab(value: Any) -> Any:
    """A dict becomes a struct, and a list a cell array."""
    if isinstance(value, Mapping):
        for key in (key for key in value if not _MATLAB_NAME.fullmatch(key)):  # SciPy would leave it out.
            raise CannotRun(f'A .mat file cannot hold the name {key!r}. Use format = "npz".')
        return {key: _for_matlab(each) for key, each in value.items()}
    if isinstance(value, list):
        cells = np.empty(len(value), dtype=object)
        for i, each in enumerate(value):
            cells[i] = _for_matlab(each)
        return cells
    if isinstance(value, np.ndarray) and value.ndim == 1:
        return value[:, None]  # SciPy would make an empty vector 0×0.
    return _by_columns(value) if sparse.issparse(value) else value


def _by_columns(matrix: Any) -> sparse.csc_array:
    M = sparse.csc_array(matrix, copy=True)
    M.sum_duplicates()
    return M
