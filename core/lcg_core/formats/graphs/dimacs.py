"""This reads DIMACS graphs: `p edge N M`, then `e u v` with vertices from 1."""

from array import array

import numpy as np

from lcg_core.errors import InputError
from lcg_core.formats.document import Document, Reading
from lcg_core.formats.networks.pairs import Habit, Pairs, read_pairs
from lcg_core.problem.network import MAX_MESSAGES

IGNORED = "c#%n"  # Comments, and `n` lines with vertex weights


def read_dimacs(text: str, reading: Reading) -> Document:
    """A `.col` file is undirected. Under other names the same header also holds directed graphs."""
    vertices, claimed, ends = 0, 0, array("q")
    for number, line in enumerate(text.split("\n"), 1):
        words = line.lower().split()
        if not words or words[0][0] in IGNORED:
            continue
        if words[0] == "p" and not vertices:
            vertices, claimed = _header(words, number)
        elif (
            words[0] not in ("e", "a") or len(words) not in (3, 4) or not (_is_count(words[1]) and _is_count(words[2]))
        ):
            raise InputError(f"line {number}: expected 'e U V' with two vertex numbers, not {line.strip()!r:.40}")
        elif not vertices:
            raise InputError(f"line {number}: an edge comes before the 'p edge VERTICES EDGES' line")
        elif 1 <= (u := int(words[1])) <= vertices and 1 <= (v := int(words[2])) <= vertices:
            ends.append(u)
            ends.append(v)
        else:
            vertex = int(words[2]) if 1 <= u <= vertices else u
            raise InputError(f"line {number}: vertex {vertex} is out of range: they are 1 to {vertices}")
    if not vertices:
        raise InputError("there is no 'p edge VERTICES EDGES' line")
    pairs = np.array(ends, dtype=np.int64).reshape(-1, 2) - 1
    agrees = claimed in (len(pairs), len(pairs) / 2, 2 * len(pairs))
    doubts = () if agrees else (f"the header claims {claimed} edges, and the file lists {len(pairs)}",)
    habit: Habit = "undirected" if reading.suffix == ".col" else "usually undirected"
    return read_pairs(
        Pairs("DIMACS, vertex 1 being message 0", vertices, pairs, habit, first=1, doubts=doubts), reading
    )


def _header(words: list[str], number: int) -> tuple[int, int]:
    if len(words) != 4 or not all(map(_is_count, words[2:])):
        raise InputError(f"line {number}: expected 'p edge VERTICES EDGES', not {' '.join(words)!r:.40}")
    if not 1 <= int(words[2]) <= MAX_MESSAGES:
        raise InputError(f"line {number}: a network has 1 to {MAX_MESSAGES:,} messages, not {int(words[2]):,}")
    return int(words[2]), int(words[3])


def _is_count(word: str) -> bool:
    return word.isdecimal() and len(word) < 19
