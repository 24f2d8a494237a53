"""The work behind the routes, without Ray."""

import json

import pytest

import lcg
from known import PENTAGON, TRIANGLE_HEARD, random_network, request
from lcg_core.errors import InputError
from lcg_models import inference
from lcg_models.architecture import Architecture
from lcg_models.card import WEIGHTS_FILE
from lcg_models.policy import Policy
from lcg_serve.desk import Desk
from lcg_serve.quick import QuickLane
from lcg_serve.registry import Registry
from lcg_serve.settings import Settings, check_exposure
from processes import wait_for


def answer(route, body, query=None, **limits):
    data = body if isinstance(body, bytes) else json.dumps(body).encode()
    reply = Desk(Settings(limits=limits)).answer(route, data, query or {}, 0)
    return reply.status, json.loads(reply.body)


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
    given, content = answer(route, body)
    assert (given, content["error"]["status"], content["error"]["field"]) == (status, status, field)


def test_brackets_in_a_string_are_not_nesting():
    assert answer("solve", PENTAGON | {"name": '\\"' + "[" * 99})[0] == 200


def test_a_bad_request_in_a_batch_gets_an_error_in_its_place():
    _, content = answer("batch", {"requests": [PENTAGON, {"messages": 0}, TRIANGLE_HEARD | {"engine": "policy"}]})
    assert [r.get("dof") or r["error"]["field"] for r in content["results"]] == ["2/5", "messages", "1/3"]


def quickly(*bodies):
    lane = QuickLane(Desk(Settings()), threads=1)
    return [lane.submit("solve", json.dumps(body).encode()) for body in bodies]


def test_a_fault_of_ours_in_one_request_spares_its_batch_mates(monkeypatch):
    monkeypatch.setattr("lcg.selector.sli", lambda *_: 1 / 0)
    bodies = [TRIANGLE_HEARD | {"engine": engine, "time_limit": 0.04} for engine in ("auto", "sli", "policy")]
    assert [quick.result(60) is None for quick in quickly(*bodies)] == [False, True, False]
    results = answer("batch", {"requests": bodies})[1]["results"]
    assert [result.get("error", {}).get("status") for result in results] == [None, 500, None]


def test_a_fault_in_a_step_sends_its_requests_to_the_long_lane(monkeypatch):
    monkeypatch.setattr("lcg_models.inference.act", lambda *_: 1 / 0)
    bodies = [PENTAGON | {"engine": "policy"}] * 2 + [{"messages": 1, "arcs": [], "time_limit": 0.04}]
    assert [quick.result(60) is None for quick in quickly(*bodies)] == [True, True, False]


def test_the_quick_lane_passes_on_what_needs_more_time():
    large = request(random_network(150, 0.3, 0))
    assert [quick.result(60) for quick in quickly(large, large | {"engine": "policy"})] == [None, None]


def test_an_easy_policy_request_overtakes_a_hard_one():
    order = []
    hard = PENTAGON | {"engine": "policy", "scheme": "tdma", "samples": 200, "steps": 256}
    answers = quickly(hard, {"messages": 1, "arcs": [], "engine": "policy"})
    for i, quick in enumerate(answers):
        quick.add_done_callback(lambda _, i=i: order.append(i))
    wait_for(lambda: len(order) == 2)
    assert order == [1, 0]


def test_a_short_time_limit_is_not_spent_twice():
    (quick,) = quickly(request(random_network(100, 0.15, 1)) | {"engine": "policy", "time_limit": 1.01})
    assert json.loads(quick.result(60).body)["status"] == "solved"


def test_an_abandoned_request_stops_taking_steps(monkeypatch):
    steps, act = [], inference.act
    monkeypatch.setattr(inference, "act", lambda policy, batch: steps.append(batch) or act(policy, batch))
    monkeypatch.setattr("lcg_serve.quick.POLICY_SECONDS", 60)
    lane, endless = (
        QuickLane(Desk(Settings()), threads=1),
        {"engine": "policy", "scheme": "tdma", "samples": 200, "steps": 256},
    )
    abandoned = lane.submit("solve", json.dumps(request(random_network(100, 0.15, 1)) | endless).encode())
    wait_for(lambda: steps)
    assert abandoned.cancel()
    lane.submit("solve", json.dumps(TRIANGLE_HEARD | {"engine": "policy"}).encode()).result(60)
    assert steps[-1].episodes["messages"].max() == 4


def test_a_request_whose_time_went_on_queueing_is_503_unless_it_was_solved_anyway():
    desk, bodies = Desk(Settings()), [PENTAGON | {"engine": "policy"}, {"messages": 2, "arcs": [[0, 1]]}]
    assert [desk.answer("solve", json.dumps(body).encode(), {}, 11).status for body in bodies] == [503, 200]


def test_a_replay_ends_in_the_scheme_that_was_returned():
    _, content = answer("replay", TRIANGLE_HEARD)
    episode = content["episode"]
    assert [[episode["vectors"][choice - 1]] for choice in episode["steps"][-1]["choices"]] == content["result"][
        "precoders"
    ]
    assert lcg.verify(TRIANGLE_HEARD, content["result"])


def test_a_damaged_update_leaves_the_old_policy_answering(tmp_path):
    Policy.untrained(Architecture(), 1).save(folder := tmp_path / "policy")
    registry = Registry(Settings(policies={"default": folder}))
    assert registry.current()["default"].card.seed == 1
    (folder / WEIGHTS_FILE).write_bytes(b"damaged")
    assert (registry.current()["default"].card.seed, list(registry.refused)) == (1, ["default"])
    Policy.untrained(Architecture(), 2).save(folder)
    assert (registry.current()["default"].card.seed, registry.refused) == (2, {})


def test_another_address_than_loopback_needs_a_token_or_an_opt_out(monkeypatch):
    with pytest.raises(InputError, match="set LCG_TOKEN, or pass --no-auth"):
        check_exposure("0.0.0.0", Settings())
    check_exposure("0.0.0.0", Settings(no_auth=True))
    check_exposure("::1", Settings())
    monkeypatch.setenv("LCG_TOKEN", "secret")
    check_exposure("0.0.0.0", Settings())
