"""Digests that tell whether data or code are still what a stored cell was measured on."""

import hashlib
from collections.abc import Iterator, Mapping
from functools import cache
from importlib import metadata, util
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse


def digest(value: Any) -> str:
    """Of nested data. Equal numbers give equal digests, whatever their dtype, layout or key order."""
    result = hashlib.sha256()
    for chunk in _chunks(value):
        result.update(chunk)
    return result.hexdigest()[:20]


def _chunks(value: Any) -> Iterator[Any]:
    if isinstance(value, Mapping):
        yield from _chunks(sorted(value.items()))
    elif isinstance(value, list | tuple):
        yield f"list {len(value)};".encode()
        for item in value:
            yield from _chunks(item)
    elif sparse.issparse(value):
        csc = sparse.csc_array(value, copy=True)
        csc.sum_duplicates()
        yield from _chunks([csc.shape, csc.indptr, csc.indices, csc.data])
    elif np.asarray(value).dtype.kind in "biuf":
        numbers = np.ascontiguousarray(np.squeeze(value), dtype="<f8")
        yield f"array {numbers.shape};".encode()
        yield numbers.reshape(-1).data
    else:
        yield f"{value!r};".encode(errors="backslashreplace")


def source_digest(function: str) -> str:
    """Of the file that holds a function, or of its whole package."""
    place = function.rpartition(":")[0]
    if place.endswith(".py"):
        return _files_digest([Path(place)])
    return _package_digest(place.partition(".")[0])


@cache
def _package_digest(name: str) -> str:
    spec = util.find_spec(name)
    if spec is None or spec.origin is None:
        return ""
    origin = Path(spec.origin)
    return _files_digest(sorted(origin.parent.rglob("*.py")) if spec.submodule_search_locations else [origin])


def _files_digest(files: list[Path]) -> str:
    return digest([hashlib.sha256(file.read_bytes()).hexdigest() for file in files])


@cache
def version(distribution: str) -> str | None:
    try:
        return metadata.version(distribution)
    except metadata.PackageNotFoundError:
        return None
