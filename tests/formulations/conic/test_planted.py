"""A slice of the long run in `trials`."""

from collections import Counter

import pytest

from tests.formulations.conic.trials import trial


@pytest.mark.parametrize("start", range(0, 80, 20))
def test_mixed_scales_fool_no_verdict(start):
    counts = sum(map(trial, range(start, start + 20)), Counter())
    assert [name for name in counts if name.startswith("FAULT")] == []
    assert counts["exact answers solved"] == counts["optimum"] == 12
    assert counts["infeasible proven"] == counts["unbounded proven"] == 4
    assert min(counts["answers spoilt in feasibility"], counts["answers spoilt in objective"]) > 5
