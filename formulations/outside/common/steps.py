"""An outside method's three steps: build the solver's form, solve it, and decode the answer."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal

import numpy as np

from formulations.core.clock import off_the_clock
from formulations.core.solution import Array, Solution
from formulations.outside.common.run import Run


@dataclass(frozen=True, kw_only=True)
class Decoder:
    """The way back from a form's variables and multipliers to the problem's."""

    index: np.ndarray | None = None
    """For each entry of the point, the variable that gives it. None if the variables are in that order."""
    factors: Array | float = 1.0
    """Each entry of the point is its variable times its factor."""
    objective: float | None = None
    """The problem's objective is this times the form's, raised to `power`. None if that is not known."""
    power: int = 1
    note: str = ""
    """Where the point lies among the variables, in words, for whoever reads an exported model."""
    multipliers: Callable[[Array, Array | None], Array] | None = None
    """The problem's, from the form's multipliers and its variables. Without it, none are read."""
    finish: Callable[[Solution], Solution] = lambda solution: solution
    """Changes the solver's answer before it is decoded, as by refining its point."""

    def pick(self, variables: Any) -> Any:
        return variables if self.index is None else variables.ravel()[self.index]

    def point(self, variables: Array) -> Array:
        return self.factors * self.pick(variables)

    def decode(self, found: Solution) -> Solution:
        def point(z: Array | None) -> Array | None:
            return None if z is None else self.point(z)

        def multipliers(w: Array | None) -> Array | None:
            return None if w is None or self.multipliers is None else self.multipliers(w, found.x)

        found = self.finish(found)
        with off_the_clock():
            ray = (multipliers if found.stop == "infeasible" else point)(found.ray)
            bound = None if found.bound is None else found.bound * (self.objective or 1)
            return replace(found, x=point(found.x), dual=multipliers(found.dual), ray=ray, bound=bound)


@dataclass(frozen=True)
class Written:
    """A model file, and where in it the form's variables are."""

    file: Path
    names: Sequence[str]
    places: np.ndarray
    """For each variable of the form, its place among `names`; −1 for one that is always 0."""
    read: Literal["variables", "multipliers"] = "variables"
    parameters: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class OutsideMethod:
    """A form is a back end's own `Form`, which holds its `decoder`."""

    build: Callable[[Any], Any]
    solve: Callable[[Any, Run], Solution]
    write: Callable[[Any, Path, str], Written]
    """Takes a form, a file name without its suffix, and Gurobi's format. It needs no licence."""
    admit: Callable[[Any], None] = lambda problem: None
    """Raises CannotRun before anything is built, if the licence would refuse the problem."""
    tolerance: Callable[[float], float] = float
    """The solver's tolerance, from the method's."""
    algorithm: Mapping[str, Any] = field(default_factory=dict)
    """Native options that choose the solver's algorithm."""
    tuned: Mapping[str, Any] = field(default_factory=dict)
    """Further ones, which are left out at the solver's defaults."""

    def __call__(
        self,
        problem: Any,
        *,
        tol: float | None = 1e-6,
        time_limit: float = math.inf,
        threads: int = 0,
        **native: Any,
    ) -> Solution:
        run = Run(
            tol, time_limit, threads, {**self.algorithm, **({} if tol is None else self.tuned), **native}
        )
        run.tol = self.tolerance(run.tol)
        self.admit(problem)
        form = self.build(problem)
        return run.recorded(form.decoder.decode(self.solve(form, run)))

    def export(self, problem: Any, stem: Path, gurobi_format: str) -> dict[str, Any]:
        """Write the model, and return the key to its solution as plain data."""
        form = self.build(problem)
        written, decoder = self.write(form, stem, gurobi_format), form.decoder
        places = decoder.pick(written.places)
        factors = np.where(places < 0, 0.0, decoder.factors)
        names = [
            written.names[j] if factor else None for j, factor in zip(places.flat, factors.flat, strict=True)
        ]
        unit = float(np.abs(factors).max())
        return {
            "model": written.file.name,
            "note": decoder.note and f"The point, in units of {unit!r}: {decoder.note}.",
            "parameters": {**written.parameters, **self.algorithm, **self.tuned},
            "objective": decoder.objective and {"factor": float(decoder.objective), "power": decoder.power},
            "point": {
                "read": written.read,
                "shape": places.shape,
                "names": names,
                "factors": factors.ravel().tolist(),
            },
        }
