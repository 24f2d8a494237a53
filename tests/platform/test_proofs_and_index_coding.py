"""What users do with proofs and side information: store them, verify them, read them."""

import json
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest

import lcg
from known import PENTAGON, ROOT, TRIANGLE_HEARD, ring
from lcg.solving.results.checking import explain
from lcg.solving.results.claims import MOST_PROOF_ENTRIES, MOST_PROOF_STEPS
from lcg_benchmarks.textbook import clique_and_cycle_cover, completion, greedy_coloring
from lcg_core.errors import TooLargeError

HELD = {"side_information": [[1, 4], [0, 2], [1, 3], [2, 4], [0, 3]]}
STORED = ROOT / "tests" / "stored" / "format-1"


def stored(name):
    return json.loads((STORED / f"result-{name}.json").read_text())


def with_proof(proof):
    result = stored("with-proof")
    return result | {"bound": result["bound"] | {"proof": proof}}


@pytest.mark.parametrize(("name", "network"), [("with-proof", HELD), ("without-proof", PENTAGON)])
def test_stored_results_open_whole_and_verify(name, network):
    result = lcg.Result.from_dict(stored(name))
    assert result.to_dict() == stored(name)
    assert (result.bound.kind, result.bound.proof is None) == ("shannon", name == "without-proof")
    assert lcg.verify(network, result)
    assert ("holds no proof" in str(explain(network, result))) == (name == "without-proof")
    assert "2/5" in result._repr_html_()


def test_side_information_gives_the_broadcast_rate():
    result = lcg.solve(HELD)
    assert (result.broadcast_rate, result.optimal) == (Fraction(5, 2), True)
    assert "Broadcast  rate 5/2" in str(result)
    assert lcg.Result.from_dict(json.loads(result.to_json())) == result
    assert "no code needs fewer than 2" in str(lcg.solve(HELD, scheme="tdma"))
    assert "'broadcast_rate' is 2" in lcg.verify(HELD, result.to_dict() | {"broadcast_rate": "2"}).fault
    assert "broadcast_rate" not in lcg.solve(PENTAGON).to_dict()


def test_a_receiver_hears_what_it_does_not_hold():
    assert lcg.Network.from_side_information([[1], [], [0, 1, 1]]).arcs.tolist() == [[0, 1], [2, 0], [2, 1]]


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"side_information": []}, "at least 1"),
        ({"side_information": [[1], [2]]}, "receiver 1 cannot hold 2: messages are numbered 0 to 1"),
        ({"side_information": [[0], []]}, "receiver 0 cannot hold 0: that is the message it wants"),
        ({"side_information": [[True], []]}, r"side_information\[0\]\[0\]"),
        (HELD | {"messages": 5}, "leave out 'messages'"),
        ({"side_information": [[]] * 20_000}, "leaves 399,980,000 arcs"),
    ],
)
def test_bad_side_information_is_named(fields, cause):
    with pytest.raises(lcg.InputError, match=cause):
        lcg.solve(fields)


@pytest.mark.parametrize(
    "proof",
    [
        "steps",
        [["decode", 1, 0]],
        [["guess", 1, [0], [0]]],
        [["decode", 1.5, 0, [0]]],
        [["decode", True, 0, [0]]],
        [["decode", 2**53, 0, [0]]],
        [["decode", 1, [0], [0]]],
        [["merge", 1, 0, [0]]],
    ],
)
def test_a_malformed_proof_is_bad_input(proof):
    with pytest.raises(lcg.InputError, match="proof"):
        lcg.verify(HELD, with_proof(proof))


def test_a_proof_is_checked_up_to_its_limits_and_refused_unread_past_them():
    proof = stored("with-proof")["bound"]["proof"]
    assert lcg.verify(HELD, with_proof(proof + [["subset", 1, [], []]] * (MOST_PROOF_STEPS - len(proof))))
    for large in (["no step"] * (MOST_PROOF_STEPS + 1), [["merge", 1, [], ["no message"] * (MOST_PROOF_ENTRIES + 1)]]):
        with pytest.raises(TooLargeError, match="the limit is"):
            lcg.verify(HELD, with_proof(large))


def test_a_false_proof_is_invalid_and_is_not_explained():
    result = with_proof(stored("with-proof")["bound"]["proof"][:-1])
    assert "prove 1/2, not 2/5" in lcg.verify(HELD, result).fault
    with pytest.raises(lcg.InputError, match="cannot be explained"):
        explain(HELD, result)


def test_the_command_trims_a_proof_and_numbers_its_inequalities(cli, tmp_path):
    (path := tmp_path / "result.json").write_text(json.dumps(with_proof(stored("with-proof")["bound"]["proof"] * 3)))
    status, out, _ = cli("verify", ROOT / "examples" / "pentagon.json", path, "--explain")
    assert (status, "(7)" in out) == (0, False)
    assert "(3)  g(2, 3) + g(3, 4) − g(2, 3, 4) − g(3) ≥ 0" in out
    assert "so 2β ≥ 5, and the DoF is at most 2/5" in out
    assert cli("verify", ROOT / "examples" / "pentagon.json", path, "--latex")[1].startswith("% valid")


def test_acyclic_bounds_are_explained_too():
    assert "so β ≥ 3" in str(explain(TRIANGLE_HEARD, lcg.solve(TRIANGLE_HEARD)))
    assert "at most 2 DoF" in str(explain(ring(3, 1, 2), lcg.solve(ring(3, 1, 2), antennas=2)))


def test_labels_stay_text_in_every_form_of_a_proof():
    result = lcg.solve(graph := nx.cycle_graph(["<b>", r"\input{x}", "50%_$", "a\x1b\n", "e"]))
    explanation = explain(graph, result)
    assert r"a\x1b\n" in str(explanation)
    assert "&lt;b&gt;" in explanation._repr_html_()
    assert explanation._repr_html_() in result._repr_html_()
    assert "<b>" not in result._repr_html_()
    assert r"\mbox{\textbackslash{}input\{x\}}" in explanation.latex()
    assert r"\mbox{50\%\_\$}" in explanation.latex()


@pytest.mark.parametrize(
    ("held", "lengths"),
    [
        ([[1], [2], [3], [0]], [4, 3, 3]),  # A cycle
        ([[1, 2], [2, 3], [3, 4], [4, 0], [0, 1]], [5, 4, 3]),  # An MDS code
        ([[1, 2], [0, 2], [0, 1], []], [2, 2, 2]),  # A clique
    ],
)
def test_the_textbook_codes_have_their_known_lengths(held, lengths):
    holds = np.array([[u in own for u in range(len(held))] for own in held])
    completed = completion(holds, 0.5, np.random.default_rng(0))
    assert [greedy_coloring(holds), clique_and_cycle_cover(holds), completed] == lengths


def test_the_benchmarks_of_index_coding_give_their_tables_and_the_plot(cli, tmp_path, monkeypatch):
    for name, value in {"SWEPT_SIZE": 6, "SWEPT_SHARES": (0, 1), "RACED_SIZES": (4,), "RACED_SHARES": (1,)}.items():
        monkeypatch.setattr(f"lcg_benchmarks.index_coding.{name}", value)
    flags = "--count", 1, "--time-limit", 0.05, "--plot", tmp_path / "a.svg"
    table = " ".join(cli("benchmark", "density", "completion", *flags)[1].split())
    assert "| 0 | 6.0 | 6.0 | 6.0 | 6.0 | 6.0 | | 1 | 1.0 | 1.0 | 1.0 | 1.0 | 1.0 |" in table
    assert "| All | 1 | 0–1–0 | 0–1–0 | 0–1–0 | 1.000 |" in table
    assert "Matrix completion" in (tmp_path / "a.svg").read_text()
