"""The work behind the routes, without Ray."""

from threading import Event

import pytest

import lcg
from calls import handled
from known import PENTAGON, TRIANGLE_HEARD, random_network, request
from lcg_core.errors import InputError
from lcg_models.architecture import Architecture
from lcg_models.card import SHIPPED, WEIGHTS_FILE
from lcg_models.compiled import Weights
from lcg_models.policy import Policy
from lcg_models.store import PolicyStore
from lcg_serve.handlers.registry import Registry
from lcg_serve.settings import Settings


@pytest.mark.parametrize(
    ("route", "body", "status", "field"),
    [
        ("solve", PENTAGON | {"samples": 201}, 413, "samples"),
        ("solve", PENTAGON | {"steps": 257}, 413, "steps"),
        ("solve", PENTAGON | {"time_limit": 61}, 413, "time_limit"),
        ("solve", PENTAGON | {"streams": 9}, 413, "streams"),
        ("solve", {"messages": 9000, "arcs": [], "streams": 8}, 413, "streams"),
        ("solve", {"topology": [[1]], "demands": [[0, 0]] * 9000}, 413, "topology"),
        ("solve", {"messages": 3000, "arcs": [], "engine": "policy"}, 413, "messages"),
        ("solve", {"messages": 2, "arcs": [[0, 2]]}, 422, "arcs"),
        ("solve", PENTAGON | {"policy": "/etc"}, 422, "policy"),
        ("solve", [], 422, "body"),
        ("local-coloring", PENTAGON | {"scheme": "ssia"}, 422, "scheme"),
        ("batch", {"requests": [PENTAGON] * 257}, 413, "requests"),
        ("batch", {"requests": [{"messages": 15_000, "arcs": []}] * 2}, 413, "requests"),
        ("verify", {"network": PENTAGON, "result": {"precoders": [[[1] * 257]]}}, 413, "result.precoders"),
        ("verify", {"network": PENTAGON}, 422, "result"),
        ("generate", {"networks": {"family": "er", "size": 5000}}, 413, "networks.size"),
        ("read", b"p edge 1000000 0", 413, "body"),
    ],
)
def test_each_guard_names_its_field(route, body, status, field):
    given, content = handled(route, body)
    assert (given, content["error"]["status"], content["error"]["field"]) == (status, status, field)


def test_brackets_in_a_string_are_not_nesting():
    assert handled("solve", PENTAGON | {"name": '\\"' + "[" * 99})[0] == 200


def test_a_bad_request_in_a_batch_gets_an_error_in_its_place():
    _, content = handled("batch", {"requests": [PENTAGON, {"messages": 0}, TRIANGLE_HEARD | {"engine": "policy"}]})
    assert [r.get("dof") or r["error"]["field"] for r in content["results"]] == ["2/5", "messages", "1/3"]


def test_a_fault_of_ours_in_one_request_spares_the_others_of_its_batch(monkeypatch):
    monkeypatch.setattr("lcg_solvers.search.baselines.sli", lambda *_: 1 / 0)
    bodies = [TRIANGLE_HEARD | {"engine": engine} for engine in ("auto", "sli", "policy")]
    results = handled("batch", {"requests": bodies})[1]["results"]
    assert [result.get("error", {}).get("status") for result in results] == [None, 500, None]


@pytest.mark.parametrize("gone", [False, True])
def test_the_policy_takes_steps_only_for_a_client_that_is_still_there(monkeypatch, gone):
    steps, play, stop = [], Weights.play, Event()
    monkeypatch.setattr(Weights, "play", lambda *given: steps.append(1) or play(*given))
    if gone:
        stop.set()
    status = handled("rank-reduction", TRIANGLE_HEARD, stop=stop)[1]["status"]
    assert (bool(steps), status) == ((False, "not_found") if gone else (True, "solved"))


def test_a_policy_folder_that_this_node_lacks_stops_the_start(tmp_path):
    with pytest.raises(InputError, match="where every node sees it"):
        Registry(Settings(policies={"default": tmp_path / "elsewhere"}))


def test_the_time_since_a_request_arrived_counts_against_its_limit():
    status, result = handled("solve", request(random_network(90, 0.3, 0)) | {"time_limit": 50}, waited=50)
    assert (status, result["status"], result["optimal"], 50 <= result["seconds"] < 75) == (200, "solved", False, True)


@pytest.mark.parametrize("copies", [0, 1], ids=["whole", "with a message set aside"])
def test_a_replay_ends_in_the_scheme_that_was_returned(copies):
    network = {"messages": 4 + copies, "arcs": TRIANGLE_HEARD["arcs"] + [[0, 4]] * copies}
    _, content = handled("replay", network)
    episode = content["episode"]
    assert [[episode["vectors"][choice - 1]] for choice in episode["steps"][-1]["choices"]] == content["result"][
        "precoders"
    ]
    assert lcg.verify(network, content["result"])


def test_a_damaged_update_leaves_the_old_policy_answering(tmp_path):
    Policy.untrained(Architecture(), 1).save(folder := tmp_path / "policy")
    registry = Registry(Settings(policies={"default": folder}))
    assert registry.current()["default"].card.seed == 1
    (folder / WEIGHTS_FILE).write_bytes(b"damaged")
    assert (registry.current()["default"].card.seed, list(registry.refused)) == (1, ["default"])
    Policy.untrained(Architecture(), 2).save(folder)
    assert (registry.current()["default"].card.seed, registry.refused) == (2, {})


@pytest.fixture(params=["extra inputs", "network raises"])
def unplayable(request, monkeypatch):
    """A whole policy that the routes cannot play, and the words for why."""
    if request.param == "extra inputs":
        return Policy.untrained(Architecture(extra_inputs=2), 7), request.param
    monkeypatch.setattr("lcg_models.paper_net.PaperNet.forward", lambda *_: 1 / 0)
    return Policy.untrained(Architecture(architecture="paper", candidates=4), 7), request.param


def test_a_policy_that_the_routes_cannot_play_is_not_published_started_with_or_reloaded(unplayable, tmp_path, cli):
    (policy, cause), folder = unplayable, tmp_path / "policy"
    Policy.untrained(Architecture(), 1).save(folder)
    registry = Registry(Settings(policies={"default": folder}))
    policy.save(folder)
    assert (registry.current()["default"].card.seed, cause in registry.refused["default"]) == (1, True)
    for command in (["policies", "publish", folder, "--store", tmp_path / "store"], ["serve", "--policy", folder]):
        status, _, said = cli(*command)
        assert (status, cause in said) == (2, True), said
    assert PolicyStore(tmp_path / "store").history() == {}


def test_a_new_replica_has_a_default_even_if_the_store_holds_one_that_it_cannot_play(tmp_path):
    version = lcg.publish(SHIPPED, store=tmp_path)
    Policy.untrained(Architecture(extra_inputs=2)).save(tmp_path / version)
    loaded = (registry := Registry(Settings(store=tmp_path))).current()
    assert (loaded["default"].card.version, list(registry.refused)) == (version, ["default"])


def test_the_papers_network_is_published(tmp_path):
    Policy.untrained(Architecture(architecture="paper", candidates=2)).save(tmp_path / "paper")
    assert lcg.publish(tmp_path / "paper", store=tmp_path) == Policy.load(tmp_path / "paper").card.version
