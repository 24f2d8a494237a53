"""Plans in the server's handlers."""

import pytest

import lcg
from calls import handled
from known import ROOT

PAIR = {"gains_db": [[-70, -75], [None, -72]], "noise_db": -120}
SLOT = {"share": 1, "dimensions": 1, "links": [0], "precoders": [[[1]]]}
ROOMS = (ROOT / "examples" / "rooms.csv").read_bytes()


def reply(route, body, waited=0, **query):
    return handled(route, body, query, waited, plan_links=5)[1]


@pytest.mark.parametrize(
    ("route", "body", "status", "field"),
    [
        ("plan", {"gains_db": [[1] * 6] * 6}, 413, "gains_db"),
        ("plan", {"gains_db": [[1] * 6]}, 413, "gains_db"),
        ("read-gains", b'{"gains_db": [[1, 1, 1, 1, 1, 1]]}', 413, "body"),
        ("plan", PAIR | {"time_limit": 61}, 413, "time_limit"),
        ("plan", PAIR | {"objective": "best"}, 422, "objective"),
        ("plan", {"gains_db": [[1e308]], "noise_db": -1e308}, 422, "gains_db"),
        ("plan", {"messages": 2, "arcs": []}, 422, "gains_db"),
        ("plan", b'"examples/rooms.csv"', 422, "gains_db"),
        ("read-gains", (ROOT / "examples" / "gains.csv").read_bytes(), 413, "body"),
        ("verify", {"network": PAIR, "result": {"blocks": [SLOT | {"dimensions": 257}]}}, 413, "result.blocks"),
        ("verify", {"network": PAIR, "result": {"blocks": []}}, 422, "result.blocks"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_each_guard_of_plans_names_its_field(route, body, status, field):
    error = reply(route, body)["error"]
    assert (error["status"], error["field"]) == (status, field)


def test_a_file_is_planned_with_the_options_in_the_query_and_waiting_counts_against_the_limit():
    plan = reply("plan", ROOMS, name="rooms.csv", noise="-120", objective="sum", slots="4")
    assert (plan["objective"], plan["frame"]["slots"], plan["labels"][0]) == ("sum", 4, "hall")
    assert lcg.verify(reply("read-gains", ROOMS, name="rooms.csv", noise="-120")["request"], plan)
    assert reply("plan", PAIR, waited=10)["ended"] == "time_limit"


def test_the_query_takes_the_place_of_what_a_file_states_only_with_override():
    file, query = PAIR | {"power_dbm": 20, "serving": "any", "slots": 4}, {"noise": "-100", "power_dbm": "10"}
    own, overridden = (reply("read-gains", file, name="a.json", **query, **more) for more in ({}, {"override": "true"}))
    assert own["stated"] == overridden["stated"] == {"noise": -120, "power_dbm": 20, "serving": "any"}
    assert (own["request"], overridden["request"]) == (file, file | {"noise_db": -100, "power_dbm": 10})
