"""A slice of the long runs in `trials` and `ill_conditioned`."""

from collections import Counter

import pytest

from tests.formulations.conic import ill_conditioned
from tests.formulations.conic.trials import trial


@pytest.mark.parametrize("start", range(0, 80, 20))
@pytest.mark.slow
def test_mixed_scales_fool_no_verdict(start):
    counts = sum(map(trial, range(start, start + 20)), Counter())
    assert [name for name in counts if name.startswith("FAULT")] == []
    assert counts["exact answers solved"] == counts["optimum"] == 12
    assert counts["infeasible proven"] == counts["unbounded proven"] == 4
    assert min(counts["answers spoilt in feasibility"], counts["answers spoilt in objective"]) > 5


@pytest.mark.parametrize(
    "seed", [*range(15), *range(60, 66), *range(120, 124), 205, 376, 409, 432, 469, 768, 771, 3475]
)
@pytest.mark.slow
def test_ill_conditioning_fools_no_verdict(seed):
    counts = ill_conditioned.trial(seed)
    assert [name for name in counts if name.startswith("FAULT")] == []
    assert not any(name.endswith("up to 1e9: none") for name in counts) or seed > 200
