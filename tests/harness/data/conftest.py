import pytest

from harness.data import read_sources
from harness.data.source import Source


@pytest.fixture
def read():
    """The one array of a file, dense, and the line that says what was read."""

    def call(source, limit=10**9):
        loaded = read_sources([Source.parse(f"A={source}")], [], limit)
        A = loaded.data["A"]
        return (A.toarray() if hasattr(A, "toarray") else A).tolist(), loaded.notes[0]

    return call
