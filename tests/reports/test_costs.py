from dataclasses import replace

import numpy as np
import pytest

from reports import views
from reports.content import build_figures
from reports.cost import Cost
from reports.paper import set_up
from reports.render.csv_file import flat_rows
from reports.render.latex_maths import displayed
from reports.render.notebook import summary_html
from reports.results import introduced
from reports.statistics import Means
from reports.summary.standings import standings
from reports.tables.matrices import cost_matrix
from reports.tables.success import success_table


def by_matvecs(make, *instances):
    return views.priced(make.results(*instances, cost=Cost("matvecs")))


def test_the_cost_decides_the_order_and_the_words(make):
    slow = make.row("slow", 9.0, role="user", counted={"matvecs": 100})
    rows = [slow, make.row("quick", 0.1, counts={"matvecs": 400}), make.row("mute", 0.2)]
    results = by_matvecs(make, make.instance(*rows))
    assert results.lacking == ["mute"]
    said = standings(results.instances, results)
    assert said == "slow was cheapest, in 100 matvecs. quick took 4.0× as many matvecs."
    table, caption = cost_matrix(results.instances, results)
    assert [(c.heading, c.texts[0], c.bold[0]) for c in table.columns[1:]] == [
        ("slow", "100", True),
        ("quick†", "400", False),
    ]
    assert "only self-reported" in caption


def test_a_count_of_zero_is_shown_and_wins(make):
    rows = [make.row("a", 1.0, counts={"matvecs": 0}), make.row("b", 0.1, counts={"matvecs": 5})]
    results = by_matvecs(make, *(make.instance(*rows, name=str(k)) for k in range(5)))
    assert standings(results.instances, results).startswith("a was cheapest on all 5")
    assert cost_matrix(results.instances, results)[0].rows[0] == ("0", "0", "5")
    assert "f-profile" in build_figures(results)


def test_a_method_that_lacks_one_count_gets_no_mean_over_the_rest(make):
    def instance(name, counts):
        return make.instance(
            make.row("a", 1.0, counts=counts), make.row("b", 1.0, counts={"matvecs": 9}), name=name
        )

    results = by_matvecs(make, instance("x", {"matvecs": 1}), instance("y", {}))
    assert {row.method for row in results.rows} == {"b"}


def test_the_best_of_all_takes_each_instances_best(make):
    def instance(k):
        failed = {"status": "timeout"} if k == 0 else {}
        return make.instance(
            make.row("a", 4.0 ** (k % 2), **failed), make.row("b", 4.0 ** (1 - k % 2)), name=str(k)
        )

    results = make.results(*map(instance, range(6)))
    columns = {column.key: column.values for column in success_table(results.instances, results).columns}
    assert columns["method"] == ["b", "a", "(best of all)"]
    assert columns["solved"] == [6, 5, 6]
    assert columns["mean_seconds"][2] == pytest.approx(4 ** (1 / 6))
    assert columns["interval"][0] is None


def test_an_interval_covers_the_true_ratio_about_as_often_as_it_says():
    random, covered = np.random.default_rng(0), 0
    for _ in range(300):
        hardness = random.lognormal(0, 3, 40)
        low, high = Means(0, 0).interval(2 * hardness * random.lognormal(0, 1, 40), hardness)
        covered += low <= 2 <= high
        assert high / low < 3  # The instances' own hardness cancels, since the samples are paired.
    assert 0.9 < covered / 300 < 0.98


def test_a_grid_is_not_chosen_on_the_instances_that_are_reported(make):
    def instance(name, times):
        return make.instance(
            *(make.row(f"m s={s}", t, options={"s": s}) for s, t in enumerate(times)), name=name
        )

    results = views.collapsed(make.results(instance("x", [2.0, 1.0]), instance("y", [1.0, 99.0])), ["x"])
    assert [(i.name, [row.method for row in i.rows]) for i in results.instances] == [("y", ["m s=1"])]


@pytest.mark.parametrize(
    ("generated", "parameters", "has_slope"),
    [
        (True, lambda n: {"n": n}, True),
        (False, lambda n: {}, False),
        (True, lambda n: {"n": n, "mu": 1 / n}, False),
    ],
)
def test_only_related_problems_get_a_slope(make, generated, parameters, has_slope):
    instances = [
        make.instance(
            make.row("a", n * n), name=str(n), size=n, generated=generated, parameters=parameters(n)
        )
        for n in (1, 2, 3)
    ]
    (entry,) = build_figures(make.results(*instances))["f-scaling"].legends[0].get_texts()
    assert entry.get_text() == "a" + " (slope 2.0)" * has_slope


def test_a_parameters_column_never_replaces_another(make):
    row = make.row("m n=2 seconds=3", 0.5, options={"n": 2, "seconds": 3})
    (record,) = flat_rows(make.results(make.instance(row, name="x n=7 tol=8", parameters={"n": 7, "tol": 8})))
    assert [record[key] for key in ("n", "option_n", "tol", "grid_tol", "seconds", "option_seconds")] == [
        7,
        2,
        1e-6,
        8,
        0.5,
        3,
    ]


def test_a_set_is_called_by_the_narrowest_class_that_holds_it(make):
    lp, qp = ("LPs", "", ""), ("QPs", "", "")
    first = make.instance(special_cases=[lp, qp])
    titles = [
        introduced([first, replace(first, special_cases=cases)]).title for cases in ([lp, qp], [qp], [])
    ]
    assert titles == ["LPs", "QPs", "Family"]


@pytest.mark.parametrize(
    "formula", [r"\input{x}", "a $ b", "a % b", "}{", r"x^^5c", "a\n\nb", r"a \\ b", "é", ""]
)
def test_only_plain_mathematics_is_set_as_mathematics(formula):
    assert displayed(formula) is None


def test_a_cluster_gives_each_version_once(make):
    facts = {
        "system": "Linux-6",
        "cpu": "X, 2 cores",
        "blas": "b 1",
        "python": "3.11.7",
        "packages": "numpy 2.1",
    }
    hosts = {f"host {name}": "; ".join(facts.values()) for name in "ab"}
    row = make.row("mine", 1.0, role="user", packages={"numpy": "2.1", "jax": "0.8"})
    text = set_up.paragraph(make.results(make.instance(row), provenance=facts | hosts))
    assert [text.count(each) for each in ("3.11.7", "2.1", "2 cores", "b 1", "jax 0.8")] == [1] * 5


def test_names_stay_text_in_a_notebook(make):
    assert "<script>" not in summary_html(
        make.results(make.instance(make.row("<script>", 1.0)), title="<script>")
    )
