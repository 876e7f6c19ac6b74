from pathlib import Path

import harness

HERE = Path(__file__).parent


def test_no_family_has_lost_accuracy(tmp_path):
    """After a change that is meant to move these figures, run `make baseline`."""
    harness.assert_no_regression(
        harness.compare(HERE / "suite.toml", out=tmp_path, report=False), HERE / "baseline.toml"
    )
