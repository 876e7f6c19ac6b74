import subprocess
import sys
import tracemalloc
from importlib import import_module

import numpy as np
import pytest
from scipy import sparse

import harness
from formulations import InputError
from harness.planning.instances import load_instances
from harness.planning.limits import require_few_enough_cells
from harness.plugins.builtin import builtin_registry
from harness.plugins.user_code import add_family
from harness.suites.schema import InstanceEntry, MethodEntry, Suite

HUNDRED = list(range(100))
GENERATORS = [
    *(("conic", {"kind": kind}) for kind in ("lp", "pagerank", "portfolio", "robust", "max-cut")),
    ("group-lasso", {}),
    ("group-lasso", {"density": 0.1}),
    *(("intersection", {"kind": kind}) for kind in ("penalty", "constrained", "correlation", "qp")),
    ("intersection", {"kind": "qp", "band": 20}),
    *(("transport", {"kind": kind}) for kind in ("coulomb", "dense", "planted", "grid")),
    ("two-block", {"kind": "nonlinear", "p": 10}),
    ("two-block", {"kind": "linear", "p": 10}),
]


def instance(family, parameters, limit):
    registry = builtin_registry()
    entry = InstanceEntry(family=add_family(registry, family), set=parameters)
    return next(load_instances(entry, registry, limit))


def test_cells_are_summed_over_entries_and_methods():
    entry = InstanceEntry(grid={"n": HUNDRED, "seed": HUNDRED})
    methods = [MethodEntry(name=name, grid={"step": HUNDRED[:50]}) for name in "ab"]
    require_few_enough_cells(Suite(instances=[entry], methods=methods))
    one_more = InstanceEntry(methods=[MethodEntry(name="c")])
    with pytest.raises(InputError, match="1,000,001 cells"):
        require_few_enough_cells(Suite(instances=[entry, one_more], methods=methods))


def test_a_grid_is_counted_without_being_expanded():
    with pytest.raises(InputError, match=f"{100**10:,} cells"):
        require_few_enough_cells(Suite(instances=[InstanceEntry(grid=dict.fromkeys("abcdefghij", HUNDRED))]))


@pytest.mark.parametrize(("family", "parameters"), GENERATORS)
def test_a_built_in_generator_is_refused_before_it_allocates(family, parameters):
    builtin_registry()  # Its imports are not to be counted.
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=r"generated arrays .* limit of 1\.0 MB.*--max-data"):
            instance(family, parameters | {"n": 10**4 if family == "two-block" else 10**7}, 10**6)
        assert tracemalloc.get_traced_memory()[1] < 10**6
    finally:
        tracemalloc.stop()


def bytes_of(value):
    if sparse.issparse(value):
        return value.data.nbytes + value.indices.nbytes + value.indptr.nbytes
    if isinstance(value, list):
        return sum(map(bytes_of, value))
    return len(value) if isinstance(value, str) else getattr(value, "nbytes", 0)


@pytest.mark.parametrize(("family", "parameters"), GENERATORS)
def test_the_computed_size_is_near_the_true_one(family, parameters):
    parameters = parameters | {"n": 100}
    data = import_module(f"formulations.{family.replace('-', '_')}").generate(**parameters)
    size = max(sum(map(bytes_of, data.values())), 8 * 100**2 * ("r" in data))
    with pytest.raises(InputError, match="generated arrays"):
        instance(family, parameters, int(0.9 * size))
    assert instance(family, parameters, 3 * size).parameters == parameters


def test_a_size_beyond_floating_point_is_refused():
    with pytest.raises(InputError, match="more than any machine has"):
        instance("transport", {"n": 1e300}, 10**6)


def own_family(generate):
    return harness.Family(
        name="own",
        statement="none",
        keys={"A": "anything"},
        build=lambda A: A,
        generate=generate,
        shapes=lambda problem: [(1,)],
        check=lambda problem, x, dual: harness.Assessment(0.0, 0.0),
    )


@pytest.mark.parametrize(
    "make", [np.ones, sparse.eye_array, lambda n: [np.ones(n // 2)] * 2, lambda n: [0.5] * n]
)
def test_a_users_generator_is_held_to_the_limit(make):
    family = own_family(lambda n=1: {"A": make(n)})
    assert instance(family, {"n": 1000}, 10**4).parameters == {"n": 1000}
    with pytest.raises(InputError, match=r"generated arrays would take .*--max-data"):
        instance(family, {"n": 2000}, 10**4)


def test_a_users_generator_that_runs_out_of_memory_gets_the_same_advice():
    with pytest.raises(InputError, match=r"generated arrays would take more than the limit .*--max-data"):
        instance(own_family(lambda: {"A": np.empty(10**17)}), {}, 10**6)


STOPPED_EARLY = """
import os, resource, numpy as np
from formulations.core.errors import InputError
from formulations.core.validation import DATA_LIMIT
from harness.planning.limits import generated

def generate(size):
    A = np.empty(size, "u1")
    print("allocated")
    return {"A": A[:1]}

os.cpu_count = lambda: 1
before = resource.getrlimit(resource.RLIMIT_DATA)
DATA_LIMIT.set(10**6)
for size in (10**8, 10**9):
    try:
        generated(generate, {"size": size})
    except InputError:
        print("refused")
assert resource.getrlimit(resource.RLIMIT_DATA) == before
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux limits mapped memory")
def test_a_users_generator_is_stopped_before_memory_grows():
    """In a process of its own, since the test runner may have threads."""
    done = subprocess.run([sys.executable, "-c", STOPPED_EARLY], capture_output=True, text=True, check=True)
    assert done.stdout.split() == ["allocated", "refused"]


def test_costs_from_too_many_positions_are_refused_before_they_are_computed():
    n = 100_000
    with pytest.raises(InputError, match=r"the costs between 100,000 positions would take 80,000\.0 MB"):
        harness.compare(data={"rho": np.ones(n), "r": np.arange(n)}, family="transport", progress=False)
