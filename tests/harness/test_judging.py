import math

import pytest

from harness.execution.search import LADDER, Trial, loosest_passing
from harness.reference import Evidence, settle
from harness.store.records import Checked, Record
from harness.suite import Optimum
from harness.verdict import judge

TOL = 1e-6


def answer(objective, stop="converged", proven_bound=None, floor=1e-9, **found):
    return Record(
        stop=stop, proven_bound=proven_bound, checked=Checked(objective=objective, floor=floor, **found)
    )


def outcome(*records, optimum=None, tight=()):
    evidence = [Evidence(f"m{i}", str(i), record, i in tight) for i, record in enumerate(records)]
    reference = settle(evidence, optimum, TOL)
    return reference.kind, [judge(record, reference, TOL).status for record in records]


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
    assert outcome(answer(5.0, bound=bound)) == ("best-known", ["inaccurate"])


def test_a_tight_solver_is_the_reference_until_it_is_beaten():
    assert outcome(answer(5.0), answer(5 + 1e-7), tight=[0]) == ("solver", ["solved", "solved"])
    assert outcome(answer(5.0), answer(4.0), tight=[0])[0] == "best-known"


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


def test_an_instance_is_infeasible_only_while_nobody_finds_a_point():
    claim = Record(stop="infeasible")
    assert outcome(claim, answer(1.0, "gave-up", violation=0.1)) == ("infeasible", ["infeasible"] * 2)
    assert outcome(claim, answer(1.0, bound=1.0)) == ("certified", ["infeasible", "solved"])


def test_a_late_answer_is_a_timeout_however_good():
    assert outcome(answer(1.0, "time-limit", bound=1.0)) == ("certified", ["timeout"])


@pytest.mark.parametrize("needed", LADDER)
@pytest.mark.parametrize("beyond", [Trial.PASSED, Trial.EXHAUSTED])
def test_the_search_finds_the_loosest_passing_setting(needed, beyond):
    def attempt(setting):
        return Trial.TOO_LOOSE if setting > needed else Trial.PASSED if setting == needed else beyond

    assert loosest_passing(attempt) == needed


def test_the_search_ends_when_nothing_passes():
    tried = []
    assert loosest_passing(lambda setting: tried.append(setting) or Trial.TOO_LOOSE) is None
    assert tried[-1] == LADDER[-1]
    assert len(tried) == len(set(tried))
