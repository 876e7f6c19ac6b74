"""Our folders `solvers` and `reports`, under names that no user's package has.

Users often have packages with the plain names. So the harness imports ours as `harness.ours.solvers` and
`harness.ours.reports`, and their modules import each other relatively. Neither those folders nor the ones
directly in them have an `__init__.py`, with which Python would prefer them to a user's folder that has none.
"""

from importlib.machinery import PathFinder
from importlib.util import find_spec
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PACKAGES = ("formulations", "harness", "reports", "solvers")
SOLVERS = f"{__name__}.solvers"
__path__ = [str(ROOT)]


def library_name(module: str) -> str:
    """One of our solvers by its plain name, if no user has that. It then shares the library's kernels."""
    if not module.startswith(f"{SOLVERS}.") or (spec := PathFinder.find_spec("solvers")) is None:
        return module
    only_ours = {Path(place).resolve() for place in spec.submodule_search_locations or ()} == {
        ROOT / "solvers"
    }
    return module.removeprefix(f"{__name__}.") if only_ours else module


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
