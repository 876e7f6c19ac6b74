"""Reads users' data files. No reader runs code from a file."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from formulations.errors import InputError
from harness.data.matlab_files import read_mat
from harness.data.numpy_files import read_npz
from harness.data.text_files import read_text
from harness.data.toml_files import read_toml
from harness.errors import at

_READERS = {".npz": read_npz, ".mat": read_mat, ".csv": read_text, ".toml": read_toml}


def split_source(source: str) -> tuple[str | None, Path]:
    """`KEY=FILE` or `FILE`. An existing file wins, since its name may hold an equals sign."""
    key, equals, file = source.partition("=")
    if equals and key.isidentifier() and not Path(source).exists():
        return key, Path(file).expanduser()
    return None, Path(source).expanduser()


def read_sources(sources: Sequence[str]) -> dict[str, Any]:
    """The keys of all the files together. `KEY=FILE` replaces that key of a whole file."""
    data: dict[str, Any] = {}
    for key, path in sorted(map(split_source, sources), key=lambda source: source[0] is not None):
        with at(path):
            content = _read(path)
            data.update(content if key is None else {key: _pick(key, content)})
    return data


def _read(path: Path) -> dict[str, Any]:
    if not path.is_file():
        raise InputError("this is a folder, not a data file" if path.is_dir() else "no such file")
    if path.suffix.lower() not in _READERS:
        raise InputError(f"cannot read {path.suffix or 'such'} files; use one of {', '.join(_READERS)}")
    try:
        return _READERS[path.suffix.lower()](path)
    except OSError as error:
        raise InputError(error.strerror or str(error)) from None


def _pick(key: str, content: dict[str, Any]) -> Any:
    if key in content:
        return content[key]
    if len(content) == 1:
        return next(iter(content.values()))
    raise InputError(f"none of its arrays is named {key}; it holds {', '.join(content) or 'nothing'}")
