"""Starts the back ends that a method requires, so that its first solve does not pay for that."""

from collections.abc import Collection
from importlib import import_module

_LICENSED = {"gurobipy": "gurobi", "mosek": "mosek"}
"""For each distribution, the module here whose `start()` checks out its licence."""


def start_back_ends(requires: Collection[str]) -> None:
    """Raises CannotRun as a solve would. The modules are imported late, since each needs its own solver."""
    for name in (_LICENSED[name] for name in requires if name in _LICENSED):
        import_module(f"formulations.backends.{name}").start()
    if "cvxpy" in requires:
        for name in requires:
            import_module("formulations.backends.cvxpy").start(name)
