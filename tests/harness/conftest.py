import csv
import sys
from pathlib import Path

import numpy as np
import pytest

from formulations.group_lasso import generate
from tests import forked


@pytest.fixture(scope="session")
def harness():
    """Runs the real command in a folder."""

    def run(*arguments, cwd):
        return forked.python(["-m", "harness", *arguments], cwd)

    return run


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Runs the command in this process, which saves its imports. Gives exit code, output and errors."""
    from harness.cli import main

    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["harness", *map(str, arguments)])
        with pytest.raises(SystemExit) as stopped:
            main()
        return (stopped.value.code, *capsys.readouterr())

    return run


@pytest.fixture(scope="session")
def rows():
    """A run's results.csv, by method."""

    def read(folder):
        with Path(folder, "results.csv").open(encoding="utf-8") as file:
            return {row["method"]: row for row in csv.DictReader(file)}

    return read


@pytest.fixture
def small(tmp_path):
    """Saves a small group LASSO instance, with changes; None drops a key."""

    def save(name="small.npz", **changes):
        data = generate(m=12, n=20, seed=1) | changes
        np.savez(tmp_path / name, **{key: value for key, value in data.items() if value is not None})
        return tmp_path / name

    return save
