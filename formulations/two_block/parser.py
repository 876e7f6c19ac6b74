"""Reads a formula. The text is only ever matched against this grammar, so it cannot run code.

sum     = product {("+" | "-") product}
product = signed {("*" | "/") signed}
signed  = ("+" | "-") signed | atom [("**" | "^") signed]
atom    = number | variable | constant | function "(" sum ")" | "(" sum ")"
"""

import re
from collections.abc import Callable, Collection, Mapping
from difflib import get_close_matches
from typing import Any

from formulations.core.errors import InputError
from formulations.two_block import tree
from formulations.two_block.functions import CONSTANTS, FUNCTIONS
from formulations.two_block.tree import Node

MAX_LENGTH = 1_000_000
MAX_NESTING = 50
NAME = re.compile(r"[^\W\d]\w*")
_TOKEN = re.compile(
    rf"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)|(?P<name>{NAME.pattern})|\*\*|\S|\Z"
)
_HINTS = {
    ".": "attribute access is not allowed",
    "[": "indexing is not allowed; give each variable its own name",
    ",": "a function takes one argument, and decimals are written with a point",
    "=": "a formula is no equation; the right-hand side belongs in b",
    "−": "write a minus as '-'",
}


def parse(place: str, text: str, variables: Mapping[str, int], foreign: Collection[str] = ()) -> Node:
    """`variables` maps names to indices. `foreign` are the other block's names, and `place` starts errors."""
    if len(text) > MAX_LENGTH:
        raise InputError(f"{place} has {len(text):,} characters, beyond the limit of {MAX_LENGTH:,}")
    return _Parser(place, text, variables, foreign).formula()


class _Parser:
    def __init__(self, place: str, text: str, variables: Mapping[str, int], foreign: Collection[str]) -> None:
        self.place, self.text, self.variables, self.foreign = place, text, variables, foreign
        self.tokens = _TOKEN.finditer(text)
        self.next = next(self.tokens)

    def formula(self) -> Node:
        node = self.sum(0)
        if self.next[0]:
            raise self.unexpected(self.next, "an operator")
        return node

    def sum(self, depth: int) -> Node:
        first, terms = self.next, [self.product(depth)]
        while self.next[0] in {"+", "-"}:
            sign = -1 if self.take()[0] == "-" else 1
            terms.append(tree.scaled(self.product(depth), sign))
        return self.build(first, tree.add, terms)

    def product(self, depth: int) -> Node:
        first, factors = self.next, [self.signed(depth)]
        while self.next[0] in {"*", "/"}:
            operator, factor = self.take(), self.signed(depth)
            if operator[0] == "/":
                factor = self.build(operator, tree.power, factor, tree.constant(-1))
            factors.append(factor)
        return self.build(first, tree.multiply, factors)

    def signed(self, depth: int) -> Node:
        if depth > MAX_NESTING:
            raise self.error(self.next, f"the formula is nested more than {MAX_NESTING} deep")
        if self.next[0] in {"+", "-"}:
            sign = -1 if self.take()[0] == "-" else 1
            return tree.scaled(self.signed(depth + 1), sign)
        base = self.atom(depth)
        if self.next[0] in {"**", "^"}:
            return self.build(self.take(), tree.power, base, self.signed(depth + 1))
        return base

    def atom(self, depth: int) -> Node:
        token = self.take()
        if token["number"]:
            return self.build(token, tree.constant, float(token[0]))
        if token[0] == "(":
            node = self.sum(depth + 1)
            if self.next[0] != ")":
                raise self.unexpected(self.next, "an operator or ')'")
            self.take()
            return node
        if not token["name"]:
            raise self.unexpected(token, "a number, a name or '('")
        if self.next[0] != "(":
            return self.named(token)
        if token[0] not in FUNCTIONS:
            raise self.unknown(token, "function", FUNCTIONS)
        return self.build(token, tree.call, token[0], self.atom(depth))

    def named(self, token: re.Match[str]) -> Node:
        name = token[0]
        if name in self.variables:
            return Node("variable", (), self.variables[name])
        if name in self.foreign:
            raise self.error(token, f"{name!r} is a variable of the other block, and cannot be used here")
        if name in CONSTANTS:
            return tree.constant(CONSTANTS[name])
        if name in FUNCTIONS:
            raise self.error(token, f"{name} is a function; write {name}(...)")
        if self.next[0] == ".":
            raise self.unexpected(self.next, "an operator")
        raise self.unknown(token, "name", [*self.variables, *CONSTANTS])

    def take(self) -> re.Match[str]:
        token, self.next = self.next, next(self.tokens, self.next)
        return token

    def build(self, token: re.Match[str], make: Callable[..., Node], *parts: Any) -> Node:
        try:
            return make(*parts)
        except ArithmeticError as error:
            raise self.error(token, str(error)) from None

    def unknown(self, token: re.Match[str], kind: str, known: Collection[str]) -> InputError:
        name = token[0][:40]
        nearest = get_close_matches(name.lower(), known, n=1, cutoff=0.5)
        hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
        choices = ", ".join(list(known)[:20]) + (", …" if len(known) > 20 else "")
        return self.error(token, f"unknown {kind} {name!r}.{hint} Choose from: {choices}")

    def unexpected(self, token: re.Match[str], wanted: str) -> InputError:
        found = f"found {token[0][:40]!r}" if token[0] else "the formula ends"
        hint = f": {_HINTS[token[0]]}" if token[0] in _HINTS else ""
        return self.error(token, f"expected {wanted}, but {found}{hint}")

    def error(self, token: re.Match[str], cause: str) -> InputError:
        before = self.text[: token.start()].split("\n")
        line = f"line {len(before)}, " if "\n" in self.text else ""
        return InputError(f"{self.place}, {line}column {len(before[-1]) + 1}: {cause}")
