"""Imports a function that is named as text."""

import sys
from collections.abc import Callable
from functools import cache
from importlib import import_module, util
from pathlib import Path
from types import ModuleType
from typing import Any


def load_function(name: str) -> Callable[..., Any]:
    """`package.module:function` or `file.py:function`."""
    place, _, attribute = name.rpartition(":")
    return getattr(_load_file(Path(place)) if place.endswith(".py") else import_module(place), attribute)


@cache
def _load_file(path: Path) -> ModuleType:
    # Under a name of its own, since the file may well be called solvers.py.
    spec = util.spec_from_file_location(f"_user_{path.stem}", path)
    assert spec is not None
    assert spec.loader is not None
    module = sys.modules[spec.name] = util.module_from_spec(spec)
    sys.path.append(str(path.parent))
    spec.loader.exec_module(module)
    return module
