"""What is said of a test set as a whole: the failures, the files left out, and passes that are far off."""

from collections import Counter
from collections.abc import Iterator, Sequence

from formulations.core import text

from ..document import Paragraph
from ..results import DECLINED, InstanceResults, Results, Row

FAR_OFF = 100
"""A passing row is named if its objective misses the optimum by more than this many tolerances."""
_MOST_FILES, _FEW_FILES = 12, 3
_CLAIMS = {"infeasible": "infeasibility", "unbounded": "unboundedness"}
_CONDUCT = {
    "timeout": "ran out of time",
    "inaccurate": "missed the tolerance",
    "infeasible": "missed the tolerance",
    "unverified": "could not be verified",
    "diverged": "diverged",
    "error": "failed with an error",
}


def failures(instances: Sequence[InstanceResults]) -> Iterator[Paragraph]:
    """For each method, where it ran and was not correct. The user's own come first, with a message."""
    failed: dict[str, list[tuple[str, Row]]] = {}
    cells = [(instance.name, row) for instance in instances for row in instance.rows]
    for name, row in sorted(cells, key=lambda cell: cell[1].role != "user"):
        if not row.correct and row.status not in DECLINED:
            failed.setdefault(row.method, []).append((name, row))
    for method, own in failed.items():
        # That an instance has no optimum says least about the method.
        telling = [row.message for _, row in own if not row.cause.startswith("instance")]
        usual = Counter(telling or [own[0][1].message]).most_common(1)[0][0]
        name, row = next(cell for cell in own if cell[1].message == usual)
        place = f" On {name}:" if len(own) > 1 else ""
        example = f"{place} {usual}" if row.role == "user" or row.status == "error" else ""
        places: dict[str, list[str]] = {}
        for name, row in own:
            places.setdefault(conduct(row), []).append(name)
        outcomes = "; ".join(f"{what} on {text.listed(names, 6)}" for what, names in places.items())
        yield Paragraph(f"{outcomes}.{example}", method)


def conduct(row: Row) -> str:
    """How a row failed, as a verb. The status `infeasible` would read as a fact about the instance."""
    if row.cause.startswith("wrongly-called"):
        return f"wrongly claimed {_CLAIMS[row.status]}"
    if row.stop == "converged" and row.status not in ("unverified", "error"):
        return "wrongly claimed success"
    if row.cause.startswith("instance"):
        return f"did not detect {_CLAIMS[row.status]}"
    return _CONDUCT.get(row.status, "could not run")


def bare_claims(instances: Sequence[InstanceResults]) -> Iterator[Paragraph]:
    """A right claim counts without a proof, so a method that always made one would do well on such a set."""
    bare = Counter(row.method for i in instances for row in i.rows if row.right_claim and not row.proved)
    if bare:
        counts = text.listed(f"{method} on {count:,}" for method, count in bare.items())
        yield Paragraph(f"{counts}.", "Right that there is no optimum, but with no ray that proves it:")


def many_left_out(results: Results) -> Iterator[Paragraph]:
    """The causes that are too many for the summary."""
    if len(results.refused) > _FEW_FILES:
        yield from _causes(results)


def _causes(results: Results) -> Iterator[Paragraph]:
    for file in results.refused[:_MOST_FILES]:
        yield Paragraph(text.sentence(file.cause), f"Left out {file.name}:")


def left_out(results: Results) -> Iterator[Paragraph]:
    if len(results.refused) > _FEW_FILES:
        files = text.listed((file.name for file in results.refused), _FEW_FILES + 1)
        yield Paragraph(
            f"{files}. results.csv gives each cause.", f"Left out {len(results.refused):,} files:"
        )
    else:
        yield from _causes(results)
    if names := [i.name for i in results.instances if i.in_set and i.reference.kind in ("none", "published")]:
        yield Paragraph(f"{text.listed(names)}.", "No verified reference:")


def far_off(results: Results) -> Iterator[Paragraph]:
    """Another criterion than the strict one can be met far from the optimum."""
    if results.criterion == "strict":
        return
    rows = [(i.name, row) for i in results.instances for row in i.rows if row.status == "solved"]
    far = sorted(
        (
            (row.rel_gap or 0, row.method, name)
            for name, row in rows
            if (row.rel_gap or 0) > FAR_OFF * results.tol
        ),
        reverse=True,
    )
    # A gap is never below the reference's own error, which may pass a very tight tolerance.
    if far := [each for each in far if each[0] > 1e-6]:
        named = text.listed(f"{method} on {name} ({text.scientific(gap)})" for gap, method, name in far)
        yield Paragraph(
            f"{len(far):,} of the {len(rows):,} rows that meet the {results.criterion} criterion miss the "
            f"optimum by more than {FAR_OFF} times the tolerance. Their strict gaps: {named}.",
            "Far from the optimum.",
        )
