"""Digests of a method's or a family's code, so that an edit makes its stored cells stale."""

import ast
import hashlib
import inspect
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import cache
from importlib import util
from itertools import product
from pathlib import Path
from typing import Any

from formulations.core.family import Family
from harness import ours
from harness.errors import users_code
from harness.planning.digests import digest
from harness.plugins.functions import source_file
from harness.plugins.program import Program


def source_digest(function: str | Callable[..., Any] | Program) -> str:
    """Of a file with the neighbours that it imports, of a whole package, or of a function's own code."""
    if isinstance(function, Program):  # Its files are the method's `files`.
        return digest(function)
    if not isinstance(function, str):
        return digest([function, _code(function), _module_digest(function)])
    if file_of := source_file(function):
        return file_digest(file_of)
    if function.startswith(f"{ours.SOLVERS}."):
        return _package_digest(ours.SOLVERS)
    return _package_digest(function.partition(":")[0].partition(".")[0])


def family_digest(family: Family[Any], file: Path | None) -> str:
    """Of the code that builds a family's problems and checks its answers. `file` is where it came from.

    All of `formulations` counts for every family, since any check may use any part of it.
    """
    parts = [part for part in (family.build, family.check, family.score) if part and not is_built_in(part)]
    own = [file_digest(file), *map(_module_digest, parts)] if file else list(map(source_digest, parts))
    return digest([_package_digest("formulations"), own])


def outside_digest(files: tuple[Path, ...], version: Callable[[], str] | None) -> str:
    """Of what a method declares beyond its Python code."""
    with users_code():
        return digest([_digest_files(files), version and version()])


def is_built_in(function: Callable[..., Any]) -> bool:
    """A callable object never counts, since it may hold a user's function."""
    return inspect.isroutine(function) and str(function.__module__).startswith("formulations.")


def _code(function: Callable[..., Any]) -> Callable[..., Any]:
    inner = inspect.unwrap(getattr(function, "func", function))
    return inner if inspect.isroutine(inner) else type(inner).__call__


def _module_digest(function: Callable[..., Any]) -> str:
    file = Path(getattr(inspect.getmodule(_code(function)), "__file__", None) or "")
    return file_digest(file) if file.is_file() else ""


def own_digest() -> str:
    return digest([_package_digest(name) for name in ("formulations", ours.SOLVERS, "harness")])


def file_digest(path: Path) -> str:
    return _digest_files(with_neighbours(path, editable=True))


def with_neighbours(path: Path, *, editable: bool = False) -> set[Path]:
    """The file, and those that it imports, directly or not, from near it or from an `editable` project."""
    files, waiting = set(), [path, *filter(Path.is_file, [path.with_name("__init__.py")])]
    while waiting:
        if (file := waiting.pop()) not in files:
            files.add(file)
            waiting += _neighbours(file, path.parent)
            for name in _imports(file.read_bytes()) if editable else ():
                parts = list(filter(None, name.split(".")))
                waiting += (each for folder in _projects(parts[0]) for each in _module_files(folder, parts))
    return files


def _neighbours(file: Path, home: Path) -> Iterator[Path]:
    for folder, name in product(
        {home, home.parent, file.parent, file.parent.parent}, _imports(file.read_bytes())
    ):
        yield from _module_files(folder, list(filter(None, name.split("."))))


def _projects(name: str) -> list[Path]:
    """The folders that hold this package, if it is on PYTHONPATH or installed with `--editable`."""
    spec = (
        None if name in (*sys.stdlib_module_names, "harness", "formulations") else ours.found_elsewhere(name)
    )
    places = spec.submodule_search_locations or [spec.origin or ""] if spec else []
    folders = [Path(place).parent for place in places if Path(place).is_absolute()]
    return [folder for folder in folders if not {"site-packages", "dist-packages"} & set(folder.parts)]


@cache
def _imports(source: bytes) -> set[str]:
    with suppress(SyntaxError, ValueError):  # The worker reports it, with its place.
        nodes = [
            node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Import | ast.ImportFrom)
        ]
        return {f"{getattr(node, 'module', None) or ''}.{name.name}" for node in nodes for name in node.names}
    return set()


def _module_files(folder: Path, parts: list[str]) -> Iterator[Path]:
    for part in parts:
        folder /= part
        yield from (
            file for file in (folder.with_name(f"{part}.py"), folder / "__init__.py") if file.is_file()
        )


@cache
def _package_digest(name: str) -> str:
    spec = util.find_spec(name)
    if spec and spec.submodule_search_locations:
        return _digest_files(Path(next(iter(spec.submodule_search_locations))).rglob("*.py"))
    return _digest_files([Path(spec.origin)]) if spec and spec.origin else ""


def _digest_files(files: Iterable[Path]) -> str:
    return digest(sorted(hashlib.sha256(file.read_bytes()).hexdigest() for file in files))
