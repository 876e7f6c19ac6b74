"""How a method is described to the harness. Built-in and users' methods are described alike."""

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from pathlib import Path
from typing import Any, Literal

Role = Literal["tuned", "classic", "external", "user"]
CONTROLS = ("tol", "time_limit", "threads", "callback")
"""The parameters that the run sets, where a method names them."""


@dataclass(frozen=True)
class Method:
    """A named `function(problem) -> array | Solution`.

    The function also receives those of `tol`, `time_limit`, `threads` and `callback` that it names.
    """

    name: str
    role: Role
    function: Any
    """`package.module:function` or `file.py:function`, so that only a worker imports it; or the function
    itself; or a `harness.plugins.program.Program`."""
    summary: str = ""
    _: KW_ONLY
    options: Mapping[str, Any] = field(default_factory=dict)
    """Further keyword arguments of the function."""
    optional: frozenset[str] = frozenset()
    """Those of `options` that were set for several methods at once, so that this one need not take them."""
    remark: str = ""
    """A sentence for each of its rows, such as what its time includes."""
    requires: tuple[str, ...] = ()
    """Distributions that must be installed. Their versions are recorded, and those that are back ends
    (Gurobi, MOSEK, cvxpy) are started, with their licences checked out, before any clock starts."""
    layout: str = ""
    """The memory layout that it gets its arrays in, as `formulations.core.layout.Layout` reads it."""
    form: str = ""
    """One of the family's `forms`, which a user's function gets in place of the problem."""
    setup: str | None = None
    """A function of the problem, named like `function`. The worker calls it before the first solve,
    off the clock, to compile kernels or start an engine."""
    setup_seconds: float = 0.0
    """Roughly how long `setup` takes when nothing is cached. The longest are started first."""
    teardown: str | None = None
    """Likewise, called after each cell unless the worker has been killed, to release what `setup` took.
    `setup` then runs again for the next cell."""
    files: tuple[Path, ...] = ()
    """Further files, such as an executable, whose change makes the method's stored cells stale."""
    version: Callable[[], str] | None = None
    """Asks a program outside Python for its version. That is recorded, and a change makes cells stale."""
    search: bool = True
    """Whether to look for the fastest passing `tol`. If not, the method gets the run's own tolerance."""
    default_tol: float | None = None
    """Of an outside solver, which runs at its own defaults if `tol` is None: their main tolerance."""
    strict_options: Mapping[str, Any] = field(default_factory=dict)
    """Further options under the strict criterion, which needs no multipliers from the method."""
    proves_bound: bool = False
    """Whether `Solution.bound` is a proven global bound that a reference may rest on."""
