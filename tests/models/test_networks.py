from dataclasses import replace
from itertools import islice

import numpy as np
import pytest
import torch

from known import decodes, random_network
from lcg.benchmarks.coloring import colored_by
from lcg.evaluation.datasets import draws
from lcg_core.errors import InputError
from lcg_core.families import City, ErdosRenyi, Wireless
from lcg_core.scheme import Scheme
from lcg_core.verify import decoding_fault
from lcg_envs.batch import Batch
from lcg_envs.instance import Instance, Rules
from lcg_envs.transition import advance
from lcg_models.architecture import Architecture
from lcg_models.distribution import Choices
from lcg_models.inference import Pool, Trial, act, assign, episode
from lcg_models.inputs import inputs_of, joined
from lcg_models.observation import Observation, observe
from lcg_models.policy import Policy
from lcg_solvers.chromatic import chromatic_number
from lcg_solvers.search.dsatur import dsatur

CPU = torch.device("cpu")
GRAPHS = [random_network(size, 0.3, size) for size in (6, 9, 12)]
MIXED = [
    Instance.coloring(GRAPHS[0], 4),
    Instance.local_coloring(GRAPHS[1], 6, 4),
    Instance.rank_reduction(GRAPHS[2], 3),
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


def test_the_papers_convolution_has_the_gradient_of_the_librarys(monkeypatch):
    def gradients():
        net = Policy.untrained(ARCHITECTURES[1]).net
        return torch.autograd.grad(net(observe(under_way(MIXED, [0, 1, 2]), CPU))[1].sum(), net.value.parameters())

    ours = gradients()
    monkeypatch.delattr("lcg_models.paper_net.Convolution.message_and_aggregate")
    torch.testing.assert_close(ours, gradients())


def test_the_networks_create_no_tensor_off_their_device():
    """The meta device stands in for a GPU: it refuses to mix with the CPU, and cannot be read."""
    seen = observe(under_way(MIXED, [0, 1, 2]), torch.device("meta"))
    choices, values = Architecture().build().to("meta")(seen)
    assert choices.sample(seen.draws).is_meta
    assert values.is_meta


@pytest.mark.parametrize("policy", [Policy.load(), Policy.untrained(Architecture(width=20, layers=2))])
def test_the_compiled_layers_agree_with_torchs_and_so_does_their_gradient(policy):
    seen, net = observe(under_way(MIXED * 2, range(6)), CPU), policy.net
    weights = [w for name, w in net.named_parameters() if not name.startswith(("value", "defer_logit"))]
    outputs = net.compiled_layers(seen), net.torch_layers(seen)
    torch.testing.assert_close(*outputs, atol=1e-3, rtol=1e-4)
    directions = [torch.randn(part.shape, generator=torch.Generator().manual_seed(0)) for part in outputs[0]]
    torch.testing.assert_close(
        *(torch.autograd.grad(way, weights, directions) for way in outputs), atol=1e-2, rtol=1e-3
    )


@pytest.mark.parametrize("policy", [Policy.load(), Policy.untrained(Architecture(width=20, layers=2))])
def test_the_compiled_policy_agrees_with_torch(policy):
    seen, inputs = observe(batch := under_way(MIXED * 3, range(9)), CPU), inputs_of(batch)
    choices, _ = policy.net(seen)
    compiled = torch.from_numpy(policy.compiled.logits(inputs)).log_softmax(dim=1)
    torch.testing.assert_close(compiled, choices.log_probabilities, atol=1e-3, rtol=1e-4)
    assert policy.compiled.sample(inputs).tolist() == choices.sample(seen.draws).tolist()


def test_a_trial_has_the_same_answer_whenever_it_joins_and_however_many_samples_run_together():
    policy, graphs = Policy.load(), [random_network(30, 0.2, seed) for seed in range(40)]
    trials = [Trial(Instance.coloring(graph, chromatic_number(graph)), steps=8) for graph in graphs]
    pool, outcomes = Pool(policy), {}
    for i, trial in enumerate(trials):
        pool.add(i, trial)
        outcomes.update(pool.step())
    while pool:
        outcomes.update(pool.step())
    assert max(outcome.sample for outcome in outcomes.values()) > 2
    for i, trial in enumerate(trials):
        finishing = (s for s in range(trial.samples) if list(episode(policy, trial, s))[-1][1].all())
        assert (None if outcomes[i].choices is None else outcomes[i].sample) == next(finishing, None)


def test_a_continuing_trial_keeps_what_its_earlier_episodes_assigned():
    policy, instance = (
        Policy.load(),
        Instance.coloring(graph := random_network(60, 0.1, 0), chromatic_number(graph) + 1, version=2),
    )
    trial = Trial(instance, samples=40, steps=1)
    afresh, continued = assign(policy, [replace(trial, instance=replace(instance, version=1)), trial])
    assert (afresh.choices, continued.sample > 0) == (None, True)
    assert decoding_fault(graph, Scheme.orthogonal(continued.choices).precoders) is None
    assert (list(episode(policy, trial, continued.sample))[-1][1] - 1 == continued.choices).all()


def test_a_trial_that_goes_on_for_long_draws_on_the_reserve_and_still_decodes():
    networks = [network for _, network, _ in islice(draws(Wireless(), 1, chromatic=7), 20)]
    trials = [Trial(Instance.rank_reduction(network, 7, version=2), samples=60, steps=1) for network in networks]
    solved = [pair for pair in zip(trials, assign(Policy.load(), trials), strict=True) if pair[1].choices is not None]
    assert any(outcome.choices.max() >= trial.instance.candidates for trial, outcome in solved)
    for trial, outcome in solved:
        assert decodes(trial.instance.network, trial.instance.with_reserve.vectors[outcome.choices][:, None])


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
        assign(Policy.untrained(ARCHITECTURES[1]), [Trial(Instance.coloring(GRAPHS[0], 9))])


def test_a_trial_has_the_same_answer_alone_in_a_batch_and_replayed():
    policy, trials = Policy.load(), [Trial(Instance.rank_reduction(graph, 5, version=2), seed=7) for graph in GRAPHS]
    for trial, outcome in zip(trials, assign(policy, trials), strict=True):
        assert decodes(trial.instance.network, trial.instance.with_reserve.vectors[outcome.choices][:, None])
        assert (assign(policy, [trial])[0].choices == outcome.choices).all()
        *_, (_, choices) = episode(policy, trial, outcome.sample)
        assert (choices - 1 == outcome.choices).all()


def test_the_shipped_policy_beats_the_paper_where_untrained_weights_fail():
    networks = [network for _, network, _ in islice(draws(ErdosRenyi(), 1, chromatic=7), 200)]
    assert np.mean(colored_by(Policy.load(), networks, 7, 32, 0)) >= 0.97
    assert np.mean(colored_by(Policy.untrained(Architecture()), networks[:20], 7, 32, 0)) <= 0.1


def test_inference_has_no_size_cap_from_training():
    city = City(size=2000).draw(np.random.default_rng(0))
    (outcome,) = assign(Policy.load(), [Trial(Instance.coloring(city, int(dsatur(city).max()) + 2, version=2))])
    assert decoding_fault(city, Scheme.orthogonal(outcome.choices).precoders) is None
