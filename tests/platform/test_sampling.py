"""What an env runner sends, and what a learner makes of it, without a cluster."""

import math
from dataclasses import replace
from itertools import count
from types import SimpleNamespace

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

from lcg.training.algorithm import rllib_config
from lcg.training.curriculum import InstanceSampler
from lcg.training.experience import generalized_advantages
from lcg.training.learner import losses
from lcg.training.ppo import share_of
from lcg.training.recipes import load_config
from lcg.training.resources import Allocation
from lcg.training.runner import DeferralRunner, SampleRequest
from lcg_models.policy import Policy

CONFIG = load_config("quick", {"resources.envs_per_runner": 8})
WEIGHTS = Policy.load().weights


def new_runner():
    return DeferralRunner(
        config=rllib_config(CONFIG, InstanceSampler.split(CONFIG)[0], Allocation(0, 0, 1)), worker_index=0
    )


@given(st.integers(0, 2**32), st.floats(0, 1), st.floats(0, 1))
def test_advantages_are_the_discounted_sums_of_their_definition(seed, gamma, gae_lambda):
    rng = np.random.default_rng(seed)
    rewards, values, ended = rng.normal(size=(6, 3)), rng.normal(size=(7, 3)), rng.random((6, 3)) < 0.3
    plain = np.zeros((6, 3))
    for t, slot in np.ndindex(6, 3):
        for later in range(t, 6):
            following = 0 if ended[later, slot] else values[later + 1, slot]
            error = rewards[later, slot] + gamma * following - values[later, slot]
            plain[t, slot] += (gamma * gae_lambda) ** (later - t) * error
            if ended[later, slot]:
                break
    assert generalized_advantages(rewards, values, ended, gamma, gae_lambda) == pytest.approx(plain, abs=1e-5)


def test_the_learners_network_finds_what_the_runners_did_and_reads_nothing_back(request):
    runner = new_runner()
    rollout = runner.sample(request=SampleRequest(WEIGHTS, 128, 64, (0,), 0))
    assert [piece.steps for piece in rollout.pieces] == [64, 64]
    assert max(rollout.returns) > 1  # An episode finished.
    for piece in rollout.pieces:
        again = runner.module.forward_train(batch := piece.minibatch(torch.device("cpu")))
        assert again["action_logp"].detach().numpy() == pytest.approx(piece.log_probabilities, abs=0.03)
        torch.testing.assert_close(
            again["vf_preds"], torch.tensor(piece.value_targets - piece.advantages), atol=0.01, rtol=0
        )
        # Each ratio is 1, and each step counts alike.
        policy_loss, value_loss, *_ = losses(batch, again, clip=0.2, equal_steps=True)
        assert policy_loss.item() == pytest.approx(-batch["advantages"].mean().item(), abs=1e-3)
        assert value_loss.item() == pytest.approx(np.square(piece.advantages).mean(), abs=1e-3)
    request.getfixturevalue("plain_products")
    # The meta device stands in for a GPU: it refuses to mix with the CPU, and cannot be read.
    batch = rollout.pieces[0].minibatch(torch.device("meta"))
    losses(batch, runner.module.to("meta").forward_train(batch), 0.2, True).sum().backward()
    assert runner.module.net.cell_input.weight.grad.is_meta


def test_the_loss_has_its_hand_worked_value_where_the_ratio_is_clipped_on_each_side():
    """The ratio may go from 2/3 to 3/2. The first step has an advantage of 2 and the second of −1."""
    log_ratios = torch.tensor([2, 0.5, 2, 0.5, 1.25]).log().requires_grad_()
    batch = {
        "obs": SimpleNamespace(owner=torch.tensor([0, 0, 1, 1, 1])),
        "action_logp": torch.zeros(5),
        "advantages": torch.tensor([2.0, -1]),
        "value_targets": torch.tensor([1.0, 3]),
        "deferred": torch.tensor([2.0, 3]),
    }
    outputs = {"action_logp": log_ratios, "vf_preds": torch.tensor([2.0, 3]), "entropy": torch.arange(5.0)}
    kl = (1 - 0.5 + 1 - 0.5 + 0.25 - math.log(1.25)) / 5
    each_message = [-(3 + 1 - 2 - 2 / 3 - 1.25) / 5, 0.5, 2, kl, 4 / 5, 1 - 0.25 / 1]
    assert (figures := losses(batch, outputs, 0.5, False)).tolist() == pytest.approx(each_message, abs=1e-6)
    # Only a ratio that has gone too far the way its advantage pushes it loses its gradient.
    assert torch.autograd.grad(figures[0], log_ratios)[0].tolist() == pytest.approx([0, -1 / 5, 2 / 5, 0, 1.25 / 5])
    each_step = -((3 + 1) / 2 + (-2 - 2 / 3 - 1.25) / 3) / 2
    assert losses(batch, outputs, 0.5, True)[0].item() == pytest.approx(each_step)


def test_inputs_travel_in_half_precision_unless_a_task_has_added_its_own():
    (piece,) = new_runner().sample(request=SampleRequest(WEIGHTS, 8, 8, (0,), 0)).pieces
    assert piece.inputs.cells[0].nbytes == 84
    gains = np.full((len(piece.inputs.cells), 1), 1e-9, np.float32)
    own = replace(piece, inputs=piece.inputs._replace(cells=np.hstack([piece.inputs.cells, gains])))
    assert (own.halved().minibatch(torch.device("cpu"))["obs"].cells[:, -1:].numpy() == gains).all()


def test_a_runner_that_has_drawn_ahead_searches_for_no_label_while_it_samples(monkeypatch):
    runner = new_runner()
    runner.sample(request=SampleRequest(WEIGHTS, 256, 64, (0,), 0))
    runner.draw_ahead()
    monkeypatch.setattr(InstanceSampler, "draw_from", lambda *_: pytest.fail("it drew an instance"))
    assert len(runner.sample(request=SampleRequest(WEIGHTS, 256, 64, (1,), 0)).returns) > 20


def test_a_rollout_counts_all_drawing_since_the_last_one(monkeypatch):
    """A runner draws ahead again after a validation."""
    monkeypatch.setattr("lcg.training.runner.time", SimpleNamespace(thread_time=count().__next__))
    runner, request = new_runner(), SampleRequest(WEIGHTS, 8, 8, (0,), 0)
    runner.draw_ahead()
    runner.draw_ahead()
    assert [runner.sample(request=request).drawing_seconds for _ in range(2)] == [2, 0]


@given(st.lists(st.integers(1, 9), min_size=1, max_size=6), st.integers(1, 8))
def test_learners_share_the_pieces_evenly_and_repeat_one_only_if_there_are_too_few(counts, learners):
    sent = [([(runner, i) for i in range(count)], count) for runner, count in enumerate(counts)]
    parts = [[pieces[wanted] for pieces, wanted in share_of(sent, rank, learners)] for rank in range(learners)]
    assert all(part for share in parts for part in share)  # No learner fetches from a runner in vain.
    sizes = [sum(map(len, share)) for share in parts]
    assert (sum(sizes), min(sizes) > 0, max(sizes) - min(sizes) <= 1) == (max(sum(counts), learners), True, True)
    assert len({piece for share in parts for part in share for piece in part}) == sum(counts)


def test_a_piece_is_no_larger_than_a_learners_minibatch():
    config = load_config("quick", {"ppo.minibatch": 8, "resources.envs_per_runner": 32})
    runner = DeferralRunner(
        config=rllib_config(config, InstanceSampler.split(config)[0], Allocation(0, 2, 1)), worker_index=0
    )
    assert [piece.steps for piece in runner.sample(request=SampleRequest(WEIGHTS, 16, 4, (0,), 0)).pieces] == [4] * 4


def test_a_runner_draws_its_networks_from_the_requests_seed():
    """So one that has restarted, and is built as it was before, sees new networks."""
    first, again, later = (
        new_runner().sample(request=SampleRequest(WEIGHTS, 8, 8, seed, 0)) for seed in ((0, 1), (0, 1), (0, 2))
    )
    cells = [rollout.pieces[0].inputs.cells for rollout in (first, again, later)]
    assert [np.array_equal(cells[0], other) for other in cells[1:]] == [True, False]
