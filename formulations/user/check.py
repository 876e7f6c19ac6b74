"""Judges a point by evaluating the user's model at it, and a pair or a ray on its conic form."""

import warnings
from typing import Any

import numpy as np
from scipy import sparse

from formulations.conic import rotation
from formulations.conic.check.checker import Check
from formulations.conic.check.feasibility import largest, row_sizes, violation
from formulations.conic.check.floors import Units, floors_of, row_floors
from formulations.conic.cones.numerics import MOST_EXPONENT
from formulations.core.caching import for_last_problem
from formulations.core.convex_check import ConvexCheck
from formulations.core.evidence import Computed, Pair, Ray
from formulations.core.family import Assessment
from formulations.core.solution import Array
from formulations.core.thresholds import CLEAR_OF_ROUNDING, EPSILON
from formulations.user.conic_form import ConicForm, objective_terms
from formulations.user.constraints import all_constraints, as_rows, excess_expression, is_nonlinear
from formulations.user.evaluation import STEP, Evaluator, subexpressions
from formulations.user.problem import ModelProblem, unused_model


def check(problem: ModelProblem, x: Array, reference: Array | None = None) -> Assessment:
    with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
        return _judge(problem).assess(x.ravel(), None if reference is None else reference.ravel())


def pair(problem: ModelProblem, x: Array, dual: Array, within: float = 0.0) -> Pair | None:
    """`dual` joins the conic form's variables, its multipliers, and the exponents that balance its cones."""
    with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
        judge = _judge(problem)
        conic = judge.conic_check
        z, y, exponents = np.split(dual.ravel(), np.cumsum([len(conic.problem.q), len(conic.rows.b)]))
        if dual.size != len(conic.problem.q) + len(conic.rows.b) + len(rotation.no_exponents(conic.rows)):
            return None
        if exponents.any():
            whole = exponents.round().clip(-MOST_EXPONENT, MOST_EXPONENT)
            conic = Check(rotation.balanced(conic.problem, whole))
        difference = judge.variable_part(x.ravel()).value - conic.objective(conic.with_fixed(z)).value
        return conic.pair(z, y, within).for_objective_off_by(difference)


def proves(problem: ModelProblem, claim: str, ray: Array) -> Ray | None:
    """`ray` is the conic form's. The most feasible point of that form may follow it."""
    with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
        conic = _judge(problem).conic_check
        ray, z = np.split(ray.ravel(), [len(conic.rows.b if claim == "infeasible" else conic.problem.q)])
        return conic.ray(claim, ray, z if z.size == len(conic.problem.q) else None)


class _Judge(ConvexCheck):
    def __init__(self, problem: ModelProblem) -> None:
        model = unused_model(problem)
        self.conic_check = Check(ConicForm(model).conic)
        self._evaluator = evaluator = Evaluator(model.variables)
        self._terms, self._constant = objective_terms(model)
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
        self._origin = self.rows.with_fixed(0 * units)
        self._at_origin = self._value(self._origin, reflect=False)
        self._conic_floor = floors_of(self.conic_check.problem, self.conic_check.units.of_data).objective

    def floor(self, x: Array) -> float:
        """The conic form of a function holds ones that say nothing of the data, so the model is asked too."""
        sizes, noise = [self.terms(self._units.at(x)), abs(self._at_origin.value)], self._at_origin.rounding
        return min([self._conic_floor, *(size for size in sizes if size > CLEAR_OF_ROUNDING * noise)])

    def terms(self, x: Array) -> float:
        curved = (self._evaluator.value(term, x).item() for term in self._terms if not term.is_affine())
        return float(self._slopes @ np.abs(x) + sum(map(abs, curved)))

    def objective(self, x: Array) -> Computed:
        part = self.variable_part(x)
        return Computed(part.value + self._constant, part.rounding + EPSILON * abs(self._constant))

    def variable_part(self, x: Array) -> Computed:
        return self._value(x, reflect=True)

    def change(self, x: Array, origin: Array) -> Computed:
        then = self._at_origin if (origin == self._origin).all() else self.variable_part(origin)
        now = self.variable_part(x)
        return Computed(now.value - then.value, now.rounding + then.rounding)

    def with_fixed(self, x: Array) -> Array:
        return self.rows.with_fixed(x)

    def into_bounds(self, x: Array) -> Array:
        """A bound may be a pole of the objective, so the point's mirror image in it is tried too."""
        start, inside = self.with_fixed(x), np.clip(x, *self.rows.box)
        if (inside == start).all():
            return inside
        return min(2 * inside - start, inside, key=lambda each: abs(self.change(each, start).value))

    def violation(self, x: Array, reference: Array | None = None) -> float:
        units = self._units.at(x if reference is None else reference)
        found = [violation(self.rows, row_floors(self.rows, units), x, reference)]
        for expression, floors in zip(self._nonlinear, self._nonlinear_floors, strict=True):
            excess = self._evaluator.value(expression, x).real
            if not (excess <= 0).all():
                terms = self._evaluator.terms(expression, x)
                usual = terms if reference is None else self._evaluator.terms(expression, reference)
                found.append(largest(excess / row_sizes(terms, usual, floors)))
        return max(found)

    def _value(self, x: Array, *, reflect: bool) -> Computed:
        """Of the summands that hold a variable. Each one's slope along x tells what its rounding may be."""
        now, further = (
            np.array(
                [self._evaluator.value(term, point, reflect=reflect).real.item() for term in self._terms]
            )
            for point in (x, x * (1 + STEP))
        )
        terms = np.abs(now).sum() + self._slopes @ np.abs(x) + np.abs(further - now).sum() / STEP
        return Computed(float(now.sum()), EPSILON * float(np.nan_to_num(terms, posinf=0)))

    def _floor(self, excess: Any, units: Array) -> Array:
        """A nonlinear row's limit is its value at the origin; or, if that is 0, its terms at the units."""
        sizes = np.abs(self._evaluator.value(excess, 0 * units, reflect=False))
        if not (sizes > 0).all():
            sizes = np.where(sizes > 0, sizes, self._evaluator.terms(excess, units))
        return np.where(sizes > 0, np.minimum(sizes, 1), 1)


_judge = for_last_problem(_Judge)
