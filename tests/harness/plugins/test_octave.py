"""Methods in real Octave."""

import shutil
from types import SimpleNamespace

import numpy as np
import psutil
import pytest
from scipy import sparse

from formulations.core.errors import CannotRun, InputError
from formulations.group_lasso.family import FAMILY as GROUP_LASSO
from formulations.two_block.family import FAMILY as TWO_BLOCK
from harness.plugins.conventions import Conventions
from harness.plugins.octave import candidate

pytestmark = pytest.mark.skipif(not shutil.which("octave-cli"), reason="Octave is not installed")

FILES = {
    # One engine serves most tests, since this function runs the code that it is given.
    "anna/any_code.m": "% 任意\nfunction [x, k, out] = renamed(problem, code, scale)\n"
    "eval(code); % 代码\nif 0, k; out; shared; end\n",
    "anna/lib/prox.m": "function y = prox()\ny = 1;\n",
    "anna/lib/lacking.m": "function y = lacking()\n\ny = wthresh(1);\n",
    "anna/lib/broken.m": "function y = broken()\ny = (1;\n",
    "anna/private/counter.m": "function y = counter()\npersistent n\nn(end + 1) = 1;\ny = numel(n);\n",
    "anna/+tools/step.m": "function y = step()\ny = 4;\n",
    "anna/lib/modelled.m": "function y = modelled()\ncvx_begin quiet\nvariable y(2)\ncvx_end\n",
    "anna/lib/demanding.m": "function y = demanding(opts)\ny = 2 * opts.rho;\n",
    "aaron/prox.m": "function y = prox()\ny = 2;\n",
    "aaron/eval.m": "function eval(code)\nerror('not this one');\n",
    "utils/shared.m": "function y = shared()\ny = 3;\n",
}
COURSE = """function [x, iter, out] = course(x0, A, b, mu, opts)
L = norm(A)^2;
x = x0;
for iter = 1:opts.steps
    x = x - A' * (A * x - b) / L;
    x = x .* (1 - mu ./ max(L * norms(x, 2, 2), mu));
    out.fvec(iter) = norm(A * x - b, 'fro')^2 / 2 + mu * sum(norms(x, 2, 2));
end
"""


def written(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="gbk")
    return folder


def solve(function, problem, conventions, **arguments):
    function.start(conventions, arguments)
    function.load(problem, arguments)
    function.run()
    return function.collect()


@pytest.fixture(scope="module")
def octave(tmp_path_factory):
    """Runs code on a problem, and gives x."""
    root = written(tmp_path_factory.mktemp("class"), FILES)
    function = candidate(root / "anna/any_code.m", root).method().function

    def run(code, problem=None, keys=None, start="k = 0; out = 0; "):
        problem = problem or SimpleNamespace(A=np.ones(2))
        conventions = Conventions(tuple(keys or vars(problem)), ())
        returned = solve(function, problem, conventions, code=start + code)[0]
        return returned[0] if start else returned

    yield run
    function.close()


def test_data_arrive_unchanged_and_vectors_are_columns(octave):
    generator = np.random.default_rng(0)
    shapes = [(3, 2), (1, 4), (2, 3, 4), (0, 3), (300, 200)]
    data = {f"M{i}": generator.normal(size=shape) for i, shape in enumerate(shapes)}
    data |= {"v": np.array([np.inf, np.nan, 5e-324]), "n": 3, "name": "μ", "flag": True, "list": ["a", 1]}
    data |= {"S": sparse.random_array((5, 4), density=0.3, rng=generator), "Z": sparse.csr_array((0, 2))}
    code = "x = problem; x.kinds = [issparse(x.S), issparse(x.Z), isa(x.n, 'double'), islogical(x.flag)];"
    changed = {"v": data["v"][:, None], "S": data["S"].toarray(), "Z": np.ones((0, 2)), "kinds": [[1] * 4]}
    np.testing.assert_equal(octave(code, SimpleNamespace(**data)), data | changed)


def test_what_cannot_be_converted_is_dropped(octave):
    code = "h(1).f = 5; h(2).f = 4; x = {@sin, containers.Map(), int8(2), 1i, h, struct('g', @cos)};"
    assert octave(code) == [2.0, 1j, {"f": [5.0, 4.0]}, {}]


def test_each_solve_starts_alike(octave):
    code = "global g; g(end + 1) = 1; problem.A(1) += 1; x = [counter(), numel(g), problem.A(1), randn()];"
    first, second = octave(code), octave(code)
    assert first[0, :3].tolist() == [1, 1, 2]
    np.testing.assert_equal(second, first)


def test_own_helpers_come_first_and_others_fill_gaps(octave):
    assert octave("x = [prox(), shared(), tools.step()];").tolist() == [[1, 3, 4]]


@pytest.mark.parametrize("p", [1, 2, 3, np.inf])
def test_norms(octave, p):
    A = np.random.default_rng(1).normal(size=(3, 4))
    code = f"A = problem.A; x = {{norms(A, {p}), norms(A, {p}, 2), norms(A(1, :), {p}), norms(A, [], 1)}};"
    expected = [np.linalg.norm(A, p, 0), np.linalg.norm(A, p, 1), np.linalg.norm(A[0], p), np.hypot.reduce(A)]
    for found, right in zip(octave(code, SimpleNamespace(A=A)), expected, strict=True):
        assert np.ravel(found) == pytest.approx(right)


def test_two_block_formulas_are_functions(octave):
    problem = TWO_BLOCK.build(**TWO_BLOCK.generate())
    code = "p = problem; v = (1:4)'; x = [p.theta1(v) + p.theta2(-v); p.g1(v) + p.g2(-v) - p.b];"
    point = np.r_[1:5, -np.r_[1:5]].astype(float)
    expected = [problem.objective(point), *problem.residual(point)]
    assert octave(code, problem, TWO_BLOCK.keys).ravel() == pytest.approx(expected)


def test_the_habits_of_interactive_code_do_no_harm(octave):
    code = "clc; clear all; close all; fclose all; cd ..; figure; h = plot(1:3); set(h, 'Color', 'r'); pause;"
    assert octave(code + "disp(1); k = 0; out = 0; x = contains('abc', 'b');") is True


def test_unset_outputs_do_not_lose_the_point(octave):
    x, k, out = octave("x = 1; out.f = 2;", SimpleNamespace(A=1), start="")
    assert (x, k.size, out) == (1, 0, {"f": 2})
    assert octave("x = 1;", SimpleNamespace(A=2), start="") == 1


@pytest.mark.parametrize(
    ("code", "kind", "message"),
    [
        ("lacking();", InputError, r"no function or variable wthresh \(lacking.m, line 3\)"),
        ("broken();", InputError, "parse error near line 2 .*broken.m"),
        ("demanding(struct());", InputError, r"line 2\). If that is an option, give --option rho="),
        ("x = scale;", InputError, "give --option scale=VALUE"),
        ("modelled();", CannotRun, r"needs cvx_begin \(modelled.m, line 2\)"),
        ("input('?');", InputError, "waits for the keyboard"),
        ("keyboard;", InputError, "waits for the keyboard"),
        ("exit(3);", InputError, "exited with code 3"),
    ],
)
def test_a_failure_is_named_and_the_next_solve_works(octave, code, kind, message):
    with pytest.raises(kind, match=message):
        octave(code)
    assert octave("x = 1;") == 1


def test_data_keys_an_arguments_block_and_the_clock(tmp_path):
    block = "arguments\nb\nA\nmu\nrho (1,1) double = 2 * mu\ntol = 1\nopts = struct()\nlast = 'text'\nend"
    body = "pause(opts.c / 100); varargout{1} = {size(b), rho, tol, opts, last};"
    text = f"function varargout = keyed(b, A, mu, rho, tol, opts, last)\n{block}\n{body}\nend\n"
    function = candidate(written(tmp_path, {"keyed.m": text}) / "keyed.m", tmp_path).method().function
    problem, conventions = (
        GROUP_LASSO.build(A=np.ones((3, 2)), b=np.ones(3), mu=4),
        Conventions.of(GROUP_LASSO),
    )
    assert function.start(conventions, {"c": 2}) == {"tol", "c"}
    returned, seconds = solve(function, problem, conventions, tol=0.5, c=2)
    function.close()
    np.testing.assert_equal(returned, [[[3, 1]], 8, 0.5, {"c": 2}, "text"])
    assert seconds >= 0.02  # The clock covers the call.


def test_a_hang_a_crash_an_error_and_a_flood_cost_one_row_each(cli, small, rows, tmp_path, monkeypatch):
    bodies = {
        "hang": "while true, end",
        "crash": "kill(getpid(), 11); pause(5);",
        "fail": "error('no step size');",
        "flood": "while true, disp(repmat('x', 1, 1e4)); end",
    }
    files = {f"{name}.m": f"function x = {name}(problem)\n{body}\n" for name, body in bodies.items()}
    folder = written(tmp_path / "solvers", files | {"zcourse.m": COURSE})
    (temporary := tmp_path / "temporary").mkdir()
    monkeypatch.setenv("TMPDIR", str(temporary))
    flags = "--methods", "user", "--time-limit", 0.5, "--repeats", 1, "--out", "run", "--no-report"
    cli("compare", "--data", small(mu=5), "--solver", folder, "--option", "steps=150", *flags)
    table = rows("run")
    statuses = {"hang": "timeout", "crash": "error", "fail": "error", "flood": "timeout", "zcourse": "solved"}
    assert {name: row["status"] for name, row in table.items()} == statuses
    assert table["zcourse"]["iterations"] == "150"
    assert "no step size (fail.m, line 2)" in table["fail"]["message"]
    assert "signal" in table["crash"]["message"]
    assert not [each for each in psutil.process_iter(["cwd"]) if each.info["cwd"] == str(folder)]
    assert not list(temporary.iterdir())
    assert len(list(folder.iterdir())) == len(statuses)
