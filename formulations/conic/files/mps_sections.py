"""What the data lines of each section of an MPS file mean."""

import math
from array import array
from collections.abc import Callable
from functools import partial

from formulations.conic.files.lp_model import UNUSED, Entries, Model, require_attainable
from formulations.conic.files.lp_text import Fault, coefficient, limit, unsupported
from formulations.conic.files.mps_cones import VariableCone
from formulations.core.text import quoted

OBJECTIVE, DROPPED = -1, -2
"""What stands in place of an index for the rows that are not constraints."""

_SENSES = {"MIN", "MINIMIZE", "MINIMISE", "MAX", "MAXIMIZE", "MAXIMISE"}
_MARKERS = {form for word in ("INTORG", "INTEND", "SOSORG", "SOSEND") for form in (word, f"'{word}'")}
_BOUNDS_WITH_VALUE = {"LO", "UP", "FX", "LI", "UI"}
_BOUNDS_WITHOUT_VALUE: dict[str, tuple[float | None, float | None]] = {
    "FR": (-math.inf, math.inf),
    "MI": (-math.inf, None),
    "PL": (None, math.inf),
    "BV": (0.0, 1.0),
}


class Sections:
    """Each `read_` method takes the fields of one line, and adds what they say to `model`.

    A second value for one linear coefficient or limit is refused, because solvers disagree on its meaning.
    """

    def __init__(self) -> None:
        self.model = Model()
        self.objective: str | None = None
        self.rows: dict[str, int] = {}
        self.kinds: list[str] = []
        # By row, with two more places at the end for DROPPED and OBJECTIVE. NaN stands for no value.
        self.rhs, self.ranges = array("d", [math.nan] * 2), array("d", [math.nan] * 2)
        self.latest_column = array("i", [-1] * 2)
        self.column_name, self.column, self.within_markers = "", -1, False
        self.first_set: dict[str, str | None] = {}
        self.latest_set: dict[str, str | None] = {}
        self.has_sense = self.pulp_maximises = self.by_glpk = self.by_ortools = False
        self.quadratic_row: tuple[str, Entries] | None = None
        """The name and the terms of the one that is being read."""
        self._only_marked: set[int] = set()
        """The columns whose `LI 0` may serve only to make them integers, as in MOSEK's files."""

    def read_sense(self, fields: list[str]) -> None:
        if (sense := " ".join(fields)).upper() not in _SENSES:
            raise Fault(f"OBJSENSE must be MIN or MAX, but it is {quoted(sense)}")
        self.model.maximise, self.has_sense = sense.upper().startswith("MAX"), True

    def read_objective_name(self, fields: list[str]) -> None:
        if (self.rows or self.objective) and " ".join(fields) != self.objective:
            raise Fault("OBJNAME must name one row, and come before ROWS")
        self.objective = " ".join(fields)

    def read_row(self, fields: list[str]) -> None:
        if len(fields) != 2:
            raise Fault("a line of ROWS must hold a type and a name")
        kind, name = fields[0].upper(), fields[1]
        if kind not in ("N", "E", "L", "G"):
            raise Fault(f"a row's type must be N, E, L or G, but it is {quoted(fields[0])}")
        if name in self.rows:
            raise Fault(f"there is already a row {quoted(name)}")
        if kind != "N":
            self.rows[name] = self.model.add_row(*_limits(kind, math.nan, math.nan))
            self.kinds.append(kind)
            self.rhs.append(math.nan)
            self.ranges.append(math.nan)
            self.latest_column.append(-1)
        elif self.objective in (None, name):
            self.objective, self.rows[name] = name, OBJECTIVE
        else:
            self.rows[name] = DROPPED
            self.model.note("dropped {} further N row{s}")

    def read_column(self, fields: list[str]) -> None:
        if fields[-1] in _MARKERS:
            self._read_marker(fields[-1].strip("'"))
            return
        if len(fields) == 1 and self.by_ortools:  # Its way to list a column with no entries.
            self.begin_column(fields[0])
            self.model.note(UNUSED)
            return
        if len(fields) not in (3, 5):
            fault = "a line of COLUMNS must hold a column, and one or two pairs of a row and a value"
            if len(fields) > 3 and fields[1] not in self.rows and fields[2] in self.rows:
                name = quoted(" ".join(fields[:2]))
                fault += f". If {name} is a name, that is the cause: only fixed columns allow a space in one"
            raise Fault(fault)
        if fields[0] not in (self.column_name, ""):  # In fixed format, a blank continues the column above.
            self.begin_column(fields[0])
        elif not self.column_name:
            raise Fault("the first column has no name")
        self._add_entry(fields[1], fields[2])
        if len(fields) == 5:
            self._add_entry(fields[3], fields[4])

    def read_rhs(self, fields: list[str]) -> None:
        self._read_vector("RHS", self.rhs, fields)

    def read_range(self, fields: list[str]) -> None:
        self._read_vector("RANGES", self.ranges, fields)

    def read_bound(self, fields: list[str]) -> None:
        kind, rest = fields[0].upper(), fields[1:]
        if kind in ("SC", "SI"):
            raise unsupported("semicontinuous variables")
        if kind not in _BOUNDS_WITH_VALUE and kind not in _BOUNDS_WITHOUT_VALUE:
            raise Fault(f"{quoted(fields[0])} is not a type of bound")
        # The set's name may be left out, and a type that needs no value may still be given one.
        lacks_set = len(rest) == 2 and rest[0] in self.model.columns and rest[1] not in self.model.columns
        has_value = kind in _BOUNDS_WITH_VALUE or len(rest) == 3 or lacks_set
        if len(rest) - has_value not in (1, 2):
            raise Fault("a line of BOUNDS must hold a type, a set, a column and a value")
        value = limit(rest.pop()) if has_value else math.nan
        if (name := rest.pop()) not in self.model.columns and self.by_ortools:
            self.model.column(name)  # OR-Tools lists an unused variable only here.
            self.model.note(UNUSED)
        column = self._column(name)
        if not self._in_first_set("BOUNDS", rest[0] if rest else None):
            return
        sides = (None if kind[0] == "U" else value), (None if kind[0] == "L" else value)
        lower, upper = _BOUNDS_WITHOUT_VALUE.get(kind, sides)
        old_lower = math.nan if column in self._only_marked else self.model.lb[column]
        for new, old in ((lower, old_lower), (upper, self.model.ub[column])):
            if new is not None and math.isfinite(old) and new != old:
                raise Fault(f"column {quoted(name)} already has the bound {old:g} on that side")
        self.model.bound(column, lower, upper)
        (self._only_marked.add if (kind, value) == ("LI", 0) else self._only_marked.discard)(column)
        self.model.integer[column] |= kind in ("LI", "UI", "BV")

    def begin_quadratic_row(self, arguments: list[str]) -> Callable[[list[str]], None]:
        """Gives the reader of its lines."""
        if not arguments:
            raise Fault("QCMATRIX must be followed by the name of a row")
        if (row := self._row(name := " ".join(arguments))) == OBJECTIVE:
            raise Fault("the objective's quadratic terms belong under QUADOBJ or QMATRIX")
        if row in self.model.quadratic:
            raise Fault(f"the quadratic terms of row {quoted(name)} have been given already")
        self.quadratic_row = name, Entries()
        return partial(self.read_quadratic, self.quadratic_row[1])

    def begin_cone(self, arguments: list[str]) -> Callable[[list[str]], None]:
        """Likewise."""
        self.model.cones.append(cone := VariableCone.from_header(arguments))
        return lambda fields: cone.members.append(self._column(" ".join(fields)))

    def read_quadratic(self, Q: Entries, fields: list[str]) -> None:
        if len(fields) not in (3, 5):
            raise Fault("a line of quadratic terms must hold two columns and a value")
        for name, value in zip(fields[1::2], fields[2::2], strict=True):
            Q.add(self._column(fields[0]), self._column(name), coefficient(value))

    def _read_marker(self, marker: str) -> None:
        if marker.startswith("SOS"):
            raise unsupported("special ordered sets")
        self.within_markers = marker == "INTORG"

    def begin_column(self, name: str) -> None:
        if name in self.model.columns:
            raise Fault(f"column {quoted(name)} came earlier, and its entries must stand together")
        self.column_name, self.column = name, self.model.column(name)
        self.model.integer[self.column] = self.within_markers

    def _add_entry(self, name: str, text: str) -> None:
        row, column, value = self._row(name), self.column, coefficient(text)
        if row == DROPPED:
            return
        if self.latest_column[row] == column:
            raise Fault(f"column {quoted(self.column_name)} already has an entry in row {quoted(name)}")
        self.latest_column[row] = column
        if row == OBJECTIVE:
            self.model.q[column] = value
        else:
            self.model.A.add(row, column, value)

    def _read_vector(self, section: str, vector: "array[float]", fields: list[str]) -> None:
        if not 2 <= len(fields) <= 5:
            raise Fault(f"a line of {section} must hold a set, and one or two pairs of a row and a value")
        used = self._in_first_set(section, fields.pop(0) if len(fields) % 2 else None)
        for name, text in zip(fields[::2], fields[1::2], strict=True):
            row, value = self._row(name), limit(text)
            if not used or row == DROPPED:
                continue
            if not math.isnan(vector[row]) and vector[row] != value:
                raise Fault(f"row {quoted(name)} already has the value {vector[row]:g} in {section}")
            vector[row] = value
            if row != OBJECTIVE:
                lower, upper = _limits(self.kinds[row], self.rhs[row], self.ranges[row])
                require_attainable(lower, upper)
                self.model.l[row], self.model.u[row] = lower, upper
            elif section == "RHS":
                self.model.r = -coefficient(text)

    def _in_first_set(self, section: str, name: str | None) -> bool:
        """Of several sets, the first counts. In fixed format, a blank name continues the set above."""
        first = self.first_set.setdefault(section, name)
        if (name is None) != (first is None):  # Or else a line that lost a field could pass for another.
            raise Fault(f"a field is missing or extra: all lines of {section} must name their set, or none")
        name = self.latest_set[section] = name or self.latest_set.get(section, name)
        if name != first:
            self.model.note(f"ignored {{}} line{{s}} of further {section} sets")
        return name == first

    def _row(self, name: str) -> int:
        try:
            return self.rows[name]
        except KeyError:
            raise Fault(f"row {quoted(name)} is not in ROWS") from None

    def _column(self, name: str) -> int:
        try:
            return self.model.columns[name]
        except KeyError:
            raise Fault(f"column {quoted(name)} is not in COLUMNS") from None


def _limits(kind: str, rhs: float, width: float) -> tuple[float, float]:
    """A row's limits. Only on an E row does the sign of the range's width count."""
    rhs = 0.0 if math.isnan(rhs) else rhs
    if math.isnan(width):
        width = 0.0 if kind == "E" else math.inf
    if kind == "L" or (kind == "E" and width < 0):
        return -math.inf if math.isinf(width) else rhs - abs(width), rhs
    return rhs, math.inf if math.isinf(width) else rhs + abs(width)
