"""Tells the format of a file whose name does not, from its first bytes."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from formulations.core.errors import InputError
from formulations.core.family import Family
from harness.data.compression import first_bytes
from harness.data.decoding import decoded
from harness.data.formats import LIBSVM
from harness.data.formats.libsvm import looks_like_libsvm

_START = 1 << 16
_SIGNATURES = {b"\x93NUMPY": ".npy", b"MATLAB ": ".mat", b"%%MatrixMarket": ".mtx"}


def suffix_by_content(path: Path, families: Iterable[Family[Any]], *, may_be_table: bool) -> str | None:
    """A file that `may_be_table` is one, unless a family knows it. LIBSVM is told from a table later."""
    start = first_bytes(path, _START) if os.path.isfile(path) else b""  # noqa: PTH113
    signed = next((suffix for mark, suffix in _SIGNATURES.items() if start.startswith(mark)), None)
    if not may_be_table and (signed or (start.startswith(b"PK") and b".npy" in start[:400])):
        return signed or ".npz"
    try:
        lines = decoded(start).split("\n")
    except InputError:
        return None
    known = (family.recognise(lines) for family in families if family.recognise)
    return next(filter(None, known), LIBSVM if not may_be_table and looks_like_libsvm(lines) else None)
