from pathlib import Path

import pytest

import harness


@pytest.fixture
def project(cli):
    """The starter project, run once, with its baseline saved."""

    def run(*flags, out="new"):
        cli(
            "compare",
            "suite.toml",
            "--methods",
            "solve,fista",
            "--repeats",
            1,
            "--no-report",
            "--out",
            out,
            *flags,
        )

    assert cli("init")[0] == 0
    run(out="old")
    assert cli("baseline", "old")[0] == 0
    return run


def test_lost_accuracy_is_named_and_can_be_excused(cli, project):
    project()
    for baseline in ("baseline.toml", "old"):
        code, output, _ = cli("check", "new", "--baseline", baseline)
        assert (code, output.splitlines()[-1]) == (0, "No regression: 4 same.")
    saved = Path("baseline.toml").read_text()
    cli("baseline", "new")
    assert Path("baseline.toml").read_text() == saved

    Path("method.py").write_text(Path("method.py").read_text().replace("20_001", "5"))
    project()
    code, output, _ = cli(
        "check", "new", "--baseline", "baseline.toml", "--junit", "j.xml", "--markdown", "m.md"
    )
    assert code == 1
    assert "solve on group-lasso/random seed=1: newly failing" in output
    assert 'failures="2"' in Path("j.xml").read_text()
    assert "newly failing" in Path("m.md").read_text()
    assert cli("check", "new", "--baseline", "old", "--excuse", "solve")[0] == 0
    with pytest.raises(AssertionError, match="solve on group-lasso/random seed=2"):
        harness.assert_no_regression("new", "baseline.toml")
    assert "Not correct" not in cli("baseline", "old", "--out", "good.toml")[1]
    assert "Not correct: 2 of its 4 cells" in cli("baseline", "new", "--out", "poor.toml")[1]
    assert "2 fixed" in cli("check", "old", "--baseline", "new")[1]


def test_lost_coverage_fails(cli, project):
    changes = {
        ("--set", "m=30"): "its data changed",
        ("--tol", 0.1): "tolerance changed",
        ("--set", "seed=1"): "missing",
    }
    for flags, cause in changes.items():
        project(*flags)
        code, output, _ = cli("check", "new", "--baseline", "baseline.toml")
        assert code == 1
        assert cause in output


def test_mistakes_are_refused_and_lose_nothing(cli, project):
    Path("newer.toml").write_text("format = 99")
    Path("empty.toml").write_text("format = 1\ntol = 1e-6")
    method = Path("method.py").read_text()
    mistakes = {
        "check old --baseline absent.toml": "No such file",
        "check old --baseline suite.toml": "not a baseline",
        "check old --baseline newer.toml": "newer than",
        "check old --baseline empty.toml": "no cell",
        "check old --baseline old --excuse fsita": "Did you mean 'fista'?",
        "check old --baseline baseline.toml --timing fista": "--times",
        "baseline old --out method.py": "not a baseline",
        "init": "would be overwritten",
    }
    for command, cause in mistakes.items():
        code, _, errors = cli(*command.split())
        assert code == 2
        assert cause in errors
    assert Path("method.py").read_text() == method
    cli("baseline", "old", "--times")
    assert cli("check", "old", "--baseline", "baseline.toml", "--timing", "fista")[0] == 0
