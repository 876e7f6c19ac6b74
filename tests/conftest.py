import gc
from functools import partial
from pathlib import Path

import pytest

pytest_plugins = ["tests.mosek_readback"]

gc.set_threshold(50_000)  # With so many libraries loaded, the usual 700 costs a tenth of the time.

OUTSIDE = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(autouse=True, scope="session")
def _no_reference_cache():
    """No test may touch the user's cache, or gain from another's references."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("HARNESS_CACHE", "off")
        yield


def _outside(folder, name):
    if not (OUTSIDE / folder / name).exists():
        pytest.skip(f"{name} is an outside data set, and no copy lies beside this checkout")
    return OUTSIDE / folder / name


@pytest.fixture(scope="session")
def case():
    """The path of an outside data set, which the project may not hold. Skips where it is absent."""
    return partial(_outside, "cases")


@pytest.fixture(scope="session")
def test_set():
    """The same for a file of the field's public test sets."""
    return partial(_outside, "sets")
