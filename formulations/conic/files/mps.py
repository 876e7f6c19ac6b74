"""Reads MPS and QPS files, in free or fixed format."""

import re
from collections.abc import Callable
from functools import partial
from pathlib import Path

from formulations.conic.files.lp_text import Fault, blocks, cut_short, open_text, require_word, unsupported
from formulations.conic.files.mps_bulk import BulkColumns
from formulations.conic.files.mps_conventions import (
    complete_bounds,
    complete_constraint,
    complete_objective,
    complete_quadratic,
)
from formulations.conic.files.mps_sections import OBJECTIVE, Sections
from formulations.core.content import Content
from formulations.core.errors import InputError
from formulations.core.text import quoted

_TABLES = {"ROWS", "LAZYCONS", "COLUMNS", "RHS", "RANGES", "BOUNDS"}
_LINEAR = {"OBJSENSE", "OBJSENS", "OBJNAME", *_TABLES}
_QUADRATIC = {"QUADOBJ", "QMATRIX", "QSECTION", "QUADS", "QUADRATIC", "HESSIAN"}
_UNSUPPORTED = {
    "SOS": "special ordered sets",
    "SETS": "special ordered sets",
    "INDICATORS": "indicator constraints",
    "GENCONS": "general constraints",
    "PWLOBJ": "piecewise linear objectives",
    "SCENARIOS": "scenarios",
    "USERCUTS": "user cuts",
}
_SECTIONS = {"NAME", "ENDATA", "QCMATRIX", "CSECTION", *_LINEAR, *_QUADRATIC, *_UNSUPPORTED}

_SIF = re.compile(r"(VARIABLES|GROUPS|CONSTRAINTS|CONSTANTS|START POINT|(ELEMENT|GROUP) (TYPE|USES))\s*")
_SIF_PARAMETERS = {"IE", "IA", "IM", "RE", "RA", "RM", "RF", "DO"}
_GLPK = re.compile(r"\* Format: +(Free|Fixed) MPS")

_FIXED = re.compile(r" (..) (.{8})  (.{8})  (.{14}) (.{8})  (.{23}).{0,8}")
"""The fields start in columns 2, 5, 15, 25, 40 and 50. Columns 73 to 80 may number the line."""


def read_mps(path: Path) -> Content:
    """The file is read in free format, and if that fails in fixed columns, where names may hold spaces."""
    require_word(path, "ENDATA")
    faults = []
    for split in (str.split, _split_fixed):
        reader = _Reader(split)
        try:
            return reader.read(path)
        except Fault as fault:
            faults.append((max(reader.line, 1), str(fault)))
    line, message = max(faults, key=lambda fault: fault[0])  # The right format gets further.
    raise InputError(f"line {line}: {message}")


def _split_fixed(line: str) -> list[str]:
    if not line.startswith(" ") or len(line.split()) < 2:
        return line.split()
    if not (match := _FIXED.fullmatch(line.rstrip().ljust(72))):
        raise Fault("this line leaves the fixed columns, which earlier lines need")
    fields = [field.strip() for field in match.groups()]
    return [field for place, field in enumerate(fields) if field or place == 1]


class _Reader:
    """Finds the sections, and hands each data line to the method for its section."""

    def __init__(self, split: Callable[[str], list[str]]) -> None:
        self.split, self.line = split, 0
        self.sections = Sections()
        self.model = self.sections.model
        self.section, self.past_end = "", False
        self.read_data: Callable[[list[str]], None] = _before_sections

    def read(self, path: Path) -> Content:
        bulk = BulkColumns(self.sections)
        with open_text(path) as file:
            for block in blocks(file):
                lines = block.removesuffix("\n")
                if self.section == "COLUMNS" and self.split is str.split and bulk.read(lines):
                    self.line += lines.count("\n") + 1
                else:
                    self._read_lines(lines.split("\n"))
                self.model.require_room()
        if self.section != "ENDATA":
            raise cut_short("ENDATA")
        complete_bounds(self.model)
        complete_objective(self.sections)
        return self.model.content()

    def _read_lines(self, lines: list[str]) -> None:
        for line in lines:
            self.line += 1
            if line.startswith("*"):
                self._read_comment(line)
                continue
            if line[:1].isupper() and _SIF.fullmatch(line):
                raise _sif()
            if not (fields := line.split() if self.section == "ENDATA" else self.split(line)):
                continue
            if "$" in line or "*" in line:
                fields = self._without_comment(fields)
            if self._is_header(line, fields):
                self._begin(fields[0].upper(), fields[1:])
            else:
                self.read_data(fields)

    def _read_comment(self, line: str) -> None:
        """PuLP and GLPK, whose files mean something of their own, can be told by their first lines."""
        if not self.section:
            self.sections.pulp_maximises |= line.startswith("*SENSE:Max")
            self.sections.by_glpk |= bool(_GLPK.match(line))

    def _without_comment(self, fields: list[str]) -> list[str]:
        """From the third field on, one that starts with $ or * and is not a name begins a comment."""
        for place, field in enumerate(fields[2:], 2):
            if (
                field.startswith(("$", "*"))
                and field not in self.sections.rows
                and field not in self.model.columns
            ):
                return fields[:place]
        return fields

    def _is_header(self, line: str, fields: list[str]) -> bool:
        """Data may start in the first column too, and a column or set may be named like a section."""
        word = fields[0].upper()
        if word not in _SECTIONS:
            if len(fields) == 1 and not line[0].isspace() and self.section in _TABLES:
                raise Fault(f"{quoted(fields[0])} is not a section of an MPS file")
            return False
        if len(fields) > 1 and line[0].isspace():
            return word == "NAME" and not self.section
        if len(fields) > 2:
            return word == "CSECTION" or (word == "NAME" and self.section in ("", "ENDATA", "OBJSENSE"))
        return True

    def _begin(self, section: str, arguments: list[str]) -> None:
        sections = self.sections
        self._complete()
        if section in _LINEAR and self.past_end:
            raise Fault(f"{section} comes after ENDATA")
        if section in ("ROWS", "LAZYCONS") and self.model.columns:
            raise Fault(f"{section} must come before COLUMNS")
        if section == "COLUMNS" and sections.objective and sections.rows.get(sections.objective) != OBJECTIVE:
            raise Fault(f"OBJNAME names {quoted(sections.objective)}, but ROWS has no such N row")
        of_row = section == "QCMATRIX" or (
            section == "QSECTION" and " ".join(arguments) not in ("", sections.objective)
        )
        if of_row or section == "CSECTION":
            self.section = section
            self.read_data = (
                sections.begin_quadratic_row(arguments) if of_row else sections.begin_cone(arguments)
            )
            return
        if section in _QUADRATIC and self.model.Q:
            raise Fault("the quadratic objective has been given already")
        self.section, self.past_end = section, self.past_end or section == "ENDATA"
        self.read_data = self._data_reader(section)
        if arguments and section.startswith("OBJ"):
            self.read_data(arguments)

    def _complete(self) -> None:
        """The section that ends here."""
        if self.sections.quadratic_row:
            complete_constraint(self.sections, self.section)
        elif self.section in _QUADRATIC and self.model.Q:
            complete_quadratic(self.model, self.section, self.past_end)
        elif self.section == "CSECTION":
            self.model.cones[-1].require_whole()

    def _data_reader(self, section: str) -> Callable[[list[str]], None]:
        sections = self.sections
        if section in _UNSUPPORTED:
            return partial(_refuse, _UNSUPPORTED[section])
        if section in _QUADRATIC:
            return partial(sections.read_quadratic, self.model.Q)
        return {
            "NAME": _before_sections,
            "OBJSENSE": sections.read_sense,
            "OBJSENS": sections.read_sense,
            "OBJNAME": sections.read_objective_name,
            "ROWS": sections.read_row,
            "LAZYCONS": sections.read_row,
            "COLUMNS": sections.read_column,
            "RHS": sections.read_rhs,
            "RANGES": sections.read_range,
            "BOUNDS": sections.read_bound,
            "ENDATA": lambda _: self.model.note("ignored {} line{s} after ENDATA"),
        }[section]


def _before_sections(fields: list[str]) -> None:
    if len(fields) >= 8 and all(field.isdigit() for field in fields):
        raise Fault(
            "this is Netlib's compressed format. Expand it with the program emps, from netlib.org/lp/data"
        )
    if fields[0] in _SIF_PARAMETERS:
        raise _sif()
    raise Fault(f"a section of an MPS file, such as NAME or ROWS, must come before {quoted(fields[0])}")


def _sif() -> Fault:
    return Fault("this is CUTEst's SIF, and of such files only those that are plain MPS can be read")


def _refuse(feature: str, fields: list[str]) -> None:
    raise unsupported(feature)
