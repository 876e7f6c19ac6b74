"""Reads users' data files. No reader runs code from a file."""

import os
import warnings
from collections.abc import Iterable, Sequence
from contextlib import nullcontext
from contextvars import copy_context
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from scipy import sparse

from formulations.core.content import Content
from formulations.core.errors import InputError
from formulations.core.family import Family, Reader
from formulations.core.validation import DATA_LIMIT, shape_text
from harness.data.compression import is_compressed, plain_name, unpacked
from harness.data.folders import is_set
from harness.data.formats import LIBSVM, READERS, TABLES, WITH_VECTORS
from harness.data.formats.libsvm import is_libsvm
from harness.data.recognition import suffix_by_content
from harness.data.source import Reading, Source
from harness.errors import at
from harness.plugins.functions import load_function

Families = Sequence[Family[Any]]


@dataclass
class Loaded:
    data: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    """A sentence for each file, with its arrays and the remarks on it."""
    remarks: list[str] = field(default_factory=list)
    """What the readers chose or left out."""
    unread: list[str] = field(default_factory=list)
    """The other arrays of files that were given whole."""
    matrices_only: set[str] = field(default_factory=set)
    """The keys that came from a format which stores a vector or a number as a matrix."""


def is_data_file(value: Any, families: Iterable[Family[Any]]) -> bool:
    """Text can also be a formula, so it names a file only if it ends like one, or if that file exists."""
    if not isinstance(value, str):
        return isinstance(value, os.PathLike)
    path = Source.parse(value).path
    known = format_of(path, families) is not None or is_compressed(path)
    # Path.is_file would raise on a formula that is too long for a name.
    return known or (bool(path.suffix) and os.path.isfile(path))  # noqa: PTH113


def is_general_file(path: Path) -> bool:
    """Whether it is one file of arrays, in a format that belongs to no family."""
    return path.name.lower().endswith((*READERS, ".mtx.gz")) and not is_set(path)


def format_of(path: Path, families: Iterable[Family[Any]]) -> str | None:
    """The longest suffix, apart from that of a compression, that a reader takes; or else that of its content.

    Any text may be named `.txt` or `.dat`, so there the content goes first.
    """
    families = list(families)
    suffixes = sorted(_own_readers(families) | READERS, key=len, reverse=True)
    names = path.name.lower(), plain_name(path).lower()
    named = next((suffix for suffix in suffixes if any(name.endswith(suffix) for name in names)), None)
    if named is None or (named in (".txt", ".dat") and named not in _own_readers(families)):
        return suffix_by_content(path, families, may_be_table=named is not None) or named
    return named


def owners(path: Path, families: Families) -> list[Family[Any]]:
    """The families whose own format the file is in, unless that is a general one too."""
    suffix = format_of(path, families)
    return [family for family in families if suffix not in READERS and suffix in _own_readers([family])]


def read_sources(sources: Sequence[Source], families: Families, limit: int) -> Loaded:
    """The keys of all the files together. `KEY=FILE` replaces that key of a whole file."""
    loaded, given = Loaded(), dict[str, Source]()
    for source in sources:
        if source.key and given.setdefault(source.key, source) != source:
            raise InputError(f"{source.key} is given twice: as {given[source.key]} and as {source}")
    keys = frozenset(key for family in families for key in family.keys)
    for source in sorted(sources, key=lambda source: source.key is not None):
        with at(source.path):
            reading = Reading(
                source.path, limit, source.options(), frozenset([source.key] if source.key else keys)
            )
            if not source.key:
                reading.narrowed = partial(_keys_of_best_fit, families, {*given, *loaded.data})
            suffix, content = _read(reading, families)
            reading.options.refuse_unused()
            if source.key:
                content = {source.key: _pick(source.key, content, reading)}
        loaded.data |= content
        loaded.unread += [] if source.key else reading.unread
        loaded.matrices_only -= content.keys()
        if suffix not in (*WITH_VECTORS, *_own_readers(families)):
            loaded.matrices_only |= content.keys()
        loaded.remarks += (remarks := list(dict.fromkeys(reading.notes)))
        if isinstance(content, Content):  # Its arrays are the reader's work, and the user has not named them.
            loaded.notes += [f"Read {source.path.name}: {'; '.join(remarks)}."] if remarks else []
        elif shapes := ", ".join(filter(None, (_described(name, value) for name, value in content.items()))):
            loaded.notes.append("; ".join([f"Read {source.path.name}: {shapes}", *remarks]) + ".")
    return loaded


def best_fits(names: Iterable[str], families: Families) -> list[Family[Any]]:
    """The families with the longest layout that these keys fill."""
    names = set(names)
    fits = [(max((len(keys) for keys in f.layouts if names >= set(keys)), default=0), f) for f in families]
    longest = max((length for length, _ in fits), default=0)
    return [family for length, family in fits if length == longest > 0]


def _keys_of_best_fit(families: Families, known: set[str], names: Iterable[str]) -> frozenset[str]:
    """So that an array which only another family would use is left unread, and the user is told so."""
    return frozenset(
        key for family in best_fits({*known, *names}, families) or families for key in family.keys
    )


def _own_readers(families: Iterable[Family[Any]]) -> dict[str, Reader]:
    return {suffix.lower(): reader for family in families for suffix, reader in family.readers.items()}


def _read(reading: Reading, families: Families) -> tuple[str, dict[str, Any]]:
    """A family's reader goes before a general one."""
    path, own = reading.path, _own_readers(families)
    if not path.is_file():
        raise InputError("this is a folder, not a data file" if path.is_dir() else "no such file")
    suffix = format_of(path, families)
    as_it_is = not is_compressed(path) or (suffix is not None and path.name.lower().endswith(suffix))
    try:
        with (
            warnings.catch_warnings(action="ignore"),
            nullcontext(path) if as_it_is else unpacked(path, reading.limit) as reading.path,
        ):
            if suffix in own:
                return suffix, _read_own(own[suffix], reading)
            if suffix is None:
                kind = f"{reading.path.suffix} files" if reading.path.suffix else "a file without a suffix"
                known = ", ".join(READERS | own)
                raise InputError(
                    f"cannot read {kind}, unless the content tells the format; use one of {known}"
                )
            suffix = LIBSVM if suffix in TABLES and is_libsvm(reading) else suffix
            return suffix, load_function(f"{__name__}.formats.{READERS[suffix]}")(reading)
    except InputError:
        raise
    except MemoryError:
        raise InputError("there is not enough memory to read it") from None
    except PermissionError as error:
        raise InputError(error.strerror) from None
    except Exception as error:  # Each library has many ways to fail on a damaged file.
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        raise InputError(f"the file is damaged, or not a {suffix or path.suffix} file: {cause}") from None


def _read_own(reader: Reader, reading: Reading) -> dict[str, Any]:
    limited = copy_context()
    limited.run(DATA_LIMIT.set, reading.limit)
    content = limited.run(reader, reading.path)
    if not isinstance(content, Content):
        names = reading.chosen(list(content)) if "name" in reading.options else content
        return {name: content[name] for name in names}
    reading.notes += content.notes
    return content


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
