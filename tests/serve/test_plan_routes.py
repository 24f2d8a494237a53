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


def test_a_files_request_has_the_noise_that_the_querys_options_give_it_and_none_that_nobody_gave():
    positions, survey = b"tx_x,tx_y,rx_x,rx_y\n0,0,30,0\n40,9,70,9\n", b"client,AP1,AP2\na,-48,-71\n"
    narrow, wide = (reply("read-gains", positions, name="a.csv", bandwidth_mhz=mhz)["request"] for mhz in ("10", "100"))
    assert (narrow["noise_db"], wide["noise_db"], wide["bandwidth_mhz"]) == (-122, -112, 100)
    assert (
        "no noise is given" in reply("plan", reply("read-gains", survey, name="a.csv")["request"])["error"]["message"]
    )


def test_a_schedule_is_refused_if_it_is_too_long_or_not_for_its_gains():
    plan = reply("plan", PAIR | {"mcs": "802.11ax"})
    endless = plan | {"blocks": [SLOT | {"slots": 10**9}]}
    assert reply("schedule", {"network": PAIR, "result": endless})["error"]["status"] == 413
    for changes, cause in [({"value": 999}, "the plan is invalid"), ({"labels": ["one"]}, "the labels do not")]:
        assert cause in reply("schedule", {"network": PAIR, "result": plan | changes})["error"]["message"]
