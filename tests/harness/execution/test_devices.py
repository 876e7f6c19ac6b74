"""Arrays of other libraries: when the clock stops, and what the row says of them."""

import json
import time
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import harness as api
from formulations.group_lasso import generate
from harness.execution.worker.fetching import Fetcher, on_host, remainder
from harness.execution.worker.loading import LoadingTimer
from harness.execution.worker.tracing import Tracer
from solvers.group_lasso.fista import fista

POINT = np.arange(40.0).reshape(20, 2)


class Lazy:
    def __init__(self, values, seconds=0.0):
        self._values, self._seconds, self.shape, self.fetched = values, seconds, np.shape(values), False

    def __array__(self, dtype=None, copy=None):
        time.sleep(self._seconds)
        self.fetched = True
        return np.asarray(self._values)


class LikeCuPy:
    __cuda_array_interface__, shape, dtype, device = None, POINT.shape, np.dtype("f4"), "<CUDA Device 0>"

    def __array__(self, *_, **__):
        raise TypeError("Implicit conversion to a NumPy array is not allowed.")

    def get(self):
        return POINT


@pytest.mark.parametrize(
    "wrap",
    [
        lambda x: x,
        lambda x: (1.5, x, 7),
        lambda x: {"w": x},
        lambda x: (3, {"out": x}),
        lambda x: SimpleNamespace(x=x),
        api.Solution,
    ],
)
def test_the_point_is_fetched_wherever_it_is_returned(wrap):
    point, fetcher = Lazy(POINT), Fetcher([POINT.shape], [])
    fetcher.answer(wrap(point))
    assert (point.fetched, fetcher.waited) == (True, True)


@pytest.mark.parametrize("rows", [3, 20])
def test_so_is_a_point_that_is_a_list_of_arrays(rows):
    point = [Lazy(row) for row in POINT[:rows]]
    Fetcher([(rows, 2)], []).answer((point, 5))
    assert all(row.fetched for row in point)


def test_multipliers_and_rays_are_fetched_on_the_clock_and_histories_after_it():
    dual, ray, history, count = Lazy(np.ones(3)), Lazy(np.ones(4)), Lazy(np.ones(9)), Lazy(7)
    returned = Fetcher([POINT.shape], []).answer(
        api.Solution(POINT, count, dual=dual, ray=ray, history={"f": history})
    )
    assert [each.fetched for each in (dual, ray, history, count)] == [True, True, False, False]
    returned = remainder(returned)
    assert (returned.iterations, type(returned.history["f"])) == (7, np.ndarray)


def test_numpy_arrays_are_not_waited_for():
    fetcher, returned = Fetcher([POINT.shape], []), (POINT.astype("f4"), 3, {"f": [1.0] * 99})
    assert fetcher.answer(returned) is returned
    assert (fetcher.waited, fetcher.precision_and_place()) == (False, ("float32", "cpu"))


def test_an_array_that_refuses_numpy_is_asked_for_its_data():
    fetcher = Fetcher([POINT.shape], [])
    assert np.array_equal(fetcher.answer(LikeCuPy()), POINT)
    assert fetcher.precision_and_place() == ("float32", "<CUDA Device 0>")


def test_an_iterate_is_fetched_before_the_curves_clock_stops():
    tracer = Tracer(lambda x: (x.sum(), 0), None, LoadingTimer(print, excused=False), None)
    tracer.start()
    tracer(Lazy(POINT, 0.05))
    assert tracer.finish(api.Solution(None)).points[0][1] >= 0.05


@pytest.fixture(scope="module")
def in_jax(tmp_path_factory):
    pytest.importorskip("jax")
    run = api.compare(
        data=generate(m=20, n=10) | {"mu": 1.0},
        methods="user",
        solver=Path(__file__).with_name("on_devices.py"),
        tol=1e-11,
        time_limit=2,
        repeats=2,
        out=tmp_path_factory.mktemp("jax"),
    )
    return {row.method: row for row in run._results.rows}, run


def test_jax_is_timed_until_it_has_computed(in_jax):
    row = in_jax[0]["slow"]
    assert (row.status, row.message, row.dtype, "cpu" in row.device.lower()) == (
        "solved",
        "",
        "float64",
        True,
    )
    assert min(row.seconds_min, row.curve.seconds[0]) >= 0.1
    assert row.iterations > 1


def test_the_packages_that_a_method_imported_are_recorded(in_jax):
    packages = json.loads(in_jax[1].table.set_index("method").packages["slow"])
    assert packages["jax"] == pytest.importorskip("jax").__version__
    assert f"jax {packages['jax']}" in (in_jax[1].folder / "report.html").read_text()


def test_only_a_method_that_compiles_in_every_call_is_told_so(in_jax):
    told = {name: "compiles again" in row.message for name, row in in_jax[0].items() if row.correct}
    assert told == {"slow": False, "compiles_every_time": True, "compiles_for_each_tol": False}


def test_a_stall_in_float32_is_put_down_to_its_precision(in_jax):
    row = in_jax[0]["single_precision"]
    assert (row.status, "float32" in row.message, "--time-limit" in row.message) == ("timeout", True, False)


@pytest.mark.parametrize("dtype", ["float64", "float32", "bfloat16"])
def test_a_tensor_that_requires_a_gradient_is_taken(dtype):
    torch = pytest.importorskip("torch")
    tensor = 2 * torch.ones(3, dtype=getattr(torch, dtype), requires_grad=True)
    assert on_host(tensor).tolist() == on_host(tensor.detach().to_sparse()).tolist() == [2, 2, 2]


def test_a_method_in_pytorch_is_judged_and_its_compilation_noticed(tmp_path):
    pytest.importorskip("torch")

    def compiled(problem, callback=None):
        import torch

        x = torch.tensor(fista(problem, tol=1e-9).x, requires_grad=True)
        x = torch.compile(eval("lambda x: x * 1"), backend="eager")(x)  # New code in each call.
        if callback:
            callback(x)
        return x, torch.tensor(5)

    run = api.compare(data=generate(m=6, n=8), methods=[compiled], repeats=1, out=tmp_path, report=False)
    (row,) = run._results.rows
    assert (row.status, row.iterations, row.dtype, row.device) == ("solved", 5, "float64", "cpu")
    assert row.curve
    assert "torch" in row.packages
    assert "compiles again" in row.message


def test_an_answer_in_pieces_is_fetched_beside_other_arrays():
    rows, blocks = [Lazy(row.astype("f4")) for row in POINT[:5]], [np.ones(2), Lazy(np.ones(3))]
    fetcher = Fetcher([(5, 2)], [])
    fetcher.answer({"x0": POINT[:5], "x": rows, "dual": blocks})
    assert all(each.fetched for each in [*rows, blocks[1]])
    assert fetcher.precision_and_place()[0] == "float32"
