"""Cases small enough to work out on paper."""

import pytest

from reports.figures.style import method_styles
from reports.results import Row
from reports.statistics import common_costs, fitted_slope, performance_profiles, shifted_geometric_mean
from reports.summary.findings import declined, other_failures, summary


def test_profiles():
    # The best times are 1, 2, 5 and none, so a's ratios are 1, 4, 1 and b's are 3, 1.
    times = {"a": [1, 8, 5, None], "b": [3, 2, None, None], "c": [None] * 4}
    assert performance_profiles(times) == {"a": [(1, 0.5), (4, 0.75)], "b": [(1, 0.25), (3, 0.5)], "c": []}


def test_shifted_geometric_means():
    assert shifted_geometric_mean([1, 7], limit=60, shift=1) == pytest.approx(3)  # √(2·8) − 1
    assert shifted_geometric_mean([0.001, None], limit=0.199, shift=1e-3) == pytest.approx(
        0.019
    )  # √(2·200) − 1 ms


def test_slopes():
    assert fitted_slope([10, 20, 40], [1, 8, 64]) == pytest.approx(3)
    assert fitted_slope([10, 10, 20], [1, 2, 3]) is None


def test_only_solved_times_of_methods_that_ran_everywhere_are_compared(make):
    first = make.instance(make.row("a", 1), make.row("b", 2), make.row("once", 1))
    second = make.instance(make.row("a", 3), make.row("b", 0.1, status="inaccurate"))
    assert common_costs([first, second]) == {"a": [1, 3], "b": [2, None]}


def test_findings_can_show_us_losing(make):
    instance = make.instance(
        make.row("tuned", 3.0, role="tuned"),
        make.row("outsider", 1.0, role="external"),
        make.row("boaster", 0.1, status="inaccurate"),
        make.row("honest", 0.1, status="inaccurate", stop="gave-up"),
        Row(method="locked", role="external", status="unlicensed", message="Get a licence."),
    )
    results = make.results(instance)
    found = [*summary(results), *other_failures(results), *declined(results)]
    assert [(each.lead, each.text) for each in found] == [
        ("Family, case.", "outsider was fastest, in 1.00 s. tuned took 3.0× as long."),
        ("Claimed success and failed the check:", "boaster (inaccurate)."),
        ("Could not run:", "locked."),
        ("Not solved, with no claim of success:", "honest (inaccurate)."),
        ("Could not run (unlicensed):", "locked. Get a licence."),
    ]


def test_twenty_methods_differ_in_grey_and_in_colour(make):
    styles = method_styles(make.results(make.instance(*(make.row(f"m{i}", 1) for i in range(20))))).values()
    for first, second in (("marker", "linestyle"), ("color", "marker"), ("color", "linestyle")):
        assert len({(style[first], style[second]) for style in styles}) == 20


def test_the_leader_is_not_measured_against_its_own_options(make):
    rough = make.row("ours effort=0", 0.1, rel_gap=0.1, stationarity=0.0)
    rows = make.row("ours", 1.0), rough, make.row("theirs", 5.0)
    instances = [make.instance(*rows, name=str(number)) for number in range(7)]
    assert "it was 5.0× as fast as the fastest other" in summary(make.results(*instances))[0].text
