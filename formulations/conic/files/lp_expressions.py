"""The sums of terms in an LP file."""

from collections.abc import Callable

from formulations.conic.files.lp_model import Entries, Model
from formulations.conic.files.lp_text import Fault, coefficient
from formulations.conic.files.lp_tokens import Tokens, is_name, is_number

SIGNS = ("+", "-")


def read_expression(tokens: Tokens, model: Model, add: Callable[[int, float], None], Q: Entries) -> float:
    """Hand each linear term to `add`, put the terms xᵀQx into Q, and return the sum of the constants."""
    constant = 0.0
    more = tokens.next in (*SIGNS, "[") or is_number(tokens.next) or is_name(tokens.next)
    while more:
        sign = read_sign(tokens)
        if is_number(tokens.next):
            value = sign * coefficient(tokens.take())
            if (column := model.columns.get(tokens.next)) is not None:
                tokens.take()
                add(column, value)
            elif is_name(tokens.next):
                add(model.column(tokens.take()), value)
            else:
                constant += value
        elif not tokens.skip("["):
            add(read_variable(tokens, model), sign)
        else:
            _read_brackets(tokens, model, sign, Q)
        more = tokens.next in SIGNS
    if tokens.next in ("*", "^"):
        tokens.take()
        raise Fault("write a linear term as 2 x, and quadratic terms in brackets, as [ x ^ 2 + x * y ] / 2")
    return constant


def read_sign(tokens: Tokens) -> float:
    """Writers that put a plus before each coefficient give two signs, as in `+ -3 x`."""
    sign = 1.0
    while tokens.next in SIGNS:
        if tokens.take() == "-":
            sign = -sign
    return sign


def read_variable(tokens: Tokens, model: Model) -> int:
    if tokens.next not in model.columns and not is_name(tokens.next):
        raise tokens.expected("a variable")
    return model.column(tokens.take())


def _read_brackets(tokens: Tokens, model: Model, sign: float, Q: Entries) -> None:
    """The quadratic terms after `[`. They count as written, so they are halved only if `/ 2` follows."""
    start, more = len(Q), tokens.next != "]"
    while more:
        value = read_sign(tokens) * (coefficient(tokens.take()) if is_number(tokens.next) else 1.0)
        first = second = read_variable(tokens, model)
        if tokens.skip("*"):
            second = read_variable(tokens, model)
        elif tokens.skip("^"):
            _read_two(tokens)
        else:
            raise tokens.expected("* or ^ in a quadratic term")
        Q.add(first, second, sign * value)
        more = tokens.next in SIGNS
    if not tokens.skip("]"):
        raise tokens.expected("+, - or ]")
    if tokens.skip("/"):
        _read_two(tokens)
        for entry in range(start, len(Q)):
            Q.values[entry] /= 2


def _read_two(tokens: Tokens) -> None:
    if not is_number(tokens.next) or coefficient(tokens.next) != 2:
        raise tokens.expected("2")
    tokens.take()
