"""Excel workbooks. Each sheet is an array."""

import zipfile
from collections.abc import Iterator
from contextlib import closing
from functools import partial
from typing import Any

from openpyxl import load_workbook
from openpyxl.utils import get_column_letter

from formulations.core.errors import InputError
from harness.data.formats.tables.cells import Table
from harness.data.formats.tables.grid import Grid, Row
from harness.data.formats.tables.numerals import is_number
from harness.data.source import Reading
from harness.errors import at

_LAST_ROW = 2**20


def read_xlsx(reading: Reading) -> dict[str, Any]:
    with zipfile.ZipFile(reading.path) as archive:
        reading.declare(sum(member.file_size for member in archive.infolist()), "the unpacked workbook")
    with (
        closing(load_workbook(reading.path, read_only=True, data_only=True, keep_links=False)) as values,
        closing(load_workbook(reading.path, read_only=True, keep_links=False)) as formulas,
    ):
        visible = [sheet.title for sheet in values.worksheets if sheet.sheet_state == "visible"]
        arrays, errors = {}, []
        for name in (names := reading.chosen(visible)):
            try:
                with at(f"sheet {name}"):
                    rows = partial(_rows, reading, values[name], formulas[name])
                    if len(names) == 1 or any(is_number(cell) for _, row in rows() for cell in row):
                        arrays[name] = Table(reading, Grid(rows, _place)).read()
            except InputError as error:
                errors.append(error)
    if errors:  # Even if another sheet can be read: this may be the one that was meant.
        raise InputError(f"{errors[0]}{'. Or pick a sheet with FILE#SHEET' * (len(names) > 1)}")
    if ignored := [name for name in visible if name not in arrays]:
        reading.notes.append(f"ignored the sheets {', '.join(ignored)}")
    return arrays


def _rows(reading: Reading, values: Any, formulas: Any) -> Iterator[Row]:
    for sheet in (values, formulas):
        sheet.reset_dimensions()  # Some writers declare a wrong range.
    for number, (row, written) in enumerate(zip(values.values, formulas.values, strict=True), 1):
        if number > _LAST_ROW:
            raise InputError(f"it is damaged: a cell lies below row {_LAST_ROW:,}, where a sheet ends")
        reading.declare(8 * len(row) + 8, f"row {number:,}")
        for column, (value, formula) in enumerate(zip(row, written, strict=True)):
            if value is None and formula is not None and formula != "":
                raise InputError(
                    f"{_place(number, column)} is a formula with no stored value; save it in Excel"
                )
        if any(value is not None for value in row):
            yield number, [_text(value) for value in row]


def _text(value: Any) -> str:
    if isinstance(value, int | float):
        return f"{float(value):.17e}"  # See grid.STORED.
    return "" if value is None else str(value).strip()


def _place(row: int, column: int) -> str:
    return f"cell {get_column_letter(column + 1)}{row}"
