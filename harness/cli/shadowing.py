"""Our packages have common names, so a user's own module can hide one."""

from importlib.util import find_spec
from pathlib import Path


def shadowed_package() -> str | None:
    home = Path(__file__).resolve().parents[2]
    for name in ("formulations", "solvers", "reports"):
        spec = find_spec(name)
        if spec and spec.origin and Path(spec.origin).resolve().parents[1] != home:
            theirs = Path(spec.origin).parent if spec.submodule_search_locations else spec.origin
            return (
                f"{theirs} hides solver-harness's own package {name!r}. Rename it, or use the `harness` "
                "command with that folder off PYTHONPATH."
            )
    return None
