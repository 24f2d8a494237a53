"""Plans for sources with many clients: against brute force, under every mix of terms, and after a change."""

import csv
import json
from itertools import product

import numpy as np
import pandas
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

import lcg
from known import ROOT
from lcg_benchmarks.cells import NOISE_DBM, Floor
from lcg_benchmarks.frames import hill_climb
from lcg_core.problem.mcs import STANDARDS
from lcg_core.runtime.clock import Clock
from lcg_planning.replanning import Score
from lcg_planning.search.deployment import Deployment
from lcg_planning.search.pricing.levels import LevelSearch

SEEDS = st.integers(0, 10**6)
SURVEY, STORED = ROOT / "examples" / "survey.csv", ROOT / "tests" / "stored"
TABLE = [(4.0, 8.6), (16.0, 51.6), (25.0, 90.0)]
OFFICE = {"noise_dbm": -94, "mcs": "802.11ax", "traffic": 20}


def floor(sources, clients, seed):
    return Floor.drawn(sources, clients, 7, np.random.default_rng(seed))


def all_slots(snr_db, serving, least_power=0):
    """Yield the clients' rates in every slot that TABLE allows. Powers rise until each meets its threshold."""
    gains = 10 ** (snr_db / 10)
    own = [[None, *product(np.flatnonzero(serving == source), TABLE)] for source in np.unique(serving)]
    for choice in filter(any, product(*own)):
        clients, rows = map(np.array, zip(*filter(None, choice), strict=True))
        between, power = gains[clients][:, serving[clients]], np.zeros(len(clients))
        needs, cross = 10 ** (rows[:, 0] / 10) / between.diagonal(), between * (1 - np.eye(len(clients)))
        while (
            power.max() <= 1
            and ((asked := np.maximum(needs * (1 + cross @ power), least_power)) > power * (1 + 1e-9)).any()
        ):
            power = asked
        if power.max() <= 1:
            yield np.bincount(clients, rows[:, 1], len(gains))


def best_least_share(slots, traffic):
    rates = np.transpose(list(slots))
    rows = np.block([[-rates, traffic[:, None]], [np.ones(rates.shape[1]), 0]])
    return -linprog(-np.eye(rows.shape[1])[-1], rows, np.eye(len(rows))[-1]).fun


@settings(max_examples=15, derandomize=True, deadline=None)
@given(SEEDS, st.sampled_from([0, 0.1, 1]))
def test_branch_and_bound_finds_the_best_of_all_slots(seed, least_power):
    rng, snr_db = np.random.default_rng(seed), floor(4, 6, seed).levels() - NOISE_DBM
    serving, weights = snr_db.argmax(axis=1), rng.random(6)
    deployment = Deployment(snr_db, 0, serving, np.zeros(4, int), table=TABLE, least_power=least_power)
    medium = deployment.medium(serving, np.arange(6))
    search, own = LevelSearch(medium, rng, Clock(60)), weights[deployment.clients_of(medium)]
    block, bound = search.proved(search.worth(own), 0.0)
    best = max(rates @ weights for rates in all_slots(snr_db, serving, least_power))
    assert (block.rates @ own, bound) == pytest.approx((best, best))


@settings(max_examples=8, derandomize=True, deadline=None)
@given(SEEDS)
def test_a_plan_and_its_bound_meet_the_programme_over_all_slots(seed):
    snr_db, traffic = (drawn := floor(3, 6, seed)).levels() - NOISE_DBM, drawn.traffic.astype(float)
    best = best_least_share(all_slots(snr_db, snr_db.argmax(axis=1)), traffic)
    plan = lcg.plan({"gains_db": snr_db.tolist(), "noise_db": 0}, mcs=TABLE, traffic=traffic.tolist())
    assert 0.999 * best <= plan.value <= best * (1 + 1e-5) <= plan.bound * (1 + 2e-5) <= 1.01 * best


@pytest.mark.parametrize("seed", range(3))
def test_no_choice_of_sources_and_channels_is_above_the_bound(seed):
    snr_db, best = floor(3, 3, seed).levels() - NOISE_DBM, 0
    for serving, channel in product(map(np.array, product(range(3), repeat=3)), [(0, 0, 1), (0, 1, 0), (1, 0, 0)]):
        groups = [np.flatnonzero(np.take(channel, serving) == k) for k in set(np.take(channel, serving))]
        if (snr_db[range(3), serving] >= TABLE[0][0]).all():
            values = [best_least_share(all_slots(snr_db[g], serving[g]), np.ones(len(g))) for g in groups]
            best = max(best, min(values))
    plan = lcg.plan({"gains_db": snr_db.tolist(), "noise_db": 0}, mcs=TABLE, serving="any", channels=2)
    assert 0.99 * best <= plan.value <= best * (1 + 1e-5) <= plan.bound * (1 + 2e-5)


TERMS = {
    "objective": ["min", "fair", "sum"],
    "mcs": [None, TABLE, "5g-nr"],
    "traffic": [None, 1, 300],
    "serving": ["strongest", "any"],
    "channels": [1, 3],
    "slots": [None, 1, 3, 20],
    "power_range_db": [None, 0, 10],
    "margin_db": [0, 3],
    "bandwidth_mhz": [None, 20],
    "unheard_db": [None, -100],
}


@settings(max_examples=25, derandomize=True, deadline=None)
@given(SEEDS, st.fixed_dictionaries({key: st.sampled_from(values) for key, values in TERMS.items()}))
def test_any_terms_give_a_valid_plan_between_its_baselines_and_its_bound(seed, terms):
    request = floor(1 + seed % 5, 1 + seed % 12, seed).request() | terms
    request = {key: value for key, value in request.items() if value is not None}
    if terms["mcs"] is TABLE:
        request.pop("bandwidth_mhz", None)
    plan = lcg.plan(request, time_limit=0.2)
    assert lcg.verify(request, json.loads(plan.to_json())).valid
    assert max(one.value for one in plan.baselines.values() if one) <= plan.value * (1 + 1e-6)
    assert lcg.score(request, plan).rates == pytest.approx(plan.rates)


@pytest.mark.parametrize("margin", [0, 3])
def test_a_source_has_one_power_for_all_its_clients(margin):
    request = {"gains_db": [[30], [30], [30]], "noise_db": 0, "margin_db": margin}
    plan = lcg.plan(request, slots=2)
    assert plan.value > 0
    assert max(np.square(block.precoders).sum() for block in plan.blocks) <= 1 + 1e-6
    overdrawn = {"share": 1, "dimensions": 1, "links": [0, 1, 2], "precoders": [[[1]]] * 3}
    assert "at 3 times its full power" in lcg.verify(request, {"blocks": [overdrawn]}).fault


@pytest.mark.parametrize("table", [None, TABLE])
def test_a_short_frame_is_not_below_an_on_off_climb(table):
    snr_db = floor(3, 9, 0).levels() - NOISE_DBM
    plan = lcg.plan({"gains_db": snr_db.tolist(), "noise_db": 0}, slots=6, mcs=table)
    assert plan.value >= hill_climb(snr_db, 6, table, np.random.default_rng(0), 3000) - 1e-6 > 0


def test_a_frame_of_one_slot_claims_no_alignment():
    plan = lcg.plan(ROOT / "examples" / "rooms.csv", noise=-120, slots=1)
    assert plan.baselines["no_alignment"].value == plan.value


def test_the_named_tables_have_the_standards_rates():
    assert [STANDARDS["802.11ax"].table(width)[-1][1] for width in (20, 80, 160)] == [143.4, 600.5, 1201.0]
    assert STANDARDS["5g-nr"].table(100)[-1][1] == pytest.approx(584.3, abs=0.1)


def test_traffic_that_does_not_fit_names_who_holds_it_back():
    request = {"gains_db": [[40, None], [5, None], [None, 40]], "noise_db": 0, "labels": ["desk", "cellar", "yard"]}
    plan = lcg.plan(request, mcs=TABLE, traffic=10)
    assert (plan.bottleneck.clients, plan.bottleneck.sources) == ([1], [0])
    assert "does not fit, in any plan" in str(plan)
    assert lcg.plan(request, mcs=TABLE, traffic=5).bottleneck is None


def test_a_client_out_of_reach_is_named_and_can_be_left_out():
    request = {"gains_db": [[40], [1]], "noise_db": 0, "labels": ["desk", "cellar"], "mcs": TABLE}
    with pytest.raises(lcg.InputError, match=r"'cellar' is out of reach.*--skip-unreached"):
        lcg.plan(request)
    plan = lcg.plan(request, skip_unreached=True)
    assert (plan.left_out, plan.rates, plan.value, lcg.verify(request, plan).valid) == ([1], [90, 0], 90, True)


def test_too_many_positions_are_refused_before_their_gains_are_computed(tmp_path, monkeypatch):
    monkeypatch.delattr("lcg_formats.networks.positions.gains_between")
    (path := tmp_path / "many.csv").write_text("tx_x,tx_y,rx_x,rx_y\n" + "".join(f"{k},0,{k},9\n" for k in range(4001)))
    with pytest.raises(lcg.InputError, match="4,000"):
        lcg.plan(path)


def test_the_schedule_has_the_rates_of_the_plan(cli, tmp_path):
    flags = "--noise-dbm -94 --power-dbm 20 --mcs 802.11ax --channels 2 --slots 12 --time-limit 1 --json"
    status, out, _ = cli("plan", SURVEY, *flags.split(), "--export", tmp_path / "a.csv", "--plot", tmp_path / "a.png")
    plan, rows = json.loads(out), list(csv.DictReader((tmp_path / "a.csv").read_text().splitlines()))
    rates = dict.fromkeys(plan["labels"], 0)
    for row in rows:
        rates[row["client"]] += plan["mcs"][int(row["mcs"])][1] / 12
    assert (status, list(rates.values())) == (0, pytest.approx(plan["rates"]))
    assert len({(row["slot"], row["source"]) for row in rows}) == len(rows)
    assert all(-40 < float(row["power_dbm"]) <= 20 for row in rows)


def test_a_plan_follows_its_clients_by_name_to_a_new_survey(cli, tmp_path):
    plan = lcg.plan(SURVEY, **OFFICE, serving="any", channels=2, time_limit=1)
    header, _, *rest = SURVEY.read_text().splitlines()[1:]
    (later := tmp_path / "later.csv").write_text("\n".join([header, *rest, "porch,-60,-75,-80,-70"]))
    score = lcg.score(later, plan)
    assert score.planned_rates == [*plan.rates[1:], None]
    assert (np.array(score.rates) >= np.array([*plan.rates[1:], 0]) - 1e-6).all()

    (stored := tmp_path / "plan.json").write_text(plan.to_json())
    assert "not in the plan" in cli("score", later, stored)[1]
    again = json.loads(cli("plan", later, "--previous", stored, "--time-limit", "0.5", "--json")[1])
    assert (again["options"], again["noise_db"], min(again["rates"]) > 0) == (plan.options, -94, True)


def test_planning_again_on_the_same_gains_moves_nothing_for_nothing():
    plan = lcg.plan(SURVEY, **OFFICE, serving="any", channels=2, time_limit=1)
    again = lcg.plan(SURVEY, previous=plan, time_limit=1)
    assert again.value >= (1 if again.moved.clients or again.moved.sources else 0.995) * plan.value


def test_a_stored_plan_and_score_open_whole():
    plan, score = (json.loads((STORED / name).read_text()) for name in ("format-2/plan.json", "format-1/score.json"))
    assert lcg.Plan.from_dict(plan).to_dict() == plan
    assert json.loads(Score(**score).to_json()) == score


def test_an_option_overrides_a_tables_traffic_and_is_matched_by_its_keys():
    table = pandas.DataFrame({"AP1": [-50, -80, -60], "AP2": [-90, -55, -85], "traffic": 5}, ["desk", "hall", "yard"])
    levels, terms = table.drop(columns="traffic"), {"noise": -94, "mcs": TABLE}
    assert lcg.plan(table, traffic=1, **terms).value == pytest.approx(5 * lcg.plan(table, **terms).value, rel=1e-3)
    assert lcg.verify(lcg.as_gains(table, noise=-94), lcg.plan(table, traffic=1, **terms), traffic=1).valid

    traffic, serving = pandas.Series({"yard": 3, "desk": 1, "hall": 2}), {"yard": "AP2", "hall": "AP2", "desk": "AP1"}
    plan = lcg.plan(levels, traffic=traffic, serving=serving, channels={"AP2": 0, "AP1": 1}, **terms)
    assert (plan.options["traffic"], plan.serving, plan.channel) == ([1, 2, 3], [0, 1, 1], [1, 0])
    with pytest.raises(lcg.InputError, match="none for 'yard'"):
        lcg.plan(levels, traffic=traffic.drop("yard"), **terms)
    with pytest.raises(lcg.InputError, match="above the loudest"):
        lcg.plan(levels, unheard_db=90, **terms)


def test_a_survey_that_shrinks_to_a_square_keeps_its_sources(tmp_path):
    plan = lcg.plan(SURVEY, **OFFICE)
    header, *rows = SURVEY.read_text().splitlines()[1:]
    (later := tmp_path / "later.csv").write_text("\n".join([header, *(rows[k] for k in (9, 11, 0, 1))]))
    again = lcg.plan(later, previous=plan)
    assert (again.serving, again.moved.clients) == ([2, 3, 0, 0], [])
    assert lcg.score(later, plan).value >= plan.value * (1 - 1e-6)
