"""The columns that `#columns=` and `#except=` name: `y`, `age+dose`, `2:5`, or `age:` up to the last."""

from collections.abc import Sequence
from dataclasses import dataclass

from formulations.core.errors import InputError, unknown
from formulations.core.text import quoted
from harness.data.formats.tables.grid import cell_at


@dataclass(frozen=True)
class Names:
    header: list[str]
    count: int
    """Of the table's columns."""

    def select(self, text: str) -> list[int]:
        """In the order given. A name in the header wins, since it may hold `+` or `:`."""
        parts = [text] if text in self.header else [part.strip() for part in text.split("+")]
        columns = [column for part in parts for column in self._range(part)]
        if len(set(columns)) < len(columns):
            raise InputError(f"{text!r} names a column twice")
        return columns

    def of(self, column: int) -> str:
        """What to call the column in an option."""
        name = cell_at(self.header, column)
        usable = name and self.header.count(name) == 1 and "," not in name
        return name if usable else str(column + 1)

    def listed(self, columns: Sequence[int]) -> str:
        return quoted(", ".join(map(self.of, columns[:30])))

    def _range(self, part: str) -> Sequence[int]:
        first, colon, last = map(str.strip, part.partition(":"))
        if not colon or part in self.header:
            return [self._column(part)]
        start, end = self._column(first) if first else 0, self._column(last) if last else self.count - 1
        if start > end:
            raise InputError(f"the columns {part!r} run backwards")
        return range(start, end + 1)

    def _column(self, name: str) -> int:
        exact = [column for column, each in enumerate(self.header) if each == name]
        found = exact or [column for column, each in enumerate(self.header) if each.lower() == name.lower()]
        if name and found:
            if len(found) > 1:
                raise InputError(f"{len(found)} columns are named {name!r}")
            return found[0]
        # Where names are numbers, as pandas' 0, 1, 2 are, a number is never a position.
        if name.isdecimal() and not any(map(str.isdecimal, self.header)):
            if not 1 <= int(name) <= self.count:
                raise InputError(f"there is no column {name}; they are numbered from 1 to {self.count}")
            return int(name) - 1
        if not self.header:
            raise InputError(
                f"it has no header, so no column is named {name!r}. Give a number from 1 to {self.count}"
            )
        raise unknown("column", name, filter(None, self.header))
