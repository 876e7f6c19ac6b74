from pathlib import Path

import pytest

pytest_plugins = ["tests.mosek_readback"]

CASES = Path(__file__).resolve().parents[2] / "shared" / "cases"


@pytest.fixture(scope="session")
def case():
    """The path of an outside data set, which the project may not hold. Skips where it is absent."""

    def find(name):
        if not (CASES / name).exists():
            pytest.skip(f"{name} is an outside data set, and no copy lies beside this checkout")
        return CASES / name

    return find
