"""Loads users' files, and functions that are named as text."""

import pickle
import sys
from collections.abc import Callable
from functools import cache
from importlib import import_module, util
from pathlib import Path
from pkgutil import extend_path
from types import ModuleType
from typing import Any

import formulations
from formulations.core.errors import InputError, unknown
from formulations.core.layout import Layout
from harness import ours

Function = str | bytes
"""`package.module:function`, `file.py:function`, or a function that this run pickled for its own worker."""


@cache
def load_function(name: Function) -> Callable[..., Any]:
    if isinstance(name, bytes):
        return pickle.loads(name)
    place, _, attribute = name.rpartition(":")
    module = load_file(Path(place)) if place.endswith(".py") else import_module(ours.library_name(place))
    if not callable(function := getattr(module, attribute, None)):
        own = [
            key for key, value in vars(module).items() if getattr(value, "__module__", 0) == module.__name__
        ]
        raise InputError(f"{Path(place).name}: {unknown('function', attribute, own)}")
    return function


def declared_layout(function: Callable[..., Any]) -> str:
    declared = _declared(function, "layout")
    Layout.parse(declared)
    return declared


def declared_form(function: Callable[..., Any]) -> str:
    return declared if isinstance(declared := _declared(function, "form"), str) else ""


def _declared(function: Callable[..., Any], name: str) -> Any:
    """An attribute of a user's function, or of the one inside a functools.partial."""
    return getattr(function, name, getattr(getattr(function, "func", None), name, ""))


def source_file(name: object) -> Path | None:
    """The file of a function that is named as `file.py:function`."""
    place = name.rpartition(":")[0] if isinstance(name, str) else ""
    return Path(place) if place.endswith(".py") else None


def put_neighbours_first(file: Path) -> None:
    """As for a script. The folder above it is searched too."""
    if sys.path[0] != str(file.parent):
        sys.path.insert(0, str(file.parent))
    _search_too(file.parent.parent)


def _search_too(folder: Path) -> None:
    if str(folder) not in sys.path:
        sys.path.append(str(folder))
    formulations.__path__ = extend_path(formulations.__path__, "formulations")


def load_file(path: Path) -> ModuleType:
    """Run a file as a module, which can import its neighbours, relatively too if it is in a package."""
    root, parts = path.parent, list[str]()
    while (root / "__init__.py").exists() and root != root.parent:
        root, parts = root.parent, [root.name, *parts]
    for folder in (path.parent, root):
        _search_too(folder)
    # Under a name of its own, since the file may well be called random.py.
    spec = util.spec_from_file_location(".".join([*parts, f"_user_{path.stem.replace('.', '_')}"]), path)
    assert spec is not None
    module = sys.modules[spec.name] = util.module_from_spec(spec)
    # From the source: cached bytecode misses an edit that keeps the file's size and second.
    exec(compile(path.read_bytes(), path, "exec", dont_inherit=True), vars(module))
    return module
