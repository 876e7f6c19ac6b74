"""Compressed files are unpacked into a temporary folder, so that every reader gets a plain file."""

import bz2
import gzip
import lzma
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from formulations.core.errors import InputError

_OPENERS: dict[str, Callable[[Path], Any]] = {".gz": gzip.open, ".bz2": bz2.open, ".xz": lzma.open}
_CHUNK_BYTES = 1 << 22


def is_compressed(path: Path) -> bool:
    return path.suffix.lower() in _OPENERS


def plain_name(path: Path) -> str:
    """The file's name without the suffix of its compression."""
    return path.stem if is_compressed(path) else path.name


def first_bytes(path: Path, count: int) -> bytes:
    """Of its unpacked content. There are none if it cannot be read."""
    try:
        with _OPENERS[path.suffix.lower()](path) if is_compressed(path) else path.open("rb") as stream:
            return stream.read(count)
    except (OSError, EOFError, zlib.error, lzma.LZMAError):
        return b""


@contextmanager
def unpacked(path: Path, limit: int) -> Iterator[Path]:
    with TemporaryDirectory(prefix="harness-") as folder:
        plain = Path(folder, plain_name(path))
        with _OPENERS[path.suffix.lower()](path) as source, plain.open("wb") as target:
            while chunk := source.read(_CHUNK_BYTES):
                if target.tell() + len(chunk) > limit:
                    raise InputError(
                        f"unpacked, it passes the limit of {limit / 1e6:,.1f} MB for one file. "
                        "If that is right, raise --max-data"
                    )
                target.write(chunk)
        yield plain
