"""The traps of MPS files, each in a small file whose arrays are worked out by hand."""

import random
from math import inf

import numpy as np
import pytest
from scipy import sparse

from formulations.conic.files import lp_text, mps_bulk
from formulations.conic.files.mps import read_mps
from formulations.core.errors import InputError
from formulations.core.validation import DATA_LIMIT

SMALL = """\
NAME          SMALL
ROWS
 N  cost
 L  most
 G  least
 E  equal
COLUMNS
    x         cost               1.0   most               2.0
    x         least              3.0
    y         cost              -4.0   equal              5.0
RHS
    rhs       most               6.0   least              7.0
    rhs       equal              8.0
ENDATA
"""
ARRAYS = {
    "q": [1, -4],
    "r": 0,
    "maximise": False,
    "A": [[2, 0], [3, 0], [0, 5]],
    "l": [-inf, 7, 8],
    "u": [6, inf, 8],
    "lb": [0, 0],
    "ub": [inf, inf],
}


def plain(content):
    return {key: (v.toarray() if sparse.issparse(v) else np.array(v)).tolist() for key, v in content.items()}


def ending(text):
    return SMALL.replace("ENDATA", f"{text}\nENDATA")


@pytest.fixture
def read(tmp_path):
    def read(text):
        (path := tmp_path / "file").write_bytes(text if isinstance(text, bytes) else text.encode())
        return read_mps(path)

    return read


SPELLINGS = {
    "as it is": SMALL,
    "free": "\n".join(" " * line.startswith(" ") + " ".join(line.split()) for line in SMALL.splitlines()),
    "not indented": "\n".join(line.strip() for line in SMALL.replace("rhs", "RHS").splitlines()),
    "all indented": "\n".join(" " + line for line in SMALL.splitlines()),
    "tabs": SMALL.replace("    ", "\t"),
    "CRLF": SMALL.replace("\n", "\r\n"),
    "CR": SMALL.replace("\n", "\r"),
    "byte-order mark": SMALL.encode("utf-8-sig"),
    "UTF-16": SMALL.encode("utf-16"),
    "Latin-1": ("* coût\n" + SMALL.replace("x ", "é ").replace("y ", "è ")).encode("latin-1"),
    "lower case": SMALL.lower(),
    "no NAME": SMALL.partition("\n")[2],
    "comment lines": SMALL.replace("\n", "\n* ENDATA\n\n"),
    "comments after data": SMALL.replace("3.0", "3.0 $ a b").replace(" L  most", " L  most *note"),
    "names like comments": SMALL.replace("most", "$ost").replace("equal", "*qual").replace("rhs", "*r*"),
    "names like sections": SMALL.replace("x  ", "RHS").replace("y     ", "ENDATA").replace("most", "ROWS"),
    "Fortran exponents": SMALL.replace("6.0", ".6D+1").replace("2.0", "20d-1"),
    "no set name": SMALL.replace("rhs", ""),
    "numbers as names": SMALL.replace("rhs", "1").replace("most", "1").replace("least", "2"),
    "spaces in names": SMALL.replace("x  ", "x 1").replace("y  ", "x 2").replace("most", "m  t"),
    "a space in the set's name": SMALL.replace("rhs  ", "rhs 1"),
    "blank names continue": SMALL.replace("x         least", " " * 10 + "least").replace(
        "rhs       equal", " " * 10 + "equal"
    ),
    "numbered lines": "\n".join(
        f"{line:72}{k:08}" if line[0] == " " else line for k, line in enumerate(SMALL.splitlines())
    ),
    "empty sections": ending("RANGES\nBOUNDS\nSOS\nQUADOBJ"),
    "lazy rows": SMALL.replace(" E  equal", "LAZYCONS\n E  equal"),
    "a range on the objective": ending("RANGES\n range cost 1"),
}


@pytest.mark.parametrize("text", SPELLINGS.values(), ids=SPELLINGS)
def test_spellings_of_one_problem(read, text):
    assert plain(content := read(text)) == ARRAYS
    assert content.notes == []


@pytest.mark.parametrize(
    ("width", "l", "u"),
    [
        (2, [4, 7, 8], [6, 9, 10]),
        (-2, [4, 7, 6], [6, 9, 8]),
        (0, [6, 7, 8], [6, 7, 8]),
        (-1e30, [-inf, 7, -inf], [6, inf, 8]),
    ],
)
def test_the_sign_of_a_range_counts_only_on_an_equation(read, width, l, u):
    ranges = f"RANGES\n r most {width} least {width}\n r equal {width}"
    for text in (ending(ranges), SMALL.replace("RHS", f"{ranges}\nRHS")):
        assert plain(read(text)) == ARRAYS | {"l": l, "u": u}


def test_the_right_hand_side_of_the_objective_is_minus_its_constant(read):
    assert plain(read(ending(" rhs cost 2.5"))) == ARRAYS | {"r": -2.5}


def test_a_huge_limit_is_none(read):
    assert read(SMALL.replace("6.0", "1e30"))["u"][0] == inf


@pytest.mark.parametrize(
    ("sense", "maximise"),
    [
        ("OBJSENSE MAX", True),
        ("OBJSENSE\n    MAXIMIZE", True),
        ("objsense\nmax", True),
        ("OBJSENSE MIN", False),
    ],
)
def test_the_objective_keeps_its_own_sense(read, sense, maximise):
    for text in (SMALL.replace("ROWS", f"{sense}\nROWS"), f"{sense}\n{SMALL}"):
        assert plain(read(text)) == ARRAYS | {"maximise": maximise}


def test_the_sense_in_a_comment_of_pulp_counts_unless_there_is_a_section_for_it(read):
    assert plain(content := read("*SENSE:Maximize\n" + SMALL)) == ARRAYS | {"maximise": True}
    assert "PuLP" in content.notes[0]
    assert plain(read("*SENSE:Maximize\n" + SMALL.replace("ROWS", "OBJSENSE\n MIN\nROWS"))) == ARRAYS


def test_only_or_tools_may_name_a_variable_in_bounds_alone(read):
    with pytest.raises(InputError, match="line 15: column 'z' is not in COLUMNS"):
        read(text := ending("BOUNDS\n UP b z 1"))
    content = read("* Generated by MPModelProtoExporter\n" + text)
    assert content["ub"].tolist() == [inf, inf, 1]
    assert content.notes == ["found 1 variable in neither the objective nor a constraint"]


@pytest.mark.parametrize(("head", "q", "r"), [("", [1, -4], 0), ("OBJNAME\n most\n", [2, 0], -6)])
def test_the_objective_is_the_first_or_the_named_free_row(read, head, q, r):
    content = read(SMALL.replace(" L ", " N ").replace("ROWS", head + "ROWS"))
    assert plain(content) == ARRAYS | {"q": q, "r": r, "A": [[3, 0], [0, 5]], "l": [7, 8], "u": [inf, 8]}
    assert content.notes == ["dropped 1 further N row"]


def test_only_the_first_set_counts(read):
    content = read(
        ending(" b most 1\nRANGES\n a most 1\n b least 1\nBOUNDS\n UP a x 1\n UP b y 2\n UP b x 3")
    )
    assert plain(content) == ARRAYS | {"l": [5, 7, 8], "ub": [1, inf]}
    assert content.notes[2] == "ignored 2 lines of further BOUNDS sets"


@pytest.mark.parametrize("name", ["bound", "", "y"])
@pytest.mark.parametrize(
    ("lines", "lb", "ub", "note"),
    [
        (["LO x -2", "UP x 3"], -2, 3, None),
        (["FX x -2"], -2, -2, None),
        (["FR x"], -inf, inf, None),
        (["FR x 0"], -inf, inf, None),
        (["MI x"], -inf, inf, None),
        (["MI x", "up x -1"], -inf, -1, None),
        (["LO x 1", "PL x"], 1, inf, None),
        (["LO x -1e30", "UP x Infinity"], -inf, inf, None),
        (["UP x 0"], 0, 0, None),
        (["UP x -1", "LO x 0"], 0, -1, None),
        (["UP x -1"], -inf, -1, "gave no lower bound to 1 variable with only a negative upper bound"),
        (["BV x"], 0, 1, "relaxed 1 integer variable"),
        (["BV x 1"], 0, 1, "relaxed 1 integer variable"),
        (["LI x 2"], 2, inf, "relaxed 1 integer variable"),
        (["UI x 2"], 0, 2, "relaxed 1 integer variable"),
    ],
)
def test_bounds(read, name, lines, lb, ub, note):
    content = read(ending("BOUNDS" + "".join(f"\n {line[:2]} {name} {line[3:]}" for line in lines)))
    assert plain(content) == ARRAYS | {"lb": [lb, 0], "ub": [ub, inf]}
    assert content.notes == ([note] if note else [])


@pytest.mark.parametrize(("bounds", "ub"), [("", 1), ("BOUNDS\n LO b x 0", inf), ("BOUNDS\n UP b x 9", 9)])
def test_an_integer_without_bounds_is_binary(read, bounds, ub):
    text = ending(bounds).replace("COLUMNS", "COLUMNS\n m 'MARKER' 'INTORG'")
    content = read(text.replace("    y ", " m 'MARKER' 'INTEND'\n    y "))
    assert plain(content) == ARRAYS | {"ub": [ub, inf]}
    assert content.notes[-1] == "relaxed 1 integer variable"
    assert len(content.notes) == 1 + (ub == 1)


@pytest.mark.parametrize(
    "section",
    [
        "QUADOBJ\n x x 4\n x y 1\n y y 6",
        "QUADOBJ\n x x 4\n y x 1 y 6",
        "QSECTION cost\n x x 4\n y x 1\n y y 6",
        "QMATRIX\n x x 4\n x y 1\n y x 1\n y y 6",
        "ENDATA\nNAME SMALL\nQUADOBJ\n x x 4\n x y 1\n y y 6",
        "ENDATA\nNAME SMALL\nQUADOBJ\n x x 4\n x y 1\n y x 1\n y y 6",
    ],
)
def test_a_quadratic_objective_comes_whole(read, section):
    assert plain(content := read(ending(section))) == ARRAYS | {"P": [[4, 1], [1, 6]]}
    assert content.notes == []


def test_repeated_quadratic_terms_add_up(read):
    content = read(ending("QUADOBJ\n x x 5\n x x -1\n x y 0.5\n y x 0.5\n y y 6"))
    assert plain(content) == ARRAYS | {"P": [[4, 1], [1, 6]]}
    assert content.notes == ["added up 2 repeated quadratic terms"]


@pytest.mark.parametrize("spelling", ["as it is", "spaces in names"])
def test_other_text_after_the_end_is_ignored(read, spelling):
    assert plain(content := read(SPELLINGS[spelling] + "IMPORTANCES\n x 2\n")) == ARRAYS
    assert content.notes == ["ignored 2 lines after ENDATA"]


def test_a_problem_needs_no_constraints(read):
    content = read("ROWS\n N c\nCOLUMNS\n x c 1e-300\nENDATA")
    assert (content["A"].shape, content["q"].tolist()) == ((0, 1), [1e-300])


FAULTS = [
    *((SMALL.replace("3.0", text), "9: .* is not a number") for text in ("NaN", "3,0", "1_0", "3.0.")),
    (SMALL.replace("3.0", "1e999"), "9: a coefficient must be finite"),
    (SMALL.replace("8.0", "nan"), "13: 'nan' is not a number"),
    (SMALL.replace("  8.0", "1e+30"), r"13: no number can meet a lower limit of \+infinity"),
    (SMALL.replace("3.0", ""), "9: a line of COLUMNS must hold"),
    (SMALL.replace(" G  least", " G  most"), "5: there is already a row 'most'"),
    (SMALL.replace(" G  least", " X  least"), "5: a row's type"),
    (SMALL.replace(" G  least\n", ""), "8: row 'least' is not in ROWS"),
    (SMALL.replace("least              3", "most               3"), "9: column 'x' already has an entry"),
    (SMALL.replace("least              3", "cost               3"), "9: column 'x' already has an entry"),
    (SMALL.replace("RHS", " x equal 1\nRHS"), "11: column 'x' came earlier"),
    (SMALL.replace("ROWS", "OBJSENSE UP\nROWS"), "2: OBJSENSE must be MIN or MAX"),
    (SMALL.replace("ROWS", "OBJNAME most\nROWS"), "8: OBJNAME names 'most'"),
    (SPELLINGS["spaces in names"].replace("8.0", "8.x"), "13: '8.x' is not a number"),
    (SPELLINGS["numbers as names"].replace("equal              8.0", "2"), "13: a field is missing"),
    (ending("OBJNAME most"), "14: OBJNAME must"),
    (ending("ROWS"), "14: ROWS must come before COLUMNS"),
    (ending("BONDS"), "14: 'BONDS' is not a section"),
    (ending(" rhs most 1"), "14: row 'most' already has the value 6"),
    (ending("BOUNDS\n UP b x"), "15: 'x' is not a number"),
    (ending("BOUNDS\n XX b x 1"), "15: 'XX' is not a type of bound"),
    (ending("BOUNDS\n UP b x 1\n UP b x 2"), "16: column 'x' already has the bound 1"),
    (ending("QMATRIX\n x y 1"), "16: the QMATRIX that ends here is not symmetric: for 'x' and 'y'"),
    (ending("QUADOBJ\n x x 1\nQMATRIX"), "16: the quadratic objective has been given already"),
    (ending("BOUNDS\n SC b x 1"), "15: semicontinuous variables are not supported"),
    (ending("CSECTION k 0.0 QUAD\n z"), "15: column 'z' is not in COLUMNS"),
    (ending("SOS\n S1 SOS s 1"), "15: special ordered sets are not"),
    (SMALL.replace("RHS", " S1 s 'MARKER' 'SOSORG'\nRHS"), "11: special ordered sets are not"),
    (ending("INDICATORS\n IF most x 1"), "15: indicator constraints are not"),
    (SMALL + "QUADOBJ\n x x 1\n", "16: the file ends without ENDATA"),
    (SMALL + SMALL, "16: ROWS comes after ENDATA"),
    ("NAME          TINY\n 4 0 2 5 1 3 0 0\n 0 0 7\nNcost\n", "2: this is Netlib's compressed format"),
    ("Minimize\n x\nEnd", "1: a section of an MPS file"),
    ("NAME\nENDATA", "2: the problem has no variables"),
    (b"\x1f\x8b\x08\0\0", "1: this is not a text file"),
]


@pytest.mark.parametrize(("text", "message"), FAULTS, ids=[message for _, message in FAULTS])
def test_a_fault_is_refused_with_its_line(read, text, message):
    with pytest.raises(InputError, match=f"^line {message}"):
        read(text)


def test_a_file_cut_anywhere_is_refused_at_its_last_line(read):
    text = ending("RANGES\n r most 1\nBOUNDS\n UP b x 12\nQUADOBJ\n x x 12").rstrip()
    for end in range(len(text)):
        with pytest.raises(InputError, match=f"^line {max(len(text[:end].splitlines()), 1)}: "):
            read(text[:end])


def test_a_large_file_without_its_end_is_refused_before_it_is_parsed(read, monkeypatch):
    monkeypatch.setattr(lp_text, "BLOCK", 50)
    with pytest.raises(InputError, match="line 13: the file ends without ENDATA"):
        read(SMALL.replace("ENDATA\n", "").replace("1.0", "one"))
    assert plain(read(SMALL + "* a long comment\n" * 9)) == plain(read(SMALL.encode("utf-16"))) == ARRAYS


def test_the_limit_on_data_holds(read):
    token = DATA_LIMIT.set(100)
    try:
        with pytest.raises(InputError, match="--max-data"):
            read(SMALL)
    finally:
        DATA_LIMIT.reset(token)


def damaged_columns(rng):
    """A long COLUMNS section. Two in three have a field or a line changed."""
    rows, lines = ["cost", "spare", *(f"r{'_' * (i % 11)}{i}" for i in range(12))], []
    for j in range(25):
        pairs = [[row, f"{rng.gauss(0, 9):.{rng.randint(1, 17)}g}"] for row in rng.sample(rows, 5)]
        while pairs:
            lines.append([f"x{j}", *pairs.pop(), *(pairs.pop() if pairs and rng.random() < 0.5 else [])])
    for k in (20, 70):
        lines.insert(k, ["m", "'MARKER'", "'INTORG'" if k == 20 else "'INTEND'"])
    k, change = rng.randrange(len(lines)), rng.randrange(3)
    if change == 1:
        odd = ["", "nan", "inf", "1_0", "1D1", "$", "x3", "r0", "cost", "r", "é", "1\0", "x" * 200]
        lines[k][rng.randrange(len(lines[k]))] = rng.choice(odd)
    elif change == 2:
        lines.insert(k, lines[k - rng.randrange(9)])
    head = "".join(f" {'N' if i < 2 else 'L'} {row}\n" for i, row in enumerate(rows))
    body = "".join(" " + rng.choice([" ", "\t", "   "]).join(line) + "\n" for line in lines)
    return f"*{' ' * 400}\nROWS\n{head}COLUMNS\n{body}ENDATA\n"


def test_reading_in_bulk_gives_the_same_arrays_and_messages(read, monkeypatch):
    def outcome(text, block):
        monkeypatch.setattr(lp_text, "BLOCK", block)
        try:
            return plain(content := read(text)), content.notes
        except InputError as error:
            return str(error)

    taken, original = [], mps_bulk.BulkColumns.read
    monkeypatch.setattr(mps_bulk.BulkColumns, "read", lambda *a: taken.append(original(*a)) or taken[-1])
    rng = random.Random(0)
    for _ in range(120):
        text = damaged_columns(rng)
        assert outcome(text, rng.randint(60, 500)) == outcome(text, 10**6)
    assert sum(taken) > len(taken) / 2 > 100
