"""Each folder of `cases` holds a command, and in `expected.toml` its right result, worked out by hand."""

import shlex
import shutil
import sys
import tomllib
from pathlib import Path

import pytest

import harness
from harness.cli import main

CASES = sorted((Path(__file__).parent / "cases").iterdir())
REFUSED = {
    "slightly-indefinite": "not convex",
    "unseeded-model": "two calls of the model function give different",
}
HEADINGS = {
    "rounded-thirds": "borderline",
    "zero-optimum": "an absolute test that lets objectives within 1.0e-6 pass",
}


@pytest.mark.parametrize("folder", CASES, ids=lambda path: path.name)
def test_the_case_gives_its_expected_result(folder, tmp_path, monkeypatch, capsys):
    expected = tomllib.loads((folder / "expected.toml").read_text())
    monkeypatch.chdir(shutil.copytree(folder, tmp_path / "case"))
    arguments = [*shlex.split(expected["command"]), "--no-report", "--repeats", "1", "--out", "run"]
    monkeypatch.setattr(sys, "argv", arguments)
    with pytest.raises(SystemExit) as stopped:
        main()
    output, errors = capsys.readouterr()
    if folder.name in REFUSED:
        assert (stopped.value.code, REFUSED[folder.name] in errors) == (2, True)
        return

    table = harness.load("run").table.set_index("method")
    solved, optimum, kind = (
        table[table.status == "solved"],
        expected.get("optimum"),
        table.reference_kind.iloc[0],
    )
    assert set(expected.get("solved", [])) <= set(solved.index)
    assert set(table.status[expected.get("not_solved", [])]) <= {"inaccurate"}
    assert "error" not in set(table.status)
    assert not table.message[table.role == "user"].str.contains("claimed").any()
    assert not (expected.get("never_certified") and kind == "certified")
    assert ("mirrored" in output) == (folder.name == "upper-triangular")
    assert HEADINGS.get(folder.name, "") in " ".join(output.split())
    if optimum == "no optimum":
        assert (kind, set(table.status), table.correct.any()) == ("none", {"unverified"}, False)
    elif isinstance(optimum, str):
        assert (kind, set(table.status)) == (optimum, {optimum})
        assert list(table.correct) == list(table.stop == optimum)
        assert table.correct["clarabel"]
    elif optimum is not None:
        within = pytest.approx(optimum, rel=1e-6, abs=0 if optimum else 1e-6)
        assert solved.objective.to_numpy() == within
        assert table.reference_objective.iloc[0] == within
        assert list(table.correct) == list(table.status == "solved")
