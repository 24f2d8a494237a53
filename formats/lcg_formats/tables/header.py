"""This tells a table's titles and its header from its body."""

from lcg_core.errors import InputError
from lcg_formats.document import Reading
from lcg_formats.names import NODE_WORDS, SIDES, SOURCE, UNITS, device, role_of, roles_in, series, side_of, words
from lcg_formats.numbers import are_ids, count_up, is_blank, is_text, is_value, number, value, whole
from lcg_formats.questions import question
from lcg_formats.tables.cells import Cells, Row, column_of, usual_width
from lcg_formats.tables.table import Table, column_roles

MOST_TITLE_ROWS = 30  # A header further down than this is not looked for.
TELLING_ROWS = 200  # This many rows tell what a table's columns hold as well as all of them do.
LEAST_COUNTED = 3  # Fewer numbers than this count up by chance, as the 0 and 1 of a topology do.

Split = tuple[list[Row], Row | None, list[Row]]  # These are the titles, the header and the body.


def headed(cells: Cells, reading: Reading) -> Table:
    """Find a header by its names, or else by its standing over numbers or being unlike the labels below it."""
    titles, header, body = _by_names(cells, reading) or _by_contrast(cells, reading)
    if header and len(body) > 1:
        header, body = _with_second_line(header, body)
        if (again := [row for row in body if row.cells == header.cells]) and not all(map(is_value, header.cells)):
            raise InputError(f"line {again[0].line}: the header comes again: save each of the tables by itself")
    # In a matrix without labels, the empty rows that make it square are receivers that heard nothing.
    empty = [Row(line, [""] * len(body[0].cells)) for line in cells.empty if body and not header and not titles]
    if empty and len(body + empty) == len(body[0].cells) and any("" in row.cells for row in body):
        body = sorted(body + empty, key=lambda row: row.line)
    caption = " ".join(cell for row in (*cells.comments, *titles) if row is not header for cell in row.cells)
    return Table(header, body, reading, caption, cells.origin)


def split_counts(rows: list[Row], reading: Reading) -> tuple[list[Row], int | None]:
    """Return the rows of pairs, and the number of messages if a line above them states it, as courses write it.

    The counts are `N`, `N M` or `N N M` for N messages and M pairs. N and M may have a line each.
    """
    lines = 2 if len(rows) > 2 and rows[0].filled == rows[1].filled == 1 else 1
    top, body = [whole(cell) for row in rows[:lines] for cell in row.cells if cell], rows[lines:]
    if not body or reading.header is False or None in top or len(top) > 3 or not 1 < len(body[0].cells) < 4:
        return rows, None
    size, pairs, names = top[0] or 0, top[-1] or 0, {cell for row in body for cell in row.cells[:2]}
    numbers = set(map(whole, names))
    named = len(names) if None in numbers else max(filter(None, numbers), default=0) + (0 in numbers)
    if None in numbers and any(map(is_value, names)):
        return rows, None
    fits = size >= named or (size == len(names) and named > 2 * size)
    if len(top) == 1:  # A lone number that equals the number of pairs counts those.
        return (body, None) if size == len(body) != named else (body, size) if fits else (rows, None)
    agrees = fits and set(top[:-1]) == {size} and pairs in (len(body), len(body) / 2, 2 * len(body))
    is_unlike_a_pair = lines > 1 or len(top) != body[0].filled or None in numbers or pairs > size + 1
    if reading.header or (agrees and is_unlike_a_pair):
        return body, size if agrees else None
    if len(top) == 2 and len(body) > 1 and (agrees or (min(size, pairs) >= named and max(size, pairs) > named + 1)):
        raise _header_or_pair(rows[0], "the counts of messages and pairs")
    return rows, None


def _header_or_pair(row: Row, what: str) -> InputError:
    return question(f"line {row.line}: {row} has two readings", {"--header": f"it is {what}", "--no-header": "a pair"})


def _by_names(cells: Cells, reading: Reading) -> Split | None:
    """The header may be the last comment, as `numpy.savetxt` writes it."""
    rows, wanted = cells.rows, set((reading.columns or "").lower().split(","))
    if reading.header is False:
        return None
    for i, row in enumerate(rows[:MOST_TITLE_ROWS]):
        below = rows[i + 1 : i + TELLING_ROWS]
        if len(row.cells) >= usual_width(below or [row]) - 1 and _names_columns(row, below, wanted):
            return rows[:i], row, rows[i + 1 :]
    for comment in cells.comments[-1:]:
        if len(comment.cells) == len(rows[0].cells) and _names_columns(comment, rows[:TELLING_ROWS], wanted):
            return ([], comment, rows) if any(map(is_value, rows[0].cells)) or comment.filled == 2 else None
    return None


def _names_columns(row: Row, below: list[Row], wanted: set[str]) -> bool:
    """Say whether a row names both ends of a pair, a source and its level, or coordinates, which are no labels too."""
    names = [cell.lstrip("#% ") for cell in row.cells]
    if any(map(is_value, names)):
        return False
    if wanted <= set(map(str.lower, names)) - {""}:
        return True
    roles = column_roles(names)
    telling = {name for name, role in zip(names, roles, strict=True) if role in SIDES or role == "coordinate"}
    sides = {SIDES[role] for role in roles if role in SIDES}
    is_log = {"level", "rsrp"} & set(roles) and (sides or {"address", "network"} & set(roles))
    is_survey = roles[0] == "client" and len(names) > 2 and side_of(names[1:3]) == SOURCE
    if not (len(sides) == 2 or is_log or is_survey or roles.count("coordinate") > 1):
        return False
    if below and all(map(device, telling)) and any(map(device, below[-1].cells)) and not roles_in(str(row)) & {"name"}:
        return False
    return all(telling.isdisjoint(other.cells) for other in below if other.cells != row.cells and other.filled > 1)


def _by_contrast(cells: Cells, reading: Reading) -> Split:
    rows = cells.rows
    width = usual_width(rows[-TELLING_ROWS:])
    sample = [row for row in rows[1:][-TELLING_ROWS:] or rows if len(row.cells) == width]
    later = [column_of(sample[len(sample) // 2 :] if len(sample) > 4 else sample, k) for k in range(width)]
    numeric = [k for k, column in enumerate(later) if not is_text(column) and any(column_of(sample, k))]
    if reading.header is not False and (at := _over_numbers(rows, numeric, width)) is not None:
        return rows[:at], rows[at], rows[at + 1 :]
    first = 0
    while first < min(MOST_TITLE_ROWS, len(rows) - 1) and _is_title(rows[first], rows[first + 1 :], numeric, width):
        first += 1
    top, *body = rows[first:]
    if reading.header or (reading.header is None and body and _is_header(top, body)):
        return rows[:first], top, body
    return rows[:first], None, rows[first:]


def _over_numbers(rows: list[Row], numeric: list[int], width: int) -> int | None:
    """Find the row with the most different words over the columns of numbers, above the first full row of those."""
    best, most = None, len(numeric) // 2 + 1
    for i, row in enumerate(rows[: min(MOST_TITLE_ROWS, len(rows) - 1)]):
        if len(row.cells) not in (width - 1, width) or row.filled < 2 or row.cells[0].endswith(":"):
            continue
        over = [row.cells[k - width] for k in numeric if k - width >= -len(row.cells)]
        if len(row.cells) == width and 2 * sum(map(is_value, over)) > len(over):
            break
        names = {cell for cell in over if value(cell) is None and not UNITS.issuperset(words(cell) or ["?"])}
        is_term = best is not None and role_of(row.cells[0]) in ("serving", "channel", "band")
        if len(names) >= most and not is_term:
            best, most = i, len(names)
    return best


def _is_title(row: Row, below: list[Row], numeric: list[int], width: int) -> bool:
    """A title is a lone cell that is no label, or words that do not fit the columns below them."""
    if is_value(row.cells[0]):
        return len(row.cells) == 1 and width > 3
    if row.filled == 1:
        labels = column_of(below[:TELLING_ROWS], 0) + column_of(below[:TELLING_ROWS], 1)
        is_label = row.cells[0] in labels or series(row.cells[0]) == series(labels[0]) != "word"
        return value(max(row.cells)) is None and not (row.cells[0] and is_label)
    is_prose = 2 * sum(map(is_value, row.cells)) <= row.filled
    is_misfit = len(row.cells) != width and (bool(numeric) or row.filled > width)
    return row.cells[0].endswith(":") or (is_prose and is_misfit)


def _is_header(top: Row, body: list[Row]) -> bool:
    """Say whether a row of numbers names the columns, or a row of words is unlike the labels below it."""
    if any(map(is_value, top.cells)):
        return _numbers_columns(top, body)
    if all(value(cell) is not None for cell in top.cells[1:]) or len(set(top.cells[1:])) < top.filled - 1:
        return False  # This row heard nothing.
    if not top.cells[0] or top.filled + 1 == body[0].filled == body[-1].filled:
        return True
    names, labels = top.cells[:2], {cell for row in body for cell in row.cells[:2]}
    own, kinds = set(map(series, names)), set(map(series, labels))
    if not labels.isdisjoint(names) or own <= kinds - {"word"} or top.filled < 2:
        return False
    if all(roles_in(name) & {*SIDES, "name"} or NODE_WORDS.intersection(words(name)) for name in names):
        return True
    if len(kinds) == 1 and own.isdisjoint(kinds) and len(labels) > 2:
        return True
    raise _header_or_pair(top, "a header")


def _numbers_columns(top: Row, body: list[Row]) -> bool:
    """Numbers name the columns beside a corner, over levels, over labels, or over a square, as pandas writes them."""
    width, size, heads = len(body[0].cells), len(body), column_of(body, 0)
    corner, names = ("", top.cells) if len(top.cells) < width else (top.cells[0], top.cells[1:])
    ids = [name for name in names if value(name) is not None]
    below = [cell for row in body[:TELLING_ROWS] for cell in row.cells[1:]]
    if len(ids) < min(2, len(names)) or not are_ids(ids) or len(top.cells) not in (width - 1, width):
        return False
    has_levels = any((number(cell) or 0) < 0 for cell in below) and not any(whole(cell) in (100, 127) for cell in below)
    if is_value(corner):  # It is the first column's number, or what MATLAB's users fill the corner with.
        if width == size + 1 and names == heads:
            return size >= LEAST_COUNTED and number(corner) != 1
        is_square = width == size and (size > 2 or any(is_value(cell) and whole(cell) is None for cell in below))
        if count_up(top.cells, 2) and (is_square or (corner == "0" and is_text(heads) and is_text(below))):
            return True
        has_fractions = width == size >= LEAST_COUNTED and None in map(whole, below)
        return are_ids(top.cells) and not are_ids(heads) and (has_fractions or (has_levels and width != size + 1))
    if not corner and all(heads) and len(set(heads)) == size and not {*names, *heads} <= {"0", "1"}:
        return count_up(names, 2) or sorted(names) == sorted(heads) or is_text(heads) or has_levels
    if width == size + 1 and (names == heads or (is_text(heads) and count_up(names, LEAST_COUNTED))):
        return not is_blank(corner) or count_up(names)
    return bool(corner) and corner not in heads and (has_levels or role_of(corner) in ("client", "access point"))


def _with_second_line(header: Row, body: list[Row]) -> tuple[Row, list[Row]]:
    """Take in a row of units, or the line on which pandas prints the name of its index."""
    top, has_labels = body[0], value(body[1].cells[0]) is None
    if len(top.cells) == 1 < len(body[1].cells) == len(header.cells) + 1 and value(top.cells[0]) is None:
        return Row(header.line, [*top.cells, *header.cells]), body[1:]
    are_units = all(UNITS.issuperset(words(cell)) and not is_value(cell) for cell in top.cells)
    if are_units and len(top.cells) == len(header.cells) and (has_labels or any(map(words, top.cells))):
        named = zip(header.cells, top.cells, strict=True)
        return Row(header.line, [f"{name} ({unit})" if words(unit) else name for name, unit in named]), body[1:]
    return header, body
