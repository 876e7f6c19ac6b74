import tracemalloc

import numpy as np
import openpyxl
import pandas as pd
import pytest

from formulations import InputError
from harness.data.formats.tables import cells as tables
from harness.data.formats.tables import layout, text_files
from harness.data.formats.toml_files import read_toml
from harness.data.source import Reading

M = [[1.5, -2.0, 3000.25], [4.0, 0.5, -0.006]]
PLAIN = "1.5,-2,3000.25\n4,0.5,-6e-3\n"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252", "gbk"])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(read, tmp_path, encoding, ending):
    (tmp_path / "a.csv").write_bytes(f"é,b,c\n{PLAIN}".replace("\n", ending).encode(encoding))
    assert read(tmp_path / "a.csv")[0] == M


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (PLAIN, "A is 2×3"),
        ("1,5;-2;3.000,25\n4;0,5;-0,006", "decimal commas"),
        ("sep=;\n1.5;-2;3000.25;\n4;.5;-.006;", "semicolons"),
        ('"1,5","-2","3000,25"\n"4","0,5","-0,006"', "decimal commas"),
        ('1.5,−2,"3,000.25"\n4,0.5,-6D-3', ""),
        ("  1.5   -2 3000.25\n  4.0  0.5  -0.006 \n", ""),
        ("1,5 -2 3000,25\n4 0,5 -0,006", "decimal commas"),
        (f"My data, 2024\n\na,b,c\n\n{PLAIN}\n\n", "the header 'a, b, c'"),
        (f"# made by numpy\n{PLAIN}Source: nobody", "the note"),
        ("name\ta\tb\tc\nx y\t1.5\t-2\t3000.25\nz\t4\t0.5\t-0.006", "row labels 'x y, z'"),
        (",0,1,2\n0,1.5,-2.0,3000.25\n1,4.0,0.5,-0.006", "row labels"),
        ("0,1,2\n1.5,-2.0,3000.25\n4.0,0.5,-0.006", "header"),
        ('"V1" "V2" "V3"\n"1" 1.5 -2 3000.25\n"2" 4 0.5 -0.006', "row labels"),
        ("id,a,b,c\n17,1.5,-2,3000.25\n3,4,0.5,-0.006", "row labels"),
        ("1.5 -2 3000.25;\n4 0.5 -0.006;\n", ""),
        ("1.5,-2,3000.25 # first run\n4,0.5,-0.006", "comments"),
        ("a,b,c,remark\n1.5,-2,3000.25,fine\n4,0.5,-0.006,odd", "text in column 4"),
    ],
)
def test_a_table_as_people_save_it(read, tmp_path, text, said):
    (tmp_path / "a.csv").write_text(text)
    values, note = read(tmp_path / "a.csv")
    assert values == M
    assert said in note


@pytest.mark.parametrize(
    "matrix",
    [
        [[1, 1, 0], [1, 1, 1], [0, 1, 1]],
        [[0, 1, 2], [1, 0, 1], [2, 1, 0]],
        [[1, 0], [0, 1]],
        [[1], [2], [3]],
        [[1, 2, 3]],
        [[1, 2, 3, 4], [5, 6, 7, 8]],
        [[abs(i - j) for j in range(20)] for i in range(20)],
        [[1, 0, 0], [0, 1, 0], [0, 0, 1], [1, 1, 1]],
    ],
)
def test_whole_numbers_are_data(read, tmp_path, matrix):
    np.savetxt(tmp_path / "a.csv", matrix, fmt="%d", delimiter=",")
    assert read(tmp_path / "a.csv")[0] == matrix


@pytest.mark.parametrize(
    ("text", "cause", "option", "expected"),
    [
        ("12,5\n3,25", "one number or two", "decimal=comma", [[12.5], [3.25]]),
        ("12,5\n3,25", "one number or two", "decimal=point", [[12, 5], [3, 25]]),
        ('7,"1,234"\n5,6', "line 1, column 2 is 1,234", "decimal=point", [[7, 1234], [5, 6]]),
        ("7;1.234\n5;6", "line 1, column 2 is 1.234", "decimal=comma", [[7, 1234], [5, 6]]),
        ("0\n0.5\n1.5", "may be a header", "header=yes", [[0.5], [1.5]]),
        ("1,0.5\n2,0.7\n3,0.1", "may number the rows", "labels=yes", [[0.5], [0.7], [0.1]]),
        ("0,1,2\n5,7,3\n3,1,4", "may be a header", "header=yes", [[5, 7, 3], [3, 1, 4]]),
        ("0,.5,2\n1,.7,3\n2,.1,4", "may number the rows", "labels=yes", [[0.5, 2], [0.7, 3], [0.1, 4]]),
        ("1.5,2\n3,4\n1,1\n5.5,7", "line 4.* the sum", "footer=yes", [[1.5, 2], [3, 4], [1, 1]]),
        ("a,b\n-,kg\n-,-\n1.5,2", "line 3, column 1 is '-'", "skip=3", [[1.5, 2]]),
        ("x,5,6\n1.5,2,3", "line 1, column 1 is 'x'", "header=yes", [[1.5, 2, 3]]),
        (
            "a,1,5\nb,3,4\nTotal,4,9",
            "line 3, column 1 begins a row of totals",
            "footer=yes",
            [[1, 5], [3, 4]],
        ),
    ],
)
def test_what_is_ambiguous_is_asked_about(read, tmp_path, text, cause, option, expected):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(InputError, match=f"a.csv: .*{cause}.*#{option}"):
        read(tmp_path / "a.csv")
    assert read(f"{tmp_path}/a.csv#{option}")[0] == expected


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1.5,2,3\n4,,6", "line 2, column 2 is empty"),
        ("1.5,2,3\n4,5\n7,8,9", "line 2, column 3 is empty"),
        ("1.5,2\n4,5,6\n7,8", "line 2, column 3 lies beyond"),
        ("a,b,c\n1.5,2,\n4,5,", "line 2, column 3 is empty"),
        ("NaN\n1.5\n2", "line 1, column 1 is 'NaN'"),
        ("1.2.3\n1.5\n2", "line 1, column 1 is '1.2.3'"),
        ("y\nabout 1.5\n2", "line 2, column 1 is 'about 1.5'"),
        ('y\n1.5\n""\n2', "line 3, column 1 is empty"),
        ("a,b\n", "no numbers"),
        ('y\n1.5\n2\n""', "line 4, column 1 is empty"),
        ("1.5,3 kg\n2.5,4 kg", "line 1, column 2 is '3 kg'"),
        ("$5,1.5\n$6,2.5", "line 1, column 1"),
        ("1+2i,3.0\n1-1i,2.5", "line 1, column 1"),
    ],
)
def test_a_bad_cell_is_named(read, tmp_path, text, cause):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(InputError, match=cause):
        read(tmp_path / "a.csv")


@pytest.mark.parametrize("seed", range(40))
def test_whatever_pandas_writes_reads_back(read, tmp_path, seed):
    random = np.random.default_rng(seed)
    A = random.normal(size=random.integers(2, 7, size=2)) * 10.0 ** random.integers(-8, 8)
    index, header = random.choice([(False, False), (False, True), (True, True)]).tolist()
    sep, decimal = random.choice([(",", "."), (";", ","), ("\t", ","), ("\t", "."), ("|", ".")]).tolist()
    columns = [f"x{k}" for k in range(A.shape[1])] if seed % 2 or A.shape[1] == len(A) + 1 else None
    frame = pd.DataFrame(A, columns=columns)
    frame.to_csv(tmp_path / "a.csv", index=index, header=header, sep=sep, decimal=decimal)
    frame.to_excel(tmp_path / "a.xlsx", index=index, header=header, startrow=seed % 3, startcol=seed % 4)
    assert read(tmp_path / "a.csv")[0] == A.tolist()
    assert read(tmp_path / "a.xlsx")[0] == pytest.approx(A, rel=1e-14)


def test_truth_values_are_ones_and_zeros(read, tmp_path):
    pd.DataFrame({"a": [True, False], "x": [1.5, 2], "b": [False, True]}).to_csv(tmp_path / "a.csv")
    assert read(tmp_path / "a.csv")[0] == [[1, 1.5, 0], [0, 2, 1]]


@pytest.mark.parametrize("form", [{}, {"sep": ";", "decimal": ","}, {"sep": "\t", "index": False}])
def test_a_long_table_reads_the_same_from_its_start_as_from_all_of_it(read, tmp_path, monkeypatch, form):
    def outcome():
        try:
            return read(tmp_path / "a.csv")[0]
        except InputError as error:
            return str(error)

    A = np.random.default_rng(0).normal(size=(40, 3))
    lines = pd.DataFrame(A).add_prefix("x").to_csv(**form).splitlines()
    gap = form.get("sep", ",")
    for last in [
        "",
        "a note",
        "40",
        gap.join(["Total", *"123"]),
        gap.join(["40", "nan", *"12"]),
        lines[-1] + gap + "7",
    ]:
        (tmp_path / "a.csv").write_text("\n".join([*lines[:30], "", *lines[30:], last]))
        whole = outcome()
        if last in ("", "a note"):
            assert whole == A.tolist()
        else:
            assert "line 43" in whole
        with monkeypatch.context() as patch:
            patch.setattr(layout, "_SAMPLE_CELLS", 0)
            assert outcome() == whole


def test_what_comes_late_in_a_long_table_is_noticed(read, tmp_path, monkeypatch):
    monkeypatch.setattr(layout, "_SAMPLE_CELLS", 0)
    start = "a;kind;b\n" + "7;red;5\n" * 30
    (tmp_path / "a.csv").write_text(start + "1.234;red;0,5")
    assert read(tmp_path / "a.csv")[0][-1] == [1234, 0.5]
    for last, cause in [("1.234;red;5", "may group thousands"), ("7;3;5", "is '3', in a column of text")]:
        (tmp_path / "a.csv").write_text(start + last)
        with pytest.raises(InputError, match=f"line 32, .*{cause}"):
            read(tmp_path / "a.csv")


def test_a_table_with_text_takes_little_more_memory_than_its_array(tmp_path, monkeypatch):
    monkeypatch.setattr(layout, "_SAMPLE_CELLS", 1000)  # In proportion to this small table.
    monkeypatch.setattr(tables, "_MARK_CELLS", 300)
    monkeypatch.setattr(text_files, "_HEAD_LINES", 50)
    A = np.random.default_rng(0).normal(size=(2000, 30))
    pd.DataFrame(A).add_prefix("x").assign(kind="red").to_csv(tmp_path / "a.csv")
    tracemalloc.start()
    try:
        found = text_files.read_text(Reading(tmp_path / "a.csv", 10**9))["a"]
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert np.array_equal(found, A)
    assert peak < 3 * A.nbytes


def test_toml_is_decoded_or_its_code_page_is_named(tmp_path):
    for content in [*map('a = "Größe"'.encode, ["utf-8-sig", "utf-16", "cp1252"]), b'a = "Gr\xf6\xc3\x9fe"']:
        (tmp_path / "a.toml").write_bytes(content)
        assert read_toml(tmp_path / "a.toml") == {"a": "Größe"}
    (tmp_path / "a.toml").write_bytes('# задача\na = "задача"'.encode("cp1251"))
    with pytest.raises(InputError, match=r"line 2 .* UTF-8"):
        read_toml(tmp_path / "a.toml")


def test_a_workbooks_sheets_are_keys(read, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    for name, rows in {"A": [["1,5", -2.25]], "b": [[1, "=1+1"]]}.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(tmp_path / "a.xlsx")
    assert read(tmp_path / "a.xlsx")[0] == [[1.5, -2.25]]
    with pytest.raises(InputError, match="sheet b: cell B1 is a formula"):
        read(f"{tmp_path}/a.xlsx#b")
