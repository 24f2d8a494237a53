"""A plan's quantities carry their units, and its verdict on the traffic its conditions."""

import csv
import json
import math

import numpy as np
import pandas
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lcg
from calls import handled

ENDS = {"tx_x": [0, 900], "tx_y": [0, 0], "rx_x": [300, 600], "rx_y": [0, 100]}
LEVELS = np.array([[-62.0, -80], [-70, np.nan], [-78, -66]])
WIFI = {"noise_dbm": -94, "mcs": "802.11ax"}


@pytest.fixture
def sites(tmp_path):
    pandas.DataFrame(ENDS).to_csv(tmp_path / "sites.csv", index=False)
    return tmp_path / "sites.csv"


def survey(folder, text):
    (folder / "survey.csv").write_text(text)
    return folder / "survey.csv"


def schedule(gains, plan, folder):
    lcg.export(gains, plan, folder / "schedule.csv")
    return list(csv.DictReader((folder / "schedule.csv").open()))


def test_the_noise_of_positions_follows_the_power_and_the_width(sites):
    plans = [lcg.plan(sites, **options) for options in ({}, {"power_dbm": 10}, {"bandwidth_mhz": 100})]
    assert [(plan.noise_db, plan.power_dbm) for plan in plans] == [(-122, 30), (-102, 10), (-112, 30)]
    assert plans[1].value < plans[0].value
    assert all(lcg.verify(sites, plan) for plan in plans)


@pytest.mark.parametrize("noise", [{}, {"noise_dbm": -90}])
def test_a_plan_at_another_power_has_the_rates_of_that_power(sites, tmp_path, noise):
    loud, quiet = (lcg.plan(sites, mcs="802.11ax", power_dbm=power, **noise) for power in (40, 30))
    again = lcg.plan(sites, previous=loud, power_dbm=30)
    assert (again.noise_db, again.value) == pytest.approx((quiet.noise_db, quiet.value), rel=1e-3)
    assert max(float(row["power_dbm"]) for row in schedule(sites, again, tmp_path)) <= 30
    assert lcg.score(sites, loud, power_dbm=30).value < loud.value
    assert "--power-dbm 40" in lcg.verify(sites, loud, power_dbm=30).fault


INPUTS = {
    "positions": (pandas.DataFrame(ENDS), {}),
    "path gains": (LEVELS - 20, {"gains": "db"}),
    "received levels": (LEVELS, {"gains": "dbm"}),
    "numbers": (LEVELS, {}),
    "SNRs": (LEVELS + 94, {"gains": "db"}),
}
BEARING = {
    "power_dbm": (20, 14),
    "noise_dbm": (-94, -85),
    "noise": (-114, -85),
    "bandwidth_mhz": (20, 80),
    "margin_db": (0, 9),
    "mcs": ("5g-nr", [(step, 1.0 + step) for step in range(0, 60, 2)]),
}


@settings(max_examples=150)
@given(
    st.sampled_from(list(INPUTS)), st.sampled_from(list(BEARING)), st.sets(st.sampled_from(list(BEARING)), max_size=3)
)
def test_no_option_that_bears_on_the_rates_is_accepted_without_effect(kind, changed, others):
    """The rates of one lone slot for each client show the budget, unless a table's top level hides it."""
    gains, reading = INPUTS[kind]
    options = reading | {key: BEARING[key][key == "mcs" and len(others) % 2] for key in others}
    try:
        plans = [lcg.plan(gains, time_limit=0.01, **options | {changed: value}) for value in BEARING[changed]]
    except lcg.InputError:
        return
    budgets = [(plan.noise_db + plan.options.get("margin_db", 0), plan.mcs) for plan in plans]
    names_the_power = (kind, changed) == ("received levels", "power_dbm")
    if plans[0].mcs:
        assert (budgets[0] == budgets[1]) == names_the_power
    else:
        assert (plans[0].baselines["alone"].rates == plans[1].baselines["alone"].rates) == names_the_power


@pytest.mark.parametrize(("kind", "cause"), [("received levels", "usually -94 at 20 MHz"), ("path gains", "no noise")])
def test_levels_without_a_noise_are_refused(kind, cause):
    with pytest.raises(lcg.InputError, match=cause):
        lcg.plan(INPUTS[kind][0] + 30, **INPUTS[kind][1])


def test_traffic_in_megabits_is_never_compared_with_bits_per_channel_use(tmp_path):
    path = survey(tmp_path, "client,AP1,AP2,traffic\na,-48,-71,20\nb,-52,-80,20\nc,-70,-50,20\n")
    with pytest.raises(lcg.InputError, match="--bandwidth-mhz"):
        lcg.plan(path, noise_dbm=-94)
    request = handled("read-gains", path.read_bytes(), {"name": "survey.csv", "noise_dbm": "-94"})[1]["request"]
    assert "Mbit/s" in handled("plan", request)[1]["error"]["message"]
    assert lcg.plan(path, noise_dbm=-94, bandwidth_mhz=20).carried == "yes"
    assert "3 bits per channel use in all" in str(lcg.plan(path, noise_dbm=-94, traffic=1))


@pytest.mark.parametrize("objective", ["min", "fair", "sum"])
@pytest.mark.parametrize(("traffic", "carried"), [(10, "yes"), (143.4 / 3, "yes"), (48, "impossible")])
def test_every_objective_says_whether_the_traffic_fits_and_an_exact_fit_does(objective, traffic, carried):
    request = {"gains_db": [[-40, -41], [-42, -43], [-44, -41]], "noise_db": -94, "mcs": "802.11ax"}
    plan = lcg.plan(request, traffic=traffic, objective=objective)
    assert (plan.carried, "with all of the airtime" in str(plan)) == (carried, True)


def test_traffic_is_not_all_carried_while_a_client_is_left_out():
    request = {"gains_db": [[-40, -70], [-99, -98], [-70, -41]], "noise_db": -94, "mcs": "802.11ax", "traffic": 1}
    plan = lcg.plan(request, skip_unreached=True)
    assert (plan.carried, plan.value > 1, "not all of it is carried" in str(plan)) == ("impossible", True, True)
    assert lcg.verify(request, plan).carried == "no"


def test_traffic_that_fits_only_if_blanks_are_quiet_is_open(tmp_path):
    path = survey(tmp_path, "client,AP1,AP2\na,-55,\nb,,-56\nc,-50,-70\n")
    options = WIFI | {"traffic": [100, 100, 1]}
    plan = lcg.plan(path, **options)
    assert (plan.carried, plan.unheard.level_db, plan.unheard.value < 1 < plan.value) == ("open", -70, True)
    assert (lcg.verify(path, plan).carried, lcg.score(path, plan).carried[:2]) == ("open", ["open", "open"])
    assert not lcg.verify(path, plan.to_dict() | {"carried": "yes"})
    assert lcg.plan(path, **options | {"traffic": 5}, unheard_db=-70).carried == "yes"
    request = handled("read-gains", path.read_bytes(), {"name": "survey.csv", "noise_dbm": "-94"})[1]["request"]
    assert lcg.plan(request, **options).carried == "open"
    del request["null_is_unheard"]
    assert lcg.plan(request, **options).carried == "yes"


def test_a_repeated_label_costs_the_others_nothing():
    request = {"gains_db": [[-48, -71], [-52, -66], [-70, -50], [-75, -55]], "noise_db": -94, "mcs": "802.11ax"}
    plan = lcg.plan(request | {"labels": ["desk", "desk", "hall", "yard"]})
    turned = request | {
        "gains_db": np.array(request["gains_db"])[[3, 2, 0, 1]],
        "labels": ["yard", "hall", "desk", "desk"],
    }
    assert lcg.score(turned, plan).value == pytest.approx(plan.value)
    assert lcg.plan(turned, previous=plan).moved.clients == []


def test_a_plan_that_the_time_limit_left_far_from_its_bound_says_so():
    levels = np.random.default_rng(0).uniform(-90, -45, (300, 30))
    assert "needs more time" in str(lcg.plan(levels, gains="dbm", time_limit=0.01, **WIFI))


def test_the_5g_schedule_gives_the_standards_mcs_beside_the_cqi(tmp_path):
    request = {"gains_db": [[-40], [-86], [-99.5]], "noise_db": -94, "mcs": "5g-nr"}
    rows = schedule(request, lcg.plan(request), tmp_path)
    assert {(row["cqi"], row["mcs"], row["power_dbm"]) for row in rows} == {
        ("15", "27", ""),
        ("5", "7", ""),
        ("1", "", ""),
    }


@pytest.mark.parametrize(("width", "blocks"), [(20, 51), (35, 92), (45, 119), (70, 189)])
def test_rsrp_is_set_against_the_noise_of_one_subcarrier(tmp_path, width, blocks):
    path = survey(tmp_path, "client,source,rsrp\na,x,-80\na,y,-99\nb,x,-100\nb,y,-85\nc,x,-90\nc,y,-104\n")
    plan = lcg.plan(path, noise_dbm=-94, mcs="5g-nr", bandwidth_mhz=width, serving="strongest")
    assert plan.noise_db == pytest.approx(-94 - 10 * math.log10(12 * blocks))
    assert lcg.verify(path, json.loads(plan.to_json()), noise_dbm=-94)
    with pytest.raises(lcg.InputError, match="RSRP"):
        lcg.plan(path, **WIFI, serving="strongest")
