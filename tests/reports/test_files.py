import csv
import html
import io
import re
import subprocess
from itertools import chain
from xml.etree import ElementTree

import numpy as np
import pytest
from markdown_it import MarkdownIt
from pypdf import PdfReader

from reports.api import SIDE_FILES
from reports.results import HeatMap, ReferenceRow, Row

NAMES = ["<script>", '#read("x")', "$a_b$", "[bold]", "=1+1", "_a|b\\", "次梯度法"]


def pdf_text(content):
    return " ".join(page.extract_text() for page in PdfReader(io.BytesIO(content)).pages)


def has_chinese_font():
    try:
        return bool(subprocess.run(["fc-list", ":lang=zh"], capture_output=True).stdout)
    except FileNotFoundError:
        return False


@pytest.fixture(scope="module")
def named(make):
    rows = [make.row(name, 1.0 + i, solution="s") for i, name in enumerate(NAMES)]
    shared = {
        "picture": HeatMap("$x$ <b>", [0.1, 0.5], "$", "$", lambda _: np.eye(3)),
        "formula": r"\nosuchcommand",
        "size_name": "$n$",
    }
    instances = [
        make.instance(*rows, name=name, size=i + 1, **shared) for i, name in enumerate(["../$x$", "#y <b>"])
    ]
    return make.files(make.results(*instances, title=NAMES[1], description=" ".join(NAMES)))


def test_file_names_are_safe_and_every_figure_and_table_is_saved(named):
    side = set(named) - {"report.html", "report.pdf"}
    assert all(map(SIDE_FILES.fullmatch, side))
    page = named["report.html"].decode()
    assert len(side) == 2 * page.count("<svg") + 3 * page.count("<table") == 2 * 9 + 3 * 6


@pytest.mark.parametrize("name", NAMES)
def test_names_stay_text_in_html_svg_markdown_and_csv(named, name):
    page = named["report.html"].decode()
    assert page.count("<script>") == 1
    assert name in map(html.unescape, re.findall(r"<td>(.*?)</td>", page))
    for file, content in named.items():
        if file.endswith(".svg"):
            texts = [
                node.text for node in ElementTree.fromstring(content).iter() if node.tag.endswith("text")
            ]
            assert name in texts, file
        elif file.endswith(".md"):
            rendered = MarkdownIt().enable("table").render(content.decode())
            assert f">{html.escape(name)}</t" in rendered
        elif file.endswith(".csv"):
            assert name.replace("=1", "'=1") in chain(*csv.reader(io.StringIO(content.decode())))


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.slow
def test_names_stay_text_in_pdf(named, name):
    if not name.isascii() and not has_chinese_font():
        pytest.skip("this machine has no Chinese font")
    assert name in pdf_text(named["report.pdf"])
    assert name in pdf_text(named["figures/02-f-x-time.pdf"])


def test_names_stay_text_in_latex(named):
    table = named["tables/03-f-x-errors.tex"].decode()
    assert [line.split(" & ")[0] for line in table.partition("\\midrule")[2].splitlines()[1:8]] == [
        r"\textless{}script\textgreater{}",
        r"\#read(\texttt{\char34}x\texttt{\char34})",
        r"{\char36}a\_b{\char36}",
        "{[}bold{]}",
        "=1+1",
        r"\_a\textbar{}b\textbackslash{}",
        "次梯度法",
    ]
    assert r"$1.0{\times}10^{-9}$" in table


def test_figures_are_vector_graphics(named):
    assert not any(page.images for page in PdfReader(io.BytesIO(named["report.pdf"])).pages)
    assert b"<image" not in named["report.html"]


def test_a_run_of_failures(make):
    rows = [Row(method="m", role="user", status="error", message="It broke.", detail="Traceback\n  \x1b[0m")]
    instances = [make.instance(*rows, name=name, reference=ReferenceRow(kind="none")) for name in "ab"]
    files = make.files(make.results(*instances))
    assert "No method solved it" in pdf_text(files["report.pdf"])
    assert b"It broke." in files["report.html"]
    assert b"\x1b" not in files["report.html"]
    assert not any(name.startswith("figures/") for name in files)


def test_a_run_with_no_cell_or_one(make):
    assert "3 cells did not finish" in pdf_text(make.files(make.results(pending=3))["report.pdf"])
    text = pdf_text(make.files(make.results(make.instance(make.row("only", 0.002))))["report.pdf"])
    assert "only solved it in 2.00 ms" in text
    assert "Across instances" not in text


def test_many_instances_share_tables_and_get_slopes_sweeps_and_published_figures(make):
    def instance(n):
        rows = [make.row(f"m step={s}", s * n**2 * 1e-3, options={"step": s}) for s in (1, 2, 4)]
        published = {"published_source": "A (1999)", "published": {"iterations": {"m step=1": 777}}}
        return make.instance(
            *rows, name=f"n={n}", size=n, parameters={"size": n}, generated=True, **published
        )

    files = make.files(make.results(*map(instance, range(1, 31))))
    page = files["report.html"].decode()
    assert "m step=1 was fastest on all 30 instances. In the median, it was 2.0×" in page
    assert "m step=4 (slope 2.0)" in page
    assert "Iterations against step" in page
    assert files["tables/02-f-times.csv"].count(b"\n") == 1 + 30 + 3
    assert b"n=30,m step=1,solved,1234,777" in files["tables/05-f-published.csv"]
