"""A spreadsheet's sheet as a table."""

import io

from lcg_core.errors import InputError, TooLargeError
from lcg_core.formats.arrays import checked_zip, damaged
from lcg_core.formats.table import Row, tidy


def read_sheet(data: bytes, name: str | None, most_bytes: int) -> tuple[list[Row], str]:
    """The rows of the named sheet, or of the only one with data, and its name. Formulas give their values."""
    from openpyxl import load_workbook

    with damaged("Excel"), checked_zip(data, most_bytes):
        book, sheets, cells = load_workbook(io.BytesIO(data), read_only=True, data_only=True), {}, 0
        if name is not None and name not in book.sheetnames:
            raise InputError(f"there is no sheet {name!r} among {', '.join(book.sheetnames)}", "variable")
        for sheet in book.worksheets if name is None else [book[name]]:
            sheet.reset_dimensions()  # The stated ones can be wrong, or absurd.
            rows = []
            for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
                if (cells := cells + len(values)) > most_bytes // 8:
                    raise TooLargeError(f"it has over {most_bytes // 8:,} cells")
                if any(texts := ["" if value is None else str(value).strip() for value in values]):
                    rows.append(Row(number, texts))
            if rows:
                sheets[sheet.title] = rows
    if len(sheets) > 1:
        raise InputError(f"the sheets {', '.join(sheets)} all hold data: choose one with --variable", "variable")
    title, rows = next(iter(sheets.items()), ("", []))
    return tidy(rows), title
