"""An LP or QP as an MPS file, and the solution files that solvers write for one."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from formulations.conic.files.mps_writer import write_mps
from formulations.conic.problem import Conic
from formulations.core.errors import CannotRun, InputError
from formulations.core.solution import Array, Solution
from formulations.intersection.direct import decoder_of, is_plain_qp
from formulations.intersection.problem import Intersection
from formulations.intersection.standard_form import StandardForm
from formulations.outside.common.steps import Decoder
from harness.plugins.command.solution_files import as_text, number, numbers, read_arrays, read_text

_ADVICE = 'Use format = "mat" or "npz".'
_NAMED = re.compile(r"^[ \t*]*(?:\d+[ \t]+)?([CR])(\d{1,12})(?!\S)[ \t]*(\S*)", re.M)
"""A name and its value. CBC puts a number before them, and marks some lines with stars."""
_ENDS_WITH_OBJECTIVE = re.compile(r"(objective value:?|=obj=)[ \t]+\S+\s*\Z")


def write_problem(problem: Any, _keys: Sequence[str], path: Path) -> Callable[[Path], Solution]:
    """Returns the reader of a solution file."""
    if isinstance(problem, Intersection) and is_plain_qp(problem):
        form = StandardForm(problem)
        conic, decoder = form.conic, decoder_of(form)
    elif isinstance(problem, Conic):
        conic, decoder = problem, Decoder(multipliers=lambda dual, _: dual)
    else:
        raise CannotRun(f"An MPS file holds only a problem that is given as an LP or QP. {_ADVICE}")
    try:
        kept = write_mps(conic, path)
    except CannotRun as reason:
        raise CannotRun(f"{reason} {_ADVICE}") from None
    return _Reader(len(conic.q), len(conic.l), kept, decoder).read


@dataclass(frozen=True)
class _Reader:
    columns: int
    rows: int
    kept: np.ndarray
    """The rows that are in the file."""
    decoder: Decoder

    def read(self, path: Path) -> Solution:
        text = as_text(path)
        found = read_arrays(path) if text is None else read_text(_from_highs(text), self._array)
        stop, x, dual, ray = (found.get(name) for name in ("stop", "x", "dual", "ray"))
        if x is None and stop in (None, "converged"):
            raise InputError("it gives no x.")
        as_ray = self._multipliers if stop == "infeasible" else self._point
        solution = Solution(
            self._point("x", x),
            found.get("iterations"),
            stop=stop,
            dual=self._multipliers("dual", dual),
            ray=as_ray("ray", ray),
            history={"history": found["history"].squeeze()} if "history" in found else {},
        )
        return self.decoder.decode(solution)

    def _array(self, name: str, text: str) -> Array:
        """Plain numbers; or for x and dual, `name value` lines, where a name that is left out means 0."""
        if name not in ("x", "dual") or not (named := _NAMED.findall(text)):
            if name == "x" and _ENDS_WITH_OBJECTIVE.search(text[-200:]):  # No value is nonzero.
                return np.zeros(self.columns)
            try:
                return numbers(text)
            except InputError:
                start = " ".join(text[:200].split())[:60]
                raise InputError(
                    f"its {name} is neither plain numbers nor lines such as `C1 0.5`. It starts {start!r}."
                ) from None
        values = {"C": np.zeros(self.columns), "R": np.zeros(len(self.kept))}
        seen = set()
        for kind, digits, value in named:
            if not 1 <= int(digits) <= len(values[kind]):
                raise InputError(f"it names {kind}{digits}, which the problem file does not have.")
            if (kind, int(digits)) in seen:
                raise InputError(f"its {name} has two values for {kind}{digits}.")
            seen.add((kind, int(digits)))
            values[kind][int(digits) - 1] = number(value)
        has_columns = any(kind == "C" for kind, _ in seen)
        if name == "x":
            return values["C"]
        return np.append(values["R"], values["C"]) if has_columns else values["R"]

    def _point(self, name: str, values: Array | None) -> Array | None:
        if values is not None and values.size != self.columns:
            raise InputError(f"its {name} has {values.size:,} numbers, for {self.columns:,} columns.")
        return None if values is None else values.ravel()

    def _multipliers(self, name: str, values: Array | None) -> Array | None:
        """Solvers of MPS files give them the opposite sign to ours. A row that was left out gets 0."""
        if values is None:
            return None
        m, ours = len(self.kept), -values.ravel().astype(float)
        if len(ours) not in (m, m + self.columns):
            raise InputError(
                f"its {name} has {len(ours):,} numbers. Give one for each of the {m:,} rows, and then, "
                "if you like, one for each column."
            )
        of_rows = np.zeros(self.rows)
        of_rows[self.kept] = ours[:m]
        return np.append(of_rows, ours[m:])


def _from_highs(text: str) -> str:
    """HiGHS lists the same names three times: with their values, their multipliers and the basis."""
    primal, _, dual = text.partition("\n# Basis")[0].partition("\n# Dual solution values")
    return f"{primal}\ndual{dual}" if _NAMED.search(dual) else primal
