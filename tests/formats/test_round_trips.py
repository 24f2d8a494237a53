"""Random networks go out through other libraries' writers, with their common options, and must come back."""

import random
from collections import Counter

import networkx as nx
import numpy as np
import pandas
import pytest
import scipy.io
import torch
from scipy import sparse
from torch_geometric.data import Batch, Data

import lcg
from formats.test_formats import ARCS, FRAME, LABELS, TOPOLOGY, read, saved
from formats.test_saved_files import DECIBELS, RULE, npy, npz, readings
from lcg_formats.reading import as_document

NETWORKS = 100  # For each library
NAMINGS = [
    str,
    lambda v: str(v + 1),
    "cell_{}".format,
    "AP {}".format,
    lambda v: f"{['north', 'south', 'east', 'west'][v % 4]}{'abc'[v // 4]}",
]


def random_topology(rng):
    """Each message has a conflict, as a list of pairs cannot show one that has none."""
    size, density = rng.randint(3, 12), rng.uniform(0.1, 0.7)
    topology = np.array([[i == j or rng.random() < density for i in range(size)] for j in range(size)], int)
    for v in range(size):
        topology[v, (v + rng.randrange(1, size)) % size] = 1
    return topology


def random_matrix(topology, rng):
    """Return the topology as itself, as an adjacency matrix or as gains, with the options that go with that."""
    size = len(topology)
    spread = np.array([[rng.uniform(-8, 8) for _ in range(size)] for _ in range(size)])
    decibels = (np.where(topology, -78, -103) + 22 * np.eye(size) + spread).round(rng.choice([0, 1, 4]))
    gaps = np.where(topology | (spread > 0), decibels, np.nan)
    return rng.choice(
        [
            (topology.astype(rng.choice([int, float, bool])), {}),
            (topology.T - np.eye(size, dtype=int), {}),
            (decibels, RULE),
            (gaps, RULE),
            (np.nan_to_num(gaps, nan=rng.choice([0, -np.inf])), RULE),
            (-decibels, RULE),
            (10 ** (gaps / 10), RULE),
            (10 ** (decibels / 20) * np.exp(1j * spread), RULE),
        ]
    )


def through_pandas(frame, rng, **options):
    if rng.random() < 0.15 and not frame.isna().any(axis=None) and " " not in frame.to_csv():
        return frame.to_string(index=options["index"], header=options["header"], float_format="{:.6g}".format)
    separator = rng.choice(",;\t|")
    decimal = rng.choice(".,") if separator == ";" else "."
    return frame.to_csv(
        sep=separator, decimal=decimal, na_rep=rng.choice(["", "NaN", "NA"]), quoting=rng.choice([0, 1, 2]), **options
    )


def pandas_matrix(topology, names, rng):
    values, options = random_matrix(topology, rng)
    frame, index, header = pandas.DataFrame(values, names, names), rng.random() < 0.6, rng.random() < 0.7
    if index and header:
        frame = frame[rng.sample(names, len(names))] if rng.random() < 0.5 else frame
        frame.index.name = rng.choice([None, None, "link", "rx"] if options else [None, "link"])
    return "a.csv", through_pandas(frame, rng, index=index, header=header), options


def pandas_pairs(topology, names, rng):
    source, target = rng.choice(
        [("source", "target"), ("Tx", "Rx"), ("interferer", "victim"), ("i", "j"), ("n1", "n2")]
    )
    pairs = [(names[u], names[v]) for u, v in np.argwhere(topology.T) if u != v]
    frame, header = (
        pandas.DataFrame(rng.sample(pairs, len(pairs)) if rng.random() < 0.5 else pairs, columns=[source, target]),
        rng.random() < 0.7,
    )
    if header and source not in ("i", "n1") and rng.random() < 0.5:
        frame = frame[[target, source]]
    if rng.random() < 0.4:
        frame["weight"] = [rng.choice([2, 3, 7]) * rng.choice([1, 1, 1.5]) for _ in pairs]
    return "a.csv", through_pandas(frame, rng, index=rng.random() < 0.5, header=header), {}


def pandas_measurements(topology, names, rng):
    heard = [(u, v) for u, v in np.ndindex(topology.shape) for _ in range(rng.randint(topology[v, u], 2))]
    rows = [
        (names[u], names[v], round((-75 if topology[v, u] else -100) + rng.uniform(-5, 5), 1), rng.randint(11, 26))
        for u, v in heard
    ]
    frame = pandas.DataFrame(rows, columns=["src", "dst", rng.choice(["rssi", "Power (dBm)", "value"]), "channel"])
    return "a.csv", through_pandas(frame[rng.sample(list(frame), 4)], rng, index=rng.random() < 0.5, header=True), RULE


def numpy_files(topology, names, rng):
    values, options = random_matrix(topology, rng)
    style = {
        "delimiter": rng.choice(" ,\t;"),
        "header": rng.choice(["", "made in May", "a b"]),
        "fmt": rng.choice(["%.18e", "%.6g"]),
    }
    content = rng.choice(
        [
            npy(np.asfortranarray(values)),
            npz(A=values, n=len(values)),
            saved(lambda file: np.savetxt(file, values, **style)),
        ]
    )
    return "a", content, options


def scipy_files(topology, names, rng):
    values, options = random_matrix(topology, rng)
    values = np.nan_to_num(values * 1.0, neginf=0)
    matrix = rng.choice([np.array, sparse.coo_array, sparse.csr_array, sparse.csc_matrix])(values)
    writers = [
        lambda file: scipy.io.mmwrite(file, matrix),
        lambda file: scipy.io.savemat(file, {"A": matrix}, format=rng.choice("45")),
        lambda file: scipy.io.savemat(file, {"s": {"A": matrix, "by": "me"}, "k": 2}, do_compression=True),
        lambda file: sparse.save_npz(file, sparse.coo_array(matrix).asformat(rng.choice(["csr", "csc", "coo"]))),
    ]
    return "a.mat", saved(rng.choice(writers)), options


def networkx_files(topology, names, rng):
    graph = nx.relabel_nodes(
        nx.from_numpy_array(topology.T - np.eye(len(names)), create_using=nx.DiGraph), dict(enumerate(names))
    )
    delimiter = "," if " " in names[0] else rng.choice(" ,\t")
    writers = [nx.write_gml, nx.write_gexf, nx.write_pajek, nx.write_graphml]
    writers += [
        lambda *given: nx.write_adjlist(*given, delimiter=delimiter),
        lambda *given: nx.write_weighted_edgelist(*given, delimiter=delimiter),
    ]
    writers += [lambda *given: nx.write_edgelist(*given, delimiter=delimiter, data=rng.random() < 0.5)]
    return "a", saved(lambda file: rng.choice(writers)(graph, file)), {}


@pytest.mark.parametrize(
    "write", [pandas_matrix, pandas_pairs, pandas_measurements, numpy_files, scipy_files, networkx_files]
)
def test_a_saved_network_comes_back_or_its_refusal_names_a_flag(write):
    outcomes = Counter()
    for seed in range(NETWORKS):
        topology = random_topology(rng := random.Random(seed))
        names = list(map(rng.choice(NAMINGS), range(len(topology))))
        name, content, options = write(topology, names, rng)
        try:
            document = read(name, content, **options)
        except lcg.InputError as error:
            outcomes["refused" if "--" in str(error) else f"{seed}: {error}"] += 1
            continue
        order = [names.index(label) for label in document.labels or names]
        back = np.eye(len(order), dtype=int)
        for u, v in document.network.arcs:
            back[order[v], order[u]] = 1
        outcomes[
            "right"
            if document.network.messages == len(names) and np.array_equal(back, topology)
            else f"{seed}: misread"
        ] += 1
    assert outcomes.keys() <= {"right", "refused"}
    assert outcomes["right"] > 0.75 * NETWORKS


TENSOR = torch.tensor(TOPOLOGY, dtype=torch.float32)
OBJECTS = {
    "frame": FRAME[LABELS[::-1]],
    "frame of pairs": pandas.DataFrame(ARCS, columns=["tx", "rx"])[["rx", "tx"]],
    "frame with blanks": FRAME.astype("Int64").replace(0, pandas.NA),
    "adjacency": nx.to_scipy_sparse_array(nx.DiGraph(ARCS), range(5)),
    "numpy integers": {
        "messages": np.int32(5),
        "arcs": [tuple(arc) for arc in np.uint8(ARCS)],
        "meta": {"k": np.int8(1)},
    },
    "tensor of arcs": {"messages": 5, "arcs": torch.tensor(ARCS)},
    "gradients": TENSOR.clone().requires_grad_(),
    "half precision": TENSOR.bfloat16(),
    "sparse tensor": TENSOR.to_sparse().requires_grad_(),
    "geometric": Data(edge_index=torch.tensor(ARCS).T, num_nodes=5),
}


@pytest.mark.parametrize("name", OBJECTS)
def test_an_object_in_memory_gives_its_network(name):
    document = as_document(OBJECTS[name])
    assert (document.network.messages, document.network.arcs.tolist()) == (5, ARCS)
    assert document.labels == (tuple(LABELS) if name in ("frame", "frame with blanks") else None)
    assert all(type(value) is int for value in document.fields.get("meta", {}).values())


def test_gains_in_memory_may_be_a_frame_or_a_tensor():
    long = pandas.DataFrame(readings(), columns=["tx", "rx", "rssi"])
    wide = long.pivot_table(index="tx", columns="rx", values="rssi")
    for gains in (long, wide, torch.tensor(DECIBELS, requires_grad=True)):
        assert lcg.from_gains(gains, **RULE).network.arcs.tolist() == ARCS


@pytest.mark.parametrize(
    ("thing", "cause"),
    [
        (Batch.from_data_list([OBJECTS["geometric"]] * 2), "to_data_list"),
        (Data(x=TENSOR), "edge_index"),
        (FRAME.reset_index().iloc[:, :5], "5 × 4"),
        (np.ones((2, 3, 3)), "solve_many"),
        ([[1, 0], [1]], "differ in length"),
        (DECIBELS, "lcg.from_gains"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_unusable_object_is_refused(thing, cause):
    with pytest.raises(lcg.InputError, match=cause):
        as_document(thing)
