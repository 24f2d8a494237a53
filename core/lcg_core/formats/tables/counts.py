"""This finds a first line that counts the messages and the pairs, as courses and contests write it."""

from lcg_core.formats.document import Reading
from lcg_core.formats.tables.cells import Row
from lcg_core.formats.tables.header import header_or_pair
from lcg_core.formats.tables.numbers import whole

LEAST_SORTED_ROWS = 4  # Fewer rows than this are often in order by chance.


def split_counts(rows: list[Row], reading: Reading) -> tuple[list[Row], int | None]:
    """Return the rows of pairs, and the number of messages if a line above them states it.

    The counts are `N`, `N M` or `N N M` for N messages and M pairs. N and M may have a line each. A lone number
    that equals the number of pairs counts those.
    """
    lines = 2 if len(rows) > 2 and rows[0].filled == rows[1].filled == 1 else 1
    top, body = [whole(cell) for row in rows[:lines] for cell in row.cells if cell], rows[lines:]
    if not body or reading.header is False or None in top or len(top) > 3:
        return rows, None
    counts = [count or 0 for count in top]
    size, pairs, named = counts[0], counts[-1], _least_messages(body)
    distinct = len({cell for row in body for cell in row.cells[:2]})
    if len(counts) == 1:
        if size == len(body) != named:
            return body, None
        return (body, size) if size >= named or size == distinct else (body if reading.header else rows, None)
    agrees = (
        (size >= named or (size == distinct and named > 2 * size))
        and set(counts[:-1]) == {size}
        and pairs in (len(body), len(body) / 2, 2 * len(body))
    )
    if reading.header:
        return body, size if agrees else None
    is_unlike_a_pair = lines > 1 or len(counts) != body[0].filled or whole(body[0].cells[0]) is None
    if agrees and (is_unlike_a_pair or (len(counts) == 2 and (pairs > size + 1 or _is_out_of_order(rows)))):
        return body, size
    is_far_out = min(counts) >= named and max(counts) > named + 1
    if len(counts) == 2 and len(body) > 1 and (agrees or is_far_out):
        raise header_or_pair(rows[0], "the counts of messages and pairs")
    return rows, None


def _least_messages(rows: list[Row]) -> int:
    names = {cell for row in rows for cell in row.cells[:2]}
    numbers = {whole(name) for name in names}
    return len(names) if None in numbers else max(filter(None, numbers), default=0) + (0 in numbers)


def _is_out_of_order(rows: list[Row]) -> bool:
    """Say whether the pairs are sorted, and the first line belongs after them all."""
    top, *body = ([whole(cell) or 0 for cell in row.cells[:2]] for row in rows)
    return len(body) >= LEAST_SORTED_ROWS and body == sorted(body) and top > body[-1]
