import io
import re

import pytest
from rich.cells import cell_len
from rich.console import Console

from formulations.core import text
from reports.ranking import ranked
from reports.render.terminal import print_results
from reports.results import Row


def printed(results, width):
    console = Console(file=io.StringIO(), width=width)
    print_results(results, console)
    return console.file.getvalue()


@pytest.mark.parametrize("width", [60, 80, 160])
def test_the_table_fits_and_cuts_no_number(make, width):
    rows = make.row("smoothed-nesterov", 2.5, extras={"sparsity": 0.11}), make.row("b", 0.01)
    output = printed(make.results(make.instance(*rows)), width)
    assert max(map(cell_len, output.splitlines())) <= width
    assert re.search(r"smoothed-nesterov .*solved +2\.50 s +250×", output)
    assert "…" not in output
    assert ("0.110" in output) == (width == 160)


def test_only_solved_rows_are_ranked_on_time(make):
    instance = make.instance(
        Row(method="declined", role="external", status="unlicensed"),
        make.row("infeasible", 0.001, status="infeasible", violation=1e-2, rel_gap=0.0),
        make.row("wrong", 0.001, status="inaccurate", rel_gap=0.5),
        make.row("slow", 2.0),
        make.row("fast", 1.0, rel_gap=9e-7),
    )
    assert [row.method for row in ranked(instance, 1e-6)] == [
        "fast",
        "slow",
        "wrong",
        "infeasible",
        "declined",
    ]


def test_nonconvex_rows_are_ranked_by_objective_then_time(make):
    given = {"quick but poor": (0.1, 0.2), "slow": (9.0, 0.0), "tied and faster": (1.0, 1e-8)}
    rows = [make.row(name, seconds, rel_gap=gap, stationarity=0.0) for name, (seconds, gap) in given.items()]
    assert [row.method for row in ranked(make.instance(*rows), 1e-6)] == [
        "tied and faster",
        "slow",
        "quick but poor",
    ]


@pytest.mark.parametrize("name", ["<script>", "$a_b_c$", "[bold]", "[/]", ":smile:", "次梯度法"])
def test_names_stay_text(make, name):
    assert printed(make.results(make.instance(make.row(name, 1.0), name=name)), 80).count(name) == 2


@pytest.mark.parametrize(
    ("seconds", "expected"),
    [(0.00123, "1.23 ms"), (0.09999, "100 ms"), (0.9999, "1.00 s"), (1234, "1,234 s")],
)
def test_durations(seconds, expected):
    assert text.duration(seconds) == expected
