"""One asymmetric network, in every format and spelling."""

import gzip
import io
import json

import networkx as nx
import numpy as np
import openpyxl
import pandas
import pytest
import scipy.io
from scipy import sparse

from lcg_formats.reading import ReadOptions, entries_in, read_all

ARCS = [[0, 1], [0, 3], [1, 0], [1, 2], [1, 3], [2, 0], [2, 3], [3, 4]]
LABELS = ["a1", "a2", "a10", "café", "d"]
TOPOLOGY = np.eye(5, dtype=int)
TOPOLOGY[tuple(np.transpose(ARCS)[::-1])] = 1
GRAPH = nx.DiGraph()
GRAPH.add_nodes_from(LABELS)
GRAPH.add_edges_from((LABELS[u], LABELS[v]) for u, v in ARCS)
FRAME = pandas.DataFrame(TOPOLOGY, LABELS, LABELS)


def read(name, content, **reading):
    (entry,) = entries_in(content.encode() if isinstance(content, str) else content, name, ReadOptions(**reading))
    return entry.document()


def saved(save):
    save(file := io.BytesIO())
    return file.getvalue()


def table(rows, delimiter):
    return "".join(delimiter.join(map(str, row)) + "\n" for row in rows)


def workbook(**sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    return saved(book.save)


TEXTS = {
    "arcs.json": json.dumps({"messages": 5, "arcs": ARCS}, indent=1),
    "topology.jsonl": json.dumps({"topology": TOPOLOGY.tolist()}) + "\n",
    "plain.csv": table(TOPOLOGY, ","),
    "plain.tsv": table(TOPOLOGY, "\t"),
    "savetxt.txt": saved(lambda file: np.savetxt(file, TOPOLOGY, header="made by numpy")).decode(),
    "ascii.mat": table(np.char.mod("%15.7e", TOPOLOGY), " "),
    "decimal-commas.csv": table(TOPOLOGY * 1.0, ";").replace(".", ","),
    "decimal-commas.txt": table(TOPOLOGY * 1.0, " ").replace(".", ","),
    "truth.csv": table(TOPOLOGY == 1, ","),
    "labelled.csv": FRAME.to_csv(),
    "cornered.csv": FRAME.to_csv(index_label="rx/tx", quoting=1),
    "no-corner.txt": FRAME.to_string() + "\n",
    "header.csv": FRAME.to_csv(index=False),
    "row-labels.csv": FRAME.to_csv(header=False),
    "shuffled-columns.csv": FRAME[LABELS[::-1]].to_csv(),
    "pandas.csv": pandas.DataFrame(TOPOLOGY).to_csv(),
    "pandas-header.csv": pandas.DataFrame(TOPOLOGY).to_csv(index=False),
    "numbered.csv": pandas.DataFrame(TOPOLOGY, range(1, 6), range(1, 6)).to_csv(index_label="rx"),
    "titled.csv": "Survey of 2026, site 4,,,,,\n,,,,,\n" + FRAME.to_csv() + ",,,,,\n",
    "excel.csv": "sep=;\n" + FRAME.to_csv(sep=";"),
    "from-0.txt": table(ARCS, " "),
    "from-1.txt": table(np.add(ARCS, 1), " "),
    "pairs.csv": "source,target\n" + table(ARCS, ","),
    "receiver-first.csv": "rx,tx\n" + table(np.fliplr(ARCS), ","),
    "indexed-pairs.csv": pandas.DataFrame(ARCS, columns=["source", "target"]).to_csv(),
    "ids.csv": "link,rx_id,tx_id,loss\n" + table([[9, v, u, 3] for u, v in ARCS], ","),
    "attributes.txt": table([[*arc, {"weight": 1.5, "dist": 20}] for arc in ARCS], " "),
    "weighted.txt": table([[*arc, 0.5] for arc in ARCS], " "),
    "labels.csv": "Links\nfrom,to\n" + table(GRAPH.edges, ","),
    "networkx.edgelist": saved(lambda file: nx.write_edgelist(GRAPH, file)).decode(),
    "dimacs.txt": "c directed\np edge 5 8\n" + table([["e", u + 1, v + 1] for u, v in ARCS], " "),
    "graph.graphml": saved(lambda file: nx.write_graphml(GRAPH, file)).decode(),
    "node-link.json": json.dumps(nx.node_link_data(GRAPH, edges="links"), ensure_ascii=False),
    "node-edges.json": json.dumps(nx.node_link_data(GRAPH, edges="edges")),
    "sparse.mtx": saved(lambda file: scipy.io.mmwrite(file, sparse.coo_array(TOPOLOGY))).decode(),
    "dense.mtx": saved(lambda file: scipy.io.mmwrite(file, TOPOLOGY)).decode(),
}
BINARIES = {
    "matrix.npy": saved(lambda file: np.save(file, TOPOLOGY == 1)),
    "matrix.npz": saved(lambda file: np.savez_compressed(file, T=TOPOLOGY, seed=3)),
    "sparse.npz": saved(lambda file: sparse.save_npz(file, sparse.csc_array(TOPOLOGY))),
    "dense.mat": saved(lambda file: scipy.io.savemat(file, {"T": TOPOLOGY, "n": 5, "note": "x"}, do_compression=True)),
    "sparse.mat": saved(lambda file: scipy.io.savemat(file, {"T": sparse.csc_array(TOPOLOGY * 1.0)})),
    "version-4.mat": saved(lambda file: scipy.io.savemat(file, {"T": TOPOLOGY * 1.0}, format="4")),
    "sheet.xlsx": workbook(
        links=[["Survey"], [], [None, None, *LABELS], *([None, *row] for row in FRAME.itertuples())]
    ),
    "plain.xlsx": workbook(links=TOPOLOGY.tolist()),
}
SPELLINGS = {
    "plain": str.encode,
    "mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 big-endian": lambda text: f"\ufeff{text}".encode("utf-16-be"),
    "windows": lambda text: text.replace("\n", "\r\n").encode("cp1252"),
    "old mac": lambda text: text.replace("\n", "\r").encode(),
    "empty rows": lambda text: text.replace("\n", "\n\n").encode(),
    "gzip": lambda text: gzip.compress(text.encode()),
}


@pytest.mark.parametrize("name", TEXTS)
def test_every_spelling_of_a_text_format_gives_the_network(name):
    for spelling, encode in SPELLINGS.items():
        for saved_as in (name, name.upper(), name + ".gz", "stdin"):
            document = read(saved_as, encode(TEXTS[name]))
            assert (document.network.messages, document.network.arcs.tolist()) == (5, ARCS), (spelling, saved_as)
            assert list(document.labels) == LABELS if "café" in TEXTS[name] or "u00e9" in TEXTS[name] else True


@pytest.mark.parametrize("name", BINARIES)
def test_every_binary_format_gives_the_network(name):
    for saved_as, content in ((name, BINARIES[name]), (name.upper() + ".GZ", gzip.compress(BINARIES[name]))):
        assert read(saved_as, content).network.arcs.tolist() == ARCS


def test_a_folder_gives_its_networks_by_name(tmp_path):
    (tmp_path / "b.csv").write_text(TEXTS["plain.csv"])
    (tmp_path / "a.col").write_text("p edge 2 0\n")
    (tmp_path / "notes.md").write_text("not a network")
    assert [document.network.messages for _, document in read_all(tmp_path)] == [2, 5]


def test_a_matrix_says_how_it_was_read_and_can_be_transposed():
    assert "a row for each destination (--transpose" in read("t.csv", table(TOPOLOGY.T, ",")).notes[0]
    assert read("t.csv", table(TOPOLOGY.T, ","), transpose=True).network.arcs.tolist() == ARCS


@pytest.mark.parametrize(
    ("name", "text", "direction", "arcs", "doubt"),
    [
        ("g.col", "p col 3 2\ne 1 2\ne 2 3\n", None, 4, None),
        ("g.col", "p edge 3 3\ne 1 2\ne 2 1\ne 2 3\n", None, 4, None),
        ("g.col", "p edge 3 2\ne 1 2\ne 2 3\n", "directed", 2, None),
        ("g.col", "p edge 9 1\ne 1 2\ne 3 3\n", None, 2, "self-loops"),
        ("g.col", "p edge 3 7\ne 1 2\n", None, 2, "claims 7 edges"),
        ("g.txt", "p edge 3 4\ne 1 2\ne 2 1\ne 2 3\ne 3 2\n", None, 4, None),
        ("g.txt", "p edge 3 3\ne 1 2\ne 2 1\ne 2 3\n", None, 3, "--direction undirected"),
        ("g.txt", "p edge 3 2\ne 1 2\ne 2 3\n", None, 4, "--direction directed"),
        ("g.txt", "1 2\n2 3\n", None, 2, "--direction undirected"),
        ("g.txt", "1 2\n2 3\n", "undirected", 4, None),
    ],
)
def test_direction_is_never_guessed_silently(name, text, direction, arcs, doubt):
    document = read(name, text, direction=direction)
    assert len(document.network.arcs) == arcs
    assert any(doubt in note for note in document.notes[1:]) if doubt else len(document.notes) == 1


@pytest.mark.parametrize(
    ("text", "messages", "arcs"),
    [
        ("1\n", 1, []),
        ("1,1\n0,1\n", 2, [[1, 0]]),
        (",0,1\n0,1,1\n1,0,1\n", 2, [[1, 0]]),
        ("a,b\n1,1\n0,1\n", 2, [[1, 0]]),
        ("a,1,1\nb,0,1\n", 2, [[1, 0]]),
        ("0,1,2\n1,1,0\n0,1,0\n0,0,1\n", 3, [[1, 0]]),
        ("0 1\n1 0\n", 2, [[0, 1], [1, 0]]),
        ("# Two cells\n,#1,#2\n#1,1,1\n#2,0,1\n", 2, [[1, 0]]),
        (',"a\nb",c\n"a\nb",1,1\nc,0,1\n', 2, [[1, 0]]),
        ("source,target,remark\n0,1,checked\n", 2, [[0, 1]]),
        ("1,2,3\n1,1,0\n0,1,0\n0,0,1\n", 3, [[1, 0]]),
        ("v,u\nb,a\n", 2, [[0, 1]]),
        ("#source,target\na,b\n", 2, [[0, 1]]),
        (",u,v\nu,1,1\nv,0,1\n", 2, [[1, 0]]),
        ("0 1\n", 2, [[0, 1]]),
        ("u v\nv w\n", 3, [[0, 1], [1, 2]]),
        ("0 1 1\n1 2 1\n2 3 1\n3 0 1\n", 4, [[0, 1], [1, 2], [2, 3], [3, 0]]),
        ("700001 900002\n", 2, [[0, 1]]),
    ],
)
def test_tiny_tables_are_told_apart(text, messages, arcs):
    network = read("tiny.txt", text).network
    assert (network.messages, network.arcs.tolist()) == (messages, arcs)


@pytest.mark.parametrize(
    ("name", "content", "reading", "note"),
    [
        ("a.json", TEXTS["arcs.json"], {"direction": "undirected"}, "ignored --direction"),
        ("a.csv", TEXTS["plain.csv"], {"direction": "undirected"}, "ignored --direction"),
        ("a.edges", TEXTS["weighted.txt"], {"threshold": 0}, "ignored --threshold"),
        ("a.csv", "0,1\n1,2\n2,3\n3,1\n", {}, "took line 1 for a pair"),
    ],
)
def test_what_was_ignored_or_assumed_is_said(name, content, reading, note):
    assert any(note in said for said in read(name, content, **reading).notes)


def test_one_of_several_matrices_can_be_chosen():
    mat = saved(lambda file: scipy.io.savemat(file, {"A": np.eye(3), "T": TOPOLOGY}))
    assert read("two.mat", mat, variable="T").network.arcs.tolist() == ARCS
    sheets = workbook(first=[[1]], second=TOPOLOGY.tolist())
    assert read("two.xlsx", sheets, variable="second").network.arcs.tolist() == ARCS


@pytest.mark.parametrize("text", ["0 1\n1 2\n2 0\n", "0,0,1\n1,0,0\n0,1,0\n", "1,0,1\n1,1,0\n0,1,1\n"])
def test_side_information_is_the_complement_of_the_conflict_graph(text):
    document = read("held.txt", text, side_information=True)
    assert (document.network.arcs.tolist(), document.side_information) == ([[0, 2], [1, 0], [2, 1]], True)
