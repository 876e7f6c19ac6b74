"""Conic programmes as the harness sees them."""

from collections import Counter
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

from formulations.conic.check import criteria
from formulations.conic.check.assessment import check, pair, proves, score
from formulations.conic.forms import FORMS
from formulations.conic.generator import generate
from formulations.conic.problem import Conic
from formulations.core.errors import InputError
from formulations.core.family import Family, Verifier
from formulations.core.text import counted
from formulations.reference.order import conic_solvers

_FORMATS = {".mps": "mps", ".qps": "mps", ".sif": "mps", ".lp": "lp", ".cbf": "cbf", ".dat-s": "sdpa"}
_SEDUMI_KEYS = {"A", "At", "b", "c", "K"}


def _read(file_format: str, path: Path) -> Any:
    """A reader is imported only when a file needs it."""
    return getattr(import_module(f"formulations.conic.files.{file_format}"), f"read_{file_format}")(path)


def _build(**data: Any) -> Conic:
    if not data.keys() & (_SEDUMI_KEYS - {"A"}):
        return Conic.from_data(**data)
    if not {"c", "K"} <= data.keys() <= _SEDUMI_KEYS | {"maximise"}:
        raise InputError(
            f"the keys {', '.join(data)} do not make a programme: give q with A, l and u; "
            "or SeDuMi's c and K, with A or At, and b"
        )
    maximise = data.pop("maximise", False)
    converted = import_module("formulations.conic.files.sedumi").from_sedumi(**data)
    return Conic.from_data(**{**converted, "maximise": maximise})


def _describe(problem: Conic) -> str:
    cones = Counter[str]()
    for cone in problem.cones:
        cones[cone.title] += cone.count
    counts = {"variable": len(problem.q), "row": len(problem.l)}
    counts |= {f"{name} cone": count for name, count in cones.items()} | {"nonzero": problem.nonzeros}
    kind = "SDP" if "PSD" in cones else "SOCP" if cones.keys() == {"second-order"} else "cone programme"
    kind = {"linear": "LP", "quadratic": "QP"}.get(problem.kind, kind)
    sizes = ", ".join(counted(count, noun) for noun, count in counts.items() if count)
    return f"{kind}{', maximised' * problem.maximise}: {sizes}"


FAMILY = Family(
    name="conic",
    title="Conic programmes",
    statement="minimise ½xᵀPx + qᵀx + r subject to l ≤ Ax ≤ u, lb ≤ x ≤ ub, h − Gx ∈ K",
    formula=(
        r"\min_x \;\; \frac{1}{2} x^T P x + q^T x + r \quad \mathrm{subject\ to} \quad l \leq Ax \leq u, \;\;"
        r" lb \leq x \leq ub, \;\; h - Gx \in K"
    ),
    keys={
        "q": "the costs",
        "P": "n×n positive semidefinite matrix, or one triangle of it (optional)",
        "r": "the objective's constant (optional)",
        "maximise": "whether the objective is maximised (optional)",
        "A": "m×n matrix (optional)",
        "l": "lower limits of Ax; −1e20 or less is no limit",
        "u": "upper limits of Ax; 1e20 or more is no limit",
        "lb": "lower bounds of x (optional)",
        "ub": "upper bounds of x (optional)",
        "G": "matrix of the cone constraints (optional)",
        "h": "vector of the cone constraints",
        "cones": "K: a list of cones, or SCS's table of their sizes",
        "c": "SeDuMi's costs, for: minimise cᵀx subject to Ax = b, x ∈ K",
        "At": "SeDuMi's A, transposed",
        "b": "SeDuMi's right-hand side",
        "K": "SeDuMi's struct of cone sizes",
    },
    # P, q, A, l and u without bounds are an intersection problem, unless this family is named.
    layouts=(
        ("q", "A", "l", "u"),
        ("P", "q", "A", "l", "u", "lb"),
        ("P", "q", "A", "l", "u", "ub"),
        ("q", "G", "h", "cones"),
        ("P", "q", "A", "l", "u", "cones"),
        ("A", "b", "c", "K"),
        ("At", "b", "c", "K"),
    ),
    readers={suffix: partial(_read, file_format) for suffix, file_format in _FORMATS.items()},
    build=_build,
    generate=generate,
    describe=_describe,
    size=lambda problem: problem.nonzeros,
    size_name="nonzeros",
    shapes=lambda problem: [problem.q.shape],
    check=check,
    score=score,
    maximises=lambda problem: problem.maximise,
    verifier=Verifier(solvers=conic_solvers, pair=pair, ray=proves),
    criteria={"pdlp": criteria.pdlp, "absolute": criteria.absolute, "dimacs": criteria.dimacs},
    forms=FORMS,
    notes=(f"It reads {', '.join(_FORMATS)} and SeDuMi's .mat files. --data takes a folder of them too.",),
    suites=Path(__file__).parent / "suites",
)
