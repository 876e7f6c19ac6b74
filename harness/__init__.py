"""Compare optimisation methods at the same checked accuracy.

`compare` runs a comparison and `load` opens a stored one. Both return a `Run`, which `assert_no_regression`
checks against a baseline. A method of yours may return a `Solution`. To add a class of problems, use
`cvxpy_family`, or `Family` with `Assessment` and `Picture`. Bad input raises `InputError`.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from formulations.core.errors import InputError
    from formulations.core.family import Assessment, Family
    from formulations.core.picture import Picture
    from formulations.core.solution import Solution
    from formulations.user.family import cvxpy_family
    from harness.api import Run, assert_no_regression, compare, load

__all__ = [
    "Assessment",
    "Family",
    "InputError",
    "Picture",
    "Run",
    "Solution",
    "assert_no_regression",
    "compare",
    "cvxpy_family",
    "load",
]

_HOMES = {
    "Assessment": "formulations.core.family",
    "Family": "formulations.core.family",
    "InputError": "formulations.core.errors",
    "Picture": "formulations.core.picture",
    "Solution": "formulations.core.solution",
    "cvxpy_family": "formulations.user.family",
}


def __getattr__(name: str) -> Any:
    """Imports late, so that the command line and the workers start quickly."""
    if name not in __all__:
        raise AttributeError(f"module 'harness' has no attribute {name!r}")
    if name not in _HOMES:
        from harness.ours import hidden_formulations

        if message := hidden_formulations():
            raise ImportError(message)
    return getattr(import_module(_HOMES.get(name, "harness.api")), name)


def __dir__() -> list[str]:
    return __all__
