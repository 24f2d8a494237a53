"""One network, saved in each layout that people use. Each gives that network, or stops and names the flag to pass."""

import io
import re

import h5py
import networkx as nx
import numpy as np
import pandas
import pytest
import scipy.io
from scipy import sparse

from formats.test_formats import ARCS, GRAPH, LABELS, TOPOLOGY, read, saved, table, workbook
from lcg_core.errors import InputError
from lcg_core.problem.propagation import path_loss_db
from lcg_formats.reading import ReadOptions, entries_in, read_all

BOTH_WAYS = sorted(map(list, {(u, v) for arc in ARCS for u, v in (arc, arc[::-1])}))
EDGES = [arc for arc in BOTH_WAYS if arc[0] < arc[1]]
BACKWARDS = np.fliplr(ARCS)
NAMED = [(LABELS[u], LABELS[v]) for u, v in ARCS]
HEARD = np.argwhere(TOPOLOGY.T).tolist()  # These are the arcs and the direct links.
ADJACENCY = TOPOLOGY.T - np.eye(5, dtype=int)
DECIBELS = np.where(TOPOLOGY, -75.5, -110.25) + 20 * np.eye(5) - np.arange(25).reshape(5, 5) / 8
GAPS = np.where(TOPOLOGY, DECIBELS, np.nan)
POWERS = 10 ** (DECIBELS / 10)
COEFFICIENTS = np.sqrt(POWERS) * np.exp(1j * np.arange(25).reshape(5, 5))
RULE = {"threshold": 10, "noise": -100}


def frame(values, labels=LABELS):
    return pandas.DataFrame(values, labels, labels)


def mat(**variables):
    return saved(lambda file: scipy.io.savemat(file, variables))


def npz(**arrays):
    return saved(lambda file: np.savez(file, **arrays))


def npy(array):
    return saved(lambda file: np.save(file, array))


def cell(*items):
    array = np.empty((1, len(items)), object)
    for i, item in enumerate(items):
        array[0, i] = item
    return array


def mat73(**variables):
    """Write what MATLAB does with -v7.3: HDF5 after a header, with the axes reversed."""

    def write(group, name, value):
        if isinstance(value, dict):
            node, kind = group.create_group(name), "struct"
            for field, inside in value.items():
                write(node, field, inside)
        elif isinstance(value, list):
            parts = [write(root.require_group("#refs#"), f"{name}{i}", item).ref for i, item in enumerate(value)]
            node, kind = group.create_dataset(name, data=[parts], dtype=h5py.ref_dtype), "cell"
        elif isinstance(value, str):
            node, kind = group.create_dataset(name, data=np.array([[ord(c)] for c in value], "u2")), "char"
        elif sparse.issparse(value):
            node, kind = group.create_group(name), "double"
            node.update(data=value.data, ir=value.indices.astype("u8"), jc=value.indptr.astype("u8"))
            node.attrs["MATLAB_sparse"] = np.uint64(value.shape[0])
        else:
            value = np.ascontiguousarray(np.atleast_2d(value).T)
            value = value.view([("real", "f8"), ("imag", "f8")]) if np.iscomplexobj(value) else value
            node, kind = group.create_dataset(name, data=value, compression="gzip"), "double"
        node.attrs["MATLAB_class"] = np.bytes_(kind)
        return node

    with h5py.File(file := io.BytesIO(), "w", userblock_size=512) as root:
        for name, value in variables.items():
            write(root, name, value)
    return b"MATLAB 7.3 MAT-file" + file.getvalue()[19:]


def octave(name, kind, body, **keywords):
    return (
        "".join(f"# {key}: {value}\n" for key, value in {"name": name, "type": kind, **keywords}.items())
        + body
        + "\n\n"
    )


def readings(source=str, destination=str, shift=0):
    """List two readings of each pair, whose mean power is its gain."""
    offsets = 10 * np.log10([0.5, 1.5])
    return [[source(i), destination(j), DECIBELS[j, i] + d + shift] for d in offsets for j, i in np.ndindex(5, 5)]


def yed(arrows):
    nodes = "".join(
        f'<node id="n{i}"><data><y:S><y:NodeLabel>{x}</y:NodeLabel></y:S></data></node>' for i, x in enumerate(LABELS)
    )
    edge = '<edge source="n{}" target="n{}"><data><y:P><y:Arrows source="{}" target="{}"/></y:P></data></edge>'
    edges = "".join(edge.format(*line) for line in arrows)
    return f'<graphml xmlns:y="y"><graph edgedefault="directed">{nodes}{edges}</graph></graphml>'


OCTAVE = "# Created by Octave 9.1.0\n"
OCTAVE_TOPOLOGY = octave("T", "matrix", table(TOPOLOGY, " "), rows=5, columns=5)
TRACE = '{"location": "lab", "channels": [11, 12]}\ndatetime,src,dst,channel,mean_rssi,pdr,tx_count\n' + table(
    [
        ["2024-01-01 10:00", *row[:2], 11, row[2], 0.9, 100]
        for row in [*readings("0a:0{}".format, "0b:0{}".format), ["0b:01", "0a:02", -40]]
    ],
    ",",
)
TRACE_LINKS = ",".join(f"0a:0{i}>0b:0{i}" for i in range(5))

PAIRS = {
    "pandas-index.csv": (pandas.DataFrame(ARCS, columns=["a", "b"]).to_csv(), {}),
    "pandas-defaults.csv": (pandas.DataFrame(ARCS).to_csv(), {}),
    "pandas-labels.csv": (pandas.DataFrame(NAMED).to_csv(index=False), {}),
    "pandas-twice.csv": (pandas.DataFrame(ARCS, columns=["i", "j"]).reset_index().to_csv(), {}),
    "bare-index.csv": (pandas.DataFrame(ARCS).to_csv(header=False), {}),
    "bare-index-labels.csv": (pandas.DataFrame(NAMED).to_csv(header=False), {}),
    "r-table.txt": ('"V1" "V2"\n' + table([[f'"{k}"', u + 1, v + 1] for k, (u, v) in enumerate(ARCS, 1)], " "), {}),
    "id-first.csv": (
        "conflict_id;node_a;node_b;km\n" + table([[90 + 3 * k, *a, 7] for k, a in enumerate(ARCS)], ";"),
        {},
    ),
    "counts.txt": ("5 8\n" + table(ARCS, " "), {}),
    "counts-from-1.txt": ("5 8\n" + table([[u + 1, v + 1, 0.5] for u, v in ARCS], " "), {}),
    "count.txt": ("5\n" + table(ARCS, " "), {}),
    "counts-on-two-lines.txt": ("5\n8\n" + table(ARCS, " "), {}),
    "victims.csv": ("VictimCell,AggressorCell\n" + table(BACKWARDS, ","), {}),
    "hears.csv": ("link,hears\n" + table(BACKWARDS, ","), {}),
    "heard-by.csv": ("heard by,link\n" + table(BACKWARDS, ","), {}),
    "commented-header.txt": (saved(lambda file: np.savetxt(file, BACKWARDS, header="rx tx")), {}),
    "own-words.csv": ("Site survey\ncell,neighbour\n" + table(NAMED, ","), {}),
    "chosen.csv": ("Opfer,Störer\n" + table(BACKWARDS, ","), {"columns": "störer,opfer"}),
    "chosen-by-number.txt": (table([[7, v, "x", u] for u, v in ARCS], " "), {"columns": "4,2"}),
    "gephi.csv": (
        "Source,Target,Type\n0,1,Undirected\n" + table([[*a, "Directed"] for a in ARCS if sum(a) > 1], ","),
        {},
    ),
    "melted.csv": ("rx,tx,value\n" + table([[j, i, TOPOLOGY[j, i]] for j, i in np.ndindex(5, 5)], ","), {}),
    "devices.csv": (table([[f"tx{u}", f"rx{v}"] for u, v in HEARD], ","), {}),
    "devices-reversed.txt": (table([[f"UE_{v + 1}", f"BS_{u + 1}"] for u, v in HEARD], " "), {}),
    "devices-lettered.csv": (table([[f"tx_{'abcde'[u]}", f"rx_{'abcde'[v]}"] for u, v in HEARD], ","), {}),
    "devices-linked.csv": ("tx,rx\n" + table([[u, v + 5] for u, v in HEARD], ","), {"links": "0>5,1:6,2-7,3->8,4>9"}),
    "graph.adjlist": (saved(lambda file: nx.write_adjlist(GRAPH, file)), {}),
    "neighbours.txt": (saved(lambda file: nx.write_adjlist(nx.DiGraph(ARCS), file)), {}),
    "colons.txt": ("0: 1, 3\n1: 0, 2, 3\n2: 0, 3\n3: 4\n4:\n", {}),
    "arrows.txt": (table(ARCS, " -> "), {}),
}
MATRICES = {
    "adjacency.csv": (table(ADJACENCY, ","), {}),
    "adjacency-by-destination.csv": (table(ADJACENCY.T, ","), {"transpose": False}),
    "ones-and-blanks.csv": (frame(np.where(TOPOLOGY, 1, np.nan)).to_csv(), {}),
    "blanks.tsv": (frame(GAPS).to_csv(sep="\t", index=False, header=False), RULE),
    "r.csv": (frame(GAPS).to_csv(na_rep="NA"), RULE),
    "dashes.txt": (frame(GAPS).to_string(na_rep="-"), RULE),
    "blanks.xlsx": (workbook(gains=[[None if np.isnan(x) else x for x in row] for row in GAPS]), RULE),
    "infinite.csv": (table(np.nan_to_num(GAPS, nan=-np.inf), ","), RULE),
    "infinite-among-powers.csv": (table(np.where(TOPOLOGY, POWERS, -np.inf), ","), RULE),
    "zeros.csv": (table(np.nan_to_num(GAPS), ","), RULE),
    "zeros-among-snr.csv": (table(np.nan_to_num(GAPS + 76.1), ","), {"threshold": -10, "zeros": "no-link"}),
    "stored-zero.mtx": (
        "%%MatrixMarket matrix coordinate real general\n5 5 13\n"
        + table([[v + 1, u + 1, 9 * (u == v)] for u, v in HEARD], " "),
        {"threshold": -3, "gains": "db"},
    ),
    "fortran.mtx": (saved(lambda f: scipy.io.mmwrite(f, POWERS)).replace(b"E-", b"D-").replace(b"e-", b"D-"), RULE),
    "loss.csv": (table(np.nan_to_num(-GAPS), ","), RULE | {"gains": "loss"}),
    "titled-loss.csv": ("Path loss (dB)\n" + table(-DECIBELS, ","), RULE),
    "named-snr.npz": (npz(snr_dB=DECIBELS + 120), {"threshold": 30}),
    "units.csv": (table(np.char.add((DECIBELS + 120).astype(str), " dB"), ","), {"threshold": 30}),
    "amplitudes.csv": (
        table(COEFFICIENTS.real / abs(COEFFICIENTS.real) * POWERS**0.5, ","),
        RULE | {"gains": "amplitude"},
    ),
    "named-amplitudes.mat": (mat(abs_H=POWERS**0.5), RULE),
    "complex-numpy.txt": (saved(lambda file: np.savetxt(file, COEFFICIENTS)), RULE),
    "complex-matlab.csv": (table([[f"{z.real} {z.imag:+}i" for z in row] for row in COEFFICIENTS], ","), RULE),
    "brackets.csv": (table([[f"({-x})" for x in row] for row in DECIBELS], ","), RULE),
    "labels-last.csv": (frame(TOPOLOGY)[LABELS[::-1]].assign(receiver=LABELS).to_csv(index=False), {}),
    "numbers-last.csv": (frame(DECIBELS).assign(link=range(5)).to_csv(index=False), RULE),
    "notes.csv": (frame(TOPOLOGY).assign(notes=["", "moved, in May", "", "", ""]).to_csv(), {}),
    "fence.md": ("The topology:\n```csv\n" + table(TOPOLOGY, ",") + "```\nThat is all.\n", {}),
    "table.md": (
        "| |"
        + "|".join(LABELS)
        + "|\n"
        + "|:--" * 6
        + "|\n"
        + table([["", *row, ""] for row in frame(TOPOLOGY).itertuples()], " | "),
        {},
    ),
    "pivot.csv": (frame(DECIBELS.T, [3, 10, 20, 21, 50]).to_csv(index_label="tx"), RULE),
    "tx-rows.csv": (
        pandas.DataFrame(TOPOLOGY.T, [f"Tx{i}" for i in range(5)], [f"Rx{i}" for i in range(5)]).iloc[:, ::-1].to_csv(),
        {},
    ),
    "titled-rows.txt": ("# rows: transmitters, columns: receivers\n" + table(TOPOLOGY.T, " "), {}),
    "numbered-corner.csv": (table(np.block([[np.arange(6)], [np.arange(1, 6)[:, None], DECIBELS]]), ","), RULE),
    "devices.csv": (
        pandas.DataFrame(DECIBELS, list("vwxyz"), list("abcde")).to_csv(),
        RULE | {"links": "a>v,b>w,c>x,d>y,e>z"},
    ),
}
MEASUREMENTS = {
    "long.csv": ("tx,rx,rssi\n" + table(readings(), ","), RULE),
    "bare.txt": (table(readings(), " "), RULE),
    "extras.csv": (
        "seq,rx_id,tx_id,tx_power,rx_power_dBm\n"
        + table([[k, j, i, k % 3, x] for k, (i, j, x) in enumerate(readings())], ","),
        RULE,
    ),
    "gaps-in-ids.csv": ("from,to,level\n" + table(readings(lambda i: 10 * i + 7, lambda j: 10 * j + 7), ","), RULE),
    "devices.csv": ("a,b,x\n" + table(readings("T{}".format, "R{}".format), ","), RULE),
    "loss.csv": ("tx,rx,path_loss\n" + table([[i, j, -x] for i, j, x in readings()], ","), RULE),
    "snr.csv": ("tx,rx,snr_db\n" + table(readings(shift=120), ","), {"threshold": 30}),
    "chosen.csv": (
        "tx,rx,snr,rssi\n" + table([[i, j, x + 9, x] for i, j, x in readings()], ","),
        RULE | {"columns": "tx,rx,rssi"},
    ),
    "trace.k7": (TRACE, RULE | {"links": TRACE_LINKS}),
}
MATLAB = {
    "struct.mat": (mat(run={"n": 5, "name": "x", "inner": {"T": TOPOLOGY}}), {}),
    "field.mat": (mat(run={"T": TOPOLOGY, "G": POWERS.T}), {"variable": "T"}),
    "cell.mat": (mat(runs=cell("first", sparse.csc_array(TOPOLOGY == 1))), {}),
    "complex.mat": (mat(H=COEFFICIENTS, note="drop 1"), RULE),
    "beside-a-stack.mat": (mat(T=TOPOLOGY, fading=np.full((5, 5, 3), 0.5)), {"variable": "T"}),
    "hdf5.mat": (mat73(T=TOPOLOGY, n=5, note="x"), {}),
    "hdf5-nested.mat": (mat73(run={"parts": ["name", sparse.csc_array(TOPOLOGY * 1.0)]}), {}),
    "hdf5-complex.mat": (mat73(H=COEFFICIENTS), RULE),
    "octave.mat": (OCTAVE + octave("s", "string", "ab 12", elements=1, length=5) + OCTAVE_TOPOLOGY, {}),
    "octave-logical.txt": (
        OCTAVE + octave("T", "bool matrix", " 5 5\n" + table(TOPOLOGY.T.reshape(-1, 1), ""), ndims=2),
        {},
    ),
    "octave-sparse.mat": (
        octave("T", "sparse matrix", table([[v + 1, u + 1, 1] for u, v in HEARD], " "), nnz=13, rows=5, columns=5),
        {},
    ),
    "octave-struct.mat": (
        OCTAVE
        + octave("s", "scalar struct", " 1 1\n# length: 2", ndims=2)
        + octave("n", "scalar", "5")
        + OCTAVE_TOPOLOGY,
        {"variable": "s.T"},
    ),
    "octave-complex.mat": (
        OCTAVE
        + octave(
            "H",
            "complex matrix",
            table([[f"({z.real},{z.imag})" for z in row] for row in COEFFICIENTS], " "),
            rows=5,
            columns=5,
        ),
        RULE,
    ),
}
GRAPHS = {
    "graph.gml": ("\n".join(nx.generate_gml(GRAPH)), {}),
    "graph.gexf": (saved(lambda file: nx.write_gexf(GRAPH, file)), {}),
    "graph.net": (saved(lambda file: nx.write_pajek(GRAPH, file)), {}),
    "mixed.net": ("*Vertices 5\n*Edges\n1 2\n*Arcslist\n1 4\n2 3 4\n3 1 4\n*Arcs\n4 5 2.5 c Blue\n", {}),
    "matrix.net": ("*Vertices 5\n*Matrix\n" + table(ADJACENCY, " "), {}),
    "graph.dot": (
        'digraph { rankdir=LR; 0 -> 1 [dir=both]; 0 -> 3:n; 1 -> {2 "3"} -> 3 /* 4 -> 0 */\n'
        "4 -> 1 [style=invis]; subgraph s { edge [dir=back]; 0 -> 2 [label=<<b>x</b>>] } 3 -> 4 }",
        {},
    ),
    "yed.graphml": (yed([(0, 1, "none", "none"), *((v, u, "standard", "none") for u, v in ARCS if u + v > 1)]), {}),
    "devices.graphml": (
        saved(lambda file: nx.write_graphml(nx.Graph((f"rx{v}", f"tx{u}") for u, v in HEARD), file)),
        {},
    ),
}

# Each link is 10 m long. Only the second source is near another's destination.
SOURCES = np.array([[0, 0], [30, 0], [500, 400], [100, 900.0]])
DESTINATIONS = SOURCES + np.array([10, 0])
PLACES = np.hstack([SOURCES, DESTINATIONS])
DEGREES = [60, 179.999] + PLACES.reshape(-1, 2)[:, ::-1] / [111_195, 111_195 / 2]
DEGREES = np.where(DEGREES > 180, DEGREES - 360, DEGREES).reshape(-1, 4)
DEVICES = [[k, role, *ends[k]] for role, ends in (("rx", DESTINATIONS), ("tx", SOURCES)) for k in range(4)]
NEAR = {"threshold": 52}
POSITIONS = {
    "rows.npz": (npz(tx_pos=SOURCES, rx_pos=DESTINATIONS, tx_power=np.ones(4)), NEAR),
    "columns.mat": (mat(layout={"receivers": DESTINATIONS.T, "transmitters": SOURCES.T}), NEAR),
    "complex.mat": (mat(posTX=SOURCES @ [1, 1j], posRX=DESTINATIONS @ [1, 1j]), NEAR),
    "vectors.npz": (npz(**dict(zip(["xTx", "yTx", "xRx", "yRx"], PLACES.T, strict=True))), NEAR),
    "named-km.npz": (npz(tx_km=SOURCES / 1000, rx_km=DESTINATIONS / 1000), NEAR),
    "bare.txt": (table(PLACES, " "), NEAR | {"gains": "positions"}),
    "km.csv": ("Tx x (km),Tx y (km),Rx x (km),Rx y (km)\n" + table(PLACES / 1000, ","), NEAR),
    "flagged-km.csv": ("tx_x,tx_y,rx_x,rx_y\n" + table(PLACES / 1000, ","), NEAR | {"unit": "km"}),
    "feet.csv": ("src_x_ft,src_y_ft,dst_x_ft,dst_y_ft\n" + table(PLACES / 0.3048, ","), NEAR),
    "flat.csv": ("tx_x,tx_y,rx_x,rx_y,tx_z,rx_z\n" + table(np.pad(PLACES, [(0, 0), (0, 2)]), ","), NEAR),
    "degrees.csv": ("rxLon,rxLat,txLon,txLat\n" + table(DEGREES[:, ::-1], ","), NEAR),
    "chosen.csv": ("x1,y1,x2,y2\n" + table(PLACES, ","), NEAR | {"columns": "x1,y1,x2,y2"}),
    "roles.csv": ("pair,type,x,y\n" + table(DEVICES, ","), NEAR),
    "names.csv": ("node,x_m,y_m\n" + table([[f"{role}{k}", x, y] for k, role, x, y in DEVICES], ","), NEAR),
    "linked.csv": (
        "id,x,y\n" + table([[i, *row[2:]] for i, row in enumerate(DEVICES)], ","),
        NEAR | {"links": "4>0,5>1,6>2,7>3"},
    ),
}

BATCH = np.array([TOPOLOGY, TOPOLOGY.T, np.eye(5, dtype=int)])
CUBE = np.array([*BATCH, TOPOLOGY, TOPOLOGY])
STACKS = {
    "first.npy": (npy(BATCH), {}),
    "channels.npy": (npy(BATCH[:, None] == 1), {}),
    "last.mat": (mat(T=np.dstack(BATCH), K=3), {}),
    "last-hdf5.mat": (mat73(T=np.dstack(BATCH)), {}),
    "cube.npy": (npy(CUBE), {"stack": "first"}),
    "cube-last.npz": (npz(gains=np.dstack(np.where(CUBE, -70, -110) + 20 * np.eye(5))), RULE | {"stack": "last"}),
    "some-negative.npy": (npy(np.where(BATCH, 30, [[[5]], [[-5]], [[5]]])), {"threshold": 20}),
    "cells.mat": (mat(runs=cell(*BATCH)), {}),
    "structs.mat": (mat(runs=np.array([(k, one) for k, one in enumerate(BATCH)], [("seed", "O"), ("T", "O")])), {}),
    "octave.mat": (
        OCTAVE + octave("T", "matrix", " 5 5 3\n" + table(BATCH.swapaxes(1, 2).reshape(-1, 1), ""), ndims=3),
        {},
    ),
    "graphs.dot": ("".join(f"digraph {{ 0 1 2 3 4 {table(np.argwhere(one.T), '->')} }}" for one in BATCH), {}),
}
KINDS = {"pairs": PAIRS, "matrices": MATRICES, "measurements": MEASUREMENTS, "matlab": MATLAB, "graphs": GRAPHS}
NETWORKS = {f"{kind}/{name}": case for kind, cases in KINDS.items() for name, case in cases.items()}
KINDS |= {"positions": POSITIONS, "stacks": STACKS}


@pytest.mark.parametrize("name", NETWORKS)
def test_each_layout_gives_the_network(name):
    content, options = NETWORKS[name]
    for saved_as in (name, "stdin"):
        document = read(saved_as, content, **options)
        order = [LABELS.index(label) for label in document.labels] if "café" in (document.labels or ()) else range(5)
        assert document.network.messages == 5
        assert sorted([order[u], order[v]] for u, v in document.network.arcs.tolist()) == ARCS


@pytest.mark.parametrize("name", POSITIONS)
def test_each_layout_of_positions_gives_the_gains(name):
    document = read(name, POSITIONS[name][0], **POSITIONS[name][1])
    distances = np.linalg.norm(DESTINATIONS[:, None] - SOURCES, axis=2)
    assert document.gains.decibels == pytest.approx(-path_loss_db(distances), abs=0.01)
    assert document.network.arcs.tolist() == [[1, 0]]


@pytest.mark.parametrize("name", STACKS)
def test_a_stack_is_a_batch(name, tmp_path):
    content, options = STACKS[name]
    (path := tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
    places, documents = zip(*read_all(path, **options), strict=True)
    assert [document.network.arcs.tolist() for document in documents[:3]] == [ARCS, sorted(BACKWARDS.tolist()), []]
    assert len(set(places)) == len(places) == (5 if "cube" in name else 3)


@pytest.mark.parametrize(
    ("name", "content", "options"),
    [
        ("graph.g6", saved(lambda file: nx.write_graph6(nx.from_numpy_array(ADJACENCY), file, header=False)), {}),
        ("sparse6", saved(lambda file: nx.write_sparse6(nx.from_numpy_array(ADJACENCY), file)), {}),
        ("graph.gv", f"strict graph G {{ {table(EDGES, ' -- ')} }}", {}),
        ("lines.graphml", yed([(u, v, "none", "none") for u, v in EDGES]), {}),
        ("triangle.csv", table(np.triu(ADJACENCY + ADJACENCY.T > 0) * 1, ","), {"direction": "undirected"}),
    ],
)
def test_an_undirected_graph_has_each_conflict_both_ways(name, content, options):
    assert read(name, content, **options).network.arcs.tolist() == BOTH_WAYS


def test_a_file_of_several_graphs_is_a_batch():
    text = yed([(0, 1, "none", "standard")])
    graph = re.search("<graph .*</graph>", text)[0]
    entries = entries_in(text.replace(graph, graph + graph.replace('"n1"><data><y:P', '"n2"><data><y:P')).encode(), "a")
    assert [entry.document().network.arcs.tolist() for entry in entries] == [[[0, 1]], [[0, 2]]]


def test_repeats_are_averaged_as_powers():
    document = read("trace.k7", TRACE, **RULE, links=TRACE_LINKS)
    assert document.gains.decibels == pytest.approx(DECIBELS)
    assert "averaged as powers" in document.notes[0]
    assert document.labels[0] == "0a:00>0b:00"


def test_links_may_share_a_transmitter():
    document = read("a.csv", "tx,rx,rssi\nap,a,-50\nap,b,-60\n", threshold=-70, links="ap>a,ap>b")
    assert (document.network.arcs.tolist(), document.network.sources.tolist()) == ([[0, 1], [1, 0]], [0, 0])


def test_heights_enter_the_loss_model():
    """At 10 m and 2 m the breakpoint is 640 m away, so at 300 m the loss is still that of free space."""
    gain = read("a.csv", "tx_x,tx_y,tx_z,rx_x,rx_y,rx_z\n0,0,10,300,0,2\n", threshold=0).gains.decibels[0, 0]
    assert gain == pytest.approx(-20 * np.log10(4 * np.pi * 300 * 2.4e9 / 299_792_458), abs=0.05)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("-50,,,\n,-50,,\n-70,,-50,\n,,,-50\n", RULE),
        ("-,0,1\n0,-,0\n0,0,-\n", {}),
        ("start,middle,end\n1,0,0\n0,1,0\n1,0,1\n", {}),
        ("north,east,south\n1,0,0\n0,1,0\n1,0,1\n", {}),
        ("1,0,0\n0,1,0,moved\n1,0,1\n", {}),
        ("node2,node1\n2,0\n", {}),
        ("x,y\n0,2\n", {}),
    ],
)
def test_a_small_table_is_not_taken_for_another_kind(text, options):
    assert read("a.csv", text, **options).network.arcs.tolist() == [[0, 2]]


def test_counts_keep_the_messages_that_no_pair_names():
    assert read("a.txt", "6 2\n0 1\n1 0\n", header=True).network.messages == 6
    assert read("a.txt", "6 2\n0 1\n1 0\n", header=False).network.messages == 7


def test_an_asymmetric_adjacency_matrix_says_which_way_it_was_read():
    assert "a row for each source (--no-transpose" in read("a.csv", table(ADJACENCY, ",")).notes[0]


@pytest.mark.parametrize(
    ("content", "options", "flags"),
    [
        ("alpha,beta\nhall,study\nstudy,attic\n", {}, "--header.*--no-header"),
        ("3 2\n1 2\n2 3\n", {}, "--header.*--no-header"),
        ("5 30\n" + table(ARCS, " "), {}, "--header.*--no-header"),
        ("5 7\n" + table([*EDGES, [2, 4]][:7], " "), {}, "--direction directed.*--direction undirected"),
        ("0 1 2\n1 2 3\n2 3 4\n3 4 0\n4 0 1\n", {}, "--columns 2,3.*--columns 1,2"),
        ("Opfer,Störer\n" + table(BACKWARDS, ","), {}, "--columns 1,2.*--columns 2,1"),
        ("# receiver hears source\n" + table(BACKWARDS, " "), {}, "--columns 2,1"),
        (table([[7, *arc, 2] for arc in ARCS], ","), {}, "4 columns.*--columns"),
        (table([[*arc, k % 2] for k, arc in enumerate(ARCS)], " "), {}, "--roles .#3=conflict.*--roles .#3=ignore"),
        (
            "drop,tx,rx\n" + table([[k // 4, *arc] for k, arc in enumerate(ARCS)], ","),
            {},
            "many networks.*--roles drop=ignore",
        ),
        (("tx,rx\n" + table(ARCS, ",")) * 2, {}, "header comes again"),
        ("tx,rx\n" + table([[u, v + 5] for u, v in HEARD], ","), {}, "--links.*--direction"),
        ("ap1 ue1\nap1 ue2\nap2 ue3\n", {}, "--links.*--direction"),
        ("[[0, 1],\n[1, 2],\n[2, 0]]\n", {}, "line"),
        (table(np.triu(ADJACENCY), ","), {}, "--direction directed.*--direction undirected"),
        (frame(np.where(np.tri(5), DECIBELS, np.nan)).to_csv(), RULE, "--direction undirected.*--direction directed"),
        (frame(TOPOLOGY).rename(columns={"a1": "d", "d": "e"}).to_csv(), {}, "do not name the same links"),
        (table(-DECIBELS, ","), RULE, "--gains loss.*--gains linear"),
        (table(-DECIBELS, ","), {"density": 0.5}, "--gains loss"),
        (table(DECIBELS + 120, ","), {"threshold": 30}, "--gains linear.*--gains db"),
        (table(COEFFICIENTS.real, ","), RULE, "--gains amplitude.*--gains db"),
        (table(np.nan_to_num(GAPS + 76.1), ","), {"threshold": -10}, "--zeros no-link.*--zeros 0db"),
        ("tx,rx,rssi\n" + table(readings(), ","), {}, "--density"),
        (MEASUREMENTS["chosen.csv"][0], RULE, "'snr', 'rssi'.*--roles"),
        (table(np.nan_to_num(GAPS, nan=777), ","), RULE, "777 cannot be a measurement.*--no-link 777"),
        (table(np.where(TOPOLOGY, POWERS, -77), ","), RULE, "-77 cannot be a measurement.*--no-link=-77"),
        (table([[f"A{u}", f"B{v}"] for u, v in HEARD], ","), {}, "--links.*--direction"),
        ("j,i\n" + table(ARCS, ","), {}, "--columns 1,2.*--columns 2,1"),
        ("second,first\n" + table(ARCS, ","), {}, "--columns 1,2.*--columns 2,1"),
        ("id,a,b\n" + table([[k, *arc] for k, arc in enumerate(ARCS)], ",") + "Total,10,16\n", {}, "row of totals"),
        ("source,target,type\n0,1,Undirected\n1,2,Both\n", {}, "line 3, 'type': 'Both' is neither"),
        (table(1 / POWERS, ","), {"density": 0.5}, "losses or distances.*--gains linear"),
        (TRACE, RULE, "--links"),
        (TRACE, RULE | {"links": "0a:00>0b:01,0b:01>0a:02"}, "cannot send and receive"),
        (TRACE, RULE | {"links": "0a:00>0c:00"}, "two devices of the file"),
        (POSITIONS["flagged-km.csv"][0], NEAR, "--unit m.*--unit km.*--unit degrees"),
        (POSITIONS["linked.csv"][0], NEAR, "--links"),
        ("tx_x_yd,tx_y_yd,rx_x_yd,rx_y_yd\n" + table(PLACES, ","), NEAR, "no gain from its own"),
        (npz(tx=SOURCES[:3, :2], rx=DESTINATIONS[:3, :2]), NEAR, "--no-transpose.*--transpose"),
        (npy(np.full((3, 3, 3), 2.5)), RULE, "--stack first.*--stack last"),
        (mat(runs=cell(TOPOLOGY, POWERS)), {}, r"runs\{2\}.*--variable"),
        (workbook(gains=[[1, "=0+1"], [0, 1]]), {}, "formula in cell B1"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_an_open_question_stops_the_reading_and_names_its_answers(content, options, flags):
    with pytest.raises(InputError, match=flags):
        read("a.txt", content, **options)


def test_every_option_has_a_flag(cli):
    assert {f"--{name.replace('_', '-')}" for name in ReadOptions.model_fields} <= set(
        cli("inspect", "--help")[1].split()
    )
