from dataclasses import replace
from itertools import islice

import numpy as np
import pytest
import torch

from known import decodes, random_network
from lcg.training.evaluation.datasets import draws
from lcg_benchmarks.coloring import colored_by
from lcg_core.answers.scheme import Scheme
from lcg_core.errors import InputError
from lcg_core.families import City, ErdosRenyi, Wireless
from lcg_core.verifiers.scheme import decoding_fault
from lcg_envs.batch import Batch
from lcg_envs.instance import Instance, Rules
from lcg_envs.transition import advance
from lcg_models.architecture import Architecture
from lcg_models.candidate_net import CandidateLayer
from lcg_models.distribution import Choices
from lcg_models.inference import Pool, Query, act, assign, episode
from lcg_models.inputs import inputs_of, joined
from lcg_models.observation import Observation, observe
from lcg_models.policy import Policy
from lcg_solvers.exact.chromatic import chromatic_number
from lcg_solvers.search.dsatur import dsatur

CPU = torch.device("cpu")
GRAPHS = [random_network(size, 0.3, size) for size in (6, 9, 12)]
MIXED = [
    Instance.coloring(GRAPHS[0], 4),
    Instance.local_coloring(GRAPHS[1], 6, 4),
    Instance.rank_reduction(GRAPHS[2], 3, version=1),
]
ARCHITECTURES = [Architecture(), Architecture(architecture="paper", candidates=7)]


def under_way(instances, seeds):
    batch = Batch.begin(instances, seeds, Rules())
    advance(batch, act(Policy.untrained(Architecture()), batch))
    return batch


@pytest.mark.parametrize("architecture", ARCHITECTURES)
def test_an_episode_does_not_depend_on_its_batch(architecture):
    net = Policy.untrained(architecture).net
    choices, values = net(seen := observe(under_way(MIXED, [0, 1, 2]), CPU))
    for e, instance in enumerate(MIXED):
        alone, value = net(observe(under_way([instance], [e]), CPU))
        torch.testing.assert_close(alone.log_probabilities[:, :5], choices.log_probabilities[seen.owner == e, :5])
        torch.testing.assert_close(value[0], values[e])


@pytest.mark.parametrize("architecture", ARCHITECTURES)
def test_every_weight_gets_a_gradient(architecture):
    net = Policy.untrained(architecture).net
    choices, values = net(observe(under_way(MIXED, [0, 1, 2]), CPU))
    (choices.entropy().sum() + values.sum()).backward()
    assert all(weights.grad.isfinite().all() and weights.grad.any() for weights in net.parameters())


def test_joined_inputs_are_those_of_the_joined_batch():
    parts = [under_way(MIXED[:2], [0, 1]), under_way(MIXED[2:], [2])]
    ours = Observation.of(joined([inputs_of(part) for part in parts], [2, 1]), 3, CPU)
    torch.testing.assert_close(vars(ours), vars(observe(parts[0].joined(parts[1]), CPU)))


@pytest.mark.parametrize("architecture", ARCHITECTURES)
def test_sparse_products_give_the_gradient_of_gathering_and_scattering(architecture, request):
    def gradients():
        net = Policy.untrained(architecture).net
        choices, values = net(observe(under_way(MIXED, [0, 1, 2]), CPU))
        return torch.autograd.grad(choices.entropy().sum() + values.sum(), net.parameters())

    sparse = gradients()
    request.getfixturevalue("plain_products")
    torch.testing.assert_close(sparse, gradients(), atol=1e-4, rtol=1e-3)


@pytest.mark.usefixtures("plain_products")
def test_the_networks_create_no_tensor_off_their_device():
    """The meta device stands in for a GPU: it refuses to mix with the CPU, and cannot be read."""
    seen = observe(under_way(MIXED, [0, 1, 2]), torch.device("meta"))
    choices, values = Architecture().build().to("meta")(seen)
    assert choices.sample(seen.draws).is_meta
    assert values.is_meta


def test_weights_act_through_the_kernel_only_if_it_computes_what_their_layers_do(monkeypatch):
    assert Policy.untrained(Architecture()).compiled
    assert not Policy.untrained(ARCHITECTURES[1]).compiled
    layer = CandidateLayer.forward
    monkeypatch.setattr(CandidateLayer, "forward", lambda self, own, sums, *rest: layer(self, own, 0.9 * sums, *rest))
    assert not Policy.untrained(Architecture()).compiled
    assert Policy.load().compiled  # Its weights were learned by the layers that the kernel copies.


@pytest.mark.parametrize("policy", [Policy.load(), Policy.untrained(Architecture(width=20, layers=2))])
def test_the_compiled_policy_agrees_with_torch(policy):
    seen, inputs = observe(batch := under_way(MIXED * 3, range(9)), CPU), inputs_of(batch)
    choices, _ = policy.net(seen)
    compiled = torch.from_numpy(policy.compiled.logits(inputs)).log_softmax(dim=1)
    torch.testing.assert_close(compiled, choices.log_probabilities, atol=1e-3, rtol=1e-4)
    assert policy.compiled.sample(inputs).tolist() == choices.sample(seen.draws).tolist()


@pytest.mark.parametrize("version", [1, 2])
def test_a_query_has_the_same_answer_whenever_it_joins_and_however_many_samples_run_together(version):
    policy, graphs = Policy.load(), [random_network(30, 0.2, seed) for seed in range(40)]
    queries = [
        Query(Instance.coloring(graph, chromatic_number(graph), version), steps=8 // version**2) for graph in graphs
    ]
    pool, outcomes = Pool(policy), {}
    for i, query in enumerate(queries):
        pool.add(i, query)
        outcomes.update(pool.step())
    while pool:
        outcomes.update(pool.step())
    assert max(outcome.sample for outcome in outcomes.values()) > 2
    for i, query in enumerate(queries):
        finishing = (s for s in range(query.samples) if list(episode(policy, query, s))[-1][1].all())
        assert (None if outcomes[i].choices is None else outcomes[i].sample) == next(finishing, None)


def test_a_continuing_query_keeps_what_its_earlier_episodes_assigned():
    policy, instance = (
        Policy.load(),
        Instance.coloring(graph := random_network(60, 0.1, 0), chromatic_number(graph) + 1, version=2),
    )
    query = Query(instance, samples=40, steps=1)
    afresh, continued = assign(policy, [replace(query, instance=replace(instance, version=1)), query])
    assert (afresh.choices, continued.sample > 0) == (None, True)
    assert decoding_fault(graph, Scheme.orthogonal(continued.choices).precoders) is None
    assert (list(episode(policy, query, continued.sample))[-1][1] - 1 == continued.choices).all()


def test_a_query_that_goes_on_for_long_draws_on_the_reserve_and_still_decodes():
    networks = [network for _, network, _ in islice(draws(Wireless(), 1, chromatic=7), 20)]
    queries = [Query(Instance.rank_reduction(network, 7, version=2), samples=60, steps=1) for network in networks]
    solved = [pair for pair in zip(queries, assign(Policy.load(), queries), strict=True) if pair[1].choices is not None]
    assert any(outcome.choices.max() >= query.instance.candidates for query, outcome in solved)
    for query, outcome in solved:
        assert decodes(query.instance.network, query.instance.with_reserve.vectors[outcome.choices][:, None])


def test_inputs_stay_between_zero_and_one():
    dense = [Instance.rank_reduction(random_network(80, 0.5, 0), 12, *rest) for rest in ((1, 1), (1, 2), (3, 2))]
    seen = observe(under_way([*MIXED, *dense], range(6)), CPU)
    for inputs in (seen.cells, seen.messages, seen.draws):
        assert 0 <= inputs.min() < inputs.max() <= 1


def test_sampling_follows_the_probabilities_and_never_picks_an_absent_candidate():
    network = random_network(1000, 0, 0)
    batch = Batch.begin([Instance.coloring(network, 2), Instance.coloring(GRAPHS[0], 3)], [0, 1], Rules())
    seen = observe(batch, CPU)
    choices = Choices(seen, torch.zeros(1006), torch.tensor([3.0, 6.0] * 1009).log())
    choices.log_probabilities = choices.log_probabilities[:1000]
    assert choices.sample(torch.arange(1000) / 1000).bincount(minlength=4).tolist() == pytest.approx(
        [100, 300, 600, 0], abs=1
    )
    assert choices.sample(torch.zeros(1000)).max() == 2


def test_the_papers_network_refuses_more_candidates_than_it_was_built_for():
    with pytest.raises(InputError, match="built for 7 candidates, not 9"):
        assign(Policy.untrained(ARCHITECTURES[1]), [Query(Instance.coloring(GRAPHS[0], 9))])


def test_a_query_has_the_same_answer_alone_in_a_batch_and_replayed():
    policy, queries = Policy.load(), [Query(Instance.rank_reduction(graph, 5, version=2), seed=7) for graph in GRAPHS]
    for query, outcome in zip(queries, assign(policy, queries), strict=True):
        assert decodes(query.instance.network, query.instance.with_reserve.vectors[outcome.choices][:, None])
        assert (assign(policy, [query])[0].choices == outcome.choices).all()
        *_, (_, choices) = episode(policy, query, outcome.sample)
        assert (choices - 1 == outcome.choices).all()


def test_the_shipped_policy_beats_the_paper_where_untrained_weights_fail():
    networks = [network for _, network, _ in islice(draws(ErdosRenyi(), 1, chromatic=7), 200)]
    assert np.mean(colored_by(Policy.load(), networks, 7, 32, 0)) >= 0.97
    assert np.mean(colored_by(Policy.untrained(Architecture()), networks[:20], 7, 32, 0)) <= 0.1


def test_inference_has_no_size_cap_from_training():
    city = City(size=2000).draw(np.random.default_rng(0))
    (outcome,) = assign(Policy.load(), [Query(Instance.coloring(city, int(dsatur(city).max()) + 2, version=2))])
    assert decoding_fault(city, Scheme.orthogonal(outcome.choices).precoders) is None
