"""Counts, curves and grids, from a method to the tables, the gate and a notebook, by public names."""

import re

import numpy as np
import pytest
from scipy.optimize import minimize

import harness
from harness import Solution

SMALL = {"family": "group-lasso", "set": {"m": 12, "l": 2, "mu_ratio": 0.2, "noise": 0.1, "support": 0.5}}
QUICK = {"report": False, "progress": False, "repeats": 1}


def ista_with(*, looser=1, idle=1):
    def ista(problem, tol, callback=None, step=1.0):
        A, b, x = problem.A, problem.b, np.zeros_like(problem.x0)
        t = step / np.linalg.norm(A, 2) ** 2
        for k in range(1, 3_000):
            v = x - t * (A.T @ (A @ x - b))
            x, old = v * np.maximum(1 - t * problem.mu / np.linalg.norm(v, axis=1, keepdims=True), 0), x
            if callback:
                callback(x, k)
            if not np.linalg.norm(x - old) > looser * tol * np.linalg.norm(x):
                break
        return Solution(x, int(idle * k), counts={"proxes": k})

    return ista


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    ista = ista_with()

    def boasts(problem, tol):
        return Solution(ista(problem, tol).x, counts={"matvecs": 1})

    grid = {"name": ista, "label": "ista", "grid": {"step": [0.5, 1.5, 8.0]}}
    return harness.compare(
        **SMALL,
        grid={"n": [4, 5, 6, 7, 8, 9]},
        methods=[grid, boasts, "fista", "cvxpy-clarabel"],
        cost="matvecs",
        setting=1e-7,
        out=tmp_path_factory.mktemp("counts"),
        **QUICK,
    )


def test_the_harness_counts_and_its_count_is_the_one_that_is_ranked(run):
    rows = run.table.query("n == 4").set_index("method")
    ista, boasts = rows.loc["ista step=1.5"], rows.loc["boasts"]
    assert ista.count_matvecs == ista.counted_matvecs == 2 * ista.iterations == 2 * ista.count_proxes
    assert boasts.count_matvecs == 1 < boasts.counted_matvecs
    assert "It reports 1 matvecs, but the harness counted" in boasts.message
    said = " ".join(repr(run).split())
    assert "boasts was cheapest" not in said
    assert "cvxpy-clarabel is left out, for lack of this count." in said
    assert re.search(r"fista +solved +[\d,]+†", said)
    assert re.search(r"ista step=1.5 +solved +[\d,]+ ", said)


def test_a_notebook_restyles_a_figure_and_plots_time_against_a_parameter(run, tmp_path):
    figure = run.figures(cost="seconds")["group-lasso-time-n"]
    (axes,) = figure.axes
    assert axes.get_ylabel() == "seconds"
    axes.set_title("My title")
    axes.lines[0].set_color("black")
    figure.savefig(tmp_path / "mine.svg")
    assert "My title" in (tmp_path / "mine.svg").read_text()
    assert figure._repr_png_().startswith(b"\x89PNG")

    times = run.table[run.table.correct].pivot(index="n", columns="method", values="seconds")
    plotted = times.plot(ax=figure.add_subplot(), logy=True)
    assert list(plotted.lines[0].get_xdata()) == [4, 5, 6, 7, 8, 9]
    assert set(run.table.step.dropna()) == {0.5, 1.5, 8.0}
    assert "<b>Cost.</b> Methods are ranked by their number of matvecs" in run._repr_html_()
    assert not (run.folder / "figures").exists()


def test_curves_run_along_the_harnesss_count(run):
    curve = run.curves.query("method == 'ista step=0.5' and n == 5")
    assert np.allclose(curve.count_matvecs, 2 * curve.iteration)
    assert curve.error.iloc[-1] < 1e-6 < curve.error.iloc[0]
    assert curve.seconds.isna().all()  # Counting has slowed that solve down.


def test_a_grid_is_chosen_on_some_instances_and_reported_on_the_others(run):
    page = run.report(choose_on="*n=4,*n=5").read_text()
    assert "ista step=1.5 (of 3 tried) were chosen on" in page
    assert "ista step=1.5 solved all 4 instances" in page
    assert "step=0.5" not in page
    with pytest.raises(harness.InputError, match="leaves none to report on"):
        run.figures(choose_on="*")
    with pytest.raises(harness.InputError, match="Did you mean 'matvecs'"):
        run.figures(cost="matvec")


def test_a_paper_renames_an_option_and_marks_what_diverged(run, cli, tmp_path):
    code, said, _ = cli("paper", run.folder, "--out", "paper", "--label", "step=τ", "--cost", "iterations")
    assert code == 0
    assert "Left out boasts, for lack of iterations." in said
    text = (tmp_path / "paper/main.tex").read_text()
    assert r"ista $\tau$=1.5" in text
    assert "step=" not in text
    assert "A cross above the plot marks a run that diverged." in text
    assert "Iterations of different kinds of method are not comparable." in text
    assert "fista is a published method from solver-harness: accelerated" in text


def test_scipys_counts_are_kept_and_a_bad_count_is_named(tmp_path):
    def by_scipy(problem):
        return minimize(lambda x: (x[0] - 1) ** 2 / 2, [0.0], tol=1e-12)

    def negative(problem):
        return Solution([1.0], counts={"calls": -1})

    data = {"P": [[1]], "q": [-1], "lb": 0}
    run = harness.compare(
        family="conic", data=data, methods=[by_scipy, negative], cost="nope", out=tmp_path, **QUICK
    )
    assert run.table.count_nfev[0] == by_scipy(None).nfev
    assert "The count calls must be one finite number" in run.table.message[1]
    assert "No method has a count of nope" in repr(run)


def test_residuals_are_drawn_for_a_chosen_file_even_after_a_time_out(tmp_path):
    def wanders(problem, callback=None):
        for k in range(1, 10**9):
            if callback:
                callback([1 - 1 / k], k, dual=[-1 + 1 / k])

    (tmp_path / "lps").mkdir()
    for name in "ab":
        (tmp_path / f"lps/{name}.lp").write_text("Minimize\n x\nSubject To\n x >= 1\nBounds\n x free\nEnd\n")
    run = harness.compare(
        data=tmp_path / "lps",
        methods=[wanders],
        curves="b",
        time_limit=0.2,
        reference_time=0,
        out=tmp_path / "run",
        **QUICK,
    )
    curve = run.curves
    assert (set(run.table.status), set(curve.instance)) == ({"timeout"}, {"b"})
    assert np.allclose(curve.primal_residual, 1 / curve.iteration / 2)
    assert np.allclose(curve.dual_residual, 1 / curve.iteration / 2)
    assert [axes.get_title() for axes in run.figures()["conic-b-residuals"].axes][:2] == [
        "primal residual",
        "dual residual",
    ]


def test_the_gate_catches_a_looser_rule_and_more_iterations(tmp_path):
    def compared(name, **change):
        given = SMALL | {"set": SMALL["set"] | {"n": 6}}
        return harness.compare(**given, methods={"mine": ista_with(**change)}, out=tmp_path / name, **QUICK)

    (before := compared("before")).save_baseline(baseline := tmp_path / "baseline.toml")
    trials = before.trials
    assert trials.chosen.sum() == 1 < len(trials)
    assert trials[trials.chosen].seconds.item() == before.table.seconds.item()
    assert (trials.correct == (trials.error <= 1e-6)).all()

    harness.assert_no_regression(compared("same"), baseline)
    looser, slower = compared("looser", looser=1e5), compared("slower", idle=2.5)
    with pytest.raises(AssertionError, match="passes only at the setting"):
        harness.assert_no_regression(looser, baseline)
    with pytest.raises(AssertionError, match=r"iterations \d+ → \d+"):
        harness.assert_no_regression(slower, before)

    baseline.write_text(
        re.sub(r", setting = .*", " }", baseline.read_text()).replace("format = 3", "format = 2")
    )
    for run in (looser, slower):
        harness.assert_no_regression(run, baseline)


def test_a_kept_copy_of_the_matrix_hides_no_product_and_a_callback_gives_counts(tmp_path):
    kept = []

    def keeps(problem, callback=None):
        kept.append(problem.A.copy())
        for k in range(1, 11):
            problem.A @ [1.0], kept[0] @ [1.0]
            if callback:
                callback([1 + 1 / k], k, counts={"looks": 3 * k})
        return [1.0], 10

    data = {"q": [1], "A": [[1]], "l": [1], "lb": 0}
    run = harness.compare(family="conic", data=data, methods=[keeps], out=tmp_path, **QUICK)
    assert run.table.counted_matvecs.item() == 20
    assert (run.curves.count_looks == 3 * run.curves.iteration).all()
