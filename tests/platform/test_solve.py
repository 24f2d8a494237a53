import json
import threading
import time
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

import known
import lcg
from known import DIRECTED_RING, PENTAGON, TRIANGLE_HEARD, decodes, network, networks, random_network, request, ring
from lcg.solving.dispatch import solve_requests
from lcg.solving.request import Request
from lcg_core.families import City, Wireless
from lcg_core.problem.network import Network
from lcg_core.verifiers.scheme import decoding_fault
from lcg_formats.reading import as_document
from lcg_models.architecture import Architecture
from lcg_models.policy import Policy

SCHEMES = ("tdma", "osia", "ovia", "ssia", "svia")
ENGINES = ("auto", "policy", "search", "exact", "sli", "tabucol")
ANSWERS = [
    (DIRECTED_RING, ("1/3", "1/2", "1/2", "1/2", "1/2"), "osia"),
    (PENTAGON, ("1/3", "1/3", "2/5", "1/3", "2/5"), "ovia"),
    (TRIANGLE_HEARD, ("1/4", "1/4", "1/4", "1/3", "1/3"), "ssia"),
    (ring(4, 1, 2, 3), ("1/4",) * 5, "tdma"),
]


def without_time(result):
    return result.to_dict() | {"seconds": None}


@pytest.mark.parametrize("engine", ENGINES[:4])
@pytest.mark.parametrize(("fields", "dofs", "simplest"), ANSWERS)
def test_each_engine_finds_the_known_answers(fields, dofs, simplest, engine):
    for scheme, dof in zip((*SCHEMES, "best"), (*dofs, dofs[-1]), strict=True):
        result = lcg.solve(fields, scheme=scheme, engine=engine)
        assert (result.dof, result.scheme) == (Fraction(dof), simplest if scheme == "best" else scheme)
        assert result.engine == engine or (engine == "auto" and result.engine in ("search", "exact"))
        assert (result.colors is None) == (result.scheme in ("ssia", "svia"))
        assert decodes(network(fields), result.precoders)
        assert lcg.verify(fields, result)


@pytest.mark.parametrize(("fields", "dof"), [(PENTAGON, "2/5"), (ring(7, 1, 6), "3/7"), (ring(9, 1, 8), "4/9")])
def test_odd_rings_are_proved_by_a_shannon_bound(fields, dof):
    result = lcg.solve(fields)
    assert (result.dof, result.optimal, result.bound.kind, result.orthogonal) == (
        Fraction(dof),
        True,
        "shannon",
        Fraction(dof),
    )


def test_a_small_core_bounds_a_large_network():
    long_odd_ring = np.add(ring(41, 1, 40)["arcs"], 5).tolist()
    result = lcg.solve({"messages": 46, "arcs": PENTAGON["arcs"] + long_odd_ring})
    assert (result.dof, result.optimal, result.bound.messages) == (Fraction(2, 5), True, (0, 1, 2, 3, 4))


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    ("fields", "dof"), [(ring(1), 1), (ring(3), 1), ({"messages": 4, "arcs": [[1, 2], [3, 3]]}, Fraction(1, 2))]
)
def test_networks_with_next_to_nothing_in_them(fields, dof, engine):
    for scheme in (*SCHEMES, "best"):
        result = lcg.solve(fields, scheme=scheme, engine=engine)
        assert (result.dof, result.optimal) == (dof, True)


@pytest.mark.parametrize(
    ("fields", "options", "status", "dof"),
    [
        (PENTAGON, {"scheme": "tdma", "colors": 2}, "infeasible", None),
        (PENTAGON, {"scheme": "tdma", "colors": 2, "engine": "search"}, "not_found", None),
        (PENTAGON, {"scheme": "tdma", "colors": 2, "engine": "policy"}, "not_found", None),
        (PENTAGON, {"scheme": "tdma", "colors": 2, "engine": "exact", "solver": "gurobi"}, "infeasible", None),
        (PENTAGON, {"scheme": "tdma", "colors": 3, "engine": "tabucol"}, "solved", "1/3"),
        (PENTAGON, {"scheme": "ssia", "dimensions": 2}, "infeasible", None),  # By the Shannon bound
        (PENTAGON, {"scheme": "ssia", "dimensions": 1, "engine": "policy"}, "infeasible", None),
        (PENTAGON, {"scheme": "ovia", "dimensions": 5}, "solved", "2/5"),
        (PENTAGON, {"scheme": "ovia", "streams": 3}, "solved", "3/8"),
        (PENTAGON, {"scheme": "ovia", "streams": 2, "colors": 4}, "infeasible", None),
        (PENTAGON, {"scheme": "svia", "streams": 2, "dimensions": 5, "engine": "policy"}, "solved", "2/5"),
        (DIRECTED_RING, {"scheme": "osia", "colors": 2}, "infeasible", None),
        (DIRECTED_RING, {"scheme": "osia", "colors": 3, "dimensions": 2, "engine": "policy"}, "solved", "1/2"),
        (TRIANGLE_HEARD, {"scheme": "osia", "dimensions": 3}, "infeasible", None),
        (TRIANGLE_HEARD, {"scheme": "svia", "streams": 2}, "solved", "1/3"),
        (TRIANGLE_HEARD, {"colors": 4}, "solved", "1/4"),
        (
            ring(7, 1, 2, 4),
            {"scheme": "ssia", "dimensions": 3, "engine": "exact"},
            "not_found",
            None,
        ),  # Our own set of vectors
    ],
)
def test_targets(fields, options, status, dof):
    result = lcg.solve(fields, **options)
    assert (result.status, result.dof) == (status, dof and Fraction(dof))
    assert (result.precoders is None) == (result.scheme is None) == (status != "solved")
    if status == "solved" and "streams" in options:
        assert result.streams == options["streams"]


@settings(max_examples=150)
@given(networks(7), st.integers(1, 7), st.integers(1, 5), st.sampled_from(["auto", "exact"]))
def test_infeasible_is_said_exactly_when_brute_force_finds_nothing(graph, colors, dimensions, engine):
    closed = [others | {v} for v, others in enumerate(known.heard(graph))]
    possible = any(
        max(c) < colors and all(len({c[u] for u in seen}) <= dimensions for seen in closed)
        for c in known.proper_colorings(graph)
    )
    result = lcg.solve(graph, scheme="osia", colors=colors, dimensions=dimensions, engine=engine)
    assert result.status == ("solved" if possible else "infeasible")
    assert not possible or (np.max(result.colors) < colors and result.dimensions <= dimensions)


@given(networks(6), st.randoms(use_true_random=False))
def test_optima_bounds_relabelling_and_one_more_arc(graph, random):
    best = lcg.solve(graph)
    assert lcg.solve(graph, scheme="tdma").dimensions == known.chromatic(graph) == 1 / best.orthogonal
    assert lcg.solve(graph, scheme="osia").dimensions == known.local_chromatic(graph)
    assert (
        Fraction(1, known.local_chromatic(graph))
        <= best.dof
        == best.bound.dof
        <= Fraction(1, known.longest_acyclic(graph))
    )
    assert decodes(graph, best.precoders)
    order = np.array(random.sample(range(graph.messages), graph.messages))
    assert lcg.solve(graph.subnetwork(order)).dof == best.dof
    arc = [random.randrange(graph.messages) for _ in range(2)]
    assert lcg.solve(Network.from_arcs(graph.messages, [*graph.arcs.tolist(), arc])).dof <= best.dof


@pytest.mark.parametrize("engine", ["auto", "policy"])
@pytest.mark.parametrize(
    ("fields", "scheme", "dof"),
    [(DIRECTED_RING, "tdma", "1"), (ring(4, 1, 2, 3), "ssia", "1/2"), (ring(3, 1, 2), "best", "2/3")],
)
def test_two_antennas(fields, scheme, dof, engine):
    result = lcg.solve(fields, scheme=scheme, antennas=2, engine=engine)
    assert (result.dof, result.optimal, result.antennas) == (Fraction(dof), True, 2)
    assert lcg.verify(fields, result)
    assert not lcg.verify(fields, result.to_dict() | {"antennas": 1})
    assert "--antennas 2" in lcg.verify(fields | {"antennas": 1}, result).fault


def test_antennas_do_not_separate_messages_from_one_source():
    assert lcg.solve({"topology": [[1], [1]], "demands": [[0, 0], [0, 1]]}, antennas=2).dof == Fraction(1, 2)


@pytest.mark.parametrize("engine", ["auto", "policy"])
def test_a_seed_gives_the_same_result_alone_and_among_others(engine):
    graphs = [Wireless(size=12).draw(np.random.default_rng(seed)) for seed in range(12)]
    options = {"scheme": "ssia", "engine": engine, "seed": 5, "time_limit": 100}
    assert [without_time(r) for r in lcg.solve_many(graphs, **options)] == [
        without_time(lcg.solve(g, **options)) for g in graphs
    ]


def test_a_policy_answer_comes_from_the_weights_alone(tmp_path):
    Policy.untrained(Architecture()).save(tmp_path / "policy")
    graph, options = (
        random_network(40, 0.2, 0),
        {"scheme": "tdma", "samples": 1, "steps": 3, "policy": tmp_path / "policy"},
    )
    assert lcg.solve(graph, engine="policy", **options).status == "not_found"
    assert lcg.solve(graph, **options).engine != "policy"


def test_auto_lets_a_named_policy_open(tmp_path):
    Policy.load().save(tmp_path / "policy")
    result = lcg.solve(TRIANGLE_HEARD, policy=tmp_path / "policy")
    assert (result.engine, result.optimal) == ("policy", True)


def test_no_scheme_leaves_unverified(monkeypatch):
    monkeypatch.setattr("lcg_solvers.portfolio.dsatur", lambda graph: np.arange(graph.messages) % 2)
    with pytest.raises(RuntimeError, match="receiver 0 cannot decode"):
        lcg.solve(PENTAGON)


def test_auto_has_a_scheme_however_soon_it_is_stopped():
    (stop := threading.Event()).set()
    graph = random_network(120, 0.3, 0)
    (stopped,) = solve_requests([Request.of(as_document(graph), {"time_limit": 1e6})], stop=stop)
    assert lcg.verify(graph, stopped)
    assert lcg.verify(graph, lcg.solve(graph, time_limit=1e-9))


def test_every_kind_of_network_argument(tmp_path):
    topology = np.array([[1, 0, 1], [1, 1, 0], [0, 1, 1]])
    (path := tmp_path / "triangle.json").write_text(json.dumps(ring(3, 1)))
    forms = [
        topology,
        topology.tolist(),
        sparse.csr_matrix(topology),
        {"topology": topology},
        path,
        str(path),
        nx.cycle_graph("abc", nx.DiGraph),
    ]
    assert [result.dof for result in lcg.solve_many(forms)] == [Fraction(1, 2)] * len(forms)
    assert lcg.solve(forms[-1]).labels == ("a", "b", "c")
    assert lcg.solve(nx.cycle_graph(3), colors=np.int64(3)).dof == Fraction(1, 3)


def test_a_request_overrides_the_options_and_passes_its_name_through():
    result = lcg.solve(DIRECTED_RING | {"scheme": "tdma", "name": "<b>x</b>\x1b", "meta": {"k": [1]}}, scheme="osia")
    assert (result.scheme, result.name, json.loads(result.to_json())["meta"]) == ("tdma", "<b>x</b>\x1b", {"k": [1]})
    assert lcg.Result.from_dict(json.loads(result.to_json())) == result
    assert json.loads(lcg.solve(PENTAGON | {"name": "\ud800 é"}, scheme="tdma").to_json())["name"] == "\ud800 é"
    assert str(result).startswith("<b>x</b>\\x1b\n")
    assert "&lt;b&gt;x" in result._repr_html_()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"sceme": "tdma"}, "unknown key 'sceme' .did you mean 'scheme'"),
        ({"scheme": "fast"}, "scheme: input should be"),
        ({"scheme": "osia", "streams": 2}, "ask for ovia"),
        ({"scheme": "ssia", "colors": 3}, "not colours"),
        ({"colors": True}, "colors"),
        ({"time_limit": float("nan")}, "time_limit"),
        ({"antennas": 2, "engine": "exact"}, "one antenna"),
        ({"policy": "/no/such/policy"}, "no such policy folder"),
    ],
)
def test_a_bad_option_is_named(options, cause):
    with pytest.raises(lcg.InputError, match=cause):
        lcg.solve(PENTAGON, **options)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"dof": "1/2"}, "'dof' is 1/2"),
        ({"scheme": "osia"}, "has one stream"),
        ({"optimal": False}, "'optimal' is false"),
        ({"bound": None}, "without a bound"),
        ({"bound": {"dof": "2/5", "kind": "shannon", "messages": [0, 1, 2, 3]}}, "prove 1/2"),
        ({"bound": {"dof": "2/5", "kind": "acyclic", "messages": [0, 1, 2]}}, "does not hear"),
        ({"status": "not_found", "precoders": None}, "no scheme"),
    ],
)
def test_verify_checks_every_claim(changes, cause):
    result = lcg.solve(request(network(PENTAGON))).to_dict()
    assert lcg.verify(PENTAGON, {"precoders": result["precoders"]}).dof == "2/5"
    assert cause in lcg.verify(PENTAGON, result | changes).fault


def test_one_pause_while_the_verifier_is_timed_does_not_veto_a_better_scheme(monkeypatch):
    def pausing(network, precoders, receivers=None, antennas=1):
        for i, _ in enumerate(receivers or ()):
            time.sleep(0.2 * (i == 5))  # Scaled from the sample to the whole network, it would be 20 s.
        return decoding_fault(network, precoders, None if receivers is None else [], antennas=antennas)

    monkeypatch.setattr("lcg.solving.job.decoding_fault", pausing)
    result = lcg.solve(City(size=10_000).draw(np.random.default_rng(77)), time_limit=15)
    assert (result.dof, result.optimal) == (Fraction(1, 7), True)
