"""The harness's own path from a problem to verdicts, in this process: references, checks and rules."""

import inspect
from functools import cache, partial

import numpy as np

from formulations.core.errors import CannotRun
from formulations.core.solution import Solution
from formulations.reference.order import FROM_ANSWERS
from harness.execution import budget
from harness.execution.seeking import seek_reference, told_what_is_sought
from harness.execution.solves import CellSolver
from harness.execution.worker.messages import Answer, Failure, Trace
from harness.judging.evidence import Evidence, most_feasible
from harness.judging.examination import Examiner
from harness.judging.reference import settle
from harness.judging.verdict import judge
from harness.judging.wording import message
from harness.planning.instances import Instance
from harness.planning.plan import Cell
from harness.plugins.builtin import builtin_registry
from harness.plugins.functions import load_function
from harness.suites.schema import Settings

TOL = 1e-6


class Judged:
    """An instance with its reference."""

    def __init__(self, family, tol=TOL, seek=True, seconds=200.0, without=(), **data):
        problem, self.tol = family.build(**data), tol
        methods = _registry().reference_methods(family, problem)
        shapes = family.shapes(problem)
        self.instance = Instance("test", family, problem, "", "", {}, shapes, "", ())
        self.evidence, points = [], {}
        for method in (
            each for each in methods if seek and not each.name.startswith((FROM_ANSWERS, *without))
        ):
            if not (share := budget.next_seconds(seconds, self.evidence, self.settle())):
                break
            cell = told_what_is_sought(Cell(method.name, method.name, method, None), self.instance, tol)
            solver = CellSolver(_Here(problem), Examiner(self.instance), cell, Settings())
            attempt = seek_reference(solver, partial(self.settle, role=method.role), str, share)
            self.evidence.append(Evidence(method.name, method.name, attempt.record, method.role))
            points[method.name] = attempt.solution and attempt.solution.x
        self.reference = self.settle()
        best = self.reference.point or most_feasible(self.evidence)
        self.point = points[best.key] if best else np.zeros(self.instance.shapes[0])

    def settle(self, *records, role=""):
        evidence = [*self.evidence, *(Evidence("answer", "answer", record, role) for record in records)]
        return settle(evidence, None, self.tol, self.instance.needs_pair)

    def record(self, answer):
        solution = answer if isinstance(answer, Solution) else Solution(np.array(answer, float), stop=None)
        return Examiner(self.instance, self.point).examine(solution, 1e-3).record

    def verdict(self, answer):
        record = self.record(answer)
        return judge(record, self.settle(record), self.tol)

    def message(self, answer):
        reference = self.settle(record := self.record(answer))
        return message(judge(record, reference, self.tol), record, reference, self.tol)

    def status(self, answer):
        return self.verdict(answer).status


class _Here:
    """Stands in for the pool of workers."""

    peak = 0

    def __init__(self, problem):
        self._problem = problem

    def prepare(self, method):
        function = method.function if callable(method.function) else load_function(method.function)
        self._function = function
        return frozenset(inspect.signature(function).parameters)

    def solve(self, method, setting, time_limit, stop_after):
        offered = {"tol": setting, "time_limit": time_limit, "threads": 1}
        controls = {name: value for name, value in offered.items() if name in self.prepare(method)}
        try:
            return _answer(self._function(self._problem, **method.options, **controls))
        except CannotRun as refusal:
            return Failure(refusal.status, str(refusal))


def _answer(solution):
    return Answer(solution, 1e-3, 0, Trace(), None, False, 0.0, 0.0, 1e-3, "float64", "cpu", frozenset())


_registry = cache(builtin_registry)
