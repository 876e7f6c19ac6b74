"""References against published optima. As a script, it takes a whole table of them:

python -m tests.families.conic.test_references SETS/optima.csv
"""

import csv
import sys
from pathlib import Path

import pytest

from formulations.conic.family import FAMILY
from formulations.core.errors import InputError
from harness.data import read_sources
from harness.data.optima import Optima
from harness.data.source import Source
from tests.judging import Judged


def judged(file):
    data = read_sources([Source(None, file)], [FAMILY], 4e9).data
    return Judged(FAMILY, **{key: data[key] for key in FAMILY.keys if key in data})


def compared(file, optima):
    """The reference's kind and source, and its distance from the table beyond the table's last digit."""
    found, listed = judged(file), optima.of(file)
    reference, error = found.reference, 0.0
    if reference.objective is not None and listed.objective is not None:
        value = reference.objective * (-1 if found.instance.problem.maximise else 1)
        digits = listed.last_digit if listed.last_digit < 1 else 0
        error = max(abs(value - listed.objective) - digits, 0) / max(abs(value), 1)
    elif reference.kind != "none" and listed.claim != (reference.kind if reference.objective is None else ""):
        error = float("inf")
    return reference.kind, reference.source, error


@pytest.mark.parametrize(
    "name",
    [
        "netlib/e226.mps.gz",
        "netlib-infeasible/forest6.mps.gz",
        "formats/gas11.mps",
        "formats/example_lo1.lp",
        "qps/DPKLO1.QPS",
        "sdplib/control1.dat-s",
        "sdplib/theta1.dat-s.gz",
        "cblib/beck751.cbf.gz",
    ],
)
@pytest.mark.slow
def test_a_file_gets_a_verified_reference_that_agrees_with_the_table(name, test_set):
    kind, _, error = compared(test_set(name), Optima(test_set("optima.csv")))
    assert kind != "none"
    assert error < 1e-7


@pytest.mark.slow
def test_a_reference_is_right_where_the_last_digits_of_the_table_are_not(test_set):
    """The DIMACS table has −6.4966749. SCS, which has no part in this reference, gives −6.496675735."""
    assert judged(test_set("dimacs/qssp30.mat.gz")).reference.objective == pytest.approx(
        -6.496675735, rel=1e-7
    )


if __name__ == "__main__":
    table = Path(sys.argv[1])
    for name, *_ in list(csv.reader(table.read_text().splitlines()))[1:]:
        try:
            print(name, *compared(table.parent / name, Optima(table)), flush=True)
        except InputError as refusal:
            print(name, "refused:", refusal, flush=True)
