"""`make gpu`. Only the last test starts Ray."""

import os

import numpy as np
import pytest
import torch

from lcg.training import learner
from lcg.training.algorithm import rllib_config
from lcg.training.checkpoint import Checkpoint, Progress
from lcg.training.folder import CHECKPOINT
from lcg.training.recipes import load_config
from lcg.training.resources import Allocation
from lcg.training.runner import DeferralRunner, SampleRequest
from lcg.training.trainer import RunInputs, Trainer
from lcg_models.architecture import Architecture
from lcg_models.policy import Policy
from processes import started

# LCG_TEST_DEVICE=cpu runs these tests' own code where there is no GPU.
DEVICE = torch.device(os.environ.get("LCG_TEST_DEVICE", "cuda"))
CPU = torch.device("cpu")
TRAIN = "python", "-m", "lcg", "train"
DEFAULT = load_config(settings={"validation.instances": 1})

pytestmark = pytest.mark.skipif(DEVICE != CPU and not torch.cuda.is_available(), reason="there is no GPU")


def runner_and_learner(config, device):
    allocation = Allocation(env_runners=0, learners=0, threads=1, gpus_per_learner=int(device != CPU))
    built = rllib_config(config, RunInputs.of(config).sampler, allocation)
    learning = built.learner_class(config=built, module_spec=built.get_multi_rl_module_spec())
    learning.build()
    assert learning.device.type == device.type
    return DeferralRunner(config=built, worker_index=0), learning


def sampled(steps, piece_steps):
    runner, _ = runner_and_learner(DEFAULT, CPU)
    return runner.sample(request=SampleRequest(Policy.load().weights, steps, piece_steps, (0,), 0)).pieces


@pytest.mark.parametrize("architecture", ["shipped", "paper"])
def test_logits_values_and_gradients_are_those_of_a_cpu(architecture):
    (piece,) = sampled(256, 256)
    rows = np.split(piece.inputs.graph.partner, piece.inputs.graph.start[1:-1])
    assert any((np.diff(row) < 0).any() for row in rows)  # So the sparse products meet unsorted columns.
    paper = Architecture(architecture="paper", candidates=63)
    net = (Policy.load() if architecture == "shipped" else Policy.untrained(paper)).net

    def outputs(device):
        batch = piece.minibatch(device)
        choices, values = net.to(device)(batch["obs"])
        chosen = {"action_logp": choices.log_probability(batch["actions"]), "entropy": choices.entropy()}
        loss = learner.losses(batch, chosen | {"vf_preds": values}, clip=1e9, equal_steps=True)[:3].sum()
        gradients = torch.autograd.grad(loss, net.parameters())
        return [tensor.detach().cpu() for tensor in (choices.log_probabilities.clamp(min=-30), values, *gradients)]

    pairs = zip(outputs(DEVICE), outputs(CPU), strict=True)
    errors = [((ours - cpu).norm() / (cpu.norm() + 1e-6)).item() for ours, cpu in pairs]
    print(f"\n{architecture}: relative errors of {max(errors[:2]):.1e} in outputs, {max(errors[2:]):.1e} in gradients")
    assert all(error < 2e-3 for error in errors), errors


def test_it_learns_and_its_checkpoint_goes_on_on_a_cpu(tmp_path):
    config = load_config("quick")
    inputs, (runner, learning) = RunInputs.of(config), runner_and_learner(config, DEVICE)

    def iterate(learning, number):
        rollout = runner.sample(request=SampleRequest(learner.weights(learning), 512, 64, (number,), 0))
        learning.receive([(rollout.pieces, slice(None))])
        learning.learn(minibatches=8, lr=0.005, entropy_weight=0.007)

    for number in range(20):
        iterate(learning, number)
    Checkpoint(Progress(configuration={}), learner.tensors(learning)).save(tmp_path / CHECKPOINT)
    stored = Checkpoint.load(tmp_path / CHECKPOINT)
    before, after = Trainer(config, inputs).score(), Trainer(config, inputs, stored).score()
    print(f"\nThe score rose from {before:.2f} to {after:.2f}")
    assert after > before + 0.25

    for device in (CPU, DEVICE):
        _, resumed = runner_and_learner(config, device)
        learner.set_up(resumed, stored.tensors, threads=1)
        torch.testing.assert_close(learner.tensors(resumed), stored.tensors, rtol=0, atol=0)
        iterate(resumed, 20)
        assert learner.tensors(resumed)["step/cell_input.weight"] == 21 * 8


@pytest.mark.parametrize("minibatch", [128, 512, 2048])
def test_an_update_gives_the_figures_of_a_cpu_and_prints_its_time(minibatch):
    pieces, figures = sampled(4 * minibatch, minibatch), []
    shipped = {f"weights/{name}": tensor for name, tensor in Policy.load().net.state_dict().items()}
    for device in (CPU, DEVICE):
        _, learning = runner_and_learner(DEFAULT, device)
        learner.set_up(learning, shipped, threads=1)
        for _ in range(2):  # The first pass loads kernels.
            learning.receive([(pieces, slice(None))])
            learned = learning.learn(minibatches=4, lr=1e-4, entropy_weight=0.007)
        print(f"\nAn update of {minibatch} steps on {device}: {learned['learner_seconds'] / 4 * 1e3:.1f} ms", end="")
        figures.append([learned[name] for name in ("vf_loss", "entropy", "gradient_norm")])
    assert figures[1] == pytest.approx(figures[0], rel=0.05)


@pytest.mark.ray
def test_a_run_finds_the_gpu_learns_and_resumes_without_it(tmp_path):
    out, log = tmp_path / "run", tmp_path / "log"
    sizes = "--set=resources.env_runners=2", "--set=resources.gpus_per_learner=auto"
    with started(*TRAIN, "quick", "--out", out, *sizes, log=log) as run:
        assert run.finish() == 0, log.read_text()
    assert ("1 learner with 1 GPU" in log.read_text()) == (DEVICE != CPU)
    first, *_, last = Checkpoint.load(out / CHECKPOINT).progress.history
    assert last["validation"] > first["validation"] + 0.25
    resuming = [*TRAIN, "--out", out, "--resume", "--iterations=42", "--set=resources.env_runners=0"]
    with started(*resuming, log=log, env={"CUDA_VISIBLE_DEVICES": ""}) as run:
        assert (run.finish(), "42 iterations" in log.read_text()) == (0, True), log.read_text()
