"""Users' methods and families: from files, from Python objects, and from installed plug-ins."""

import os
import warnings
from collections.abc import Callable
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any

import cloudpickle

from formulations.core.errors import InputError
from formulations.core.family import Family
from formulations.core.method import Method
from formulations.user.family import METHODS, ModelBuilder, cvxpy_family
from harness.errors import at, users_code
from harness.plugins.builtin import builtin_registry
from harness.plugins.functions import declared_form, declared_layout, load_file
from harness.plugins.registry import Registry


def user_method(source: str | Callable[..., Any] | Method, name: str | None = None) -> Method:
    if isinstance(source, Method):
        return source
    if callable(source):
        inner = getattr(source, "func", source)  # A functools.partial has no name.
        name = name or str(getattr(inner, "__name__", type(inner).__name__))
        with at(f"method {name}"):  # Read here, since a worker that imports the function may not see it.
            return Method(name, "user", source, layout=declared_layout(source), form=declared_form(source))
    file, colon, function = source.rpartition(":")
    if not (colon and file.endswith(".py") and function.isidentifier()):
        raise InputError(
            f"solver {source}: there is no such folder; give one, a .py or .m file, or FILE.py:FUNCTION"
        )
    return Method(name or function, "user", f"{_existing(file)}:{function}")


def is_file_family(name: str) -> bool:
    return name.endswith(".py") or ".py:" in name


def add_family(registry: Registry, given: Any) -> str:
    """Register a Family, a model function, `FILE.py` or `FILE.py:NAME`. Returns the family's name."""
    if isinstance(given, Family) or callable(given):
        if id(given) not in registry.objects:
            family = given if isinstance(given, Family) else cvxpy_family(given)
            registry.objects[id(given)] = _register(registry, family)
        return registry.objects[id(given)]
    if not isinstance(given, str | os.PathLike):
        raise InputError(
            f"family is a {type(given).__name__}; give a name, a file, a Family or a model function"
        )
    given = os.fspath(given)
    if not is_file_family(given):
        return registry.family(given).name
    file, name = (given, "") if given.endswith(".py") else given.rsplit(":", 1)
    path = _existing(file)
    if (path, name) not in registry.loaded:
        with at(file):
            registry.loaded[path, name] = _register(registry, _from_file(path, name))
        registry.files[registry.loaded[path, name]] = path
    return registry.loaded[path, name]


def full_registry() -> Registry:
    registry = builtin_registry()
    _add_plugins(registry)
    return registry


def _add_plugins(registry: Registry) -> None:
    """One broken plug-in must not stop a run that does not use it, so it only warns."""
    for entry in [
        *entry_points(group="solver_harness.families"),
        *entry_points(group="solver_harness.methods"),
    ]:
        try:
            with users_code():
                if entry.group.endswith("families"):
                    _register(registry, entry.load())
                else:
                    family, _, name = entry.name.partition(".")
                    package = (entry.dist.name,) if entry.dist else ()
                    summary = f"Plug-in {entry.value}"
                    registry.add_method(family, Method(name, "user", entry.value, summary, requires=package))
        except InputError as error:
            warnings.warn(f"The plug-in {entry.name} = {entry.value} is left out: {error}", stacklevel=2)


def _from_file(path: Path, name: str) -> Family[Any]:
    with users_code():
        module = load_file(path)
    cloudpickle.register_pickle_by_value(module)  # A worker cannot import it by its name.
    found = getattr(module, name or ("FAMILY" if hasattr(module, "FAMILY") else "model"), None)
    if isinstance(found, Family):
        return found
    if not callable(found):
        raise InputError(
            f"it defines no {name or 'FAMILY, and no function model that returns a cvxpy problem'}"
        )
    return cvxpy_family(found, name=path.stem, generate=getattr(module, "generate", None))


def _register(registry: Registry, family: Family[Any]) -> str:
    derived = METHODS if isinstance(family.build, ModelBuilder) else ()
    own = [user_method(function, name) for name, function in family.methods.items()]
    registry.add(family, derived, own)
    return family.name


def _existing(file: str) -> Path:
    path = Path(file).expanduser()
    if not path.is_file():
        raise InputError(f"{file}: no such file")
    return path.resolve()
