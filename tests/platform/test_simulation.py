import json

import numpy as np
import pytest
import scipy.io
from scipy.special import exp1

import lcg
from known import DIRECTED_RING, PENTAGON, TRIANGLE_HEARD, network, random_network, ring
from lcg.solving.physical.air import Air
from lcg.solving.physical.beams import clearance, conditioned_precoders, unit_precoders
from lcg_core.families import IndexCoding

CASES = [
    (DIRECTED_RING, {"scheme": "tdma"}),
    (ring(7, 1, 2, 3), {"scheme": "osia"}),
    (PENTAGON, {"scheme": "ovia"}),
    (TRIANGLE_HEARD, {"scheme": "ssia"}),
    (TRIANGLE_HEARD, {"scheme": "svia", "streams": 2}),
    (ring(3, 1, 2), {"antennas": 2}),
]


@pytest.mark.parametrize("receiver", ["zf", "mmse"])
@pytest.mark.parametrize(("fields", "options"), CASES)
def test_the_slope_at_high_snr_is_the_dof(fields, options, receiver):
    result = lcg.solve(fields, **options)
    low, high = lcg.simulate(fields, result, [60, 90], receiver=receiver).rate
    assert (high - low) / np.log2(1000) == pytest.approx(float(result.dof), rel=0.005)


@pytest.mark.parametrize(("fields", "options"), CASES)
def test_without_noise_the_symbols_come_back(fields, options):
    result, graph, rng = lcg.solve(fields, **options), network(fields), np.random.default_rng(0)
    precoders = conditioned_precoders(graph, np.array(result.precoders), result.antennas)
    np.testing.assert_allclose(np.linalg.norm(precoders, axis=1), 1)
    for v in range(graph.messages):
        arrivals = Air(graph, result.antennas, draws=20).arrivals(precoders, v)
        own, others = (
            rng.choice([1, -1, 1j, -1j], (20, paths.shape[2], 1)) for paths in (arrivals.own, arrivals.heard)
        )
        nulled = arrivals.nulling @ (arrivals.own @ own + arrivals.heard @ others)
        np.testing.assert_allclose(np.linalg.pinv(arrivals.nulling @ arrivals.own) @ nulled, own, atol=1e-9)


def test_one_link_has_the_ergodic_capacity_of_rayleigh_fading():
    (rate,) = lcg.simulate(ring(1), {"precoders": [[[3]]]}, [10], draws=20_000).rate
    assert rate == pytest.approx(np.exp(0.1) * exp1(0.1) / np.log(2), rel=0.01)


@pytest.mark.parametrize("receiver", ["zf", "mmse"])
def test_a_link_that_the_cut_ignored_counts_as_noise(receiver):
    document = lcg.from_gains([[-50, -70], [-80, -50]], threshold=-60)
    rates = lcg.simulate(document, lcg.solve(document), [10, 100], receiver=receiver)
    assert rates.rate == pytest.approx([np.log2(1 + 10 / 1.1), np.log2(101)], rel=1e-5)


def test_mmse_is_never_behind_zero_forcing_and_alignment_pays_from_some_snr():
    result = lcg.solve(TRIANGLE_HEARD)
    zf, mmse = (lcg.simulate(TRIANGLE_HEARD, result, range(-10, 41, 5), receiver=name) for name in ("zf", "mmse"))
    assert all(np.greater_equal(mmse.rate, zf.rate))
    ahead = np.greater(zf.rate, zf.orthogonal_rate)
    assert ahead.tolist() == [snr > zf.crossover_db for snr in zf.snr_db]
    assert 0 < ahead.sum() < len(ahead)


def test_conditioning_undoes_a_bad_basis():
    triangle, skewed = network(ring(3, 1)), np.array([[[100, 99]], [[99, 98]], [[199, 197]]])
    assert clearance(triangle, unit_precoders(skewed)).min() < 1e-8
    assert clearance(triangle, conditioned_precoders(triangle, skewed)).min() == pytest.approx(
        0.75, rel=0.01
    )  # 60° apart


@pytest.mark.parametrize(("suffix", "load"), [("npz", np.load), ("mat", scipy.io.loadmat)])
def test_exported_decoders_null_the_interference(tmp_path, suffix, load):
    lcg.export(PENTAGON, lcg.solve(PENTAGON), tmp_path / f"scheme.{suffix}")
    arrays = load(tmp_path / f"scheme.{suffix}")
    precoders, decoders = arrays["precoders"], arrays["decoders"]
    np.testing.assert_allclose(decoders @ precoders, np.tile(np.eye(2), (5, 1, 1)), atol=1e-12)
    assert max(np.abs(decoders[v] @ precoders[u]).max() for u, v in arrays["arcs"]) < 1e-12


def test_a_long_code_is_exported_block_by_block_and_not_simulated(tmp_path):
    problem = IndexCoding(size=300, probability=0.02).draw(np.random.default_rng(0))
    lcg.export(problem, result := lcg.solve(problem, dimensions=245), tmp_path / "code.npz")
    arrays = np.load(tmp_path / "code.npz")
    passed, (heard, hearing) = arrays["decoders"][:, 0] @ arrays["precoders"][:, :, 0].T, arrays["arcs"].T
    np.testing.assert_allclose(passed.diagonal(), 1)
    assert np.abs(passed[hearing, heard]).max() < 1e-12
    with pytest.raises(lcg.InputError, match="the most that is simulated"):
        lcg.simulate(problem, result)


@pytest.mark.parametrize("seed", range(12))
def test_clearance_is_what_plain_projection_leaves(seed):
    """The receivers hear few or most, of vectors that repeat and depend on each other, in two blocks."""
    rng, streams = np.random.default_rng(seed), 1 + seed % 2
    graph, vectors = random_network(14, (0.3, 0.7, 0.9)[seed % 3], seed), rng.normal(size=(14, streams, 20))
    vectors[:10, :, 7 * streams :], vectors[10:, :, : 7 * streams], vectors[1] = 0, 0, 0
    vectors[1], vectors[2] = vectors[0], vectors[3] + vectors[4]
    precoders = unit_precoders(vectors)
    for v, power in enumerate(clearance(graph, precoders)):
        heard = np.hstack([np.zeros((20, 1)), *precoders[graph.heard_at(v)]])
        clear = precoders[v] - heard @ np.linalg.pinv(heard, 1e-9) @ precoders[v]
        assert power == pytest.approx(abs(np.linalg.det(clear.T @ clear)) ** (1 / streams), abs=1e-7)


def test_too_large_a_block_is_refused(tmp_path):
    result = lcg.solve(problem := {"side_information": [[(v + 1) % 1502] for v in range(1502)]})
    with pytest.raises(lcg.InputError, match="1,501 dimensions in one block"):
        lcg.export(problem, result, tmp_path / "code.npz")


def test_the_command(cli, tmp_path):
    (graph := tmp_path / "net.json").write_text(json.dumps(PENTAGON))
    (result := tmp_path / "result.json").write_text(cli("solve", graph, "--json")[1])
    status, out, _ = cli("simulate", graph, result, "--snr", "-10:20:10", "--json", "--plot", tmp_path / "rates.svg")
    assert (status, json.loads(out)["snr_db"]) == (0, [-10, 0, 10, 20])
    assert "Orthogonal access, DoF 1/3" in (tmp_path / "rates.svg").read_text()
    assert cli("simulate", graph, result, "--snr", "60:0:10")[0] == 2
    graph.write_text(json.dumps(ring(5, 1, 2)))
    status, _, err = cli("simulate", graph, result)
    assert status == 1
    assert "cannot decode" in err
