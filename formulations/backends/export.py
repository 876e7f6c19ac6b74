"""Has a back end write its model instead of solving it, so that every form can be exported as it is."""

from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NoReturn


@dataclass
class Target:
    stem: Path
    gurobi_format: str
    file: Path | None = None
    objective_unit: float = 1.0
    point_unit: float = 1.0
    layout: str = ""


class _Written(Exception):
    pass


_target: ContextVar[Target | None] = ContextVar("export", default=None)


def export(method: Callable[[Any], object], problem: Any, target: Target) -> None:
    """Run a MOSEK or Gurobi method up to the moment at which it would solve."""
    token = _target.set(target)
    try:
        method(problem)
    except _Written:
        pass
    finally:
        _target.reset(token)


def exporting() -> bool:
    return _target.get() is not None


def describe(layout: str = "", *, objective: float = 1.0, point: float = 1.0) -> None:
    """A form says which variables hold the point, and what its units are in the problem's."""
    if target := _target.get():
        target.layout = layout or target.layout
        target.objective_unit *= float(objective)
        target.point_unit *= float(point)


def path(solver: str) -> str:
    target = _target.get()
    assert target is not None
    target.file = Path(f"{target.stem}.{'ptf' if solver == 'MOSEK' else target.gurobi_format}")
    return str(target.file)


def finish() -> NoReturn:
    raise _Written
