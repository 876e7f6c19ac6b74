"""Reads users' data files. No reader runs code from a file."""

import os
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from scipy import sparse

from formulations.errors import InputError
from formulations.family import Family, Reader
from formulations.validation import shape_text
from harness.data.source import Reading, Source
from harness.errors import at
from harness.plugins.functions import load_function

_READERS = {
    ".npz": "numpy_files:read_npz",
    ".npy": "numpy_files:read_npy",
    ".mat": "matlab_files:read_mat",
    ".mtx": "matrix_market:read_mtx",
    ".mtx.gz": "matrix_market:read_mtx",
    ".xlsx": "spreadsheets:read_xlsx",
    ".toml": "toml_files:read_problem",
    **dict.fromkeys((".csv", ".tsv", ".txt", ".dat"), "text_files:read_text"),
}
_WITH_VECTORS = (".npz", ".npy", ".toml")


@dataclass
class Loaded:
    data: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    unread: list[str] = field(default_factory=list)
    """The other arrays of files that were given whole."""
    matrices_only: set[str] = field(default_factory=set)
    """The keys that came from a format which stores a vector or a number as a matrix."""


def is_data_file(value: Any, families: Iterable[Family[Any]]) -> bool:
    """Text can also be a formula, so it names a file only if it ends like one."""
    if not isinstance(value, str):
        return isinstance(value, os.PathLike)
    return Source.parse(value).path.name.lower().endswith((*_READERS, *_own_readers(families)))


def read_sources(sources: Sequence[Source], families: Sequence[Family[Any]], limit: int) -> Loaded:
    """The keys of all the files together. `KEY=FILE` replaces that key of a whole file."""
    loaded, given = Loaded(), dict[str, Source]()
    keys, own = [key for family in families for key in family.keys], _own_readers(families)
    for source in sources:
        if source.key and given.setdefault(source.key, source) != source:
            raise InputError(f"{source.key} is given twice: as {given[source.key]} and as {source}")
    for source in sorted(sources, key=lambda source: source.key is not None):
        with at(source.path):
            reading = Reading(
                source.path, limit, source.options(), frozenset([source.key] if source.key else keys)
            )
            suffix, content = _read(reading, own)
            if source.key:
                content = {source.key: _pick(source.key, content, reading)}
        loaded.data |= content
        loaded.unread += [] if source.key else reading.unread
        loaded.matrices_only -= content.keys()
        if suffix not in (*_WITH_VECTORS, *own):
            loaded.matrices_only |= content.keys()
        shapes = ", ".join(filter(None, (_described(name, value) for name, value in content.items())))
        if shapes:
            loaded.notes.append(
                "; ".join([f"Read {source.path.name}: {shapes}", *dict.fromkeys(reading.notes)]) + "."
            )
    return loaded


def _own_readers(families: Iterable[Family[Any]]) -> dict[str, Reader]:
    return {suffix.lower(): reader for family in families for suffix, reader in family.readers.items()}


def _read(reading: Reading, own: dict[str, Reader]) -> tuple[str, dict[str, Any]]:
    """The longest suffix decides, and a family's reader goes before a general one."""
    suffixes = sorted(own | _READERS, key=len, reverse=True)
    path = reading.path
    if not path.is_file():
        raise InputError("this is a folder, not a data file" if path.is_dir() else "no such file")
    suffix = next((suffix for suffix in suffixes if path.name.lower().endswith(suffix)), None)
    if suffix is None:
        raise InputError(f"cannot read {path.suffix or 'such'} files; use one of {', '.join(_READERS | own)}")
    try:
        with warnings.catch_warnings(action="ignore"):
            if suffix in own:
                return suffix, dict(own[suffix](path))
            return suffix, load_function(f"{__name__}.{_READERS[suffix]}")(reading)
    except InputError:
        raise
    except MemoryError:
        raise InputError("there is not enough memory to read it") from None
    except PermissionError as error:
        raise InputError(error.strerror) from None
    except Exception as error:  # Each library has many ways to fail on a damaged file.
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        raise InputError(f"the file is damaged, or not a {suffix} file: {cause}") from None


def _pick(key: str, content: dict[str, Any], reading: Reading) -> Any:
    if key in content:
        return content[key]
    if len(content) == 1:
        ((name, value),) = content.items()
        if not reading.path.name.startswith(f"{name}."):
            reading.notes.insert(0, f"from {name}")
        return value
    held = ", ".join(content) or "nothing"
    raise InputError(f"none of its arrays is named {key}; it holds {held}. Pick one with {key}=FILE#NAME")


def _described(name: str, value: Any) -> str:
    if not hasattr(value, "shape"):
        return ""
    return f"{name} is {shape_text(value.shape)}{' and sparse' * sparse.issparse(value)}"
