"""`help()` explains every parameter of every method of ours."""

import inspect
import re

import pytest

from harness.plugins.builtin import builtin_registry
from harness.plugins.functions import load_function

OURS = {
    f"{family}/{name}": method
    for family, methods in builtin_registry().methods.items()
    for name, method in methods.items()
    if method.role in ("tuned", "classic")
}


@pytest.mark.parametrize("method", OURS.values(), ids=OURS)
def test_each_parameter_and_the_result_are_explained_once(method):
    function = load_function(method.function)
    summary, rest = inspect.getdoc(function).split("\n\nParameters\n----------\n")
    parameters, returns = rest.split("\n\nReturns\n-------\n")
    explained = re.findall(r"^(\w+) : .+\n    \S", parameters, re.MULTILINE)
    assert summary
    assert sorted(explained) == sorted(inspect.signature(function).parameters)
    assert returns.startswith("Solution\n    ")
