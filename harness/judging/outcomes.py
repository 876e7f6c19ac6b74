"""The statuses, their causes, and the kinds of reference. Their values are those of results.csv."""

from enum import Enum, StrEnum


class Status(StrEnum):
    SOLVED = "solved"
    INACCURATE = "inaccurate"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    UNVERIFIED = "unverified"
    DIVERGED = "diverged"
    TIMEOUT = "timeout"
    ERROR = "error"
    UNLICENSED = "unlicensed"
    SIZE_LIMITED = "size-limited"
    UNAVAILABLE = "unavailable"


class Cause(Enum):
    """Why a row has its status. `wording` has a sentence for each."""

    PASSED = "passed", Status.SOLVED

    VIOLATION = "violation", Status.INACCURATE
    GAP = "gap", Status.INACCURATE
    BEYOND_OPTIMUM = "beyond-optimum", Status.INACCURATE
    GAP_WITHIN_BOUNDS = "gap-within-bounds", Status.INACCURATE
    BEATEN = "beaten", Status.INACCURATE
    STATIONARITY = "stationarity", Status.INACCURATE
    CRITERION = "criterion", Status.INACCURATE
    UNCONFIRMED = "unconfirmed", Status.INACCURATE
    """Only in run folders of format 1, which had no `unverified`."""

    INSTANCE_INFEASIBLE = "instance-infeasible", Status.INFEASIBLE
    WRONGLY_CALLED_INFEASIBLE = "wrongly-called-infeasible", Status.INFEASIBLE
    POINT_INFEASIBLE = "point-infeasible", Status.INFEASIBLE
    INSTANCE_UNBOUNDED = "instance-unbounded", Status.UNBOUNDED
    WRONGLY_CALLED_UNBOUNDED = "wrongly-called-unbounded", Status.UNBOUNDED

    NO_REFERENCE = "no-reference", Status.UNVERIFIED
    NO_BOUND = "no-bound", Status.UNVERIFIED
    TOO_FEW_DIGITS = "too-few-digits", Status.UNVERIFIED
    LOST_IN_ROUNDING = "lost-in-rounding", Status.UNVERIFIED
    UNPROVED_CLAIM = "unproved-claim", Status.UNVERIFIED
    NO_MULTIPLIERS = "no-multipliers", Status.UNVERIFIED
    CHECK_FAILED = "check-failed", Status.UNVERIFIED

    DIVERGED = "diverged", Status.DIVERGED
    TIME_LIMIT = "time-limit", Status.TIMEOUT
    NO_POINT = "no-point", Status.ERROR
    FAILED = "failed", Status.ERROR
    UNLICENSED = "unlicensed", Status.UNLICENSED
    SIZE_LIMITED = "size-limited", Status.SIZE_LIMITED
    UNAVAILABLE = "unavailable", Status.UNAVAILABLE

    def __init__(self, label: str, status: Status) -> None:
        self.label, self.status = label, status


class Kind(StrEnum):
    CERTIFIED = "certified"
    SOLVER = "solver"
    PUBLISHED = "published"
    BEST_KNOWN = "best-known"
    INFEASIBLE = "infeasible"
    BORDERLINE = "borderline"
    UNBOUNDED = "unbounded"
    NONE = "none"


CLAIMS = ("infeasible", "unbounded")
"""The values of a method's `stop` that say that there is no optimum."""
CRITERION_COLUMNS = {
    "primal_residual": "primal residual",
    "primal_cone": "primal cone violation",
    "dual_residual": "dual residual",
    "dual_cone": "dual cone violation",
    "duality_gap": "duality gap",
    "complementarity": "complementarity",
}
"""The errors that a criterion may limit, with their headings."""
