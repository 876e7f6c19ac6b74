"""Nothing is verified, and a table gives the optimum."""

from harness.judging.outcomes import Cause
from harness.judging.regimes.base import Reference
from harness.store.records import Checked


class PublishedValue(Reference):
    """It is trusted to its last digit, which is its `doubt`."""

    def excuse(self, found: Checked, tol: float) -> Cause | None:
        assert self.objective is not None
        near = abs(found.objective - self.objective) <= self.doubt + tol * self.scale
        # There is no reference point to tell how large the rows' terms may be.
        if near and found.uncapped_violation <= tol < found.violation:
            return Cause.NO_REFERENCE
        return Cause.TOO_FEW_DIGITS if self.doubt and near and found.violation <= tol else None
