import gzip
import io
import json
import random
import struct
import time
import tracemalloc
from collections import Counter

import h5py
import numpy as np
import pytest
import scipy.io

from formats.test_formats import BINARIES, TEXTS, read, saved, workbook
from formats.test_saved_files import KINDS, mat
from lcg_core.errors import InputError, TooLargeError
from lcg_core.text.strict_json import parse_json
from lcg_formats.reading import ReadOptions, entries_in
from lcg_formats.requests import parse_request

HUGE_NPY = saved(
    lambda file: np.lib.format.write_array_header_1_0(
        file, {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)}
    )
)


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.json", "", "empty"),
        ("a.csv", " \n\n", "empty"),
        ("a.txt", "# nothing\n", "no data"),
        ("a.txt", b"\x7fELF\x02\x01\x01\0\0abcdefgh", "not a text file"),
        ("a.json", '{"messages": 2,\n "arcs": [[0, 1]', "line 2, column 17"),
        ("a.json", '{"messages": NaN, "arcs": []}', "NaN is not a finite number"),
        ("a.json", '{"messages": 2, "messages": 3, "arcs": []}', "given twice"),
        ("a.json", "[" * 100_000, "nested too deeply"),
        ("a.json", "[1]", "a JSON object"),
        ("a.json", '{"messages": 2}', "needs both"),
        ("a.json", '{"messages": 2, "arcs": [[0, 1.5]]}', r"arcs\[0\]\[1\]"),
        ("a.json", '{"messages": 2, "arcs": [[0, true]]}', r"arcs\[0\]\[1\]"),
        ("a.json", '{"messages": 2, "arcs": [[0, 1, 1]]}', r"arcs\[0\]"),
        ("a.json", '{"messages": 2, "arcs": [[0, 99999999999999999999]]}', r"arcs\[0\]\[1\]"),
        ("a.json", '{"messages": 2000000000, "arcs": []}', "messages"),
        ("a.json", '{"nodes": [{"id": 0}], "links": [{"source": 0, "target": 1}]}', "not a node"),
        ("a.col", "p edge 2000000000 1\n", "not 2,000,000,000"),
        ("a.col", "p edge 2 1\ne 1 3\n", "line 2: vertex 3 is out of range"),
        ("a.col", "p edge 2 1\ne 0 1\n", "vertex 0 is out of range"),
        ("a.col", "e 1 2\n", "before the 'p edge"),
        ("a.txt", "0 1\n1 2\n2\n3 4\n", "line 3: expected a pair"),
        ("a.txt", "0 1\n1 2\n2 x\n", "line 3: 'x' is not a message's number"),
        ("a.txt", "0 3\n1 -2\n0 2\n", "line 2: '-2'"),
        ("a.csv", "1,0,0,0\n0,1,0\n0,0,1,0\n0,0,0,1\n", "line 2: 3 entries"),
        ("a.csv", "1,0,0\n0,x,0\n0,0,1\n", "line 2, column 2: 'x' is not a number"),
        ("a.csv", "n/a,0,1\n1,1,0\n0,1,1\n", r"demand \[0, 0\] has no link"),
        ("a.csv", "1,0,0,1\n0,1,0\n0,0,1\n", "3 entries, where other lines have 4"),
        ("a.csv", "source,target\n#N/A,2\n2,3\n3,1\n", "line 2: '#N/A' is not"),
        ("a.csv", "1,0,1,\n1,1,0,\n0,1,1,\n1,1,1,\n", "4 × 3"),
        ("a.csv", "source\n1\n2\n1\n", "does not know the layout"),
        ("a.csv", "1,0,0,1\n0,1,0,1\n", "2 × 4"),
        ("a.csv", "1,0,0\n0,0,1\n0,0,1\n", r"demand \[1, 1\] has no link"),
        ("a.csv", "9,0.1,2\n0.3,8,1\n1,2,7\n", "--density 0.3"),
        ("a.graphml", '<!DOCTYPE x [<!ENTITY a "b">]><graphml/>', "entities"),
        ("a.graphml", "<graphml", "not a valid GraphML"),
        ("a.mtx", "%%MatrixMarket matrix coordinate real general\n2000000000 2000000000 1\n1 1 1\n", "over the limit"),
        ("a.mtx", "%%MatrixMarket matrix array real general\n900000 900000\n1\n", "too short"),
        ("a.npy", HUGE_NPY, "not a valid NumPy"),
        ("a.npy", saved(lambda file: np.save(file, np.array([{}], dtype=object))), "pickle"),
        (
            "a.mat",
            saved(lambda file: scipy.io.savemat(file, {"A": np.eye(2), "B": np.eye(3)})),
            r"B \(3 × 3\).*--variable",
        ),
        ("a.mat", b"MATLAB 7.3 MAT-file" + bytes(200), "not a valid MATLAB"),
        ("a.xlsx", workbook(one=[[1]], two=[[1]]), "one, two.*--variable"),
        ("a.xlsx", "1,0\n0,1\n", "not a valid Excel"),
        ("a.csv.gz", gzip.compress(b"1,0\n0,1\n")[:-6], "not a valid gzip"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_a_bad_file_names_its_fault(name, content, cause):
    with pytest.raises(InputError, match=cause):
        read(name, content)


def test_scanning_arcs_agrees_with_the_json_parser():
    def outcome(parse, text):
        try:
            return json.dumps(parse(text), default=np.ndarray.tolist)
        except InputError as error:
            return str(error)

    rng, arcs = random.Random(0), [[v, 10 * v] for v in range(250)]
    requests = {"name": "é", "arcs": arcs}, {"meta": {"arcs": arcs}, "arcs": []}
    texts = [json.dumps(request, ensure_ascii=False) for request in requests]
    assert isinstance(parse_request(texts[0])["arcs"], np.ndarray)
    for _ in range(1000):
        text = rng.choice(texts)
        at = rng.randrange(len(text))
        text = text[:at] + rng.choice([*'[],0-. "\n', "", "9" * 20]) + text[at + rng.randrange(2) :]
        assert outcome(parse_request, text) == outcome(parse_json, text)


def test_a_gzip_bomb_is_refused():
    with pytest.raises(TooLargeError, match="unpacks to over 1,000,000 bytes"):
        next(entries_in(gzip.compress(b"1 2\n" * 10**6), "a.gz", most=10**6))


def nested_cells(depth):
    """Build the bytes of a cell in a cell in a cell, deeper than SciPy can write."""
    head = struct.pack("<4I2I2i2I8s", 6, 8, 1, 0, 5, 8, 1, 1, 1, 1, b"c")
    tags = (struct.pack("<2I", 14, level * (len(head) + 8)) for level in range(depth, 0, -1))
    return MAT_HEADER + b"".join(tag + head for tag in tags) + struct.pack("<2I", 14, 0)


def hdf5(fill):
    with h5py.File(file := io.BytesIO(), "w", userblock_size=512) as root:
        fill(root)
    return b"MATLAB 7.3 MAT-file" + file.getvalue()[19:]


def unwritten_array(root):
    root.create_dataset("T", (10**5, 10**5), "f8", chunks=(10, 10)).attrs["MATLAB_class"] = "double"


def array_in_another_file(root):
    root.create_dataset("T", (2, 2), "f8", external=[("other.bin", 0, 32)]).attrs["MATLAB_class"] = "double"


def struct_inside_itself(root):
    group = root.create_group("s")
    group["s"] = group


MAT_HEADER = mat(T=1)[:128]
ENTITIES = '<?xml version="1.0"?><!DOCTYPE x [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;&a;">]>'
OCTAVE_CELL = "# name: c\n# type: cell\n# rows: 1\n# columns: 1\n"
COSTLY = {
    "deep.mat": (nested_cells(20_000), "nested over 16 deep"),
    "deep-text.mat": ((OCTAVE_CELL * 5000).encode(), "nested over 16 deep"),
    "wide-text.mat": (b"# name: T\n# type: matrix\n# rows: 900000\n# columns: 900000\n1\n", "not a valid Octave"),
    "packed.mat": (saved(lambda f: scipy.io.savemat(f, {"T": np.eye(999)}, do_compression=True)), "unpacks to over"),
    "packed.npz": (saved(lambda file: np.savez_compressed(file, T=np.eye(999))), "unpacks to over"),
    "unwritten.mat": (hdf5(unwritten_array), "unpacks to over"),
    "outside.mat": (hdf5(array_in_another_file), "in other files"),
    "linked.mat": (hdf5(lambda root: root.update(T=h5py.ExternalLink("other.mat", "T"))), "does not follow"),
    "circle.mat": (hdf5(struct_inside_itself), "nested over 16 deep"),
    "entities.gexf": (f"{ENTITIES}<gexf>&b;</gexf>".encode(), "entities"),
    "entities.graphml": (f"{ENTITIES}<graphml>&b;</graphml>".encode("utf-16"), "entities"),
    "deep.gml": (b"graph [" + b"a [" * 5000, "not a valid GML"),
    "deep.dot": (b"graph {" + b'{a [label=<}>] /* } */ "}" ' * 40 + b"}" * 41, "fewer inside subgraphs"),
    "huge.net": (b"*Vertices 1999999\n", "unpacks to over"),
    "huge.s6": (b":~~~~~~~~", "up to 258,047"),
}


@pytest.mark.parametrize("name", COSTLY)
def test_a_small_file_cannot_ask_for_more_than_the_limits(name):
    content, cause = COSTLY[name]
    with pytest.raises(InputError, match=cause):
        next(entries_in(content, name, most=10**6)).document()


PIECES = [*(bytes([byte]) for byte in b'\n, "\t;:{}(*#\0\x0e\xff'), b"", b"-1", b"0", b"1e999", b"nan", b"9" * 30]
PIECES += [b"\xff\xff\xff\x7f", "²٣".encode(), b"tx"]
MUTANTS = 12  # Of each file
MOST_SECONDS, MOST_MEMORY = 5, 64 * 2**20  # A mutant takes about a millisecond, and well under a megabyte.


def mutant(data, rng):
    """Change a few bytes. Half of the changes keep the length, so that a binary file's later offsets stay right."""
    data = bytearray(data)
    for _ in range(rng.randint(1, 3)):
        at, piece = rng.randrange(len(data) + 1), rng.choice(PIECES)
        data[at : at + rng.choice([0, 1, 3, 40, *[len(piece)] * 4])] = piece
    return bytes(data)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("family", [*KINDS, "spellings"])
def test_a_mutated_file_gives_a_network_or_an_input_error(family):
    cases = KINDS.get(family) or {name: (content, {}) for name, content in (TEXTS | BINARIES).items()}
    rng, outcomes = random.Random(family), Counter()
    for name, (content, options) in cases.items():
        valid, reading = content.encode() if isinstance(content, str) else content, ReadOptions(**options)
        if valid.startswith(b"MATLAB 7.3") or name == "graphs.dot":  # Libraries parse these, and slowly when traced.
            continue
        next(entries_in(valid, name, reading)).document()  # This loads the libraries, before memory is traced.
        tracemalloc.start()
        try:
            for data in (mutant(valid, rng) for _ in range(MUTANTS)):
                began = time.process_time()
                try:
                    outcomes["read"] += len([e.document() for e in entries_in(data, name, reading, 10**6)])
                except InputError:
                    outcomes["refused"] += 1
                assert time.process_time() - began < MOST_SECONDS, data
                assert tracemalloc.get_traced_memory()[1] < MOST_MEMORY, data
        finally:
            tracemalloc.stop()
    assert outcomes["read"]
    assert outcomes["refused"]
