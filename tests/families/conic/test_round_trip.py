"""A slice of the long run in `round_trip`, with the writers that are installed."""

import json
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

from tests.families.conic.writers import WRITERS


@pytest.mark.slow
@pytest.mark.parametrize("writer", WRITERS)
def test_what_a_tool_writes_has_the_optimum_of_its_model(writer):
    if not find_spec(writer):
        pytest.skip(f"{writer} is not installed")
    command = [sys.executable, "-m", "tests.families.conic.round_trip", writer, "30"]
    done = subprocess.run(command, cwd=Path(__file__).parents[3], capture_output=True, text=True, check=True)
    tally = json.loads(done.stdout.splitlines()[-1])
    assert [outcome for outcome in tally if outcome.startswith("FAULT")] == []
    assert tally["agrees"] >= 20
