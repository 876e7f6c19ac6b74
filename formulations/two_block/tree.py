"""A formula as a tree, built with its constant parts worked out. Bad constants raise ArithmeticError."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from formulations.two_block.functions import FUNCTIONS

MAX_EXPONENT = 1000


class Node(NamedTuple):
    """scale · op(args), where op is "variable", "sum", "product" (of two), "power" or a function's name."""

    op: str
    args: tuple["Node", ...] = ()
    number: float = 0.0
    """A variable's index, a sum's constant term, or a power's exponent."""
    scale: float = 1.0

    @property
    def is_constant(self) -> bool:
        return self.op == "sum" and not self.args


def constant(value: float) -> Node:
    return Node("sum", (), _finite(value))


def scaled(node: Node, factor: float) -> Node:
    if node.is_constant:
        return constant(node.number * factor)
    return Node(node.op, node.args, node.number, _finite(node.scale * factor))


def add(terms: Sequence[Node]) -> Node:
    varying = tuple(term for term in terms if not term.is_constant)
    offset = _finite(sum(term.number for term in terms if term.is_constant))
    return varying[0] if len(varying) == 1 and not offset else Node("sum", varying, offset)


def multiply(factors: Sequence[Node]) -> Node:
    """A balanced tree, so that a long product is not a deep one."""
    if len(factors) == 1:
        return factors[0]
    a, b = multiply(factors[: len(factors) // 2]), multiply(factors[len(factors) // 2 :])
    if a.is_constant:
        return scaled(b, a.number)
    return scaled(a, b.number) if b.is_constant else Node("product", (a, b))


def power(base: Node, exponent: Node) -> Node:
    if not exponent.is_constant:
        if base.is_constant and base.number <= 0:
            raise ArithmeticError("a power with a variable exponent needs a positive base")
        return call("exp", multiply([exponent, call("log", base)]))
    k = exponent.number
    total = k * base.number if base.op == "power" and abs(base.number) > 1 else k
    if abs(total) > MAX_EXPONENT:
        raise ArithmeticError(f"the exponent {total:.12g} is beyond the limit of ±{MAX_EXPONENT}")
    if base.is_constant:
        with np.errstate(all="ignore"):
            return constant(np.power(base.number, k))
    if k in {0, 1}:
        return base if k else constant(1)
    return Node("power", (base,), k)


def call(name: str, argument: Node) -> Node:
    if argument.is_constant:
        with np.errstate(all="ignore"):
            return constant(FUNCTIONS[name].value(argument.number))
    return Node(name, (argument,))


def _finite(value: float) -> float:
    if not math.isfinite(value):
        raise ArithmeticError("this gives a constant that is not a finite real number")
    return float(value)
