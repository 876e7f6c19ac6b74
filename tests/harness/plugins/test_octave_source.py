"""Reading .m files and finding their helpers. None of this needs Octave."""

import pickle
import random

import pytest

from formulations.core.errors import CannotRun, InputError
from harness.plugins.conventions import Conventions
from harness.plugins.octave import candidate
from harness.plugins.octave.source import read_source

ANY_FAMILY = Conventions(("A",), (("A",),))


@pytest.fixture
def write(tmp_path):
    def write(name, text="function y = f(x)\ny = x;\n", encoding="utf-8"):
        (file := tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        file.write_bytes(text.encode(encoding))
        return file

    return write


@pytest.mark.parametrize(
    ("text", "inputs", "outputs"),
    [
        ("function x = f(a, b)\nx = 1;", "a b", "x"),
        ("function[x it]=f( a,b ),x=1;it=2;end", "a b", "x it"),
        ("% function z = g(c)\n%{\nx = 1;\n %{\n %}\ny = 2;\n%}\n\nfunction x = f(a)", "a", "x"),
        ("function [x, ... it's\r\n k] = ...\r\n f(a, ... % first\r\n b)\r\nx = 1; k = 2;", "a b", "x k"),
        ("function x = f(~, b, varargin)", "~ b", "x"),
        ("function x = f(a, b = max(1, 2), c = [1, 2])", "a b c", "x"),
        ("function f\n", "", ""),
        ("function [x, k, out] = f(a)\nx = 1; out = 'k'; % k", "a", "x ~ out"),
        ("function [x, varargout] = f(a)\nvarargout{1} = 2;", "a", "x varargout"),
        ("function varargout = f(a)\n[varargout{1:nargout}] = g(a);", "a", "varargout varargout varargout"),
    ],
)
def test_signatures(write, text, inputs, outputs):
    signature = read_source(write("f.m", text)).signature()
    assert [each.name for each in signature.parameters] == inputs.split()
    assert list(signature.outputs) == outputs.split()


@pytest.mark.parametrize(
    ("body", "defaults"),
    [
        ("", "required required"),
        ("if nargin < 3, c = 1; end", "required value"),
        ("if nargin > 1, b = 1; end\nc.tol = 1;", "value empty"),
        ("if nargin < 3\n error('three');\nend", "required required"),
        ("if nargin == 0, demo(); end", "required required"),
        ("narginchk(2, 3)", "required value"),
        ("if ~exist('c', 'var'), c = 1; end", "required value"),
        ("arguments\n a\n b (1,1) {mustBeMember(b, [1 2])}\n c double = 1e-6 % why\nend", "required value"),
        ("end\nfunction g(p, q)\nif nargin < 2, q = 1; end", "required required"),
    ],
)
def test_optional_parameters(write, body, defaults):
    signature = read_source(write("f.m", f"function x = f(a, b, c)\n{body}\n")).signature()
    assert [each.default for each in signature.parameters] == ["required", *defaults.split()]


@pytest.mark.parametrize("text", ["", "x = 1;\nfunction y = f(a)", "classdef f\nend", "functional = 2;"])
def test_scripts_and_classes_are_no_candidates(write, tmp_path, text):
    assert candidate(write("f.m", text), tmp_path) is None


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "gbk"])
def test_a_method_is_named_after_its_file_in_any_encoding(write, tmp_path, encoding):
    found = candidate(
        write("mine.m", "% 近似点\nfunction x = other(a) % 梯度\nx = g(a);", encoding), tmp_path
    )
    assert (found.method().name, found.uses) == ("mine", {"function", "x", "a", "g"})


def test_comments_and_quotes_never_hide_or_add_a_name(write):
    generator = random.Random(0)
    values = ["a'", "a.'", "(a)''", "[a' 'no % ...']", "'it''s no'", '"no\'s %"', "a.no", "a + ... no's\n a"]
    endings = ["\n", "; % no's\n", ", ", "\n%{\nno'\n%}\n", " # no\r\n"]
    for _ in range(100):
        body = "".join(f"v{i} = {generator.choice(values)}{generator.choice(endings)}" for i in range(6))
        assert read_source(write("f.m", body)).uses - {"a"} == {f"v{i}" for i in range(6)}


def test_files_are_the_nearest_of_each_name_that_is_reached(write, tmp_path):
    file = write("anna/f.m", "function x = f(problem)\nx = prox(shared(tools.step(secret(hidden))));")
    write("anna/lib/prox.m", "function y = prox(x)\ny = cellfun('deeper', x);")
    reached = ["anna/lib/deeper.m", "anna/+tools/step.m", "anna/private/secret.m", "utils/shared.m"]
    for name in [*reached, "anna/unused.m", "anna/.old/hidden.m", "aaron/prox.m"]:
        write(name)
    method = candidate(file, tmp_path).method()
    expected = {tmp_path / name for name in ["anna/f.m", "anna/lib/prox.m", *reached]}
    assert set(method.files) == expected
    assert set(candidate(file, file.parent).method().files) == expected - {tmp_path / "utils/shared.m"}
    assert {pickle.loads(pickle.dumps(method.function))} == {method.function}
    moved = method.function.relocated(lambda path: tmp_path / "far" / path.relative_to(tmp_path))
    assert all(each.is_relative_to(tmp_path / "far") for each in (moved.file, *moved.reach.files))


def test_a_name_that_is_put_together_may_reach_any_own_file(write, tmp_path):
    file = write("f.m", "function x = f(problem)\nx = feval(['prox_' problem.kind]);")
    helper = write("lib/prox_l1.m")
    assert candidate(file, tmp_path).method().files == (file, helper)


def test_without_an_engine_the_remedy_is_named(write, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("HARNESS_MATLAB", raising=False)
    method = candidate(write("f.m"), tmp_path).method()
    assert method.version() == "not installed"
    with pytest.raises(CannotRun, match="apt install octave"):
        method.function.start(ANY_FAMILY, {})


def test_matlab_is_started_in_batch_mode_and_may_fail_to_start(write, tmp_path, monkeypatch):
    write("R2024a/bin/matlab", f'#!/bin/sh\necho "$@" > "{tmp_path}/flags"\nexit 1\n').chmod(0o755)
    monkeypatch.setenv("HARNESS_MATLAB", str(tmp_path / "R2024a/bin/matlab"))
    method = candidate(write("f.m"), tmp_path).method()
    assert method.version() == "MATLAB R2024a"
    with pytest.raises(CannotRun, match=r"did not start.*code 1"):
        method.function.start(ANY_FAMILY, {})
    assert "-nodisplay -batch harness_serve(" in (tmp_path / "flags").read_text()


def test_a_file_that_cannot_be_called_says_so(write, tmp_path):
    with pytest.raises(InputError, match=r"f \(1\).m cannot be called"):
        candidate(write("f (1).m"), tmp_path).method().function.start(ANY_FAMILY, {})
