import gzip
import json
import random

import numpy as np
import pytest
import scipy.io

from core.test_formats import BINARIES, TEXTS, read, saved, workbook
from lcg.reading import entries_in
from lcg_core.errors import InputError, TooLargeError
from lcg_core.formats.requests import parse_request
from lcg_core.strict_json import parse_json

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
        ("a.txt", "0 1\n1 -2\n0 2\n", "line 2: '-2'"),
        ("a.csv", "1,0,0,0\n0,1,0\n0,0,1,0\n0,0,0,1\n", "line 2: 3 entries"),
        ("a.csv", "1,0,0\n0,x,0\n0,0,1\n", "line 2, column 2: 'x' is not a number"),
        ("a.csv", "n/a,0,1\n1,1,0\n0,1,1\n", "line 1, column 1: 'n/a' is not a number"),
        ("a.csv", "1,,0\n0,1,0\n0,0,1\n", "line 1, column 2: the cell is empty"),
        ("a.csv", "source,target\n#N/A,2\n2,3\n3,1\n", "line 2: '#N/A' is not"),
        ("a.csv", "1,0,1,\n1,1,0,\n0,1,1,\n1,1,1,\n", "4 × 3"),
        ("a.csv", "source\n1\n2\n1\n", "expected a row of numbers"),
        ("a.csv", "1,0,0,1\n0,1,0,1\n", "2 × 4"),
        ("a.csv", "1,0,0\n0,0,1\n0,0,1\n", r"demand \[1, 1\] has no link"),
        ("a.csv", "0,1,0\n0,0,1\n1,0,0\n", "the diagonal is zero"),
        ("a.csv", "9,0.1,2\n0.3,8,1\n1,2,7\n", "--density 0.3"),
        ("a.graphml", '<!DOCTYPE x [<!ENTITY a "b">]><graphml/>', "entities"),
        ("a.graphml", "<graphml", "not a valid GraphML"),
        ("a.mtx", "%%MatrixMarket matrix coordinate real general\n2000000000 2000000000 1\n1 1 1\n", "over the limit"),
        ("a.mtx", "%%MatrixMarket matrix array real general\n900000 900000\n1\n", "too short"),
        ("a.npy", HUGE_NPY, "too short"),
        ("a.npy", saved(lambda file: np.save(file, np.array([{}], dtype=object))), "pickled"),
        (
            "a.mat",
            saved(lambda file: scipy.io.savemat(file, {"A": np.eye(2), "B": np.eye(3)})),
            r"B \(3 × 3\).*--variable",
        ),
        ("a.mat", b"MATLAB 7.3 MAT-file" + bytes(200), "-v7"),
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

    rng, arcs = random.Random(0), [[v, 10 * v] for v in range(40)]
    requests = {"name": "é", "arcs": arcs}, {"meta": {"arcs": arcs}, "arcs": []}
    texts = [json.dumps(request, ensure_ascii=False) for request in requests]
    assert isinstance(parse_request(texts[0])["arcs"], np.ndarray)
    for _ in range(3000):
        text = rng.choice(texts)
        at = rng.randrange(len(text))
        text = text[:at] + rng.choice([*'[],0-. "\n', "", "9" * 20]) + text[at + rng.randrange(2) :]
        assert outcome(parse_request, text) == outcome(parse_json, text)


def test_a_gzip_bomb_is_refused():
    with pytest.raises(TooLargeError, match="unpacks to over 1,000,000 bytes"):
        next(entries_in(gzip.compress(b"1 2\n" * 10**6), "a.gz", most_bytes=10**6))


@pytest.mark.parametrize("name", [name for name in TEXTS if not name.endswith(".mtx")] + ["matrix.npy", "plain.xlsx"])
def test_a_mangled_file_gives_a_network_or_an_input_error(name):
    rng, refused = random.Random(name), 0
    pieces = [
        b"",
        b"\n",
        b",",
        b" ",
        b'"',
        b"-1",
        b"1e999",
        b"nan",
        b"9" * 30,
        b"\xff",
        b"{",
        b"p",
        "²٣".encode(),
        b"\t",
        b";",
    ]
    for _ in range(150):
        data = bytearray(BINARIES.get(name) or TEXTS[name].encode())
        for _ in range(rng.randint(1, 4)):
            at = rng.randrange(len(data) + 1)
            data[at : at + rng.choice([0, 1, 1, 3, 40])] = rng.choice(pieces)
        try:
            for entry in entries_in(bytes(data), name):
                entry.document()
        except InputError:
            refused += 1
    assert refused
