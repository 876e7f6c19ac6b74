"""A user's family reads its own file format, and says how its points are drawn."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import harness

QUICK = {"repeats": 1, "progress": False}
SOURCE = """
from types import SimpleNamespace

import numpy as np

from harness import Assessment, Family, InputError, Picture


def read(path):
    words = path.read_text().split()
    if not words:
        raise InputError("it holds no target")
    return {{"target": np.array([float(word) for word in words])}}


def check(problem, x, dual):
    return Assessment(objective=float(np.sum((x - problem.target) ** 2)), floor=1.0, bound=0.0)


ERRORS = Picture(
    name="errors",
    values=lambda x, reference: np.abs(x - reference),
    caption="How far each coordinate is from its target.",
    levels=[0.01, 0.1, 1],
    legend="distance",
    axis="coordinate",
)
FAMILY = Family(
    name="nearest",
    keys={{"target": "a vector"}},
    readers={{{suffix!r}: read}},
    picture={picture},
    build=lambda target: SimpleNamespace(target=target),
    shapes=lambda problem: [problem.target.shape],
    check=check,
    methods={{"exact": lambda p: p.target, "rounded": lambda p: np.round(p.target)}},
)
"""


@pytest.fixture
def family(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("three.vec").write_text("1 2.25 -3.5")

    def write(suffix=".vec", picture="ERRORS"):
        Path("nearest.py").write_text(SOURCE.format(suffix=suffix, picture=picture))
        return "nearest.py"

    return write


def drawn(folder):
    (figure,) = Path(folder).glob("figures/*-solution.svg")
    return figure.read_text()


@pytest.mark.parametrize(
    ("suffix", "data"),
    [(".vec", "three.vec"), (".vec", {"target": "three.vec"}), (".csv", "THREE.CSV")],
    ids=["a whole file", "one key", "in place of a built-in reader"],
)
def test_a_reader_supplies_the_data(family, suffix, data):
    Path("THREE.CSV").write_text("1\n2.25 -3.5")  # Ragged, so no table.
    run = harness.compare(family=family(suffix), data=data, out="run", report=False, **QUICK)
    assert run.solution("exact").tolist() == [1, 2.25, -3.5]
    assert list(run.table.status) == ["solved", "inaccurate"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            "1 two 3",
            "bad.vec: the file is damaged, or not a .vec file: could not convert string to float: 'two'",
        ),
        ("", "bad.vec: it holds no target"),
    ],
)
def test_a_damaged_file_gives_one_message(family, cli, content, message):
    Path("bad.vec").write_text(content)
    code, _, errors = cli("compare", "--family", family(), "--data", "bad.vec", "--out", "run")
    assert (code, errors) == (2, f"Error: {message}\n")
    with pytest.raises(harness.InputError) as raised:
        harness.compare(family="nearest.py", data="bad.vec", out="run", **QUICK)
    assert str(raised.value) == message
    assert not Path("run").exists()


def test_a_picture_is_stored_and_redrawn_without_the_family(family, request):
    run = harness.compare(family=family(), data="three.vec", out="run", **QUICK)
    solution = Path(run.table.set_index("method").solution["rounded"])
    with np.load(run.folder / "pictures" / solution.name) as stored:
        assert stored["x"].tolist() == [0, 0.25, 0.5]
    before = drawn("run")

    Path("nearest.py").unlink()
    Path("run/report.html").unlink()
    shutil.rmtree("run/figures")
    done = request.getfixturevalue("harness")("report", "run", cwd=Path.cwd())
    assert done.returncode == 0, done.stderr
    assert drawn("run") == before
    assert "How far each coordinate is from its target." in Path("run/report.html").read_text()


def test_a_picture_that_raises_is_named_and_loses_no_result(family):
    broken = 'Picture(name="p", values=lambda x, reference: x.nope, caption="", levels=[1], legend="")'
    with pytest.raises(
        harness.InputError, match=r"results are in run, but the family's picture failed.*nope"
    ):
        harness.compare(family=family(picture=broken), data="three.vec", out="run", **QUICK)
    assert list(harness.load("run").table.status) == ["solved", "inaccurate"]


def test_a_built_in_picture_is_chosen_by_name(family):
    run = harness.compare(family=family(picture='"row-errors"'), data="three.vec", out="run", **QUICK)
    assert drawn("run")
    assert "distance from the reference, relative to" in (run.folder / "report.html").read_text()
    assert not (run.folder / "pictures").exists()


@pytest.mark.parametrize("levels", [(), (0.5, 0.1), (0.1, 0.1)])
def test_levels_that_do_not_rise_are_refused(levels):
    with pytest.raises(harness.InputError, match="levels must rise"):
        harness.Picture(name="mine", values=lambda x, reference: x, caption="", levels=levels, legend="")
