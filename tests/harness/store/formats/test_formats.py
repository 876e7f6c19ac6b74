"""Files that a release stored must open whole in every later one. Never regenerate these fixtures."""

import csv
import shutil
from contextlib import nullcontext
from pathlib import Path

import pytest

import harness

FIRST = Path(__file__).with_name("1")
VERSIONS = pytest.mark.parametrize(
    "stored", sorted(Path(__file__).parent.glob("[0-9]*")), ids=lambda path: path.name
)


@VERSIONS
def test_a_run_folder_opens_whole(stored, tmp_path):
    run = harness.load(shutil.copytree(stored / "run", tmp_path / "run"))
    written = list(csv.DictReader((stored / "run/results.csv").read_text().splitlines()))
    assert len(written) == len(run.table)
    for old, (_, new) in zip(written, run.table.iterrows(), strict=True):
        for name, text in old.items():
            if text in ("True", "False"):
                assert str(new[name]) == text
            elif text:
                assert new[name] == (
                    text if isinstance(new[name], str) else pytest.approx(float(text), abs=1e-15)
                )
    assert run.solution("tuned", "identity mu=1").ravel() == pytest.approx([2, 1.75], abs=1e-2)
    assert "soft thresholding" in run.report().read_text()
    harness.assert_no_regression(run, stored / "baseline.toml", timing="tuned")


@VERSIONS
def test_a_suite_still_runs_and_meets_its_baseline(stored, tmp_path):
    run = harness.compare(stored / "suite.toml", out=tmp_path, report=False)
    assert run.table.objective[0] == pytest.approx(4.375)
    harness.assert_no_regression(run, stored / "baseline.toml")


def test_format_1_keeps_even_its_wrong_verdicts_and_says_which_rules_gave_them(tmp_path):
    run = harness.load(shutil.copytree(FIRST / "mixed-run", tmp_path / "run"))
    written = list(csv.DictReader((FIRST / "mixed-run/results.csv").read_text().splitlines()))
    assert [(row["status"], row["message"]) for row in written] == list(
        zip(run.table.status, run.table.message, strict=True)
    )
    assert list(run.table.query("instance == 'big-row'").status) == ["inaccurate", "solved", "inaccurate"]
    assert "Earlier rules gave these verdicts" in repr(run)
    assert "Earlier rules gave these verdicts" in run.report().read_text()
    assert "Earlier rules" not in repr(harness.load(FIRST.with_name("2") / "run"))

    run.save_baseline(tmp_path / "baseline.toml")
    assert "format = 1" in (tmp_path / "baseline.toml").read_text()


def test_resuming_format_1_measures_its_cells_again(tmp_path, capsys):
    folder = shutil.copytree(FIRST / "mixed-run", tmp_path / "run")
    run = harness.compare(FIRST / "mixed.toml", out=folder, report=False)
    assert "measured again" in capsys.readouterr().err
    assert "Earlier rules" not in repr(run)
    assert "example" not in set(run.table.host)
    assert list(run.table.query("instance == 'big-row'").status[:2]) == ["solved", "solved"]
    assert set(run.table.query("instance != 'big-row'").status) == {"infeasible"}
    with pytest.raises(AssertionError, match=r"(?s)big-row: worse.*Earlier rules"):
        harness.assert_no_regression(run, FIRST / "mixed-run")


def test_a_baseline_of_format_1_catches_a_method_that_got_worse(tmp_path):
    worse = (FIRST / "suite.toml").read_text().replace("max_iterations = 3", "max_iterations = 1")
    (tmp_path / "suite.toml").write_text(worse)
    run = harness.compare(tmp_path / "suite.toml", out=tmp_path / "run", report=False)
    with pytest.raises(AssertionError, match=r"Regression in 1 cell.*\n  short on"):
        harness.assert_no_regression(run, FIRST / "baseline.toml")


def test_format_1_gets_a_paper_without_the_figure_that_needs_trials(cli, tmp_path):
    assert cli("paper", FIRST / "run", "--out", "paper")[0] == 0
    assert "an earlier release" in (tmp_path / "paper/main.tex").read_text()
    assert list(tmp_path.glob("paper/tables/*.tex"))
    assert not list(tmp_path.glob("paper/figures/*accuracy*"))


@pytest.mark.parametrize(("version", "passes"), [(2, True), (3, False)])
def test_an_earlier_baseline_holds_an_unsolved_cells_best_answer_at_any_setting(version, passes, tmp_path):
    def method(problem, tol, good):
        return [0.9 + (0.01 if tol >= good else 0.1)]

    def run(good):
        methods = [{"name": method, "label": "m", "options": {"good": good}}]
        data = {"A": [[1.0]], "b": [1.0], "mu": 0.1}
        return harness.compare(data=data, methods=methods, out=tmp_path / str(good), report=False)

    run(0).save_baseline(file := tmp_path / "baseline.toml")
    file.write_text(file.read_text().replace("format = 3", f"format = {version}"))
    with nullcontext() if passes else pytest.raises(AssertionError, match="worse"):
        harness.assert_no_regression(run(0.01), file)
