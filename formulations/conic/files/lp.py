"""Reads files in CPLEX's LP format, as CPLEX, Gurobi, MOSEK, HiGHS and others write it."""

import math
from collections.abc import Callable
from functools import partial
from itertools import islice
from pathlib import Path

import numpy as np

from formulations.conic.files.lp_expressions import SIGNS, read_expression, read_sign, read_variable
from formulations.conic.files.lp_model import Model
from formulations.conic.files.lp_text import Fault, limit, open_text, require_word, unsupported
from formulations.conic.files.lp_tokens import END_OF_FILE, Tokens, is_label, is_number, is_section
from formulations.core.content import Content
from formulations.core.errors import InputError

_RELATIONS = {"<": -1, "<=": -1, "=<": -1, "=": 0, "==": 0, ">": 1, ">=": 1, "=>": 1}
_UNSUPPORTED = {
    "General Constraints": "general constraints",
    "User Cuts": "user cuts",
    "Semi-continuous": "semicontinuous variables",
    "SOS": "special ordered sets",
    "PWLObj": "piecewise linear objectives",
    "Scenario": "scenarios",
}

Limit = tuple[int, float]
"""A relation, as in `_RELATIONS`, and the number on its right."""


def read_lp(path: Path) -> Content:
    """Variables are numbered in the order in which the file first names them."""
    require_word(path, "End")
    model = Model()
    with open_text(path) as file:
        tokens = Tokens(file, model.columns)
        try:
            _Parser(tokens, model).read()
            return model.content()
        except Fault as fault:
            raise InputError(f"line {tokens.line}: {fault}") from None


class _Parser:
    """A method for each part of the grammar takes its tokens, and adds what they say to the model."""

    def __init__(self, tokens: Tokens, model: Model) -> None:
        self.tokens, self.model = tokens, model
        self.binary: list[int] = []

    def read(self) -> None:
        tokens = self.tokens
        statements: dict[str, Callable[[], object]] = {
            "Subject To": self._constraint,
            "Lazy Constraints": self._constraint,
            "Bounds": self._bound,
            "General": self._integer,
            "Binary": lambda: self.binary.append(self._integer()),
        }
        self._objective()
        while not tokens.skip(" End"):
            if not is_section(tokens.next) or tokens.next[1:] not in statements | _UNSUPPORTED:
                raise tokens.expected("+, - or a section such as Subject To")
            section = tokens.take()[1:]
            while not is_section(tokens.next):
                if section in _UNSUPPORTED:
                    raise unsupported(_UNSUPPORTED[section])
                statements[section]()
                self.model.require_room()
        if tokens.next != END_OF_FILE:
            raise tokens.expected("nothing after End")
        self._complete_bounds()

    def _objective(self) -> None:
        tokens, model = self.tokens, self.model
        model.maximise = tokens.skip(" Maximize")
        if not model.maximise and not tokens.skip(" Minimize"):
            raise tokens.expected("Minimize or Maximize, with which CPLEX's LP format begins")
        if "".join(islice(tokens.on_line(), 3)).lower() == "multi-objectives":
            raise unsupported("multiple objectives")
        if is_label(tokens.next):
            tokens.take()
        model.r = read_expression(tokens, model, self._add_cost, quadratic=True)

    def _add_cost(self, column: int, value: float) -> None:
        self.model.q[column] += value

    def _constraint(self) -> None:
        tokens, model = self.tokens, self.model
        if is_label(tokens.next):
            tokens.take()
        before = self._limit_before()
        constant = read_expression(tokens, model, partial(model.A.add, len(model.l)))
        lower, upper = self._limits(before)
        if tokens.next in ("->", "<->"):
            raise unsupported("indicator constraints")
        if not (tokens.line_ended or is_label(tokens.next)):
            raise tokens.expected("the constraint to end after its right-hand side")
        lower, upper = -math.inf if lower is None else lower, math.inf if upper is None else upper
        model.add_row(lower - constant, upper - constant)

    def _bound(self) -> None:
        before = self._limit_before()
        column = self._late_variable()
        if before is None and self.tokens.next.lower() == "free":
            self.tokens.take()
            self.model.bound(column, -math.inf, math.inf)
        else:
            self.model.bound(column, *self._limits(before))

    def _integer(self) -> int:
        self.model.integer[column := self._late_variable()] = True
        return column

    def _limit_before(self) -> Limit | None:
        """A leading `3 <=`, turned round into `>= 3`. A line that only compares two numbers has none."""
        ahead = list(islice((token for token in self.tokens.on_line() if token not in SIGNS), 4))
        if len(ahead) < 2 or not _is_limit(ahead[0]) or ahead[1] not in _RELATIONS:
            return None
        if len(ahead) == 3 and _is_limit(ahead[2]):
            return None
        value = self._limit()
        return -_RELATIONS[self.tokens.take()], value

    def _limits(self, before: Limit | None) -> tuple[float | None, float | None]:
        """The lower and upper limit, from the one before an expression and the one after it."""
        limits = [before] if before else []
        if self.tokens.next in _RELATIONS:
            limits.append((_RELATIONS[self.tokens.take()], self._limit()))
        if not limits:
            raise self.tokens.expected("+, -, <=, >= or =")
        lower = [value for relation, value in limits if relation >= 0]
        upper = [value for relation, value in limits if relation <= 0]
        if len(lower) > 1 or len(upper) > 1:
            raise Fault("a range must have <= on both sides, or >= on both")
        return lower[0] if lower else None, upper[0] if upper else None

    def _limit(self) -> float:
        sign = read_sign(self.tokens)
        if not _is_limit(self.tokens.next):
            raise self.tokens.expected("a number")
        return sign * limit(self.tokens.take())

    def _late_variable(self) -> int:
        """A variable in Bounds, General or Binary. If it is new there, its name may be mistyped."""
        known = len(self.model.q)
        if (column := read_variable(self.tokens, self.model)) == known:
            self.model.note("found {} variable{s} in neither the objective nor a constraint")
        return column

    def _complete_bounds(self) -> None:
        """A binary variable keeps a bound that is tighter than 0 or 1."""
        lb, ub = np.asarray(self.model.lb), np.asarray(self.model.ub)
        lb[self.binary], ub[self.binary] = np.fmax(lb[self.binary], 0), np.fmin(ub[self.binary], 1)
        crossed = int((np.isnan(lb) & (ub < 0)).sum())
        self.model.note("kept the lower bound 0 of {} variable{s} with a negative upper bound", crossed)


def _is_limit(token: str) -> bool:
    return is_number(token) or token.lower() in ("inf", "infinity")
