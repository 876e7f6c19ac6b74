"""Users' source files and programs, packed for a machine that shares no disk with this one."""

import inspect
import os
import sys
import sysconfig
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from formulations.core.method import Method
from harness.ours import PACKAGES, ROOT
from harness.planning.plan import InstancePlan
from harness.planning.source_digests import with_neighbours
from harness.plugins.functions import source_file
from harness.plugins.program import Program

_INSTALLED = [
    *(Path(sysconfig.get_path(name)).resolve() for name in ("stdlib", "purelib", "platlib")),
    *(ROOT / package for package in PACKAGES),
]


@dataclass(frozen=True)
class SourceBundle:
    files: dict[Path, bytes]
    path: list[Path]
    """The folders that those files are imported from."""
    executable: frozenset[Path] = frozenset()

    def unpack(self, root: Path) -> list[str]:
        for file, content in self.files.items():
            moved(file, root).parent.mkdir(parents=True, exist_ok=True)
            moved(file, root).write_bytes(content)
            if file in self.executable:
                moved(file, root).chmod(0o700)
        return [str(moved(folder, root)) for folder in self.path]


def pack(plans: list[InstancePlan]) -> SourceBundle:
    own = {file for plan in plans for file in _sources(plan)}
    files = {file for start in own for file in with_neighbours(start)}
    folders = [Path(entry).resolve() for entry in sys.path]
    used = [folder for folder in folders if any(file.is_relative_to(folder) for file in files)]
    methods = [cell.method for plan in plans for cell in plan.references + plan.cells]
    files |= {file for method in methods if isinstance(method.function, Program) for file in method.files}
    executable = frozenset(file for file in files if os.access(file, os.X_OK))
    return SourceBundle({file: file.read_bytes() for file in files}, used, executable)


def moved(path: Path, root: Path) -> Path:
    return root / path.relative_to(path.anchor)


def relocated(method: Method, root: Path) -> Method:
    if isinstance(method.function, Program):
        move = partial(moved, root=root)
        return replace(method, function=method.function.relocated(move), files=tuple(map(move, method.files)))
    if (file := source_file(method.function)) is None:
        return method
    return replace(method, function=f"{moved(file, root)}:{str(method.function).rpartition(':')[2]}")


def _sources(plan: InstancePlan) -> Iterator[Path]:
    family = plan.instance.family
    functions: list[Any] = [cell.method.function for cell in plan.references + plan.cells]
    for function in [*functions, family.check, getattr(family.build, "function", family.build)]:
        if file := source_file(function):
            yield file
        elif name := getattr(inspect.getmodule(getattr(function, "func", function)), "__file__", None):
            file = Path(name).resolve()
            if file.is_file() and not any(map(file.is_relative_to, _INSTALLED)):
                yield file
