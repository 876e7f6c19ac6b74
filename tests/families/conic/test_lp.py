"""The traps of LP files, each in a small file whose arrays are worked out by hand."""

import random
from math import inf

import numpy as np
import pytest
from scipy import sparse

from formulations.conic.files.lp import read_lp
from formulations.core.errors import InputError

SMALL = """\
Minimize
 cost: x - 4 y
Subject To
 most: 2 x <= 6
 least: 3 x + y >= -7
 equal: 5 y = 8
Bounds
 x <= 9
End
"""
ARRAYS = {
    "q": [1, -4],
    "r": 0,
    "maximise": False,
    "A": [[2, 0], [3, 1], [0, 5]],
    "l": [-inf, -7, 8],
    "u": [6, inf, 8],
    "lb": [0, 0],
    "ub": [9, inf],
}


def plain(content):
    return {key: (v.toarray() if sparse.issparse(v) else np.array(v)).tolist() for key, v in content.items()}


def ending(text):
    return SMALL.replace("End", f"{text}\nEnd")


def first_row(text):
    return SMALL.replace("2 x <= 6", text)


def objective(text):
    return SMALL.replace("x - 4 y", text)


@pytest.fixture
def read(tmp_path):
    def read(text):
        (path := tmp_path / "file").write_bytes(text if isinstance(text, bytes) else text.encode())
        return read_lp(path)

    return read


SPELLINGS = {
    "as it is": SMALL,
    "no spaces": SMALL.replace(" ", "").replace("SubjectTo", "st"),
    "a token on each line": SMALL.replace(" ", "\n ").replace("Subject\n To", "s.t."),
    "no labels": "\n".join(line.rpartition(":")[2] for line in SMALL.splitlines()),
    "odd labels": SMALL.replace("most:", "12 :").replace("least", "a-b[1]").replace("equal", "end"),
    "keywords before data": SMALL.replace("ze\n", "ze").replace("To\n", "To").replace("ds\n", "ds"),
    "constraints on one line": SMALL.replace("6\n", "6"),
    "capitals": SMALL.upper(),
    "other keywords": SMALL.replace("Minimize", "minimum").replace("Subject To", "such  that"),
    "other relations": SMALL.replace("<= 6", "< 6").replace(">=", "=>").replace("<= 9", "=< 9"),
    "comments": "\\* a: b *\\\n" + SMALL.replace("\n", " \\ End + z\n\n"),
    "tabs and CRLF": SMALL.replace(" ", "\t").replace("\n", "\r\n"),
    "byte-order mark": SMALL.encode("utf-8-sig"),
    "UTF-16": SMALL.encode("utf-16"),
    "Latin-1": SMALL.replace("x", "é").replace("y", "è").encode("latin-1"),
    "names with brackets": SMALL.replace("x", "x[1,-2]").replace("y", "y(a-b).c#/"),
    "names like exponents": SMALL.replace("x", "e1").replace("y", "E"),
    "names like keywords": SMALL.replace("x", "bin").replace("y", "end").replace("+ end", "+\n end\n"),
    "exponents": objective("1e0x - .4E+1 y"),
    "two signs": objective("- -x + -4 y"),
    "repeated variables": objective("3 x - 4 y - 2 x").replace("5 y", "y + 4 y + x - x"),
    "empty sections": ending("General\nBinaries\nsemi-continuous\nSOS"),
    "lazy rows": SMALL.replace(" equal", "Lazy Constraints\n equal"),
    "a very long line": objective("x - 4 y" + " + 0.000000000000000000000000 x" * 5000),
    "a very long label": SMALL.replace("most:", "m" * 200 + ":").replace("Bounds", "Bound"),
}


@pytest.mark.parametrize("text", SPELLINGS.values(), ids=SPELLINGS)
def test_spellings_of_one_problem(read, text):
    assert plain(content := read(text)) == ARRAYS
    assert content.notes == []


@pytest.mark.parametrize("word", ["Maximize", "MAX", "maximise", "Maximum"])
def test_the_objective_keeps_its_own_sense_and_its_constants(read, word):
    text = objective("2 + x - 4 y - 0.5").replace("Minimize", word)
    assert plain(read(text)) == ARRAYS | {"maximise": True, "r": 1.5}


def test_the_objective_may_be_empty(read):
    assert plain(read(objective(""))) == ARRAYS | {"q": [0, 0]}


@pytest.mark.parametrize(
    ("text", "P"),
    [
        ("+ [ 4 x ^ 2 + 2 x * y + 6 y ^2 ] / 2", [[4, 1], [1, 6]]),
        ("+[4x*x+x*y\n+y*x+6y^2]/2", [[4, 1], [1, 6]]),
        ("+ [ 2 x^2 + x * y + 3 y^2 ]", [[4, 1], [1, 6]]),
        ("- [ x^2 - 2 x * y ] / 2 + [ y^2 ]", [[-1, 1], [1, 2]]),
    ],
)
def test_quadratic_terms_count_as_written(read, text, P):
    assert plain(read(objective(f"x {text} - 4 y + 3"))) == ARRAYS | {"P": P, "r": 3}


@pytest.mark.parametrize(
    ("text", "a", "l", "u"),
    [
        ("-1 <= 2 x <= 6", 2, -1, 6),
        ("6 >= 2 x >= - 1", 2, -1, 6),
        ("-inf <= 2 x <= 1e30", 2, -inf, inf),
        ("6 >= 2 x", 2, -inf, 6),
        ("1 + 2 x - 3 <= 6", 2, -inf, 8),
        ("0 <= 2 x + 1 <= 6", 2, -1, 5),
        (">= -3", 0, -3, inf),
        ("0 >= -3", 0, -3, inf),
    ],
)
def test_ranges_and_constants_in_constraints(read, text, a, l, u):
    expected = {"A": [[a, 0], [3, 1], [0, 5]], "l": [l, -7, 8], "u": [u, inf, 8]}
    for lines in (first_row(text), first_row(text).replace("least:", "")):
        assert plain(read(lines)) == ARRAYS | expected


@pytest.mark.parametrize(
    ("text", "lb", "ub", "note"),
    [
        ("y Free", -inf, inf, None),
        ("y = -2", -2, -2, None),
        ("-2 <= y", -2, inf, None),
        ("3 >= y >= 1", 1, 3, None),
        ("-INF <= y <= +infinity", -inf, inf, None),
        ("y >= -1e30\n y <= -1", -inf, -1, None),
        ("y <= 1\n y <= 2", 0, 2, None),
        ("y <= -1", 0, -1, "kept the lower bound 0 of 1 variable with a negative upper bound"),
        ("Generals\n y", 0, inf, "relaxed 1 integer variable"),
        ("Integer\n x y", 0, inf, "relaxed 2 integer variables"),
        ("Binary\n y", 0, 1, "relaxed 1 integer variable"),
        ("y free\nbin y", 0, 1, "relaxed 1 integer variable"),
        ("y = 0\nBinaries\n y", 0, 0, "relaxed 1 integer variable"),
    ],
)
def test_bounds(read, text, lb, ub, note):
    assert plain(content := read(ending(text))) == ARRAYS | {"lb": [0, lb], "ub": [9, ub]}
    assert content.notes == ([note] if note else [])


def test_a_variable_that_only_has_a_bound_is_pointed_out(read):
    content = read(ending(" Y <= 2"))
    assert content["ub"].tolist() == [9, inf, 2]
    assert content.notes == ["found 1 variable in neither the objective nor a constraint"]


FAULTS = [
    ("max: 3 x;", "1: expected Minimize or Maximize"),
    (objective("x 4 y"), r"2: expected \+, - or a section such as Subject To, but found '4'"),
    (objective("x +"), "3: expected a variable, but found 'Subject To'"),
    (objective("x + NaN"), "2: expected a variable, but found 'NaN'"),
    (objective("x−y"), "2: .* but found '−'"),
    (objective("1,5 x"), "2: .* but found ','"),
    (objective("2 (x + y)"), r"2: .* but found '\('"),
    (objective("1e999 x"), "2: a coefficient must be finite"),
    (objective("x ^ 2"), "2: write .* quadratic terms in brackets"),
    (objective("[ x ^ 3 ]"), "2: expected 2, but found '3'"),
    (objective("[ x ^ 2 ] / 4"), "2: expected 2, but found '4'"),
    (objective("[ x ^ 2 + y ]"), r"2: expected \* or \^"),
    (objective("[ x ^ 2"), r"3: expected \+, - or \]"),
    (first_row("2 x <= nan"), "4: expected a number"),
    (first_row("2 x <= y"), "4: expected a number, but found 'y'"),
    (first_row("2 x <= 6 y"), "4: expected the constraint to end"),
    (first_row("2 x <= 6 + 1"), "4: expected the constraint to end"),
    (first_row("2 x"), "5: expected .* but found 'least:'"),
    (first_row("1 <= x >= 0"), "4: a range must have"),
    (first_row("x >= inf"), "4: no number can meet"),
    (ending("2 y <= 1"), "9: expected a variable"),
    (SMALL + SMALL, "10: expected nothing after End"),
    ("Minimize\nEnd", "2: the problem has no variables"),
    (first_row("y = 1 -> x <= 6"), "4: indicator constraints are not"),
    (ending("SOS\n s: S1:: x:1 y:2"), "9: special ordered sets are not"),
    (ending("Semi-Continuous\n x"), "9: semicontinuous variables are not"),
    (ending("General Constraints\n g: x = ABS ( y )"), "9: general constraints are not"),
    (ending("PWLObj\n x: (0, 0) (1, 1)"), "9: piecewise linear objectives are not"),
    (SMALL.replace("Minimize", "Minimize multi-objectives"), "1: multiple objectives are not"),
]


@pytest.mark.parametrize(("text", "message"), FAULTS, ids=[message for _, message in FAULTS])
def test_a_fault_is_refused_with_its_line(read, text, message):
    with pytest.raises(InputError, match=f"^line {message}"):
        read(text)


def test_a_file_cut_anywhere_is_refused_at_its_last_line(read):
    text = objective("x + [ x ^ 2 + 2 x * y ] / 2").rstrip()
    for end in range(len(text)):
        with pytest.raises(InputError, match=f"^line {max(len(text[:end].rstrip().splitlines()), 1)}: "):
            read(text[:end])


def test_scrambled_files_are_read_or_refused_with_a_line(read):
    rng, words = random.Random(0), objective("x + [ x ^ 2 ] / 2").replace("\n", " \n ").split(" ")
    messages = []
    for _ in range(500):
        changed = words.copy()
        changed[rng.randrange(len(words))] = rng.choice([*words, ".", ":", "inf", "->"])
        try:
            assert np.isfinite(read(" ".join(changed))["A"].data).all()
        except InputError as error:
            messages.append(str(error))
    assert len(messages) > 250
    assert all(message.startswith("line ") for message in messages)
