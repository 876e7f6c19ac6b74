"""`--setting`, and the options that outside solvers are given."""

import json
from pathlib import Path

import pytest

SUITE = """
repeats = 1
methods = ["tuned", "highs", { name = "piqp", setting = 1e-9 }]
[[instances]]
family = "conic"
set = { n = 12, m = 6 }
"""


def run(cli, rows, *flags, suite=SUITE):
    Path("suite.toml").write_text(suite)
    code, output, errors = cli("compare", "suite.toml", "--out", "run", "--no-report", *flags)
    assert code == 0, errors
    return " ".join(output.split()), rows("run")


def settings(table):
    return {method: (float(row["setting"]), row["setting_from"]) for method, row in table.items()}


def test_the_flag_gives_every_method_one_setting_and_all_outputs_say_so(cli, rows):
    output, table = run(cli, rows, "--setting", "1e-8")
    assert set(settings(table).values()) == {(1e-8, "fixed")}
    assert (cli("report", "run")[0], cli("paper", "run", "--out", "paper")[0]) == (0, 0)
    for text in (output, Path("run/report.html").read_text(), Path("paper/main.tex").read_text()):
        assert "no search for a setting" in " ".join(text.split())
        assert "fastest setting" not in text


def test_in_a_suite_a_methods_own_setting_comes_first(cli, rows):
    output, table = run(cli, rows, suite=f"setting = 1e-8\n{SUITE}")
    assert (settings(table)["highs"], settings(table)["piqp"]) == ((1e-8, "fixed"), (1e-9, "fixed"))
    assert "ran at 1e-8. For piqp, another setting was fixed." in output


def test_at_its_defaults_an_outside_solver_is_given_no_tolerance(cli, rows):
    output, table = run(cli, rows, "--setting", "default")
    assert (settings(table)["highs"], settings(table)["tuned"]) == ((1e-7, "defaults"), (1e-6, "fixed"))
    assert json.loads(table["highs"]["solver_options"]) == {
        "threads": 1,
        "solver": "simplex",
        "presolve": "on",
    }
    assert "outside solvers ran at their own defaults" in output


def test_another_protocol_measures_a_folder_again(cli, rows):
    output, table = run(cli, rows)
    assert "that a search found to pass. For piqp, the setting was fixed" in output
    assert table["tuned"]["setting_from"] == "search"
    assert run(cli, rows, "--setting", "1e-8")[1]["tuned"]["setting_from"] == "fixed"


@pytest.mark.parametrize("value", ["0", "-1", "nan", "inf", "tight", "1e-4,1e-6"])
def test_a_wrong_setting_is_refused(cli, value):
    code, _, errors = cli("compare", "--setting", value)
    assert (code, "greater than 0" in " ".join(errors.split())) == (2, True)


def test_a_native_option_reaches_the_solver_and_is_recorded(cli, rows):
    suite = SUITE.replace('"highs"', '{ name = "clarabel", label = "cut", options = { max_iter = 2 } }')
    row = run(cli, rows, suite=suite)[1]["cut"]
    assert (row["iterations"], json.loads(row["solver_options"])["max_iter"]) == ("2", 2)


def test_a_mistyped_native_option_stops_the_run_before_it_begins(cli):
    Path("suite.toml").write_text(
        SUITE.replace('"highs"', '{ name = "highs", options = { simplex_stategy = 4 } }')
    )
    code, _, errors = cli("compare", "suite.toml", "--out", "run")
    assert (code, Path("run").exists()) == (2, False)
    assert "Did you mean 'simplex_strategy'?" in " ".join(errors.split())


def test_success_at_a_setting_looser_than_the_tolerance_is_no_false_claim(cli, rows):
    output, table = run(cli, rows, "--setting", "1e-2")
    assert (table["piqp"]["status"], "Its own tolerance was 0.01" in table["piqp"]["message"]) == (
        "inaccurate",
        True,
    )
    assert "Claimed success and failed the check: Nobody." in output
