import io
import math
import re
import shutil
import subprocess

import pytest
from pypdf import PdfReader

from reports.paper import selection
from reports.paper.content import write_paper
from reports.paper.page import Page
from reports.render.latex_tables import as_latex
from reports.render.latex_text import escaped, running
from reports.tables.instances import instance_table
from reports.tables.matrices import cost_matrix

LABELS = ["ADMM ρ=½", "‖∇f‖₂ ≤ λ̂ x̄", r"\input{x} $_%&#~^", 'a--b "é" <[*]>', "次梯度法", "w" * 70]
needs_tex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")


def one(make):
    rows = [make.row(name, 0.01 * (1 + k), role="user") for k, name in enumerate(LABELS)]
    return make.results(make.instance(*rows, make.row("osqp", 3.0, role="external"), name=LABELS[2]))


def grid(make):
    def instance(m, seed):
        rows = [make.row(name, m * (seed + k) * 1e-3) for k, name in enumerate(LABELS[:4])]
        return make.instance(*rows, name=f"μ m={m} seed={seed}", parameters={"m": m, "seed": seed})

    return make.results(*(instance(m, seed) for m in (10, 100, 1000) for seed in (1, 2, 3)))


def whole_set(make):
    def instance(k):
        statuses = ["timeout" if (j + k) % 7 == 0 else "solved" for j in range(12)]
        names = [*LABELS[:2], *(f"method-{j}" for j in range(10))]
        rows = [make.row(n, 1e-3 * 1.07**k * (j + 1), status=statuses[j]) for j, n in enumerate(names)]
        return make.instance(*rows, name=f"QSCAGR_{k}", in_set=True)

    return make.results(*map(instance, range(140)))


def compiled(files, folder):
    for name, content in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_bytes(content)
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape", "main"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout[-2000:]
    log = (folder / "main.log").read_text(errors="replace")
    assert not re.findall(r"Overfull.*|Float too large.*|Missing character.*", log)
    return PdfReader(folder / "main.pdf")


def text_sizes(reader):
    sizes = []

    def note(text, outer, inner, _font, size):
        if text.strip():
            sizes.append(size * math.hypot(*outer[:2]) * math.hypot(*inner[:2]))

    for page in reader.pages:
        page.extract_text(visitor_text=note)
    return sizes


@needs_tex
@pytest.mark.parametrize("page", [Page(), Page(2, 229.5)], ids=["one column", "two columns"])
@pytest.mark.parametrize("run", [one, grid, whole_set])
@pytest.mark.slow
def test_a_paper_compiles_and_nothing_is_too_wide_or_too_small(make, tmp_path, run, page):
    files = write_paper([run(make)], page).files
    # The tables must fit without the help of the preamble's safeguard.
    files["main.tex"] = files["main.tex"].replace(rb"\resizebox{\linewidth}{!}", b"")
    text = " ".join(each.extract_text() for each in compiled(files, tmp_path).pages)
    assert "ADMM" in text
    assert run is not whole_set or all(f"QSCAGR {k} " in text.replace("_", " ") for k in (0, 70, 139))
    for name in filter(lambda name: name.startswith("figures/"), files):
        figure = PdfReader(io.BytesIO(files[name]))
        assert min(text_sizes(figure)) >= 7
        assert figure.pages[0].mediabox.width * 72.27 / 72 <= page.column_width


@needs_tex
def test_a_reports_tables_fit_an_article(make, tmp_path):
    run = whole_set(make)
    tables = [instance_table(one(make).instances[0], 1e-6), cost_matrix(run.instances[:5], run)[0]]
    lines = [
        r"\documentclass{article}\let\toprule\hline\let\midrule\hline\let\bottomrule\hline\begin{document}",
        *(as_latex(table).replace("次梯度法", "") for table in tables),
        r"\end{document}",
    ]
    assert compiled({"main.tex": "\n".join(lines).encode()}, tmp_path).pages


def test_text_stays_text():
    assert escaped(r"ρ² \x{%}--é") == r"$\rho$\textsuperscript{2} \textbackslash{}x\{\%\}-{}-\'{e}"
    assert running("to 1e-6, or 2.5e-05.") == r"to $10^{-6}$, or $2.5{\times}10^{-5}$."


def test_the_set_up_names_and_cites_only_what_ran(make):
    rows = [
        make.row("osqp", 1.0, role="external"),
        make.row("mosek", 1.0, role="external", status="unlicensed"),
    ]
    facts = {"cpu": "Z80, 1 core", "packages": "mosek 11, osqp 1.0.4"}
    files = write_paper([make.results(make.instance(*rows), provenance=facts)], Page()).files
    assert rb"OSQP 1.0.4~\cite{stellato2020osqp}" in files["main.tex"]
    assert b"Z80" in files["main.tex"]
    assert re.findall(rb"@\w+\{(\w+)", files["solvers.bib"]) == [b"stellato2020osqp"]


def test_a_label_renames_a_parameter_and_every_version_of_a_method(make):
    instance = make.instance(make.row("mine (v1)", 1.0), name="a mu_ratio=1", parameters={"mu_ratio": 1})
    [renamed] = selection.relabelled(make.results(instance), {"mine": "Ours", "mu_ratio": "μ"}).instances
    assert (renamed.name, renamed.parameters, renamed.rows[0].method) == ("a μ=1", {"μ": 1}, "Ours (v1)")


def test_versions_stand_side_by_side_but_only_from_one_host(make):
    def run(version, host):
        rows = make.row("mine", 1.0, key=version, host=host), make.row("peer", 2.0, key="same", host=host)
        return make.results(make.instance(*rows))

    groups = selection.side_by_side({"v1": run("1", "a"), "v2": run("2", "a"), "v3": run("3", "b")})
    assert [[row.method for row in group.rows] for group in groups] == [
        ["mine (v1)", "peer", "mine (v2)"],
        ["mine", "peer"],
    ]
    mixed = make.instance(make.row("mine", 1.0, host="a"), make.row("peer", 2.0, host="b"))
    kept, left_out = selection.on_one_host_each(make.results(mixed))
    assert (kept.instances, left_out) == ([], ["case"])
