"""Groupcast, weights and fields, as a user states them, checks them and puts them to use."""

import json
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings

import general
import lcg
from calls import handled
from general import problems
from known import PENTAGON, ROOT, ring

MULTICAST = {"topology": [[1], [1]], "demands": [[0, [0, 1]]]}
HAMMING = {"side_information": [[(v + step) % 7 for step in (1, 2, 3)] for v in range(7)], "field": 2}
TRIANGLE = ring(3, 1, 2)
DEPENDENT_MODULO_2 = {"precoders": [[[1, 1, 0]], [[0, 1, 1]], [[1, 0, 1]]]}


def receivers(*listed):
    return {"messages": 2, "receivers": list(listed)}


@pytest.mark.parametrize(
    ("request_", "dof"),
    [
        (MULTICAST, "1"),
        (MULTICAST | {"demands": [[0, 0], [0, 1]]}, "1/2"),
        (MULTICAST | {"demands": [[0, 0], [0, 1]], "antennas": 2}, "1/2"),
        (HAMMING, "1/4"),
        (PENTAGON | {"weights": [2, 1, 1, 1, 0]}, "1/3"),
        (
            {"topology": [[1, 0], [1, 1], [0, 1]], "demands": [[0, [0, 1]], [1, 2]], "weights": [2, 1], "field": 2},
            "1/3",
        ),
    ],
)
def test_known_answers_are_proved_stored_and_verified(request_, dof):
    result = lcg.solve(request_)
    assert (result.dof, result.optimal, result.best_of_kind) == (Fraction(dof), True, True)
    assert (result.weights, result.field) == (request_.get("weights"), request_.get("field"))
    assert lcg.Result.from_dict(stored := json.loads(result.to_json())) == result
    assert lcg.verify(request_, stored)
    assert dof in str(lcg.explain(request_, stored))


def test_the_gain_is_stated_against_time_sharing_with_several_streams():
    assert (lcg.solve(PENTAGON).orthogonal, lcg.solve(ring(9, 1, 8)).orthogonal) == (Fraction(2, 5), Fraction(4, 9))
    assert "none over orthogonal access (2/5)" in str(lcg.solve(PENTAGON))


@pytest.mark.parametrize(
    ("request_", "claim", "fault"),
    [
        (TRIANGLE, DEPENDENT_MODULO_2 | {"field": 2}, "cannot decode modulo 2"),
        (TRIANGLE | {"field": 2}, DEPENDENT_MODULO_2, "cannot decode modulo 2"),
        (
            TRIANGLE | {"field": 2},
            DEPENDENT_MODULO_2 | {"field": 3},
            "the answer is for field 3, and the problem has 2",
        ),
        (
            TRIANGLE,
            {"precoders": [[[4, 0, 0]], [[0, 1, 0]], [[0, 0, 1]]], "field": 3},
            "entries of the precoders are 0 to 2",
        ),
        (TRIANGLE, DEPENDENT_MODULO_2 | {"scheme": "tdma"}, "orthogonal access sends in one time slot"),
        (TRIANGLE, DEPENDENT_MODULO_2 | {"orthogonal": "1"}, "no time sharing has more than 1/3"),
        (TRIANGLE, DEPENDENT_MODULO_2 | {"labels": ["a"]}, "1 labels for 3 messages"),
        (TRIANGLE, DEPENDENT_MODULO_2 | {"status": "infeasible"}, "the status is infeasible"),
        (TRIANGLE | {"weights": [2, 1, 1]}, DEPENDENT_MODULO_2, "their weight times one number of vectors"),
        (ring(3, 1), DEPENDENT_MODULO_2 | {"scheme": "ssia", "best_of_kind": True}, "2 dimensions are enough"),
    ],
)
def test_each_false_claim_is_named(request_, claim, fault):
    assert fault in lcg.verify(request_, claim).fault


def test_a_kind_is_confirmed_within_its_options_and_an_unknown_key_is_named():
    result = lcg.solve(ring(3, 1), scheme="tdma").to_dict()
    assert (result["best_of_kind"], result["optimal"]) == (True, False)
    checked = lcg.verify(ring(3, 1) | {"streams": 1}, result | {"capacity": "1"})
    assert (checked.valid, checked.unchecked) == (True, ["capacity"])
    assert not lcg.verify(ring(3, 1) | {"streams": 1}, result | {"within": None})


def test_a_decode_step_holds_only_at_the_receiver_that_it_names():
    request = receivers({"wants": [0], "knows": [1]}, {"wants": [1], "knows": [0]}, {"wants": [0], "knows": []})
    result = lcg.solve(request).to_dict()

    def fault(*receiver):
        proof = [["decode", 1, 0, [0, 1], *receiver], ["decode", 1, 1, [1]]]
        return lcg.verify(
            request, result | {"bound": {"dof": "1/2", "kind": "shannon", "messages": [0, 1], "proof": proof}}
        ).fault

    assert (fault(2), "prove 1, not 1/2" in fault(), "does not want message 0" in fault(1)) == (None, True, True)


@pytest.mark.parametrize(
    ("request_", "message"),
    [
        (TRIANGLE | {"field": 4}, "field: 4 is not a prime. For a field of 2\\^b"),
        (TRIANGLE | {"field": 2**31 + 11}, "field: input should be less than"),
        (TRIANGLE | {"field": 2, "antennas": 2}, "field: several antennas"),
        (TRIANGLE | {"weights": [1, 1]}, "weights: there are 2, and 3 messages"),
        (TRIANGLE | {"weights": [0, 0, 0]}, "at least one must be above 0"),
        (TRIANGLE | {"weights": [1, 1.5, 1]}, r"weights\[1\]"),
        (TRIANGLE | {"rates": [1, 2, 1]}, "did you mean 'weights'"),
        (TRIANGLE | {"wants": [0]}, "it belongs to each of 'receivers'"),
        (receivers({"wants": [0], "knows": []}), "no receiver wants message 1"),
        (receivers({"wants": [0, 1], "knows": [1]}), r"receivers\[0\]: it wants message 1, which it knows"),
        (receivers({"wants": [0, 1]}), r"receivers\[0\]: a receiver has one of 'knows' and 'hears'"),
        (receivers({"wants": [0, 1], "hears": [2]}), r"receivers\[0\]: there is no message 2"),
        (receivers({"wants": [0, 1], "has": []}), "did you mean 'knows'"),
        (MULTICAST | {"demands": [[0, []]]}, r"demands\[0\]: no destination"),
        ({"topology": [[1], [0]], "demands": [[0, [0, 1]]]}, "destination 1 does not hear source 0"),
    ],
)
def test_bad_input_names_its_place(request_, message):
    with pytest.raises(lcg.InputError, match=message):
        lcg.solve(request_)


@pytest.mark.parametrize(
    "text",
    [
        "receiver,wants,knows,Notes\nr0,a,b,new\nr1,a;c,,\nr2,b,a;c,\n",
        "Knows,Wants\nb,a\n,\"a, c\"\n\"['a', 'c']\",b\n",
        "| user | wants | has |\n|---|---|---|\n| r0 | a | b |\n| r1 | a, c | - |\n| r2 | b | {a, c} |\n",
        "wants hears\na c\na,c b\nb -\n",
    ],
)
def test_a_table_of_receivers_is_read(tmp_path, text):
    (path := tmp_path / "receivers.txt").write_text(text)
    document = lcg.read(path)
    stated = [{"wants": [0], "knows": [1]}, {"wants": [0, 2], "knows": []}, {"wants": [1], "knows": [0, 2]}]
    assert (document.network.to_dict(side_information=True)["receivers"], document.labels) == (stated, ("a", "b", "c"))


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("r,a,a", "line 2: this receiver wants 'a', which it knows"),
        ("r,a,b", "line 2: no receiver wants 'b'"),
        ("r,a,b,c", "line 2: it has more cells"),
        ("r,a,\nr,b,", "line 3: this receiver is on line 2"),
    ],
)
def test_a_fault_in_a_table_of_receivers_names_its_line(tmp_path, rows, message):
    (path := tmp_path / "receivers.csv").write_text(f"receiver,wants,knows\n{rows}\n")
    with pytest.raises(lcg.InputError, match=message):
        lcg.read(path)


@settings(max_examples=30)
@given(problems(6, fields=[2], heaviest=(1, 3)))
def test_each_receiver_recovers_its_bytes_from_what_it_knows(request_):
    code, rng = lcg.code(request_, lcg.solve(request_, time_limit=0.2)), np.random.default_rng(0)
    messages = [rng.bytes(weight * rng.integers(1, 30)) for weight in general.weights(request_)]
    broadcast = code.encode(messages)
    for j, receiver in enumerate(request_["receivers"]):
        if wanted := {v: messages[v] for v in receiver["wants"] if messages[v]}:
            assert code.decode(j, broadcast, {u: messages[u] for u in receiver["knows"]}) == wanted


@settings(max_examples=30)
@given(problems(6, fields=(None, 5)))
def test_each_printed_decoding_gives_its_symbol_from_known_ones_alone(request_):
    code = lcg.code(request_, result := lcg.solve(request_, time_limit=0.2))
    symbols = np.random.default_rng(0).integers(1000, size=len(code.vectors))
    owners = [v for v, own in enumerate(result.precoders) for _ in own]
    for receiver, symbol, of_transmissions, of_symbols in code.decodings:
        error = sum(c * int(symbols @ code.vectors[:, j]) for j, c in of_transmissions.items())
        error += sum(c * int(symbols[s]) for s, c in of_symbols.items()) - int(symbols[symbol])
        assert error % (request_["field"] or 10**9) == 0
        assert {owners[s] for s in of_symbols} <= set(request_["receivers"][receiver]["knows"])


def test_a_code_is_printed_with_its_labels_as_text(cli, tmp_path):
    (network := tmp_path / "two.csv").write_text("wants,knows\na_1,$b\n$b,a_1\n")
    (result := tmp_path / "result.json").write_text(cli("solve", network, "--field=2", "--json")[1])
    assert "y(0) = x($b) + x(a_1)\nReceiver 0 decodes:\n  x(a_1) = y(0) + x($b)" in cli("code", network, result)[1]
    assert r"$y_{0} = x_{\mbox{\$b}} + x_{\mbox{a\_1}}$" in cli("code", network, result, "--latex")[1]
    code = lcg.code(network, json.loads(result.read_text()))
    broadcast = code.encode({"a_1": b"y", "$b": b"x"})
    assert code.decode(0, broadcast, {"$b": b"x"}) == {1: b"y"}
    for known, message in (({}, r"needs message \$b"), ({7: b"x"}, "7 does not exist"), ({0: "x"}, "0 is not bytes")):
        with pytest.raises(lcg.InputError, match=message):
            code.decode(0, broadcast, known)


def test_side_information_is_drawn_as_it_was_stated(cli, tmp_path):
    for name, request in {"held": HAMMING, "heard": PENTAGON | {"weights": [1, 0, 2, 1, 1]}}.items():
        (tmp_path / f"{name}.json").write_text(json.dumps(request))
        assert cli("solve", tmp_path / f"{name}.json", "--plot", tmp_path / f"{name}.svg")[0] == 0
    assert ["Who knows what" in (tmp_path / f"{name}.svg").read_text() for name in ("held", "heard")] == [True, False]


def test_beams_are_refused_where_they_mean_nothing(tmp_path):
    for use in (lcg.simulate, lambda *given: lcg.export(*given, tmp_path / "beams.npz")):
        with pytest.raises(lcg.InputError, match="beams are for unicast"):
            use(HAMMING, lcg.solve(HAMMING))


@pytest.mark.parametrize("route", ["local-coloring", "rank-reduction"])
def test_the_policy_answers_on_its_routes(route):
    request = general.random_problem(6, 3, field=2, heaviest=2)
    status, result = handled(route, request)
    assert (status, result["engine"], general.decodes(request, result["precoders"])) == (200, "policy", True)
    assert handled("verify", {"network": request, "result": result})[1]["valid"]
    assert handled(route, PENTAGON | {"weights": [900] * 5})[1]["error"]["field"] == "weights"


def test_every_small_problem_is_generated_once(cli):
    requests = list(map(json.loads, cli("generate", "all", "--size=4")[1].splitlines()))
    assert np.bincount([request["messages"] for request in requests]).tolist() == [0, 1, 3, 16, 218]
    graphs = [general.network(request).to_networkx() for request in requests[:20]]
    assert not any(nx.is_isomorphic(a, b) for i, a in enumerate(graphs) for b in graphs[:i])


@pytest.mark.parametrize("family", ["caching", "multicast", "groupcast"])
def test_a_generated_request_states_the_network_that_was_drawn(cli, family):
    from lcg.training.evaluation.datasets import sample
    from lcg_core.families import family_named

    def needs(network):
        wanted, labels, heard, _ = network.needs
        return network.field, {(v, labels[k], *heard.row(k)) for k, v in enumerate(wanted)}

    requests = map(json.loads, cli("generate", family, "--count=5")[1].splitlines())
    assert [needs(general.network(one)) for one in requests] == list(map(needs, sample(family_named(family, {}), 5, 0)))


def test_a_result_of_the_second_release_with_its_lower_orthogonal_still_verifies():
    assert lcg.verify(PENTAGON, json.loads((ROOT / "tests" / "stored" / "format-2" / "ring.json").read_text()))
