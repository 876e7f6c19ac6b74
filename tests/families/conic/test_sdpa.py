"""SDPA files. A `|` stands for a line end."""

import csv
import gzip

import numpy as np
import pytest

from formulations import InputError
from formulations.conic.files.cbf import read_cbf
from formulations.conic.files.sdpa import read_sdpa
from formulations.conic.problem import Conic
from formulations.core.validation import DATA_LIMIT
from formulations.outside import clarabel, scs

# Minimise x + 4y subject to [[x, 2], [2, y]] ⪰ 0, x ≥ 1 and y ≥ 2. The optimum is 10, at (2, 2).
HEADER = "2|2|2 -2|1 4|"
ENTRIES = "0 1 1 2 -2|0 2 1 1 1|0 2 2 2 2|1 1 1 1 1|1 2 1 1 1|2 1 2 2 1|2 2 2 2 1|"
PLAIN = HEADER + ENTRIES


@pytest.fixture
def read(tmp_path):
    def call(text):
        (tmp_path / "a").write_bytes(text.replace("|", "\n").encode())
        return read_sdpa(tmp_path / "a")

    return call


def arrays(data):
    return [data[key].toarray().tolist() for key in "AG"] + [data[key].tolist() for key in "qluh"]


def test_the_optimum_and_the_form(read):
    problem = Conic.from_data(**read(PLAIN))
    assert problem.objective(clarabel.solve(problem, tol=1e-9).x) == pytest.approx(10)
    assert (problem.A.toarray().tolist(), problem.l.tolist()) == ([[1, 0], [0, 1]], [1, 2])
    assert problem.h - problem.G @ [5, 7] == pytest.approx([5, 2 * np.sqrt(2), 7])
    assert not problem.maximise
    assert np.isinf([problem.u, problem.lb, problem.ub]).all()


@pytest.mark.parametrize(
    ("text", "notes"),
    [
        ('"A title: 3 1|* 4 5||' + PLAIN, []),
        ("2 = mDIM|2=nBLOCK|(2, -2) = bLOCKsTRUCT|{+1.0,+4.0}|" + ENTRIES, []),
        ("2 variables in 2 blocks|2|2|-2|{|1,||.4D1|}|" + ENTRIES, []),
        (HEADER + "{0,1,1,2,-2}|" + ENTRIES[11:].replace("|", " * a remark|", 2), []),
        ("\ufeff" + PLAIN.replace("|", "\r\n").replace(" ", "\t"), []),
        (PLAIN.replace("0 1 1 2", "0.0 1e0 2 1"), []),
        (HEADER + "|".join(reversed(ENTRIES.split("|"))) + "|", []),
        (PLAIN + "0 1 1 2 0|1 1 2 2 0.0|", []),
        ("2|3|2 1 -1|1 4|" + ENTRIES.replace("2 2 2 2|", "3 1 1 2|").replace("2 2 2 1|", "3 1 1 1|"), []),
        (PLAIN + "0 1 2 1 -2|", ["counted 1 value once, though given in both triangles"]),
        (PLAIN + "*INTEGER|*1|*2|", ["relaxed 2 integer variables"]),
        (PLAIN + "*INTEGER*|*2|*RANK1|*1", ["relaxed 1 integer variable", "relaxed 1 rank-one constraint"]),
        (PLAIN[:-1], ["its last line has no line end, so its last number may be cut short"]),
    ],
)
def test_other_spellings_of_the_same_problem(read, text, notes):
    assert (arrays(read(text)), read(text).notes) == (arrays(read(PLAIN)), notes)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "line 1: the file ends before the number of variables"),
        ("title|" + PLAIN, "line 1: expected the number of variables, but found 'title'"),
        ("0|1|1||", "line 1: expected the number of variables"),
        ("2|2|2 0|", "line 3: a block cannot have the size 0"),
        ("2|2|2 -2.5|", "line 3: expected the sizes of 2 blocks"),
        ("2|2|2 -2 3|", "line 3: expected the sizes of 2 blocks, but found one more number"),
        ("2|2|2 -2|1|" + ENTRIES, "line 5: expected 2 costs, but found one more number"),
        ("2|2|2 -2|1,5 4,5|" + ENTRIES, "line 4: expected 2 costs, but found one more number"),
        ("2|2|2 -2|1 inf|" + ENTRIES, "line 4: expected 2 costs, but found 'inf'"),
        (PLAIN + "3 1 1 1 1|", "line 12: there is no matrix 3: the file declares 0 to 2"),
        (PLAIN + "1 0 1 1 1|", "line 12: there is no block 0"),
        (PLAIN + "1 1 0 1 1|", "line 12: there is no row 0"),
        (PLAIN + "1 1 1 3 1|", "line 12: there is no column 3"),
        (PLAIN + "1 2 1 2 1|", "line 12: block 2 is diagonal"),
        (PLAIN + "1 1 1 1 1|", "line 12: this entry is already given in line 8"),
        (PLAIN + "0 1 2 1 -3|", "line 12: this entry is already given in line 5"),
        (PLAIN + "0 1 2 1 -2|0 1 1 2 -2|", "line 13: this entry is already given in line 12"),
        *(
            (PLAIN + f"1 1 1 2 {bad}|", "line 12: expected")
            for bad in ["", "0,5", "nan", "2*3", "1.#INF", "1e"]
        ),
        (HEADER + ENTRIES[:-20], "line 9: the file ends with no entry for its last matrix, number 2"),
        (HEADER + "1 1 1 1 1|2 1 2 2 1|", "line 6: the file ends with no entry for its last block"),
    ],
)
def test_a_fault_is_refused_with_its_line(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_every_cut_is_refused_unless_it_ends_a_line_of_the_last_matrix(read):
    unseen = len(PLAIN) - len("2 2 2 2 1|")
    for length in set(range(len(PLAIN) - 1)) - {unseen - 1, unseen}:
        with pytest.raises(InputError, match=r"^line \d+: "):
            read(PLAIN[:length])


@pytest.mark.parametrize(
    ("text", "size"),
    [
        ("99999999999|", "line 1: 99,999,999,999 variables"),
        ("1|99999999999|", "line 2: 99,999,999,999 blocks"),
        ("1|2|3 99999999999|", "line 3: blocks of order up to 99,999,999,999"),
    ],
)
def test_an_absurd_size_is_refused_at_once(read, text, size):
    token = DATA_LIMIT.set(10**9)
    try:
        with pytest.raises(InputError, match=f"{size} would take .*--max-data"):
            read(text)
    finally:
        DATA_LIMIT.reset(token)


def random_file(seed, orders):
    """Its text, c, and for each block the dense matrices F_0 to F_n."""
    random, n = np.random.default_rng(seed), 4
    c, blocks, lines = random.normal(size=n), [], []
    for block, order in enumerate(orders, 1):
        F = np.triu(random.normal(size=(n + 1, abs(order), abs(order))))
        F *= np.eye(abs(order)) + (order > 0) * (random.random(F.shape) < 0.7)
        lines += [f"{k} {block} {i + 1} {j + 1} {F[k, i, j]:.17g}|" for k, i, j in np.argwhere(F)]
        blocks.append(F + np.triu(F, 1).transpose(0, 2, 1))
    header = f"{n}|{len(orders)}|{' '.join(map(str, orders))}|{' '.join(map(str, c))}|"
    return header + "".join(sorted(lines)), c, blocks


@pytest.mark.parametrize("seed", range(3))
def test_random_files_give_their_matrices(read, seed):
    text, c, blocks = random_file(seed, [4, -3, 2, 1, 4])
    problem, x = Conic.from_data(**read(text)), np.random.default_rng(seed).normal(size=4)
    S = [np.tensordot(np.append(-1, x), F, 1) for F in blocks]
    assert problem.q.tolist() == c.tolist()
    assert problem.A @ x - problem.l == pytest.approx([*S[1].diagonal(), S[3].item()])
    (small, large), s = problem.cones, problem.h - problem.G @ x
    assert small.matrices(s[None, :3]) == pytest.approx(S[2][None])
    assert large.matrices(s[3:].reshape(2, 10)) == pytest.approx(np.array([S[0], S[4]]))


@pytest.mark.parametrize("seed", range(2))
def test_a_round_trip_through_copt(read, tmp_path, seed):
    """None of our solvers writes SDPA. COPT reads it, as the dual problem, and writes that as CBF."""
    pytest.importorskip("coptpy")
    from formulations.outside import copt

    primal, model = read(random_file(seed, [2, 3, 4])[0]), copt.new_model()
    model.readSdpa(str((tmp_path / "a").rename(tmp_path / "a.dat-s")))
    model.writeCbf(str(tmp_path / "a.cbf"))
    dual = read_cbf(tmp_path / "a.cbf")
    assert dual["maximise"]
    assert dual["A"].toarray() == pytest.approx(-primal["G"].T.toarray())
    assert dual["q"] == pytest.approx(-primal["h"])
    assert dual["l"] == pytest.approx(primal["q"])


@pytest.mark.parametrize("name", ["control2", "truss1", "truss3", "theta1", "qap5", "infp1", "infd1"])
def test_the_published_optima(test_set, tmp_path, name):
    rows = csv.reader(test_set("optima.csv").read_text().splitlines())
    file, known = next(row[:2] for row in rows if row[0].startswith(f"sdplib/{name}."))
    content = test_set(file).read_bytes()
    (tmp_path / "a").write_bytes(gzip.decompress(content) if file.endswith(".gz") else content)
    problem = Conic.from_data(**read_sdpa(tmp_path / "a"))
    solution = (scs if name == "theta1" else clarabel).solve(problem, tol=1e-8)
    if known.isalpha():
        assert solution.stop == known
    else:
        assert problem.objective(solution.x) == pytest.approx(float(known), rel=1e-5)
