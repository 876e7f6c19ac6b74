import math
from functools import partial
from pathlib import Path

import pytest

from formulations.core.evidence import Pair, Ray
from harness.judging.evidence import Evidence
from harness.judging.outcomes import Cause
from harness.judging.reference import settle
from harness.judging.verdict import Verdict, judge
from harness.judging.wording import message
from harness.store.records import Checked, Record
from harness.suites.schema import Optimum
from reports.results import DECLINED

TOL = 1e-6
EXACT, ROUNDED = Ray(exact=True, margin=0.5), Ray(exact=False, margin=0.5)


def answer(objective, stop="converged", proven_bound=None, floor=1e-9, pair=None, **found):
    checked = Checked(objective=objective, floor=floor, **found)
    return Record(stop=stop, proven_bound=proven_bound, checked=checked, pair=pair)


def pair(**figures):
    return Pair(**{"violation": 0, "dual_residual": 0, "error": 1e-12, "gain": 0, "drop": math.inf} | figures)


def verdicts(*records, optimum=None, needs_pair=False):
    evidence = [Evidence(f"m{i}", str(i), record) for i, record in enumerate(records)]
    reference = settle(evidence, optimum, TOL, needs_pair)
    return reference, [judge(record, reference, TOL) for record in records]


def outcome(*records, **more):
    reference, found = verdicts(*records, **more)
    return reference.kind, [verdict.status for verdict in found]


@pytest.mark.parametrize("unit", [1e-12, 1, 1e12])
def test_answers_are_judged_by_the_best_bound_of_any_source_in_any_units(unit):
    records = [
        answer(value * unit, bound=bound * unit, floor=1e-9 * unit)
        for value, bound in [(1 + 1e-9, 1 - 1e-4), (1 + 5e-7, 1), (1 + 2e-6, 0)]
    ]
    assert outcome(*records) == ("certified", ["solved", "solved", "inaccurate"])


def test_an_optimum_of_zero_can_be_met():
    records = [answer(value, bound=0.0, floor=1.0) for value in (0.0, 1e-8, 1e-3)]
    assert outcome(*records) == ("certified", ["solved", "solved", "inaccurate"])


@pytest.mark.parametrize("bound", [None, 1.0])
def test_a_lone_answer_does_not_vouch_for_itself(bound):
    assert outcome(answer(5.0, bound=bound)) == ("best-known", ["unverified"])
    assert outcome(answer(5.0, bound=bound), answer(6.0))[1] == ["unverified", "inaccurate"]


def test_a_pair_is_the_reference_and_answers_are_judged_from_both_sides():
    records = answer(5.0, pair=pair()), answer(5 + 1e-6), answer(5.001), answer(4.999, violation=1e-9)
    reference, found = verdicts(*records, needs_pair=True)
    assert (reference.kind, reference.objective) == ("solver", 5)
    assert [verdict.status for verdict in found] == ["solved", "solved", "inaccurate", "inaccurate"]
    assert "below the optimum" in message(found[3], records[3], reference, TOL)
    assert outcome(answer(5.0, pair=pair(drop=1e-9)), needs_pair=True)[0] == "certified"


@pytest.mark.parametrize(
    "flaw",
    [{"violation": 2e-7}, {"dual_residual": 2e-7}, {"error": 1e-6}, {"error": 1, "drop": 0, "gain": 1e-6}],
)
def test_a_pair_that_misses_a_tenth_of_the_tolerance_is_no_reference(flaw):
    records = answer(5.0, pair=pair(**flaw)), answer(9.0, violation=1.0)
    assert outcome(*records, needs_pair=True) == ("none", ["unverified"] * 2)


def test_rounding_widens_the_test_only_as_far_as_a_reference_run_needs():
    huge, small = (answer(0.0, floor=1.0, pair=pair(), rounding=each) for each in (1e-3, 1e-5))
    runs = [Evidence("huge", "0", huge, "external"), Evidence("small", "1", small, "external")]
    reference = settle(runs, None, TOL, needs_pair=True)
    assert (reference.source, reference.scale, reference.final) == ("small", pytest.approx(100), False)
    assert [judge(answer(value), reference, TOL).status for value in (5e-5, 2e-4)] == ["solved", "inaccurate"]
    assert outcome(huge, needs_pair=True) == ("none", ["unverified"])


def test_a_published_optimum_never_overrules_a_verified_one():
    wrong = Optimum(value=50.0, source="a table")
    reference, _ = verdicts(answer(5.0, pair=pair()), optimum=wrong, needs_pair=True)
    assert (reference.objective, "a table" in reference.warning) == (5, True)
    assert outcome(answer(50.0), optimum=wrong, needs_pair=True) == ("published", ["solved"])


@pytest.mark.parametrize(
    ("records", "needs_pair", "words"),
    [
        ([answer(5.0, pair=pair()), answer(4.0)], True, "violates nothing"),
        ([answer(5.0, pair=pair()), answer(4.0, pair=pair(), violation=1e-9)], True, "Two optima"),
        (
            [answer(5.0, pair=pair(), violation=1e-9), answer(7.0, pair=pair(error=1, drop=1))],
            True,
            "lies above",
        ),
        ([answer(5.0, bound=5.0), answer(4.0)], False, "violates nothing"),
        ([answer(5.0), Record(stop="infeasible", ray=EXACT)], True, "has a feasible point"),
        ([answer(5.0, bound=0.0), Record(stop="unbounded", ray=EXACT)], True, "is a lower bound"),
    ],
)
def test_contradictions_surface_and_nothing_is_solved(records, needs_pair, words):
    reference, found = verdicts(*records, needs_pair=needs_pair)
    assert words in reference.warning
    assert (reference.kind, any(verdict.correct for verdict in found)) == ("none", False)


def test_a_published_optimum_counts_unless_it_is_refuted():
    optimum = Optimum(value=2.0, source="a paper")
    assert outcome(answer(2.0), answer(2.1), optimum=optimum) == ("published", ["solved", "inaccurate"])
    assert outcome(answer(1.9), optimum=optimum)[0] == "best-known"
    assert outcome(answer(2.5, bound=2.2), optimum=optimum)[0] == "best-known"


def test_nonconvex_answers_need_feasibility_and_stationarity_only():
    records = [
        answer(1.0, stationarity=0.0),
        answer(2.0, stationarity=1e-8),
        answer(1.0, stationarity=1e-3),
        answer(0.5, stationarity=0.0, violation=1e-3),
        answer(0.5, "gave-up", stationarity=0.0, violation=1e-3),
        answer(1.0, stationarity=math.nan),
    ]
    expected = ["solved", "solved", "inaccurate", "infeasible", "inaccurate", "inaccurate"]
    assert outcome(*records) == ("best-known", expected)


def test_a_global_bound_certifies_unless_a_point_refutes_it():
    assert outcome(answer(1.0, proven_bound=1.0, stationarity=0.0))[0] == "certified"
    assert (
        outcome(answer(2.0, proven_bound=2.0, stationarity=0.0), answer(1.0, stationarity=0.0))[0]
        == "best-known"
    )


def test_a_slightly_infeasible_point_does_not_lower_the_reference():
    records = answer(1.0, bound=1.0), answer(1 - 5e-6, violation=9e-7)
    assert outcome(*records) == ("certified", ["solved", "inaccurate"])


@pytest.mark.parametrize("claim", ["infeasible", "unbounded"])
def test_a_claim_needs_a_ray_which_outranks_a_nearly_feasible_point(claim):
    said, shown = Record(stop=claim), Record(stop=claim, ray=EXACT)
    nearly = answer(1.0, violation=1e-9, pair=pair())
    assert outcome(said, answer(1.0, violation=0.1), needs_pair=True) == ("none", ["unverified"] * 2)
    assert outcome(said, nearly, needs_pair=True) == ("solver", [claim, "solved"])
    assert not verdicts(said, nearly, needs_pair=True)[1][0].correct
    reference, found = verdicts(said, shown, nearly, needs_pair=True)
    assert reference.kind == claim
    assert [(verdict.status, verdict.correct) for verdict in found] == [(claim, True)] * 2 + [(claim, False)]


def test_a_direction_proves_nothing_without_a_feasible_point():
    assert outcome(Record(stop="unbounded", ray=EXACT), needs_pair=True) == ("none", ["unverified"])


def test_with_a_check_of_ones_own_a_claim_is_not_believed():
    claim = Record(stop="infeasible")
    assert outcome(claim, answer(1.0, "gave-up", violation=0.1)) == ("none", ["unverified", "inaccurate"])
    assert outcome(claim, answer(1.0, bound=1.0)) == ("certified", ["infeasible", "solved"])


def test_a_point_below_the_bound_is_never_the_reference():
    records = answer(-1.0, bound=-1.0), answer(-50.0, violation=1e-9)
    assert outcome(*records) == ("certified", ["solved", "inaccurate"])
    loose = answer(-1.0, bound=-99.0), answer(-50.0, violation=1e-9)
    assert outcome(*loose)[1] == ["unverified"] * 2


def test_a_bare_array_claims_nothing():
    _, found = verdicts(answer(1.0, bound=1.0), answer(2.0, None), answer(0.0, None, violation=1.0))
    assert [verdict.status for verdict in found[1:]] == ["inaccurate"] * 2
    assert [verdict.cause.label for verdict in found[1:]] == ["gap", "violation"]


def test_a_late_answer_is_a_timeout_however_good():
    assert outcome(answer(1.0, "time-limit", bound=1.0)) == ("certified", ["timeout"])


def causes(*records, **more):
    return [verdict.cause.label for verdict in verdicts(*records, **more)[1]]


def test_the_cause_tells_the_three_meanings_of_infeasible_apart():
    best, said = answer(1.0, pair=pair()), Record(stop="infeasible")
    assert outcome(best, said, answer(1.0, violation=0.1), needs_pair=True)[1][1:] == ["infeasible"] * 2
    assert causes(best, said, answer(1.0, violation=0.1), needs_pair=True) == [
        "passed",
        "wrongly-called-infeasible",
        "point-infeasible",
    ]
    assert causes(Record(stop="infeasible", ray=EXACT), needs_pair=True) == ["instance-infeasible"]


@pytest.mark.parametrize("cause", Cause)
def test_every_cause_has_words_and_is_in_the_manual(cause):
    failure = cause.status if cause.label in ("failed", *DECLINED) else None
    record = answer(1.0, saddle="saddle").but(failure=failure, message="Why.", criterion_fault="None came.")
    assert message(Verdict(cause, False, {"gap": 1.0}), record, settle([], None, TOL), TOL)
    assert f"`{cause.label}`" in (Path(__file__).parents[3] / "docs/run-folder.md").read_text()


def test_a_ray_that_holds_only_to_rounding_ends_no_search_and_can_be_refuted():
    ray, rough = Record(stop="infeasible", ray=ROUNDED), answer(1.0, violation=0.1)
    reference, _ = verdicts(ray, rough, needs_pair=True)
    assert (reference.kind, reference.final) == ("infeasible", False)
    assert causes(ray, answer(1.0, violation=1e-16, pair=pair()), needs_pair=True) == [
        "wrongly-called-infeasible",
        "passed",
    ]
    assert causes(ray, answer(1.0, violation=1e-16), needs_pair=True) == ["unproved-claim", "no-reference"]
    reference, found = verdicts(ray, answer(1.0, violation=1e-9, pair=pair()), needs_pair=True)
    assert "cannot decide" in reference.warning
    assert [verdict.status for verdict in found] == ["unverified"] * 2


def test_on_a_borderline_instance_a_point_and_a_claim_are_both_correct():
    ray = Record(stop="infeasible", ray=Ray(exact=True, margin=1e-10))
    near, far = answer(1.0, violation=1e-9, pair=pair(mendable=False)), answer(1.0, None, violation=0.1)
    reference, found = verdicts(ray, near, far, needs_pair=True)
    assert (reference.kind, [verdict.correct for verdict in found]) == ("borderline", [True, True, False])
    assert outcome(near, needs_pair=True) == ("none", ["unverified"])
    without_pair = outcome(ray, answer(1.0, violation=1e-9), far, needs_pair=True)
    assert without_pair == ("infeasible", ["infeasible", "unverified", "infeasible"])


@pytest.mark.parametrize(("terms", "status"), [(5e-8, "inaccurate"), (1e-15, "solved"), (None, "solved")])
def test_the_floor_falls_to_the_objectives_terms_unless_those_are_zero(terms, status):
    value = terms or 5e-8
    records = (
        answer(value, floor=1e-3, terms=terms, pair=pair(error=2e-16)),
        answer(value + 3e-10, floor=1e-3),
    )
    assert outcome(*records, needs_pair=True) == ("solver", ["solved", status])


def test_the_checks_own_rounding_fails_no_answer():
    best, huge = answer(1.0, pair=pair()), partial(answer, rounding=1e-3, terms=1e13)
    assert causes(best, huge(1.0), huge(1.1), needs_pair=True)[1:] == ["lost-in-rounding", "gap"]


def test_a_point_that_another_beats_is_worded_without_a_gap():
    records = answer(5.0), answer(6.0, owed=1.0)
    reference, found = verdicts(*records)
    assert (found[1].rel_gap, found[1].cause) == (None, Cause.BEATEN)
    assert "above 5, which a feasible point" in message(found[1], records[1], reference, TOL)
    assert "below -5, which" in message(found[1], records[1], reference, TOL, maximise=True)


def test_a_ray_of_format_2_still_decides():
    stored = Record.model_validate_json('{"stop": "infeasible", "ray_holds": true}')
    nearly = answer(1.0, violation=1e-12, pair=pair())
    assert outcome(stored, nearly, needs_pair=True) == ("infeasible", ["infeasible"] * 2)
