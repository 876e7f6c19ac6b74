from contextlib import nullcontext
from xml.etree import ElementTree

import pytest

import harness
from harness.regression.baseline import CellSummary, InstanceSummary
from harness.regression.rules import accuracy_change, timing_change
from reports.summary.changes import Change, gate_junit, gate_markdown


def cell(status, error=None, objective=1.0, **more):
    return CellSummary(status=status, error=error, objective=None if error is None else objective, **more)


def instance(**methods):
    return InstanceSummary(data="", scale=1.0, methods=methods)


@pytest.mark.parametrize(
    ("was", "now", "verdict"),
    [
        (cell("solved", 1e-9), cell("inaccurate", 1e-3), "newly failing"),
        (cell("solved", 1e-9), cell("unlicensed"), "newly failing"),
        (cell("inaccurate", 1e-3), cell("error"), "newly failing"),
        (cell("unlicensed"), cell("solved", 1e-9), "fixed"),
        (cell("unlicensed"), cell("unlicensed"), "same"),
        (cell("infeasible", correct=True), cell("infeasible", 0.5), "newly failing"),
        (cell("unbounded", 0.0), cell("unbounded", correct=True), "fixed"),
        (cell("unbounded", 0.0, correct=True), cell("unbounded", correct=True), "same"),
        (cell("solved", 1e-9), cell("unverified", 0.0), "newly failing"),
        (cell("error"), cell("inaccurate", 1e-3), "better"),
        (cell("inaccurate", 1e-5), cell("inaccurate", 1e-3), "worse"),
        (cell("inaccurate", 1e-5), cell("inaccurate", 1.5e-5), "same"),
        (cell("inaccurate", 1e-3), cell("inaccurate", 1e-5), "better"),
        (cell("timeout", 1e-5), cell("timeout", 1e-2), "same"),
        (cell("solved", 1e-12), cell("solved", 5e-7), "worse"),
        (cell("solved", 1e-16), cell("solved", 1e-10), "same"),
        (cell("solved", 1e-12), cell("solved", 9e-7, own_tol=True), "same"),
        (cell("solved", 0), cell("solved", 0, 1.001, own_tol=True), "worse"),
        (cell("solved", 0), cell("solved", 0, 0.999, own_tol=True), "better"),
    ],
)
def test_verdicts(was, now, verdict):
    assert accuracy_change(was, now, 1.0, 1e-6)[0] == verdict


def test_across_rules_an_unchanged_answer_is_the_same_and_a_changed_one_is_gated():
    was = cell("inaccurate", 1e-5)
    assert accuracy_change(was, cell("inaccurate", 1e-3), 1.0, 1e-6, same_rules=False)[0] == "same"
    assert accuracy_change(was, cell("inaccurate", 1e-3, 1.001), 1.0, 1e-6, same_rules=False)[0] == "worse"
    lost = accuracy_change(cell("solved", 0), cell("inaccurate", 1e-3), 1.0, 1e-6, same_rules=False)
    assert lost[0] == "newly failing"


@pytest.mark.parametrize(
    ("unit", "fastest", "slower"), [(1, 2, False), (10, 25, False), (1, 3.1, True), (1e-4, 1e-3, False)]
)
def test_times_are_ratios_with_room_for_noise(unit, fastest, slower):
    before = instance(unit=cell("solved", seconds=1), mine=cell("solved", seconds=2))
    after = instance(unit=cell("solved", seconds=unit), mine=cell("solved", seconds=99, best_seconds=fastest))
    assert bool(timing_change("mine", "unit", before, after, 1.5)) == slower


def test_names_stay_text():
    changes = [Change("a|b", "<b>\x00*", "worse", "x"), Change("i", "m", "missing", "y", excused=True)]
    assert r"| worse | a\|b | &lt;b>\\x00\* | x |" in gate_markdown(changes)
    (suite,) = ElementTree.fromstring(gate_junit(changes))
    assert [(case.get("name"), case[0].tag) for case in suite] == [("<b>\\x00*", "failure"), ("m", "skipped")]
    assert (suite.get("tests"), suite.get("failures"), suite.get("skipped")) == ("2", "1", "1")


@pytest.mark.parametrize(("now", "passes"), [(3.0, False), (7.0, True)])
def test_where_a_family_maximises_a_fall_is_worse(now, passes, tmp_path):
    family = harness.Family(
        name="peaks",
        keys={"a": ""},
        build=dict,
        shapes=lambda _: [(1,)],
        check=lambda problem, x, dual: harness.Assessment(objective=-x[0], floor=1, stationarity=0),
        maximises=lambda _: True,
    )

    def run(value):
        methods = {"climb": lambda problem: [value]}
        return harness.compare(
            family=family, data={"a": 1}, methods=methods, out=tmp_path / str(value), report=False
        )

    run(5.0).save_baseline(tmp_path / "baseline.toml")
    with nullcontext() if passes else pytest.raises(AssertionError, match="worse"):
        harness.assert_no_regression(run(now), tmp_path / "baseline.toml")
