"""Files that a release stored must open whole in every later one. Never regenerate these fixtures."""

import csv
import shutil
from pathlib import Path

import pytest

import harness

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
            if text:
                assert new[name] == (
                    text if isinstance(new[name], str) else pytest.approx(float(text), abs=1e-15)
                )
    assert run.solution("tuned", "identity mu=1").ravel() == pytest.approx([2, 1.75])
    assert "soft thresholding" in run.report().read_text()
    harness.assert_no_regression(run, stored / "baseline.toml", timing="tuned")


@VERSIONS
def test_a_suite_still_runs_and_meets_its_baseline(stored, tmp_path):
    run = harness.compare(stored / "suite.toml", out=tmp_path, report=False)
    assert run.table.objective[0] == pytest.approx(4.375)
    harness.assert_no_regression(run, stored / "baseline.toml")
