import base64
import io
import re

import pytest
from rich.cells import cell_len
from rich.console import Console

from reports import text
from reports.html import render_html
from reports.results import Curve, InstanceResults, ReferenceRow, Results, Row
from reports.tables import ranked
from reports.terminal import print_results


def solved(method, seconds, **more):
    times = dict.fromkeys(["seconds", "seconds_min", "seconds_max"], seconds)
    figures = {
        "objective": 0.6071455,
        "rel_gap": 1e-9,
        "violation": 0.0,
        "err_to_reference": 1e-7,
        "status": "solved",
    }
    curve = Curve([1, 2], [seconds / 2, seconds], [1.0, 0.0])
    return Row(method=method, role="user", iterations=1234, curve=curve, **times, **(figures | more))


def results(*rows, name="case"):
    instance = InstanceResults(
        family="f",
        name=name,
        title="Family",
        statement="minimise f",
        description="n = 1",
        digest="0",
        parameters={},
        columns={"sparsity": "sparsity"},
        reference=ReferenceRow(kind="certified", source="m", objective=0.6071455, bound=0.6071455),
        rows=rows,
    )
    return Results(title=name, tol=1e-6, time_limit=60, threads=1, provenance={}, instances=[instance])


def printed(shown, width):
    console = Console(file=io.StringIO(), width=width)
    print_results(shown, console)
    return console.file.getvalue()


@pytest.mark.parametrize("width", [60, 80, 160])
def test_the_table_fits_and_cuts_no_number(width):
    output = printed(
        results(solved("smoothed-nesterov", 2.5, extras={"sparsity": 0.11}), solved("b", 0.01)), width
    )
    assert max(map(cell_len, output.splitlines())) <= width
    assert re.search(r"smoothed-nesterov .*solved +2\.50 s +250×", output)
    assert "…" not in output
    assert ("0.110" in output) == (width == 160)


def test_only_solved_rows_are_ranked_on_time():
    rows = [
        Row(method="declined", role="external", status="unlicensed"),
        solved("infeasible", 0.001, status="infeasible", violation=1e-2, rel_gap=0.0),
        solved("wrong", 0.001, status="inaccurate", rel_gap=0.5),
        solved("slow", 2.0),
        solved("fast", 1.0, rel_gap=9e-7),
    ]
    order = [row.method for row in ranked(results(*rows).instances[0], 1e-6)]
    assert order == ["fast", "slow", "wrong", "infeasible", "declined"]


def test_nonconvex_rows_are_ranked_by_objective_then_time():
    given = {"quick but poor": (0.1, 0.2), "slow": (9.0, 0.0), "tied and faster": (1.0, 1e-8)}
    rows = [solved(name, seconds, rel_gap=gap, stationarity=0.0) for name, (seconds, gap) in given.items()]
    order = [row.method for row in ranked(results(*rows).instances[0], 1e-6)]
    assert order == ["tied and faster", "slow", "quick but poor"]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["<script>", "$a_b_c$", "[bold]", "[/]", "_hidden", ":smile:", "次梯度法"])
def test_names_stay_text(name):
    shown = results(solved(name, 1.0), name=name)
    assert printed(shown, 80).count(name) == 2
    page, escaped = render_html(shown), name.replace("<", "&lt;").replace(">", "&gt;")
    assert f">{escaped}</td>" in page
    pictures = [base64.b64decode(data).decode() for data in re.findall(r'base64,([^"]+)', page)]
    assert len(pictures) == 2
    assert all(f">{escaped}</text>" in picture for picture in pictures)


def test_a_report_of_failures_has_a_table_and_asks_for_nothing():
    page = render_html(results(Row(method="m", role="user", status="error", message="It broke.")))
    assert "It broke." in page
    assert "<img" not in page
    assert "http" not in page.replace("http-equiv", "")


@pytest.mark.parametrize(
    ("seconds", "expected"),
    [(0.00123, "1.23 ms"), (0.09999, "100 ms"), (0.9999, "1.00 s"), (1234, "1,234 s")],
)
def test_durations(seconds, expected):
    assert text.duration(seconds) == expected
