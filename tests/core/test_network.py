import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from scipy import sparse

from known import heard, networks
from lcg_core.errors import InputError, TooLargeError
from lcg_core.problem.network import HEARD_BY, HEARS, Network
from lcg_core.runtime.atomic import atomic_folder, atomic_path, surviving_folder


@pytest.mark.parametrize("form", [list, np.array, sparse.csr_array])
def test_a_row_of_the_topology_is_what_a_destination_hears(form):
    assert Network.from_topology(form([[1, 0, 1], [1, 1, 0], [0, 1, 1]])).arcs.tolist() == [[0, 1], [1, 2], [2, 0]]


def test_messages_with_a_common_end_conflict_both_ways():
    network = Network.from_topology([[1, 1, 0], [0, 1, 0], [0, 0, 1]], demands=[[0, 0], [1, 0], [1, 1], [2, 2]])
    assert network.arcs.tolist() == [[0, 1], [1, 0], [1, 2], [2, 0], [2, 1]]
    assert network.source_of.tolist() == [0, 1, 1, 2]


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: Network.from_arcs(3, [[0, 3]]), r"arc \[0, 3\] is out of range"),
        (lambda: Network.from_arcs(3, [[-1, 0]]), "out of range"),
        (lambda: Network.from_arcs(0, []), "1 to"),
        (lambda: Network.from_topology([[1, 0], [1, 0]]), r"demand \[1, 1\] has no link"),
        (lambda: Network.from_topology([[1, 0]], [[0, 1]]), "out of range"),
        (lambda: Network.from_topology([1, 0, 1]), "is a matrix"),
        (lambda: Network.from_topology([[1, 0]]), "needs demands"),
        (lambda: Network.from_topology([[1, 0], [1]]), "differ in length"),
        (lambda: Network.from_topology([[1, 0.5], [0, 1]]), r"\[0\]\[1\] is 0.5"),
    ],
)
def test_a_bad_network_names_its_fault(build, cause):
    with pytest.raises(InputError, match=cause):
        build()


def test_arcs_are_counted_before_they_are_built():
    with pytest.raises(TooLargeError, match="9,999,900,000 arcs"):
        Network.from_topology([[1]], [[0, 0]] * 100_000)


@given(networks())
def test_the_sparse_rows_agree_with_the_arcs(network):
    hears = heard(network)
    for v in range(network.messages):
        assert set(network.heard.row(v)) == hears[v]
        assert set(network.hearers.row(v)) == {u for u, others in enumerate(hears) if v in others}
        directions = network.directions[network.neighbors.start[v] : network.neighbors.start[v + 1]]
        expected = {u: HEARS * (u in hears[v]) + HEARD_BY * (v in hears[u]) for u in range(network.messages)}
        assert dict(zip(network.neighbors.row(v), directions, strict=True)) == {u: d for u, d in expected.items() if d}


@given(networks(5))
def test_splitting_is_the_lexicographic_product_with_a_clique(network):
    product = nx.lexicographic_product(network.to_networkx(), nx.complete_graph(3, nx.DiGraph))
    assert network.split(3).arcs.tolist() == sorted([3 * u + i, 3 * v + j] for (u, i), (v, j) in product.edges)


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    (path := tmp_path / "kept.txt").write_text("old")
    with pytest.raises(ZeroDivisionError), atomic_path(path) as draft:
        draft.write_text(str(1 / draft.write_text("")))
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("kept.txt", "old")]


def test_a_folder_survives_a_crash_between_the_two_renames(tmp_path, monkeypatch):
    (folder := tmp_path / "policy").mkdir()
    (folder / "file").write_text("old")
    rename = type(folder).rename
    monkeypatch.setattr(type(folder), "rename", lambda old, new: 1 / 0 if new == folder else rename(old, new))
    with pytest.raises(ZeroDivisionError), atomic_folder(folder) as draft:
        (draft / "file").write_text("new")
    assert (surviving_folder(folder) / "file").read_text() == "old"
