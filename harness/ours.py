"""Our folders `solvers` and `reports`, under names that no user's package has.

Users often have packages with the plain names. So the harness imports ours as `harness.ours.solvers` and
`harness.ours.reports`, and their modules import each other relatively. Neither those folders nor the ones
directly in them have an `__init__.py`, with which Python would prefer them to a user's folder that has none.
"""

import sys
from collections.abc import Iterator
from importlib.machinery import ModuleSpec, NamespaceLoader, PathFinder
from importlib.util import find_spec, module_from_spec
from pathlib import Path
from types import ModuleType

ROOT = Path(__file__).resolve().parents[1]
PACKAGES = ("formulations", "harness", "reports", "solvers")
SOLVERS = f"{__name__}.solvers"
__path__: list[str] = []


def _package_of(folder: str) -> ModuleType:
    spec = ModuleSpec(f"{__name__}.{folder}", None, is_package=True)
    spec.submodule_search_locations = [str(ROOT / folder)]
    return sys.modules.setdefault(spec.name, module_from_spec(spec))


solvers, reports = _package_of("solvers"), _package_of("reports")


def found_elsewhere(name: str) -> ModuleSpec | None:
    """What importing this top-level name would find, were it not for the folder that we are installed in."""
    others = [entry for entry in sys.path if Path(entry).resolve() != ROOT]
    specs = (finder.find_spec(name, others if finder is PathFinder else None) for finder in sys.meta_path)
    return next(filter(None, specs), None)


def give_way(name: str) -> None:
    """Makes the module `name`, which is being imported, a user's package if there is one, and else ours.

    The wheel's `solvers.py` and `reports.py` call this. Without them, our folders would hide a package that
    comes later on the path, as one does after `pip install --editable`.
    """
    theirs = found_elsewhere(name)
    if theirs and theirs.loader and not isinstance(theirs.loader, NamespaceLoader):
        sys.modules[name] = module = module_from_spec(theirs)
        theirs.loader.exec_module(module)
    else:
        module = sys.modules[name]
        module.__path__ = module.__spec__.submodule_search_locations = _Folders(name)  # type: ignore[assignment, union-attr]


class _Folders:
    """Of a package with no `__init__.py`: the user's, and then ours. It follows the changes of `sys.path`."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __iter__(self) -> Iterator[str]:
        theirs = found_elsewhere(self._name)
        return iter([*((theirs and theirs.submodule_search_locations) or ()), str(ROOT / self._name)])

    def __getitem__(self, index: int) -> str:
        return list(iter(self))[index]

    def __len__(self) -> int:
        return len(list(iter(self)))


def library_name(module: str) -> str:
    """One of our solvers by its plain name, if no user has that. It then shares the library's kernels."""
    is_free = (
        module.startswith(f"{SOLVERS}.")
        and PathFinder.find_spec("solvers")
        and not found_elsewhere("solvers")
    )
    return module.removeprefix(f"{__name__}.") if is_free else module


def hidden_formulations() -> str | None:
    """Users' methods get their problems' classes from `formulations`, so that name cannot be shared."""
    spec = find_spec("formulations")
    if spec and spec.origin and Path(spec.origin).resolve().parents[1] != ROOT:
        theirs = Path(spec.origin).parent if spec.submodule_search_locations else spec.origin
        return (
            f"{theirs} hides solver-harness's own package 'formulations'. Rename it, or use the `harness` "
            "command with that folder off PYTHONPATH."
        )
    return None
