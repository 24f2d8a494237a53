import json
import os
import signal
from contextlib import closing, contextmanager

import pytest
import torch
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from lcg.cluster.connection import private_home, ray_cluster
from lcg.training.checkpoint import Checkpoint
from lcg.training.config import load_config
from lcg.training.learner import DeferralLearner
from lcg.training.resources import Plan
from lcg.training.run import CHECKPOINT, stored_config, train
from lcg.training.trainer import Materials, Trainer
from lcg_core.errors import InputError
from lcg_models.policy import Policy
from processes import started, wait_for

pytestmark = pytest.mark.ray

SMALL = {"ppo.batch": 128, "resources.envs_per_runner": 8, "validation.instances": 8}


@contextmanager
def two_nodes(tmp_path, monkeypatch):
    """The head has no CPU, so every env runner and learner is remote."""
    import ray
    from ray.cluster_utils import Cluster

    for name, value in private_home(tmp_path).items():
        monkeypatch.setenv(name, value)
    cluster = Cluster(initialize_head=True, head_node_args={"num_cpus": 0, "include_dashboard": False})
    try:
        worker = cluster.add_node(num_cpus=4)
        with ray_cluster(cluster.address):
            yield worker.node_id
    finally:
        ray.shutdown()
        cluster.shutdown()


def test_two_nodes_two_learners_and_an_env_runner_killed(tmp_path, monkeypatch):
    import ray

    config = load_config("quick", SMALL | {"resources.env_runners": 2, "resources.learners": 2})
    with two_nodes(tmp_path, monkeypatch) as worker, closing(Trainer(config, Materials.of(config))) as trainer:
        with pytest.raises(InputError, match="need 65 CPUs, and the cluster has 4"):
            train(load_config("gpu", {"validation.instances": 1}), tmp_path / "too-large")
        untrained = trainer.checkpoint().tensors
        trainer.start(Plan(env_runners=2, learners=2, threads=1))
        group = trainer.algorithm.rllib.env_runner_group

        def places():
            def place(_):
                return ray.get_runtime_context().get_node_id(), os.getpid()

            return group.foreach_env_runner(place, local_env_runner=False)

        assert trainer.iterate()["steps"] >= 128
        (node, killed), (other_node, _) = places()
        assert node == other_node == worker

        os.kill(killed, signal.SIGKILL)
        wait_for(lambda: trainer.iterate()["steps"] >= 128 and len(places()) == 2)
        assert killed not in dict(map(reversed, places()))
        assert trainer.iterate()["steps"] >= 128

        first, second = trainer.algorithm.on_learners(DeferralLearner.tensors)
        torch.testing.assert_close(first, second, rtol=0, atol=0)
        assert not any(torch.equal(first[name], weights) for name, weights in untrained.items())
        for sampled in group.foreach_env_runner(lambda runner: runner.module.net.state_dict(), local_env_runner=False):
            torch.testing.assert_close(sampled, trainer.policy().net.state_dict(), rtol=0, atol=0)


def test_a_killed_driver_resumes_exactly_learns_and_survives_ctrl_c(tmp_path):
    out, checkpoint = tmp_path / "run", tmp_path / "run" / CHECKPOINT

    def iteration():
        return Checkpoint.load(checkpoint).progress.iteration if checkpoint.exists() else 0

    command = ["lcg", "train", "quick", "--out", out, "--iterations", 100_000, "--set", "checkpoint_every=0.01"]
    with started(*command, log=tmp_path / "first.log") as run:
        run.until(lambda: iteration() >= 3)
        with pytest.raises(InputError, match="another run is using"):
            train(stored_config(out, {}), out, resume=True)
        run.kill()
        run.wait()
    stored = Checkpoint.load(checkpoint)
    adam_steps = stored.tensors["step/cell_input.weight"]

    config = stored_config(out, {})
    with ray_cluster(), closing(Trainer(config, Materials.of(config, resuming=True), stored)) as trainer:
        trainer.start(Plan(env_runners=0, learners=0, threads=1))
        torch.testing.assert_close(trainer.algorithm.tensors(), stored.tensors, rtol=0, atol=0)
        assert trainer.progress.iteration == stored.progress.iteration

    with started("lcg", "train", "--out", out, "--resume", log=tmp_path / "second.log") as run:
        run.until(lambda: iteration() >= 45)
        run.send_signal(signal.SIGINT)
        assert run.finish() == 0
        assert not run.descendants()
    final = Checkpoint.load(checkpoint)
    each = (final.tensors["step/cell_input.weight"] - adam_steps) / (
        final.progress.iteration - stored.progress.iteration
    )
    assert 8 <= each <= 10  # Minibatches: Adam went on counting.
    scores = [entry["validation"] for entry in final.progress.history]
    assert Policy.load(out / "policy").card.training["validation"] == max(scores) > scores[0] + 0.25
    assert (out / "learning.png").exists()
    returns = EventAccumulator(str(out / "tensorboard")).Reload().Scalars("episode_return")
    assert returns[-1].value > returns[0].value + 0.3


def test_a_sweep_resumes(tmp_path):
    settings = ["trials=3", "iterations=6", "report_every=2", "reduction=1.01", "concurrency=1"]
    settings += [f"fixed.{key}={value}" for key, value in SMALL.items()]
    command = ["lcg", "tune", "quick", "--out", tmp_path / "sweep", *(f"--set={setting}" for setting in settings)]

    def reports():
        logs = (tmp_path / "sweep" / "trials").glob("*/result.json")
        return {log.parent.name: log.read_text().count("\n") for log in logs}

    def saved_trials():
        states = sorted((tmp_path / "sweep" / "trials").glob("experiment_state-*.json"))
        return states[-1].read_text().count("TERMINATED") if states else 0

    with started(*command, "--set=fixed.ppo.epochs=20", log=tmp_path / "first.log") as run:
        run.until(saved_trials)
        run.kill()
    before = reports()
    assert not (tmp_path / "sweep" / "policy").exists()

    with started(*command, "--set=fixed.ppo.epochs=20", "--resume", log=tmp_path / "second.log") as run:
        assert run.finish() == 0, run.log.read_text()
    ranking = json.loads((tmp_path / "sweep" / "sweep.json").read_text())["ranking"]
    assert len(ranking) == len(reports()) == 3
    assert any(reports()[name] == count == 3 for name, count in before.items())  # A finished trial did not run again.
    assert Policy.load(tmp_path / "sweep" / "policy").card.training["validation"] == max(r["score"] for r in ranking)
    assert "| Rank | Score |" in run.log.read_text()
    assert (tmp_path / "sweep" / "quality_against_steps.png").stat().st_size > 0
