"""This reads a spreadsheet's sheet as rows of cells."""

import io
import re
from itertools import chain
from typing import Any

from openpyxl import load_workbook

from lcg_core.errors import InputError
from lcg_formats.document import Found, Reading
from lcg_formats.guards import Budget, damaged, refuse_entities, unzipped
from lcg_formats.questions import flag, question
from lcg_formats.tables.cells import Cells, Row, trimmed
from lcg_formats.tables.layout import read_cells

CELL_BYTES = 8  # Even an empty cell costs a pointer.


def read_workbook(data: bytes, reading: Reading) -> Found:
    """Read the named sheet, or the only one with data. Formulas give their values."""
    name, budget, sheets = reading.variable, Budget(reading.most_bytes), dict[str, list[Row]]()
    with damaged("Excel"):
        has_formulas = False
        for member in unzipped(data, reading.most_bytes).values():
            refuse_entities(member.replace(b"\0", b"").decode("latin-1"))
            has_formulas |= bool(re.search(rb"<(\w+:)?f[ >]", member))
        book = load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        formulas = load_workbook(io.BytesIO(data), read_only=True) if has_formulas else None
        if name is not None and name not in book.sheetnames:
            raise InputError(f"there is no sheet {name!r} among {', '.join(book.sheetnames)}", "variable")
        for sheet in book.worksheets if name is None else [book[name]]:
            sheet.reset_dimensions()  # The stated ones can be wrong, or absurd.
            for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
                budget.spend(CELL_BYTES * (len(values) + 1))
                if any(texts := ["" if value is None else str(value).strip() for value in values]):
                    sheets.setdefault(sheet.title, []).append(Row(number, texts))
            if formulas:
                _check_calculated(sheet, formulas[sheet.title])
    if len(sheets) > 1:
        answers = {flag("variable", title): "that is the one" for title in list(sheets)[:3]}
        raise question(f"the sheets {', '.join(sheets)} all hold data", answers)
    title, rows = next(iter(sheets.items()), ("", []))
    width = max((len(row.cells) for row in rows), default=0)
    Budget(reading.most_bytes).spend(CELL_BYTES * width * len(rows))
    for row in rows:
        row.cells += [""] * (width - len(row.cells))
    empty = set(range(rows[0].line, rows[-1].line)) - {row.line for row in rows} if rows else ()
    return read_cells(Cells(trimmed(rows), origin=f"sheet {title!r}", empty=tuple(sorted(empty))), reading)


def _check_calculated(sheet: Any, formulas: Any) -> None:
    """Refuse formulas that no spreadsheet has calculated. Scripts store nothing, or 0, as the value of each."""
    formulas.reset_dimensions()
    cells = zip(chain(*sheet.iter_rows()), chain(*formulas.iter_rows()), strict=True)
    results = [cell for cell, formula in cells if formula.data_type == "f"]
    missing = [cell for cell in results if cell.value is None and cell.data_type == "n"]
    if missing or (results and all(cell.value == 0 for cell in results)):
        advice = "open the workbook in a spreadsheet and save it again"
        raise InputError(f"the formula in cell {(missing or results)[0].coordinate} has no calculated value: {advice}")
