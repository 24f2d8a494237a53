"""The policy uses its time limit well."""

import subprocess
import sys

import numpy as np
import pytest
from scipy.stats import binomtest

import lcg
from lcg.solving.engines.selector import Selector
from lcg.solving.job import Job
from lcg.solving.replay import replay
from lcg.solving.request import Request
from lcg.training.evaluation.statistics import sign_test
from lcg_core.families import Multicast, Wireless
from lcg_envs.instance import Instance
from lcg_formats.reading import as_document
from lcg_models.inference import Pool, Query, assign
from lcg_models.policy import Policy
from lcg_solvers.structure.reduction import Reduction

DENSE = Wireless(size=60, density=0.25).draw(np.random.default_rng(0))


def request(network, **options):
    return Request.of(as_document(network), options)


@pytest.mark.parametrize(
    ("options", "samples"),
    [
        ({}, 20),
        ({"time_limit": 1}, 216),
        ({"time_limit": 1, "samples": 20}, 20),
        ({"time_limit": 1, "engine": "auto"}, 20),
    ],
)
def test_a_time_limit_without_samples_gives_the_policy_more_of_them(options, samples):
    assert Job(request(DENSE, **{"engine": "policy", **options})).problem.samples == samples


@pytest.mark.parametrize("version", [1, 2])
def test_a_query_that_goes_on_after_an_outcome_ends_as_if_it_had_not_stopped(version):
    policy, instance, outcome = Policy.cached(), Instance.coloring(DENSE, 18, version), None
    tries = ((steps, assign(policy, [Query(instance, 200, steps)])[0]) for steps in range(1, 32))
    steps, whole = next((steps, whole) for steps, whole in tries if whole.sample > 1)
    for samples in (1, whole.sample, 200):
        (pool := Pool(policy)).add(None, Query(instance, samples, steps), outcome)
        while pool:
            ended = pool.step()
        ((_, outcome),) = ended
    assert (outcome.sample, outcome.choices.tolist()) == (whole.sample, whole.choices.tolist())


def test_a_target_that_fails_does_not_keep_the_wider_kind_waiting():
    """Every episode is said to fail, so the selector goes on asking for more of them."""
    job = Job(Request(DENSE, lcg.Options(engine="policy", scheme="ssia", antennas=2, samples=16)))
    job.state.offer_coloring(np.arange(DENSE.messages), "policy")
    turns = Selector(job.problem, Reduction.of(DENSE, 2), Policy.cached().card).turns()
    asked = [(pursuit.query.instance.candidates > DENSE.messages, pursuit.query.samples) for pursuit in turns]
    first = [has_vectors for has_vectors, _ in asked].index(True)
    assert {samples for _, samples in asked[: first + 1]} == {1}
    assert [samples for has_vectors, samples in asked if has_vectors] == [1, 2, 4, 8, 16]


@pytest.mark.parametrize(
    ("network", "options"),
    [
        (DENSE, {"antennas": 2}),
        (DENSE, {"field": 3}),
        (DENSE, {"scheme": "tdma", "antennas": 3}),
        (Multicast(size=60, heard=6).draw(np.random.default_rng(0)), {"antennas": 2}),
    ],
)
def test_the_replay_of_a_target_that_began_from_the_best_scheme_ends_in_the_result(network, options):
    result, episode = replay(Policy.cached(), request(network, **{"engine": "policy", "scheme": "ssia", **options}))
    kept, last = (np.array(episode["steps"][i]["choices"]) for i in (0, -1))
    assert episode["kept"]
    assert 0 < np.count_nonzero(kept) < len(kept)
    sent = np.unique(np.array(result.precoders)[:, 0], axis=0, return_inverse=True)[1]
    assert len({*zip(last, sent, strict=True)}) == len({*last}) == len({*sent})


def test_auto_loads_no_policy_unless_one_is_named():
    script = "import lcg, sys; lcg.solve([[1] * 60] * 60, antennas=2); sys.exit('lcg_models' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


@pytest.mark.parametrize(("wins", "losses"), [(8, 1), (0, 10), (3, 3), (1, 0)])
def test_the_sign_test_is_the_binomial_test_without_ties(wins, losses):
    paired = sign_test([2] * wins + [0] * losses + [1] * 5, [1] * (wins + losses + 5))
    assert paired == (wins, losses, pytest.approx(binomtest(wins, wins + losses).pvalue))


def test_the_learning_benchmark_gives_its_tables_and_its_plot(cli, tmp_path, monkeypatch):
    monkeypatch.setattr("lcg_benchmarks.learning.CITY_BUDGETS", [0.1])
    status, out, _ = cli(
        "benchmark", "learning", "--count", 1, "--time-limit", 0.2, "--plot", plot := tmp_path / "a.svg"
    )
    assert (status, "| 0.2 s" in out, "| City 2,000, 3 antennas" in out) == (0, True, True)
    assert ">policy<" in plot.read_text()
    assert "one of the benchmarks density, learning" in cli("benchmark", "hard", "--plot", plot)[2]
