"""This chooses the reader for a table. Each layout says how well the table fits it, and a clear winner is taken."""

import re
from collections.abc import Callable, Collection
from typing import NamedTuple

from lcg_core.errors import InputError
from lcg_core.formats.document import Found, Reading
from lcg_core.formats.tables.adjacency_list import match_adjacency_list
from lcg_core.formats.tables.cells import Cells, split_text
from lcg_core.formats.tables.fit import Fit, Match
from lcg_core.formats.tables.grid import match_matrix
from lcg_core.formats.tables.metis import match_metis
from lcg_core.formats.tables.pair_list import match_pair_list
from lcg_core.formats.tables.position_list import match_position_list
from lcg_core.formats.tables.receiver_list import is_receiver_header, match_receiver_list
from lcg_core.formats.tables.sheet import split_sheet
from lcg_core.formats.tables.survey import match_survey
from lcg_core.problem.gains import check_links
from lcg_core.runtime.collector import no_full_collections


class Layout(NamedTuple):
    """`what` names the layout in a message, with the flag that chooses it."""

    what: str
    match: Callable[[Cells, Reading], Match]


LAYOUTS = {
    "receivers": Layout("a table of receivers", match_receiver_list),
    "positions": Layout("positions (--gains positions)", match_position_list),
    "edges": Layout("a list of pairs (--format edges)", match_pair_list),
    "survey": Layout("a survey of clients and sources (--format survey)", match_survey),
    "matrix": Layout("a matrix (--format matrix)", match_matrix),
    "adjlist": Layout("a node and its neighbours on each line (--format adjlist)", match_adjacency_list),
    "metis": Layout("a METIS graph (--format metis)", match_metis),
}
LISTS = ("receivers", "positions", "edges")
HEADED = (*LISTS, "survey")


def read_text_table(text: str, reading: Reading) -> Found:
    # A matrix has as many lines as numbers on its last, where the first number may be a label.
    last = re.findall(r"[^\s,;|]*\d(?:,\d+(?=[\s;|]))?[^\s,;|]*", text[text.rstrip().rfind("\n") + 1 :])
    if reading.needs_gains and last:
        check_links(min(text.count("\n") + 1, len(last) - last[0].strip('"').isalnum()), planned=True)
    with no_full_collections():  # Walking the rows again and again makes a long table slower than linear.
        return read_table(split_text(text, by_header=is_receiver_header(_first_words(text))), reading)


def _first_words(text: str) -> list[str]:
    first = re.search(r"^[^#%\n].*", text[:2000], re.MULTILINE)
    return re.findall(r"side.information|\w+", first[0].lower()) if first else []


def read_workbook(data: bytes, reading: Reading) -> Found:
    return read_table(split_sheet(data, reading), reading)


def read_table(cells: Cells, reading: Reading) -> Found:
    if (best := best_match(cells, reading)).fit == Fit.NONE and _allowed(reading) is LAYOUTS:
        raise InputError(
            f"line {cells.rows[-1].line}: LCG does not know the layout of {cells.rows[-1]}. The tables that it reads "
            "are pairs, adjacency lists, matrices, surveys, measurements, positions and receivers"
        )
    return best.read()


def best_match(cells: Cells, reading: Reading, among: Collection[str] = LAYOUTS) -> Match:
    """Return the layout that fits best. If several fit equally well, reading stops and lists them."""
    if unheard := {code for code in reading.codes if isinstance(code, str)}:
        for row in cells.rows:
            row.cells = ["NaN" if cell.lower() in unheard else cell for cell in row.cells]
    allowed = [name for name in _allowed(reading) if name in among]
    matches = {name: LAYOUTS[name].match(cells, reading) for name in allowed}
    fit = max((match.fit for match in matches.values()), default=Fit.NONE)
    if len(best := [name for name, match in matches.items() if match.fit == fit]) > 1 and fit > Fit.NONE:
        raise InputError(f"the table could be {', or '.join(LAYOUTS[name].what for name in best)}", "format")
    return matches["edges" if "edges" in best else best[0]]


def _allowed(reading: Reading) -> Collection[str]:
    """Return the layouts that the flags leave open."""
    if reading.format in LAYOUTS and reading.format != "edges":
        return [reading.format]
    if reading.format == "edges" or reading.columns:
        return LISTS
    if reading.gains == "positions":
        return ("positions", "matrix")
    return LAYOUTS if reading.header is None else HEADED
