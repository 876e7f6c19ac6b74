"""Judges a point by evaluating the user's model at it, and a pair or a ray on its conic form."""

import warnings
from typing import Any

import numpy as np
from scipy import sparse

from formulations.caching import for_last_problem
from formulations.conic.check import Check
from formulations.conic.feasibility import EPSILON, largest, row_sizes, violation
from formulations.conic.floors import Units, floors_of, row_floors
from formulations.evidence import Computed, Pair
from formulations.family import Assessment
from formulations.solution import Array
from formulations.user.conic_form import ConicForm, objective_terms
from formulations.user.constraints import all_constraints, as_rows, excess_expression, is_nonlinear
from formulations.user.evaluation import STEP, Evaluator, subexpressions
from formulations.user.problem import ModelProblem, new_model


def check(problem: ModelProblem, x: Array, reference: Array | None = None) -> Assessment:
    with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
        judge, x = _judge(problem), x.ravel()
        value, snapped = judge.objective(x), judge.objective(judge.rows.with_fixed(x))
        parts = [value]
        if np.isfinite((origin := judge.at_origin).value):
            parts.append(Computed(snapped.value - origin.value, snapped.rounding + origin.rounding))
        return Assessment(
            objective=value.value + judge.constant,
            rounding=value.rounding + EPSILON * abs(judge.constant),
            without_constant=tuple(parts),
            owed=judge.owed(x),
            floor=judge.floor(x),
            violation=judge.violation(x, None if reference is None else reference.ravel()),
        )


def pair(problem: ModelProblem, x: Array, dual: Array) -> Pair | None:
    """`dual` joins the conic form's variables and multipliers."""
    with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
        judge = _judge(problem)
        conic = judge.conic_check.problem
        if dual.size != len(conic.q) + len(conic.rows.b):
            return None
        z, y = np.split(dual.ravel(), [len(conic.q)])
        difference = judge.objective(x.ravel()).value - conic.objective(conic.rows.with_fixed(z))
        return judge.conic_check.pair(z, y).for_objective_off_by(difference)


@np.errstate(all="ignore")
def proves(problem: ModelProblem, claim: str, ray: Array) -> bool:
    with warnings.catch_warnings(action="ignore"):
        return _judge(problem).conic_check.proves(claim, ray.ravel())


class _Judge:
    def __init__(self, problem: ModelProblem) -> None:
        self.conic_check = Check(ConicForm(new_model(problem)).conic)
        model = new_model(problem)
        self._evaluator = evaluator = Evaluator(model.variables)
        self._terms, self.constant = objective_terms(model)
        constraints = all_constraints(model)
        self.rows = as_rows([each for each in constraints if not is_nonlinear(each)], evaluator)
        self._nonlinear = [excess_expression(each) for each in constraints if is_nonlinear(each)]

        # The affine arguments of functions tell the variables' sizes, as rows do.
        functions = [*self._nonlinear, *(term for term in self._terms if not term.is_affine())]
        arguments = [e for f in functions for e in subexpressions(f) if e.is_affine() and not e.is_complex()]
        parts = [(sparse.csr_array((0, evaluator.size)), np.zeros(0)), *map(evaluator.affine, arguments)]
        limits = np.nan_to_num(np.concatenate([c for _, c in parts]), posinf=0, neginf=0)
        self._units = Units(self.rows, sparse.vstack([J for J, _ in parts]), limits)
        units = self._units.of_data
        self._nonlinear_floors = [self._floor(excess, units) for excess in self._nonlinear]

        slopes = (abs(evaluator.affine(term)[0]).toarray()[0] for term in self._terms if term.is_affine())
        self._slopes = sum(slopes, np.zeros(evaluator.size))
        self.at_origin = self.objective(self.rows.with_fixed(0 * units), reflect=False)
        self._conic_floor = floors_of(self.conic_check.problem, self.conic_check.units.of_data).objective

    def floor(self, x: Array) -> float:
        """The conic form of a function holds ones that say nothing of the data, so the model is asked too."""
        units, origin = self._units.at(x), self.at_origin
        curved = (self._evaluator.value(term, units).item() for term in self._terms if not term.is_affine())
        sizes = [self._slopes @ units + sum(map(abs, curved)), abs(origin.value)]
        return min([self._conic_floor, *(float(size) for size in sizes if size > 1e3 * origin.rounding)])

    def objective(self, x: Array, *, reflect: bool = True) -> Computed:
        """Without its constant summands. Each summand's slope along x tells what its rounding may be."""
        now, further = (
            np.array(
                [self._evaluator.value(term, point, reflect=reflect).real.item() for term in self._terms]
            )
            for point in (x, x * (1 + STEP))
        )
        terms = np.abs(now).sum() + self._slopes @ np.abs(x) + np.abs(further - now).sum() / STEP
        return Computed(float(now.sum()), EPSILON * float(np.nan_to_num(terms, posinf=0)))

    def owed(self, x: Array) -> float:
        """A bound may be a pole of the objective, so the point's mirror image in it is tried too."""
        start, inside = self.rows.with_fixed(x), np.clip(x, *self.rows.box)
        if (inside == start).all():
            return 0.0
        before = self.objective(start).value
        return min((self.objective(each).value - before for each in (2 * inside - start, inside)), key=abs)

    def violation(self, x: Array, reference: Array | None) -> float:
        units = self._units.at(x if reference is None else reference)
        found = [violation(self.rows, row_floors(self.rows, units), x, reference)]
        for expression, floors in zip(self._nonlinear, self._nonlinear_floors, strict=True):
            excess = self._evaluator.value(expression, x).real
            if not (excess <= 0).all():
                terms = self._evaluator.terms(expression, x)
                usual = terms if reference is None else self._evaluator.terms(expression, reference)
                found.append(largest(excess / row_sizes(terms, usual, floors)))
        return max(found)

    def _floor(self, excess: Any, units: Array) -> Array:
        """A nonlinear row's limit is its value at the origin; or, if that is 0, its terms at the units."""
        sizes = np.abs(self._evaluator.value(excess, 0 * units, reflect=False))
        if not (sizes > 0).all():
            sizes = np.where(sizes > 0, sizes, self._evaluator.terms(excess, units))
        return np.where(sizes > 0, np.minimum(sizes, 1), 1)


_judge = for_last_problem(_Judge)
