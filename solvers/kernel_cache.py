"""Keys numba's cache on all of the source that a kernel can contain.

numba watches only a kernel's own file, although its machine code also holds subroutines and constants from
the files that it imports. But numba names a cache file after the function, so a digest of all those files
goes into the function's name.
"""

import ast
import hashlib
import inspect
import os
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

_OUR_ROOT = Path(__file__).resolve().parents[1]
_OUR_PACKAGES = ("solvers", "formulations")
_sources: dict[Path, tuple[bytes, list[tuple[int, list[str]]]]] = {}
"""As this process has loaded them: each file's digest; and each import's leading dots and dotted parts."""


def note_source(function: Callable[..., Any]) -> None:
    """Called whenever a function is defined for numba, since its module may have been edited and reloaded."""
    file = Path(inspect.getfile(function))
    if (
        file in _sources
        and file.is_file()
        and hashlib.sha256(file.read_bytes()).digest() != _sources[file][0]
    ):
        del _sources[file]
        _digest.cache_clear()
    if file.is_file():
        _read(file)


def name_after_source(function: Callable[..., Any]) -> None:
    """And after the top package, since a file may be imported by two names that cannot share kernels."""
    module = function.__module__
    function.__qualname__ += f"_{module.partition('.')[0]}_{_digest(Path(inspect.getfile(function)), module)}"


def remove_outdated(function: Callable[..., Any], folder: str) -> None:
    """Delete what was compiled from earlier states of the source of this function's file."""
    _remove_others(Path(inspect.getfile(function)).stem, function.__qualname__.rpartition("_")[2], folder)


@cache
def _remove_others(module: str, digest: str, folder: str) -> None:
    cached = re.compile(rf"{re.escape(module)}\.\S+\.nb[ic]")
    with suppress(OSError):
        for name in os.listdir(folder):  # noqa: PTH208
            if cached.fullmatch(name) and digest not in name:
                Path(folder, name).unlink(missing_ok=True)


@cache
def _digest(file: Path, module: str) -> str:
    """Of the file and all that it imports, directly or not, from our packages and from its own."""
    package = module.split(".")[: None if file.name == "__init__.py" else -1]
    root = file.parents[min(len(package), len(file.parents) - 1)] if file.is_file() else _OUR_ROOT
    files, waiting = set[Path](), [file] if file.is_file() else []
    while waiting:
        if (each := waiting.pop()) not in files:
            files.add(each)
            waiting += _imported(each, root, package[0] if package else None)
    return hashlib.sha256(b"".join(sorted(_read(each)[0] for each in files))).hexdigest()[:16]


def _imported(file: Path, root: Path, package: str | None) -> Iterator[Path]:
    """`root` holds the kernel's `package`, or else the kernel's file and its neighbours."""
    for level, (first, *rest) in _read(file)[1]:
        if level:
            place = file.parents[level - 1]
            yield from _module_files(place)
        elif first in _OUR_PACKAGES:
            place = _OUR_ROOT
        elif package in (first, None):
            place = root
        else:
            continue
        for part in (first, *rest):
            place /= part
            yield from _module_files(place)


@cache
def _module_files(place: Path) -> list[Path]:
    return [each for each in (place.with_name(f"{place.name}.py"), place / "__init__.py") if each.is_file()]


def _read(file: Path) -> tuple[bytes, list[tuple[int, list[str]]]]:
    if file in _sources:
        return _sources[file]
    source = file.read_bytes()
    imports = [
        (
            getattr(node, "level", 0),
            f"{getattr(node, 'module', None) or ''}.{each.name}".strip(".").split("."),
        )
        for node in _outside_functions(ast.parse(source))
        if isinstance(node, ast.Import | ast.ImportFrom)
        for each in node.names
    ]
    return _sources.setdefault(file, (hashlib.sha256(source).digest(), imports))


def _outside_functions(node: ast.AST) -> Iterator[ast.AST]:
    """Compiled code can only use what its module imports outside of functions."""
    for child in ast.iter_child_nodes(node):
        if not isinstance(child, ast.FunctionDef | ast.expr):
            yield child
            yield from _outside_functions(child)
