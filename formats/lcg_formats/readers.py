"""This is the one table of readers. To add a format, add its row here and its name to a list in `document`."""

from collections.abc import Iterable
from functools import cache
from pkgutil import resolve_name
from typing import Any, NamedTuple

from lcg_formats.document import FormatName, Found, Reading

_resolved = cache(resolve_name)
Parts = Iterable[tuple[str, Any]]  # These are each network's place in the file, such as "line 3", and its content.


def lines(text: str, reading: Reading) -> Parts:
    numbered = enumerate(text.split("\n"), 1)
    return ((f"line {number}", line.lstrip("\ufeff")) for number, line in numbered if line and not line.isspace())


def json_objects(text: str, reading: Reading) -> Parts:
    """A file called `.json` may have an object on each line too."""
    first, _, rest = text.lstrip().partition("\n")
    return lines(text, reading) if first.rstrip().endswith("}") and rest.lstrip().startswith("{") else [("", text)]


class Reader(NamedTuple):
    """`split` divides a file's content among its networks, and `read` parses one network's part.

    The table names both as `module:function`, so that a command loads only the readers that it uses.
    `start` is a pattern for the start of a text in this format, by which it is known under any name.
    """

    reader: str
    suffixes: tuple[str, ...] = ()
    start: str | None = None
    splitter: str | None = None
    binary: bool = False

    def split(self, content: Any, reading: Reading) -> Parts:
        return _resolved(f"{__package__}.{self.splitter}")(content, reading) if self.splitter else [("", content)]

    def read(self, part: Any, reading: Reading) -> Found:
        return _resolved(f"{__package__}.{self.reader}")(part, reading)


JSON = "requests:read_json"
TABLE = "tables.layout:read_text_table"
GRAPH = "graphs.graph:read_graph"
ARRAY = "arrays.variables:read_array"

XML_PROLOG = r"(?:<[?!][^>]*+>\s*+)*+"
COMMENTS = r"(?:(?:[#%]|//).*+\s*+|/\*(?s:.*?)\*/\s*+)*+"
JSON_START = r'\{\s*["}](?!.*\}[ \t]*\n\s*[\w"#])'  # One line of JSON above other text belongs to a table.
GML_START = COMMENTS + r"(?:(?:Creator|Version)\b.*+\s*+)*+graph\s*\["
DOT_START = COMMENTS + r'(?i:(?:strict\s+)?(?:di)?graph)\s*+(?:\w+|".*?")?\s*\{'
OCTAVE_START = r"(?:[#%] Created by Octave.*\s*)?[#%] name: .*\s*[#%] type: "
NOTATION_START = COMMENTS + r'["$]?(?:\([^()|]+\)[\s,;]*)*+\([^()|\n]+(?:[|\N{DIVIDES}]|\\mid)'
# Any lines may stand above DIMACS's header. Without one, a comment or an edge comes first.
DIMACS_START = r"(?im:(?:.*+\n)*?[ \t]*+p[ \t]+[a-z]+|(?=[ce][ \t])(?:.*+\n)*?[ \t]*+e)(?:[ \t]+\d+){2}[ \t]*(?m:$)"

READERS: dict[FormatName, Reader] = {
    "json": Reader(JSON, (".json",), JSON_START, "readers:json_objects"),
    "jsonl": Reader(JSON, (".jsonl", ".ndjson"), splitter="readers:lines"),
    "graphml": Reader(GRAPH, (".graphml",), XML_PROLOG + "<graphml", "graphs.graph:split_graphml"),
    "gexf": Reader("graphs.graph:read_gexf", (".gexf",), XML_PROLOG + "<gexf"),
    "gml": Reader("graphs.graph:read_gml", (".gml",), GML_START),
    "graph6": Reader("graphs.graph:read_graph6", (".g6", ".s6"), ">>(?:graph|sparse)6<<", "readers:lines"),
    "pajek": Reader("graphs.graph:read_pajek", (".net", ".paj"), COMMENTS + r"(?i:\*(?:network|vertices))"),
    "dot": Reader(GRAPH, (".dot", ".gv"), DOT_START, "graphs.dot:split_dot"),
    "mtx": Reader("arrays.numpy_files:read_market", (".mtx",), "(?i:%%MatrixMarket)"),
    "octave": Reader(ARRAY, (), OCTAVE_START, "arrays.matlab:split_octave"),
    "notation": Reader("tables.index_coding:read_notation", start=NOTATION_START),
    "dimacs": Reader("graphs.dimacs:read_dimacs", (".col", ".dimacs"), DIMACS_START),
    "table": Reader(TABLE, (".csv", ".tsv", ".txt", ".dat", ".k7")),
    "edges": Reader(TABLE, (".edges", ".edgelist")),
    "adjlist": Reader(TABLE, (".adjlist",)),
    "matrix": Reader(TABLE),
    "survey": Reader(TABLE),
    "metis": Reader(TABLE, (".metis",)),
    "xlsx": Reader("tables.sheet:read_workbook", (".xlsx",), binary=True),
    "npy": Reader(ARRAY, (".npy",), splitter="arrays.numpy_files:split_npy", binary=True),
    "npz": Reader(ARRAY, (".npz",), splitter="arrays.numpy_files:split_npz", binary=True),
    "mat": Reader(ARRAY, (".mat",), splitter="arrays.matlab:split_mat", binary=True),
}
BY_SUFFIX = {suffix: name for name, reader in READERS.items() for suffix in reader.suffixes}
