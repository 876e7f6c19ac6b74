"""Has a back end write its model instead of solving it, so that every form can be exported as it is.

The way back from the solver's solution is found by trial. The back end hands made-up solutions to the
method, which decodes them as it would a real one.
"""

from collections.abc import Callable, Mapping, Sequence
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import numpy as np

from formulations.errors import CannotRun
from formulations.solution import Array, Solution


@dataclass(frozen=True)
class Written:
    """A back end's account of the file that it wrote."""

    file: Path
    names: Sequence[str]
    decode: Callable[[Array], Array]
    """From the values of those names to what the back end would return."""
    read: Literal["variables", "multipliers"] = "variables"
    parameters: Mapping[str, float] = field(default_factory=dict)


@dataclass
class Target:
    stem: Path
    gurobi_format: str
    written: Written | None = None
    trial: Callable[[int], Array] = np.ones
    objective_unit: float | None = None
    objective_power: int = 1
    point_unit: float = 1.0
    layout: str = ""


_target: ContextVar[Target | None] = ContextVar("export", default=None)


def export(method: Callable[[Any], Solution], problem: Any, stem: Path, gurobi_format: str) -> dict[str, Any]:
    """Write a MOSEK or Gurobi method's model, and return the key to its solution, as plain data."""
    target = Target(stem, gurobi_format)

    def decoded(trial: Callable[[int], Array]) -> Array:
        target.trial = trial
        x = method(problem).x
        if target.written is None or x is None:
            raise CannotRun("It does not hand its model to the MOSEK or Gurobi back end.")
        return x

    token = _target.set(target)
    try:
        factors = decoded(np.ones)
        written = target.written
        assert written is not None
        point = _point(factors, decoded, written.names)
    finally:
        _target.reset(token)
    unit, power = target.objective_unit, target.objective_power
    return {
        "model": written.file.name,
        "note": target.layout and f"The point, in units of {target.point_unit!r}: {target.layout}.",
        "parameters": dict(written.parameters),
        "objective": None if unit is None else {"factor": unit, "power": power},
        "point": point and {"read": written.read, **point},
    }


def _point(factors: Array, decoded: Callable[..., Array], names: Sequence[str]) -> dict[str, Any] | None:
    """Each entry of the point as a factor times one named value, or None if it is not that simple."""
    used = factors != 0
    places = decoded(lambda n: np.arange(n, dtype=float)) / np.where(used, factors, 1)
    index = np.nan_to_num(places).round().clip(0, len(names) - 1).astype(int)
    z = np.random.default_rng(0).standard_normal(len(names))
    if not np.allclose(decoded(lambda _: z), factors * z[index], rtol=1e-12, atol=0):
        return None
    return {
        "shape": factors.shape,
        "names": [names[j] if is_used else None for j, is_used in zip(index.flat, used.flat, strict=True)],
        "factors": factors.ravel().tolist(),
    }


def exporting() -> bool:
    return _target.get() is not None


def instead_of_solving(write: Callable[[Target], Written]) -> Solution:
    """What a back end returns during an export. The model is built and written only the first time."""
    target = _target.get()
    assert target is not None
    target.written = written = target.written or write(target)
    return Solution(written.decode(target.trial(len(written.names))), stop="failed")


def describe(layout: str = "", *, objective: float | None = None, power: int = 1, point: float = 1.0) -> None:
    """A form may say that the problem's objective is `objective` times the model's, raised to `power`.

    `layout` and `point`, the variables' unit, only make a note for whoever reads the model.
    """
    if (target := _target.get()) and target.written is None:
        target.layout = layout or target.layout
        target.point_unit *= float(point)
        target.objective_power *= power
        if objective is not None:
            target.objective_unit = (target.objective_unit or 1.0) * float(objective)
