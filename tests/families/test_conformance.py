"""What every registered family and method must satisfy."""

import inspect
import pickle

import numpy as np
import pytest

from formulations.core.layout import Layout
from harness.planning.digests import digest
from harness.planning.plan import make_plan
from harness.plugins.builtin import builtin_registry
from harness.plugins.functions import load_function
from harness.suites.files import builtin_suites, find_suite

REGISTRY = builtin_registry()
FAMILIES = pytest.mark.parametrize("family", REGISTRY.families.values(), ids=REGISTRY.families)


@FAMILIES
def test_the_generator_is_repeatable_and_its_problem_travels(family):
    data = family.generate()
    assert digest(data) == digest(family.generate())
    assert set(data) <= set(family.keys)
    problem = pickle.loads(pickle.dumps(family.build(**data), protocol=5))
    assert not any(v.flags.writeable for v in vars(problem).values() if isinstance(v, np.ndarray))
    assert family.describe(problem)


@FAMILIES
def test_score_and_check_agree_and_survive_stray_multipliers(family):
    problem = family.build(**family.generate())
    x = np.random.default_rng(0).uniform(0.1, 1, family.shapes(problem)[0])
    found = family.check(problem, x, np.ones((3, 1, 7)))
    assert family.score(problem, x) == pytest.approx((found.objective, found.violation))
    assert found.floor > 0
    assert set(found.extras) <= set(family.columns)


@FAMILIES
def test_methods_take_a_problem_and_nothing_else_that_is_required(family):
    methods = REGISTRY.methods[family.name]
    assert {*family.references, *family.yardsticks} <= set(methods)
    assert {"external"} <= {method.role for method in methods.values()} <= {"tuned", "classic", "external"}
    for method in methods.values():
        assert method.summary
        inspect.signature(load_function(method.function)).bind("problem", **method.options)
        Layout.parse(method.layout)
        if method.setup:
            inspect.signature(load_function(method.setup)).bind("problem")


@pytest.mark.parametrize("name", builtin_suites(REGISTRY))
def test_built_in_suites_can_be_planned(name):
    suite = find_suite(name, REGISTRY)
    small = [entry for entry in suite.instances if entry.set.get("n", 0) < 1000]
    for size in ("quick", "full"):
        sized = suite.but(instances=[entry for entry in small if entry.only in (None, size)])
        for plan in make_plan(sized, REGISTRY).instances:
            figures = plan.instance.published.figures if plan.instance.published else {}
            assert {method for column in figures.values() for method in column} <= {
                c.label for c in plan.cells
            }


def test_the_default_suite_covers_every_family():
    assert {entry.family for entry in find_suite("default", REGISTRY).instances} == set(REGISTRY.families)
