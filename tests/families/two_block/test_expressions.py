import cmath
import math
import operator
import random

import numpy as np
import pytest

from formulations.core.errors import InputError
from formulations.two_block.functions import FUNCTIONS
from formulations.two_block.parser import parse
from formulations.two_block.tape import Tape

NAMES = {"u": 0, "v": 1, "w": 2}
OPERATORS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}
# Complex versions, so that a complex step gives first derivatives to full precision.
TRUTH = {name: getattr(cmath, name, None) for name in FUNCTIONS} | {
    "log2": lambda u: cmath.log(u, 2),
    "abs": lambda u: u * math.copysign(1, u.real),
}


def tape(*texts):
    return Tape([parse("theta1", text, NAMES, {"z"}) for text in texts], len(NAMES))


def random_formula(rng, depth):
    """Its text, and a function that evaluates it. Arguments are kept inside every domain."""
    kind = rng.choice(["operator"] * 3 + ["call", "power", "general", "minus"]) if depth else "leaf"
    if kind == "leaf":
        name, number = rng.choice([*NAMES, None]), round(rng.uniform(0.5, 2), 3)
        return (name, lambda p: p[NAMES[name]]) if name else (str(number), lambda p: number)
    (a, f), (b, g) = random_formula(rng, depth - 1), random_formula(rng, rng.randrange(depth))
    safe, h = f"(0.5 + sin({a})/3)", lambda p: 0.5 + cmath.sin(f(p)) / 3
    if kind == "operator":
        sign = rng.choice(list(OPERATORS))
        text, right = (safe, h) if sign == "/" else (f"({a})", f)
        return f"({b}) {sign} {text}", lambda p: OPERATORS[sign](g(p), right(p))
    if kind == "call":
        name = rng.choice(list(TRUTH))
        return f"{name}({safe})", lambda p: TRUTH[name](h(p))
    if kind == "power":
        k = rng.choice([2, 3, 1, 0, -1, 0.5, -1.5])
        return (f"({a})^{k}", lambda p: f(p) ** k) if k in {2, 3} else (f"{safe}**{k}", lambda p: h(p) ** k)
    if kind == "general":
        return f"{safe}**cos({b})", lambda p: h(p) ** cmath.cos(g(p))
    return f"-({a})", lambda p: -f(p)


@pytest.mark.parametrize("seed", range(10))
def test_random_formulas_match_independent_values_and_derivatives(seed):
    rng, eye = random.Random(seed), np.eye(3)
    for _ in range(15):
        texts, functions = zip(*(random_formula(rng, rng.randrange(5)) for _ in range(3)), strict=True)
        p, weights = np.array([rng.uniform(-1, 1) for _ in range(6)]).reshape(2, 3)

        def jacobian(p, functions=functions):
            return np.array([[complex(f(p + 1e-30j * e)).imag * 1e30 for e in eye] for f in functions])

        found = tape(*texts)
        hessian = np.array([weights @ (jacobian(p + 1e-6 * e) - jacobian(p - 1e-6 * e)) / 2e-6 for e in eye])
        assert found.values(p) == pytest.approx([f(p).real for f in functions], rel=1e-10, abs=1e-12)
        assert found.jacobian(p) == pytest.approx(jacobian(p), rel=1e-9, abs=1e-10)
        assert found.hessian(p, weights) == pytest.approx(hessian, rel=1e-5, abs=1e-6)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-u**2", -4),
        ("u^v^2", 512),
        ("u**-1*v", 1.5),
        ("u - v - w", -6),
        ("w/u/u*v", 3.75),
        ("u + v^2*u", 20),
        ("(-u)**3 + +v", -5),
        ("abs(u - w)", 3),
        (" 1.5e1 +\n .5 + 2. ", 17.5),
        ("log(e) + cos(pi)", 0),
    ],
)
def test_precedence_and_spelling(text, value):
    assert tape(text).values(np.array([2.0, 3, 5])) == pytest.approx([value])


def test_long_sums_and_products_are_not_deep():
    found, p = tape(" + ".join(["u*v"] * 3000), "*".join(["w"] * 900)), np.array([2.0, 3, 1])
    assert found.values(p).tolist() == [18000, 1]
    assert found.hessian(p, np.ones(2)).tolist() == [[0, 3000, 0], [3000, 0, 0], [0, 0, 900 * 899]]


@pytest.mark.filterwarnings("error")
def test_outside_a_domain_only_that_formula_is_not_finite():
    found, p = tape("log(u)", "1/v", "exp(w)", "u**0.5", "u*v"), np.array([-1.0, 0, 1e4])
    assert np.isfinite(found.values(p)).tolist() == [False] * 4 + [True]
    assert np.isfinite(found.jacobian(p)).all(axis=1).tolist() == [False] * 4 + [True]
    assert not np.isfinite(found.hessian(p, np.ones(5))).all()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("u + vv", "column 5: unknown name 'vv'. Did you mean 'v'"),
        ("u + z", "column 5: 'z' is a variable of the other block"),
        ("u.real", "column 2: .* attribute access"),
        ("np.sin(u)", "column 3: .* attribute access"),
        ("u[0]", "column 2: .* indexing"),
        ("__import__('os')", "column 1: unknown function '__import__'"),
        ("arctan(u)", "unknown function 'arctan'. Did you mean 'atan'"),
        ("log(u, 2)", "column 6: .* one argument"),
        ("sin + 1", "sin is a function"),
        ("lambda: 1", "unknown name 'lambda'"),
        ("2u", "column 2: expected an operator"),
        ("u +\n(v", "line 2, column 3: .* the formula ends"),
        ("", "column 1: .* the formula ends"),
        ("9**9**9**9", "column 5: the exponent 387420489 is beyond"),
        ("(u**999)**999", "column 9: the exponent"),
        ("(-2)**u", "column 5: .* positive base"),
        ("u + 1e999", "column 5: .* not a finite"),
        ("u/(1 - 1)", "column 2: .* not a finite"),
        ("u*sqrt(-1)", "column 3: .* not a finite"),
        ("1e300*u*1e300", "not a finite"),
        pytest.param("(" * 9999 + "u" + ")" * 9999, "column 52: .* nested more than 50", id="brackets"),
        pytest.param("-" * 9999 + "u", "nested", id="signs"),
        pytest.param("u**" * 9999 + "u", "nested", id="tower"),
        pytest.param("sin(" * 9999, "nested", id="calls"),
        pytest.param("u+" * 500_000 + "u", "1,000,001 characters", id="length"),
    ],
)
def test_refusals_give_the_place_and_the_cause(text, message):
    with pytest.raises(InputError, match=f"^theta1.*{message}"):
        tape(text)


@pytest.mark.filterwarnings("error")
def test_garbage_is_a_formula_or_an_input_error():
    rng, accepted = random.Random(0), 0
    pieces = [*"uvwz+-*/^()" * 3, *"019.e,[]'\"_ \n\0²٣é=#\\", "**", "1e308", "sin(", "log(", "exp(", "pi"]
    for _ in range(10_000):
        try:
            found = tape("".join(rng.choices(pieces, k=rng.randrange(1, 9))))
        except InputError:
            continue
        accepted += 1
        assert found.hessian(np.array([0.0, -1, 2]), np.ones(1)).shape == (3, 3)
    assert accepted > 100
