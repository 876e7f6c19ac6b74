"""The opening sentences, and the tables that papers print, against figures computed by hand."""

import pytest

from reports.anonymity import anonymous
from reports.summary.findings import summary
from reports.tables.matrices import cost_matrix


def sentences(results):
    return [f"{each.lead} {each.text}" for each in summary(results)]


def test_the_users_method_comes_first_and_is_set_against_the_best(make):
    rows = make.row("tuned", 1.0), make.row("mine", 3.0, role="user"), make.row("scs", 12.0, role="external")
    assert sentences(make.results(make.instance(*rows)))[0] == (
        "Family, case. mine solved it in 3.00 s, and came 2nd of the 3 that did. "
        "It took 3.0× as long as tuned and was 4.0× as fast as scs, the best outside solver."
    )


@pytest.mark.parametrize(
    ("other", "spread", "is_tie"),
    [(1.05, 0, True), (1.3, 0.1, True), (1.3, 0.01, False), (1.5, 0.4, False), (12, 9, False)],
)
def test_a_small_lead_within_the_spread_is_a_tie(make, other, spread, is_tie):
    rows = (
        make.row("mine", 1.0, role="user", spread=spread, seconds_max=99),
        make.row("other", other, spread=spread),
    )
    results = make.results(make.instance(*rows))
    assert ("mine and other tied" in sentences(results)[0]) == is_tie
    assert cost_matrix(results.instances, results)[0].columns[2].bold[0] == is_tie


def _rows(make, stated):
    """Each method has a time, a status, or a time with its distance from the best objective."""
    for name, value in stated.items():
        role = (
            "user"
            if name.startswith(("my", "mine"))
            else "external"
            if name in ("scs", "ipopt")
            else "classic"
        )
        if isinstance(value, str):
            yield make.row(name, 9.0, role=role, status=value, stop="gave-up", error=None)
        elif isinstance(value, tuple):
            yield make.row(name, value[0], role=role, rel_gap=value[1], stationarity=0.0)
        else:
            yield make.row(name, value, role=role)


@pytest.mark.parametrize(
    ("stated", "said"),
    [
        (
            [{"a": 1, "b": 1.05, "scs": 4}],
            "a and b tied for fastest, taking 1.00 s and 1.05 s. scs took 4.0× as long.",
        ),
        ([{"mine": 1, "a": 2}], "mine was fastest, in 1.00 s. a took 2.0× as long."),
        (
            [{"my1": "timeout", "my2": "timeout", "my3": "diverged", "a": 1}],
            "my1 and my2 ran out of time, and my3 diverged. a solved it in 1.00 s; no other method did.",
        ),
        (
            [{"a": (0.0308, 0), "ipopt": (0.0583, 0), "b": (0.001, 0.2)}],
            "2 methods reached the best objective. Of those, a was fastest, in 30.8 ms. "
            "ipopt took 1.9× as long. b took only 1.00 ms, but its objective was 20.0% worse.",
        ),
        (
            [{"a": 1, "b": 2}, {"a": 1, "b": 1}],
            "a was fastest on 1 of the 2 instances. On the other one, a and b tied for fastest. "
            "In the median, a was 1.4× as fast as the fastest other method.",
        ),
        ([{"a": 1, "b": 1}] * 3, "On all 3 instances, a and b tied for fastest."),
        (
            [{"mine": 4, "scs": 1}, {"mine": "timeout", "scs": 1}],
            "mine solved 1 of the 2 instances. It ran out of time on case1. "
            "Where both succeeded, it took 4.0× as long as scs. scs was fastest on both instances.",
        ),
    ],
)
def test_a_family_is_summed_up_in_one_paragraph(make, stated, said):
    instances = [make.instance(*_rows(make, each), name=f"case{k}") for k, each in enumerate(stated)]
    assert summary(make.results(*instances))[0].text == said


def test_a_tie_does_not_reach_past_a_method_that_is_clearly_slower(make):
    rows = make.row("a", 1.0), make.row("b", 1.15), make.row("noisy", 1.45, spread=0.4)
    assert "a was fastest" in sentences(make.results(make.instance(*rows)))[0]


def test_a_method_behind_such_a_one_does_not_come_first(make):
    rows = make.row("a", 1.0), make.row("b", 1.15), make.row("mine", 1.4, role="user", spread=0.25)
    assert (
        "joint 2nd of the 3 that did. It took 1.4× as long as a."
        in sentences(make.results(make.instance(*rows)))[0]
    )


def test_hidden_names_do_not_change_a_lead(make):
    rows = [
        make.row(name, seconds, role="external", solver=name)
        for name, seconds in [("gurobi", 1.0), ("copt", 1.2), ("scs", 30.0)]
    ]
    [hidden] = anonymous([make.results(*(make.instance(*rows, name=name) for name in "ab"))])
    assert "1.2× as fast as the fastest other method" in sentences(hidden)[0]


def test_more_cores_than_allowed_bring_a_warning(make):
    results = make.results(make.instance(make.row("pooled", 1.0, excess_cores=1.9), make.row("serial", 2.0)))
    assert "pooled kept up to 1.9 cores busy, although the run allows 1 thread" in sentences(results)[-1]


def test_only_commercial_times_bring_the_advice_on_licences(make):
    def advised(**more):
        results = make.results(make.instance(make.row("IPM", 1.0, role="external", **more)))
        return sum("may restrict publishing" in each for each in sentences(results))

    assert (advised(solver="cvxpy-gurobi"), advised(solver="highs")) == (1, 0)


def test_seeds_are_pooled_and_failures_keep_their_cause(make):
    def instance(seed, quick):
        rows = make.row("steady", 2.0 * seed), make.row("quick", 1.0, status=quick)
        return make.instance(*rows, name=f"n=5 seed={seed}", parameters={"n": 5, "seed": seed})

    results = make.results(instance(1, "solved"), instance(2, "timeout"), instance(3, "solved"), shift=0)
    table, caption = cost_matrix(results.instances, results)
    # The geometric means are 48^(1/3) and, with the limit of 60 s, 60^(1/3).
    assert table.rows == [
        ("n=5", "4.00±2.00", "1.00±0.00 (1 time)"),
        ("solved", "3/3", "2/3"),
        ("scaled mean", "1.00", "1.08"),
    ]
    assert [column.bold[0] for column in table.columns[1:]] == [True, False]
    assert "time: the time limit was reached" in caption


def test_the_median_of_an_even_number_of_ratios_lies_between_the_middle_two(make):
    instances = [
        make.instance(make.row("a", 1.0), make.row("b", slower), name=str(slower))
        for slower in (1.5, 2, 8, 9)
    ]
    assert "In the median, it was 4.0× as fast" in sentences(make.results(*instances))[0]


def test_speed_on_a_nonconvex_problem_comes_with_the_objective(make):
    rows = make.row("mine", 1.0, role="user", rel_gap=0.27, stationarity=0.0), make.row("other", 2.0)
    instances = [make.instance(*rows, name=name) for name in "ab"]
    assert "its objective was 27.0% worse than the best known" in sentences(make.results(*instances))[0]
