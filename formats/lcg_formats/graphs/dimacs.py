"""This reads DIMACS graphs: `p edge N M`, then `e u v` with vertices from 1."""

import re
from array import array

import numpy as np

from lcg_core.errors import InputError
from lcg_formats.document import Document, Reading
from lcg_formats.networks.pairs import VERTEX_WEIGHTS, Habit, Pairs, read_pairs

HEADER, EDGE = re.compile(r"p \w+ (\d{1,18}) (\d{1,18})"), re.compile(r"[ea] (\d{1,18}) (\d{1,18})(?: \S+)?")


def read_dimacs(text: str, reading: Reading) -> Document:
    """A `.col` file is undirected. Under other names the same header also holds directed graphs."""
    vertices, claimed, ends, notes = 0, 0, array("q"), []
    for number, line in enumerate(text.split("\n"), 1):
        line = " ".join(line.lower().split())
        if vertices and (edge := EDGE.fullmatch(line)):
            ends.extend(map(int, edge.groups()))
            if outside := [vertex for vertex in ends[-2:] if not 1 <= vertex <= vertices]:
                raise InputError(f"line {number}: vertex {outside[0]} is out of range: they are 1 to {vertices}")
        elif not vertices and (header := HEADER.fullmatch(line)):
            vertices, claimed = map(int, header.groups())
        elif line.startswith("n"):
            notes = [VERTEX_WEIGHTS]
        elif line[:1] not in "c#%":
            expected = "'e U V'" if vertices else "no edge before the 'p edge VERTICES EDGES' line"
            raise InputError(f"line {number}: expected {expected}, and found {line!r:.40}")
    pairs = np.array(ends, dtype=np.int64).reshape(-1, 2) - 1
    if claimed not in (len(pairs), len(pairs) / 2, 2 * len(pairs)):
        notes.append(f"the header claims {claimed} edges, and the file lists {len(pairs)}")
    habit: Habit = "undirected" if reading.suffix == ".col" else "usually undirected"
    kind = "DIMACS, vertex 1 being message 0"
    return read_pairs(Pairs(kind, vertices, pairs, habit, first=1, doubts=tuple(notes)), reading)
