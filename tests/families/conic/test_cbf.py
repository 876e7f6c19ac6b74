"""Hand-written CBF files. A `|` stands for a line end."""

import math

import numpy as np
import pytest

from formulations import InputError
from formulations.conic.cones import Exponential, SecondOrder, Semidefinite
from formulations.conic.files.cbf import read_cbf
from formulations.conic.problem import Conic
from formulations.core.validation import DATA_LIMIT
from formulations.outside.clarabel import solve

MIN, MAX = "VER|4|OBJSENSE|MIN|", "VER|4|OBJSENSE|MAX|"
# Maximise 3x + 2y + 10 subject to x + y ≤ 4, x − 3 ≤ 0 and x, y ≥ 0. The optimum is 21, at (3, 1).
LP = MAX + "VAR|2 1|L+ 2|CON|2 1|L- 2|OBJACOORD|2|0 3|1 2|OBJBCOORD|10|"
LP += "BCOORD|2|0 -4|1 -3|ACOORD|3|0 0 1|0 1 1|1 0 1|"


@pytest.fixture
def read(tmp_path):
    def call(text, encoding="utf-8"):
        (tmp_path / "a").write_bytes(text.replace("|", "\n").encode(encoding))
        return read_cbf(tmp_path / "a")

    return call


def optimum(data):
    problem = Conic.from_data(**data)
    return problem.objective(solve(problem, tol=1e-9).x) * (-1 if problem.maximise else 1)


def listed(keyword, lines):
    return f"{keyword}|{len(lines)}|" + "".join(f"{line}|" for line in lines)


@pytest.mark.parametrize("section", ["VAR", "CON"])
@pytest.mark.parametrize(
    ("cone", "exponents", "others", "least"),
    [
        ("Q", [], [3, -4], 5),
        ("Q", [], [], 0),
        ("QR", [], [2, 3, -4], 25 / 4),
        ("QR", [], [2], 0),
        ("EXP", [], [2, 6], 2 * math.e**3),
        ("EXP*", [], [-6, -2], 2 * math.e**2),
        ("SVECPSD", [], [3 * math.sqrt(2), 2], 9 / 2),
        ("GMEANABS", [], [2, 4, -4], 8),
        ("GMEANABS*", [], [2, 4, -12], 8),
        ("@1:POW", [1, 2], [2, -4], 16),
        ("@1:POW", [10, 20], [2, 3, 4], 125 / 4),
        ("@1:POW", [1, 1, 2], [2, 3, 6], 72),
        ("@1:POW", [7], [3, 4], 5),
        ("@1:POW", [1, 2], [5], 0),
        ("@1:POW*", [1, 2], [2, 6], 8),
        ("@1:POW*", [1, 2], [2, 3, 4], 125 / 27),
    ],
)
def test_the_least_first_entry_of_each_cone(read, section, cone, exponents, others, least):
    text, n = MIN, len(others) + 1
    if exponents:
        text += f"{cone[3:]}CONES|2 {len(exponents) + 2}|2|5|1|{len(exponents)}|"
        text += "".join(f"{exponent}|" for exponent in exponents)
    if section == "VAR":
        text += f"VAR|{n} 1|{cone} {n}|CON|{n - 1} 1|L= {n - 1}|"
        text += listed("ACOORD", [f"{i} {i + 1} -1" for i in range(n - 1)])
    else:
        text += f"VAR|1 1|F 1|CON|{n} 1|{cone} {n}|ACOORD|1|0 0 1|"
    text += listed("BCOORD", [f"{i + (section == 'CON')} {value}" for i, value in enumerate(others)])
    assert optimum(read(text + "OBJACOORD|1|0 1|")) == pytest.approx(least, rel=1e-6, abs=1e-7)


def test_the_objective_keeps_its_sense_and_constant(read):
    data = read(LP)
    assert (data["maximise"], data["r"], data["q"].tolist(), data.notes) == (True, 10, [3, 2], [])
    assert optimum(data) == pytest.approx(21)


def test_linear_cones_become_limits_and_free_rows_are_left_out(read):
    cones = "4 4|F 1|L+ 1|L- 1|L= 1|"
    text = f"{MIN}VAR|{cones}CON|{cones}ACOORD|4|0 0 1|1 1 2|2 2 3|3 3 4|BCOORD|4|0 5|1 6|2 7|3 8|"
    problem, inf = Conic.from_data(**read(text)), np.inf
    assert (problem.lb.tolist(), problem.ub.tolist()) == ([-inf, 0, -inf, 0], [inf, inf, 0, 0])
    assert (problem.l.tolist(), problem.u.tolist()) == ([-6, -inf, -8], [inf, -7, -8])
    assert problem.A.toarray().tolist() == np.diag([1, 2, 3, 4])[1:].tolist()


@pytest.mark.parametrize("entry", ["1 0", "0 1"])
def test_an_entry_off_the_diagonal_stands_for_both(read, entry):
    # The least trace with 2·X₀₁ = 6 is 6. The least x with [[x, 2 + 1], [2 + 1, x]] ⪰ 0 is 3.
    variable = "PSDVAR|1|2|CON|1 1|L= 1|OBJFCOORD|2|0 0 0 1|0 1 1 1|BCOORD|1|0 -6|"
    assert optimum(read(f"{MIN}{variable}FCOORD|1|0 0 {entry} 1|")) == pytest.approx(6)
    constraint = "VAR|2 1|F 2|PSDCON|1|2|CON|1 1|L= 1|OBJACOORD|1|0 1|ACOORD|1|0 1 1|BCOORD|1|0 -1|"
    constraint += f"HCOORD|3|0 0 0 0 1|0 0 1 1 1|0 1 {entry} 2|DCOORD|1|0 {entry} 1|"
    assert optimum(read(MIN + constraint)) == pytest.approx(3)
    # With a trace of 1, the greatest ⟨[[0, 5], [5, 0]], X⟩ is that matrix's largest eigenvalue.
    cost = f"PSDVAR|1|2|CON|1 1|L= 1|OBJFCOORD|1|0 {entry} 5|FCOORD|2|0 0 0 0 1|0 0 1 1 1|BCOORD|1|0 -1|"
    assert optimum(read(MAX + cost)) == pytest.approx(5)


def test_variables_keep_their_places_and_equal_cones_are_joined(read):
    text = f"{MIN}PSDVAR|3|2|1|2|VAR|11 4|Q 3|EXP 3|Q 2|Q 3|OBJFCOORD|1|2 1 0 1|"
    problem = Conic.from_data(**read(text))
    kinds = [(SecondOrder, 2, 1), (SecondOrder, 3, 2), (Semidefinite, 3, 2), (Exponential, 3, 1)]
    assert [(type(cone), cone.size, cone.count) for cone in problem.cones] == kinds
    assert (-problem.G @ np.arange(18)).tolist() == [6, 7, 0, 1, 2, 8, 9, 10, 11, 12, 13, 15, 16, 17, 5, 4, 3]
    assert not problem.h.any()
    assert np.flatnonzero(problem.lb == 0).tolist() == [14]
    assert problem.q.tolist() == [0] * 16 + [math.sqrt(2), 0]


@pytest.mark.parametrize(
    ("text", "note"),
    [
        (LP.replace("CON|", "INT|2|0|1|CON|"), "relaxed 2 integer variables"),
        (LP + "CHANGE|OBJBCOORD|0|", "took the first instance, and left out those after CHANGE"),
        (LP[:-1], "its last line has no line end, so its last number may be cut short"),
    ],
)
def test_what_was_chosen_is_said(read, text, note):
    assert read(text).notes == [note]
    assert optimum(read(text)) == pytest.approx(21)


def test_an_added_variable_is_mentioned(read):
    data = read(f"{MIN}POWCONES|1 2|2|1|1|VAR|4 1|@0:POW 4|OBJACOORD|1|0 1|")
    assert (len(data["q"]), data.notes) == (5, ["added 1 variable for the norms in power cones"])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("end", ["\r\n", "\r", " \t\n\n", "\n# Größe 7\n", " # 7\n"])
def test_comments_blank_lines_and_encodings(read, encoding, end):
    data = read(LP.replace("0 -4", "0\t-.4D+1").replace("|", end), encoding)
    assert (data["A"].toarray().tolist(), data["u"].tolist()) == ([[1, 1], [1, 0]], [4, 3])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("VER|4|", "", "line 1: a CBF file begins with VER"),
        ("VER|4", "VER|5", "line 2: this is version 5"),
        ("MAX", "MAXIMUM", "line 4: expected MIN or MAX"),
        ("OBJSENSE|MAX|", "", "no OBJSENSE"),
        ("L+ 2", "L+ 3", "line 7: VAR declares 2 entries, but its cones have 3"),
        ("L+ 2", "ONENORM 2", "line 7: the cone 'ONENORM' is not supported"),
        ("L+ 2", "EXP 2", "line 7: there is no EXP cone of size 2"),
        ("L+ 2", "SVECPSD 2", "line 7: there is no SVECPSD cone of size 2"),
        ("L+ 2", "SVECPSD 6", "line 7: programs order the entries of SVECPSD differently"),
        ("L+ 2", "@0:POW 2", "line 7: no POWCONES section above this line defines @0:POW"),
        ("VAR|2 1|L+", "POWCONES|1 3|3|1|1|1|VAR|2 1|@0:POW", "no POW cone of size 2 with 3 exponents"),
        ("VAR|", "POWCONES|1 2|2|1|-1|VAR|", "line 9: an exponent must be positive"),
        ("VAR|", "POWCONES|1 3|2|1|1|VAR|", "line 9: POWCONES declares 3 exponents, but it lists 2"),
        ("CON|", "INT|1|2|CON|", "line 10: there is no variable 2: the file declares 0 to 1"),
        ("OBJBCOORD", "QCOORD", "line 15: the section 'QCOORD' is not supported"),
        ("OBJBCOORD|10", "OBJSENSE|MIN", "line 15: there is a second OBJSENSE"),
        ("|10|", "|nan|", "line 16: expected the objective's constant, but found 'nan'"),
        ("|BCOORD|2", "|BCOORD|1", "line 20: expected a keyword, but found '1 -3'"),
        ("|BCOORD|2", "|BCOORD|3", "line 21: expected a constraint and a value for BCOORD"),
        ("|BCOORD", "|DCOORD|1|0 0 0 1|BCOORD", "line 19: there is no matrix constraint 0: .* none"),
        ("0 1 1", "0 0 2", "line 24: this entry is already given in line 23"),
        ("0 1 1", "2 1 1", "line 24: there is no constraint 2"),
        ("0 1 1", "0 -1 1", "line 24: there is no variable -1"),
        *(
            ("0 1 1", bad, "line 24: expected")
            for bad in ["0 1", "0 1 1 1", "0 .5 1", "0 1 1,5", "0 1 1e999"]
        ),
        ("0 1 1", "0 1 1.#INF", "line 24: expected"),
        ("|ACOORD|3", "|ACOORD|999999999999", "line 25: the file ends after 3 of 999,999,999,999 lines"),
    ],
)
def test_a_fault_is_refused_with_its_line(read, old, new, message):
    with pytest.raises(InputError, match=message):
        read(LP.replace(old, new))


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("2|0 1 0 1|0 0 1 1", "line 11: .* already given in line 10"),
        ("1|0 2 0 1", "line 10: there is no row 2"),
    ],
)
def test_a_bad_entry_of_a_matrix_is_refused(read, lines, message):
    with pytest.raises(InputError, match=message):
        read(f"{MIN}PSDVAR|1|2|OBJFCOORD|{lines}|")


def test_every_cut_is_refused(read):
    for length in range(len(LP) - 1):
        with pytest.raises(InputError, match=r"^line \d+: "):
            read(LP[:length])


def test_a_fault_far_into_a_long_table_has_the_right_line(read):
    lines = [f"{k} 1|# comment" for k in range(15_000)]
    lines[14_321] = "14321 one"
    with pytest.raises(InputError, match=f"line {10 + 2 * 14_321}: .*'14321 one'"):
        read(f"{MIN}VAR|15000 1|F 15000|" + listed("OBJACOORD", lines))


@pytest.mark.parametrize(
    ("text", "size"),
    [
        ("VAR|1000000000000 1|", "line 6: 1,000,000,000,000 entries in VAR"),
        ("PSDCON|1|9000000000|", "line 7: matrices of order up to 9,000,000,000"),
    ],
)
def test_an_absurd_size_is_refused_at_once(read, text, size):
    token = DATA_LIMIT.set(10**9)
    try:
        with pytest.raises(InputError, match=f"{size} would take .*--max-data"):
            read(MIN + text)
    finally:
        DATA_LIMIT.reset(token)


def test_random_damage_gives_a_problem_or_a_line(read):
    whole = LP.replace("VAR|2 1|L+ 2|", "POWCONES|1 2|2|1|3|PSDVAR|1|2|VAR|4 1|@0:POW 4|")
    whole += "FCOORD|1|0 0 1 0 2|"
    random, messages = np.random.default_rng(0), []
    for _ in range(200):
        damaged = list(whole)
        damaged[random.integers(len(whole))] = random.choice([*"0129-.| #eQ*", ""])
        try:
            Conic.from_data(**read("".join(damaged)))
        except InputError as error:
            messages.append(str(error))
    assert len(messages) > 100
    assert all(message.startswith("line ") for message in messages)
