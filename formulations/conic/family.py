"""Conic programmes as the harness sees them."""

from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

from formulations.conic.check import criteria
from formulations.conic.check.assessment import check, pair, proves, score
from formulations.conic.description import GENERAL, describe, sizes, special_cases
from formulations.conic.files.recognition import suffix_of
from formulations.conic.forms import FORMS
from formulations.conic.generator import generate
from formulations.conic.problem import Conic
from formulations.core.errors import InputError
from formulations.core.family import Family, Verifier
from formulations.reference.order import conic_solvers

_FORMATS = {".mps": "mps", ".qps": "mps", ".sif": "mps", ".lp": "lp", ".cbf": "cbf", ".dat-s": "sdpa"}
_SEDUMI_KEYS = {"A", "At", "b", "c", "K"}


def _read(file_format: str, path: Path) -> Any:
    """A reader is imported only when a file needs it."""
    return getattr(import_module(f"formulations.conic.files.{file_format}"), f"read_{file_format}")(path)


def _build(**data: Any) -> Conic:
    if not data.keys() & {"At", "c", "K"}:
        return Conic.from_data(**data)
    if not {"c", "K"} <= data.keys() <= _SEDUMI_KEYS | {"maximise"}:
        raise InputError(
            f"the keys {', '.join(data)} do not make a programme: give q with A, l and u; "
            "or SeDuMi's c and K, with A or At, and b"
        )
    maximise = data.pop("maximise", False)
    converted = import_module("formulations.conic.files.sedumi").from_sedumi(**data)
    return Conic.from_data(**{**converted, "maximise": maximise})


FAMILY = Family(
    name="conic",
    **GENERAL._asdict(),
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
        "G": "matrix of the cone constraints; without cones, of Gx ≤ h (optional)",
        "h": "vector of the cone constraints",
        "cones": "K: a list of cones, or SCS's table of their sizes",
        "quadratic": "a list of constraints xᵀQx + aᵀx ≤ b, each a table of Q, a and b (optional)",
        "c": "SeDuMi's costs, for: minimise cᵀx subject to Ax = b, x ∈ K",
        "At": "SeDuMi's A, transposed",
        "b": "in place of l and u, for Ax = b",
        "K": "SeDuMi's struct of cone sizes",
    },
    # P, q, A, l and u without bounds are an intersection problem, unless this family is named.
    layouts=(
        ("q", "A", "l", "u"),
        ("P", "q", "A", "l", "u", "lb"),
        ("P", "q", "A", "l", "u", "ub"),
        ("q", "G", "h", "cones"),
        ("q", "G", "h"),
        *((*keys, bound) for keys in (("P", "q"), ("q", "A", "b")) for bound in ("lb", "ub")),
        ("P", "q", "A", "b"),
        ("q", "quadratic"),
        ("P", "q", "quadratic"),
        ("P", "q", "A", "l", "u", "quadratic"),
        ("P", "q", "A", "l", "u", "cones"),
        ("A", "b", "c", "K"),
        ("At", "b", "c", "K"),
    ),
    readers={suffix: partial(_read, file_format) for suffix, file_format in _FORMATS.items()},
    recognise=suffix_of,
    build=_build,
    generate=generate,
    describe=describe,
    special_cases=special_cases,
    sizes=sizes,
    matrices=(("A", "G"), ("P",)),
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
