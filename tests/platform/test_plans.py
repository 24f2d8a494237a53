"""Plans: known answers, the compiled kernels against plain versions, and the command."""

import csv
import json
import threading
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import loadmat
from scipy.optimize import approx_fprime, linprog

import lcg
from known import DIRECTED_RING, PENTAGON, ROOT, TRIANGLE_HEARD
from lcg_benchmarks.plans import numpy_fplinq, walls, wireless
from lcg_core.runtime.clock import Clock
from lcg_planning.planner import make_plan
from lcg_planning.request import PlanRequest
from lcg_planning.search import baselines
from lcg_planning.search.deployment import Deployment
from lcg_planning.search.goal import Goal, fair_mean
from lcg_planning.search.pricing import tuning
from lcg_planning.search.pricing.aligned import aligned_block
from lcg_planning.search.sharing import smooth_shares

OBJECTIVES = ("min", "fair", "sum")
SEEDS = st.integers(0, 10**6)
ROOMS = ROOT / "examples" / "rooms.csv"


def bits(snr_db):
    return np.log2(1 + 10 ** (np.array(snr_db) / 10))


def paired(decibels):
    links = np.arange(len(decibels))
    return Deployment(decibels, 0, links, 0 * links).medium(links, links)


def at_snr(network, snr_db):
    """Every link of a conflict graph has this SNR, and there are no others."""
    gains = np.full((network["messages"],) * 2, None)
    np.fill_diagonal(gains, snr_db)
    for source, destination in network["arcs"]:
        gains[destination, source] = snr_db
    return {"gains_db": gains.tolist(), "noise_db": 0}


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_two_links_that_jam_each_other_take_turns(objective):
    plan = lcg.plan({"gains_db": [[-70, -60], [-60, -90]], "noise_db": -120}, objective=objective)
    strong, weak = bits([50, 30])
    best = {"min": 1 / (1 / strong + 1 / weak), "fair": np.sqrt(strong * weak) / 2, "sum": strong}
    assert plan.value == pytest.approx(best[objective], rel=1e-6)
    assert sorted(block.links for block in plan.blocks) == ([[0]] if objective == "sum" else [[0], [1]])


@pytest.mark.parametrize(("objective", "snr_db"), list(product(OBJECTIVES, ([30], [10, 40, 25]))))
def test_links_that_never_interfere_all_send_at_full_power(objective, snr_db):
    plan = lcg.plan(np.diag(10 ** (np.array(snr_db) / 10)), gains="linear", objective=objective)
    assert plan.rates == pytest.approx(bits(snr_db))
    assert [block.precoders for block in plan.blocks] == [[[[1]]] * len(snr_db)]
    assert plan.ended == "settled"


@pytest.mark.parametrize(("network", "aligns"), [(DIRECTED_RING, True), (TRIANGLE_HEARD, True), (PENTAGON, False)])
def test_the_slope_at_high_snr_is_the_dof_that_solve_proves(network, aligns):
    proved, (low, high) = lcg.solve(network), (lcg.plan(at_snr(network, snr_db)) for snr_db in (100, 160))
    assert proved.optimal
    assert (high.value - low.value) / (bits(160) - bits(100)) == pytest.approx(float(proved.dof), rel=0.01)
    assert any(block.dimensions > 1 for block in high.blocks) == aligns
    assert (high.value > high.baselines["no_alignment"].value) == aligns


@settings(max_examples=2)
@given(SEEDS)
def test_no_time_sharing_on_a_grid_of_powers_does_better(seed):
    decibels = np.random.default_rng(seed).uniform(-5, 35, (3, 3)) + 10 * np.eye(3)
    gains, powers = 10 ** (decibels / 10), np.array(list(product([0, *np.logspace(-3, 0, 13)], repeat=3)))
    signal = powers * gains.diagonal()
    rates = np.log2(1 + signal / (1 + powers @ gains.T - signal))
    least_time = linprog(np.ones(len(rates)), -rates.T, -np.ones(3)).fun
    request = {"gains_db": (decibels - 100).tolist(), "noise_db": -100}
    assert lcg.plan(request).baselines["no_alignment"].value >= 0.9995 / least_time
    assert lcg.plan(request, objective="sum").value >= 0.9995 * rates.sum(axis=1).max()


@settings(max_examples=10)
@given(st.integers(1, 40), SEEDS)
def test_compiled_fplinq_is_the_plain_one(links, seed):
    decibels = wireless(links, np.random.default_rng(seed))
    compiled = baselines.fplinq(paired(decibels), Goal("sum"), Clock(60))
    assert compiled.rates.sum() == pytest.approx(numpy_fplinq(10 ** (decibels / 10)), rel=1e-6)


@settings(max_examples=10)
@given(SEEDS)
def test_the_tuner_has_the_right_value_and_gradient(seed):
    rng, owners, size = np.random.default_rng(seed), np.array([0, 1, 1, 1, 2, 3, 3]), 4
    medium, weights = paired(rng.uniform(-5, 20, (4, 4))), rng.random(4)
    point = rng.normal(size=len(owners) * (1 + size) + size**2)
    vectors, slope = np.empty((len(owners), size)), np.empty_like(point)

    def value(at):
        return tuning._value(medium, weights, owners, at, vectors, slope)

    differences = approx_fprime(point, value)
    assert value(point) == pytest.approx(weights @ aligned_block(medium, owners, vectors).rates * size * np.log(2))
    assert slope == pytest.approx(differences, rel=1e-3, abs=1e-4)


@settings(max_examples=20)
@given(st.sampled_from([1, 4, 64]), st.integers(2, 30), SEEDS)
def test_no_block_would_improve_the_fair_shares(alpha, links, seed):
    rates = np.random.default_rng(seed).exponential(size=(links, 8))
    shares = smooth_shares(Goal("min"), rates, np.full(8, 1 / 8), alpha, steps=200)
    assert shares.sum() == pytest.approx(1)
    assert (fair_mean(rates @ shares, alpha)[1] @ rates).max() < 1.005


@pytest.mark.parametrize(("objective", "slots"), [("min", 1), ("min", 7), ("fair", 5), ("sum", 1), ("min", 1000)])
def test_a_frame_has_whole_slots_and_states_its_cost(objective, slots):
    plan = lcg.plan(gains := lcg.as_gains(ROOMS, noise=-120), objective=objective, slots=slots)
    assert lcg.verify(gains, plan)
    assert sum(block.slots for block in plan.blocks) == slots
    assert plan.frame.cost == pytest.approx(max(0, 1 - plan.value / plan.frame.unrounded_value), abs=1e-8)
    assert plan.value >= plan.baselines["full_power"].value
    assert slots < 1000 or plan.frame.cost < 0.005


def test_a_seed_gives_one_plan_which_is_small_and_above_every_baseline():
    decibels = walls(8, np.random.default_rng(1))
    first, second = (lcg.plan(decibels, gains="db", seed=5, time_limit=600) for _ in range(2))
    assert first.ended == "settled"
    assert first.to_dict() | {"seconds": 0} == second.to_dict() | {"seconds": 0}
    assert len(first.blocks) <= 8
    assert all(first.value >= baseline.value for baseline in first.baselines.values())
    assert "optimal" not in first.to_json() + str(first)


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_with_no_time_or_after_a_signal_there_is_still_a_plan(objective):
    gains, stop = lcg.as_gains(wireless(60, np.random.default_rng(0)), gains="db"), threading.Event()
    stop.set()
    stopped = make_plan(PlanRequest.of(gains, {"objective": objective, "slots": 90}), stop)
    hurried = lcg.plan(gains, objective=objective, time_limit=1e-6)
    assert (stopped.ended, hurried.ended, hurried.baselines["fplinq"]) == ("interrupted", "time_limit", None)
    assert lcg.verify(gains, stopped)
    assert stopped.value > 0
    assert hurried.value >= hurried.baselines["alone"].value * (1 - 1e-9)
    assert "Alignment  was not tried" in str(hurried)


@pytest.mark.parametrize(
    ("gains", "options", "cause"),
    [
        ({"gains_db": [[-70, -80], [-80, None]]}, {}, "link 1 has no gain"),
        ({"gains_db": [[-70, -80], [-80, -999]], "noise_db": -120}, {}, "link 1 is dead"),
        ({"gains_db": [[-70, -80], [-80, -70]]}, {}, "--noise"),
        (np.array([[np.nan, -80], [-80, -70]]), {"noise": -120}, "(?i)nan|no gain"),
        ({"gains_db": [[-70, -80], [-70]]}, {}, "row 1 of 'gains_db' has 1 gain"),
        ({"gains_db": [[70, 95], [99, 72]], "noise_db": -120}, {}, "look like losses"),
        (np.full((3, 3), 95.0) - 30 * np.eye(3), {"gains": "db"}, "losses"),
        ({"gains_db": [[200]], "noise_db": -120}, {}, "320 dB over the noise"),
        (PENTAGON, {}, "gains"),
        ({"gains_db": [[20]], "objective": "max"}, {}, "objective"),
        ({"gains_db": [[20]], "slot": 3}, {}, "did you mean 'slots'"),
        ({"gains_db": [[20]]}, {"slots": 0}, "slots"),
    ],
)
def test_bad_input_names_its_cause(gains, options, cause):
    with pytest.raises(lcg.InputError, match=cause):
        lcg.plan(gains, **options)


def test_the_command_plans_verifies_exports_and_draws(cli, tmp_path):
    files = {flag: tmp_path / name for flag, name in {"--plot": "p.svg", "--export": "p.mat", "--csv": "p.csv"}.items()}
    status, out, _ = cli("plan", ROOMS, "--noise=-120", "--json", *(f"{flag}={path}" for flag, path in files.items()))
    plan = lcg.Plan.from_dict(json.loads(out))
    assert (status, plan.labels[0]) == (0, "hall")
    assert "Best plan without alignment" in files["--plot"].read_text()
    (row,) = csv.DictReader(files["--csv"].open(encoding="utf-8-sig"))
    assert float(row["value"]) == plan.value > 1.05 * float(row["no_alignment"])
    # The decoders' errors give the rates again: a link has −log2 det(I − √G·DP) bits in each transmission.
    arrays, direct = loadmat(files["--export"]), lcg.as_gains(ROOMS).decibels.diagonal() + 120
    passed = 10 ** (direct / 20)[:, None, None] * arrays["decoders"] @ arrays["precoders"]
    each = -np.log2(np.linalg.det(np.eye(passed.shape[-1]) - passed))
    assert (arrays["shares"] / arrays["dimensions"] @ each)[0] == pytest.approx(plan.rates, rel=1e-3)

    (stored := tmp_path / "plan.json").write_text(out)
    assert cli("verify", ROOMS, stored, "--noise=-120")[0] == 0
    status, out, _ = cli("verify", ROOMS, stored, "--noise=-110")
    assert (status, "--noise -120" in out) == (1, True)
    assert "is a plan" in cli("simulate", ROOMS, stored)[2]


def test_a_bad_line_keeps_its_place_and_a_requests_own_options_count(cli, tmp_path):
    lines = [{"gains_db": [[20]], "objective": "sum", "name": "=a", "meta": [1]}, {"gains_db": [[None]]}] * 2
    (path := tmp_path / "gains.jsonl").write_text("\n".join(map(json.dumps, lines)))
    status, out, err = cli("plan", path, "--objective=fair", "--json", "--csv", tmp_path / "all.csv")
    first, second, *_ = map(json.loads, out.splitlines())
    assert (status, first["objective"], first["meta"], second["status"]) == (2, "sum", [1], "error")
    assert "link 0 has no gain" in err
    assert "\n'=a,settled,sum" in (tmp_path / "all.csv").read_text()
    assert "sum  6.658" in cli("plan", path)[1]


def test_solve_and_simulate_point_to_plans(cli, tmp_path):
    assert "lcg plan" in cli("solve", ROOMS)[2]
    cut = ["--noise=-120", "--threshold=10"]
    (result := tmp_path / "result.json").write_text(cli("solve", ROOMS, *cut, "--json")[1])
    out = cli("simulate", ROOMS, result, *cut, "--draws=2")[1]
    assert all(words in out for words in ("equal time slots", "same mean power", "lcg plan"))
    assert "lcg plan" not in str(lcg.simulate(PENTAGON, lcg.solve(PENTAGON), draws=2))


def test_a_plan_and_its_export_in_format_1_still_open_whole(tmp_path):
    folder, gains = ROOT / "tests" / "stored" / "format-1", lcg.as_gains(ROOMS, noise=-120)
    stored = json.loads((folder / "plan.json").read_text())
    plan = lcg.Plan.from_dict(stored)
    assert plan.to_dict() == stored
    lcg.export(gains, plan, tmp_path / "plan.npz")
    with np.load(folder / "plan.npz") as then, np.load(tmp_path / "plan.npz") as now:
        assert then["labels"].tolist() == now["labels"].tolist()
        assert all(np.allclose(then[name], now[name]) for name in then.keys() - {"labels"})
