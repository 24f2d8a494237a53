import json
import shutil
import signal
import time
from contextlib import closing
from itertools import islice
from operator import itemgetter

import numpy as np
import psutil
import pytest
import torch
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from known import ROOT
from lcg.cluster.connection import ray_cluster
from lcg.tasks import Coloring, solve
from lcg.training.checkpoint import Checkpoint
from lcg.training.folder import CHECKPOINT
from lcg.training.recipes import load_config
from lcg.training.resources import Allocation
from lcg.training.run import stored_config, train
from lcg.training.trainer import RunInputs, Trainer
from lcg_core.errors import InputError
from lcg_models.architecture import Architecture
from lcg_models.policy import Policy
from processes import alive, started

pytestmark = pytest.mark.ray


@pytest.mark.usefixtures("own_networks")
@pytest.mark.slow
def test_a_users_network_learns_though_its_only_env_runner_is_killed_and_is_then_evaluated(cli, tmp_path, monkeypatch):
    killed = []

    def kill_the_runner(figures):
        if figures["iteration"] == 5:
            children = alive(psutil.Process().children(recursive=True))
            killed.extend(child for child in children if child.name().startswith("ray::DeferralRu"))
            killed[0].kill()

    config = load_config("quick", {"model.architecture": "sage_net.SageNet", "resources.env_runners": 1})
    progress = train(config, tmp_path, watch=kill_the_runner)
    assert (len(killed), progress.iteration, progress.steps) == (1, 40, 40 * config.ppo.batch)
    assert progress.best_score > progress.history[0]["validation"] + 0.25

    monkeypatch.setenv("LCG_ALLOW_CODE", "sage_net.SageNet")
    status, out, _ = cli("evaluate", tmp_path / "policy", "--family=wireless:size=8", "--count=20", "--json")
    own, shipped, *_ = json.loads(out.splitlines()[-1])["scores"]  # Before it, Ray told of the dead runner.
    assert (status, own["unsolved"], shipped["name"]) == (0, 0, "shipped")
    assert own["best"]["value"] > 0.6


@pytest.mark.usefixtures("own_networks")
@pytest.mark.slow
def test_a_learners_error_is_told_and_outlived_and_gradients_that_are_never_finite_end_a_run(tmp_path, monkeypatch):
    monkeypatch.setenv("FLAG", str(tmp_path / "raised"))
    monkeypatch.setattr("lcg.training.trainer.logger.warning", lambda text, *given: told.append(text % given))
    told, settings = [], {"iterations": 2, "validation.instances": 3, "ppo.batch": 64, "ppo.minibatch": 16}
    with ray_cluster(cpus=2):
        two = settings | {"model.architecture": "faulty_nets.OutOfMemoryOnce", "resources.learners": 2}
        assert train(load_config("quick", two), tmp_path / "two").iteration == 2
        with pytest.raises(InputError, match="no gradient of iteration 1 was finite"):
            train(load_config("quick", settings | {"model.architecture": "faulty_nets.NanGradient"}), tmp_path / "nan")
    assert told == [
        "Going on with 0 env runners and 2 learners, because a learner raised MemoryError('on the second learner')"
    ]
    # Each iteration had four minibatches, though they are smaller than `envs_per_runner`.
    assert Checkpoint.load(tmp_path / "two" / CHECKPOINT).tensors["step/embed.weight"] == 2 * 4


def test_neither_a_batch_nor_a_score_nor_the_end_waits_for_an_env_runner_that_is_slow_to_draw(tmp_path):
    config = load_config("quick", {"ppo.batch": 64, "ppo.minibatch": 64, "validation.instances": 4})
    held = tmp_path / "held"

    def hold_up(runner):
        def draw_ahead():
            deadline = time.monotonic() + 60
            while held.exists() and time.monotonic() < deadline:
                time.sleep(0.01)
            if time.monotonic() >= deadline:
                held.unlink()

        runner.draw_ahead = draw_ahead

    with ray_cluster(cpus=2), closing(Trainer(config, RunInputs.of(config))) as trainer:
        trainer.start(Allocation(env_runners=2, learners=0, threads=1))
        trainer.algorithm.env_runner_group.foreach_env_runner(hold_up, local_env_runner=False, remote_worker_ids=[1])
        batches = map(itemgetter("env_runners", "steps"), (trainer.iterate() for _ in range(500)))
        for _ in range(2):
            held.unlink(missing_ok=True)
            assert (2, 64) in batches
            held.touch()
            assert list(islice(batches, 4))[1:] == [(1, 64)] * 3
        trainer.score()
    assert held.exists()  # It is gone if anything has waited for the runner.


TINY_APPO = {"algorithm": "appo", "ppo.batch": 256, "validation.instances": 3, "resources.threads": 1}


def test_appo_outlives_a_killed_env_runner_and_a_killed_learner(tmp_path, monkeypatch):
    monkeypatch.setattr("lcg.training.trainer.logger.warning", lambda text, *given: told.append(text % given))
    told, victims = [], {1: "ray::SingleAgent", 4: "ray::_Wrapped"}

    def kill(figures):
        if victim := victims.get(figures["iteration"]):
            children = alive(psutil.Process().children(recursive=True))
            next(child for child in children if child.name().startswith(victim)).kill()

    config = load_config("stock", TINY_APPO | {"iterations": 5, "resources.env_runners": 1, "resources.learners": 1})
    torch.set_num_threads(2)
    with ray_cluster(cpus=2):
        assert train(config, tmp_path, watch=kill).iteration == 5
    assert torch.get_num_threads() == 1  # Also where the learner is remote
    assert [line.rpartition("because ")[2] for line in told] == ["a worker died", "a learner died"]


@pytest.mark.usefixtures("own_networks")
@pytest.mark.parametrize("learners", [0, pytest.param(1, marks=pytest.mark.slow)])
def test_an_error_in_appos_learner_ends_the_run_and_so_do_gradients_that_are_never_finite(tmp_path, learners):
    settings = TINY_APPO | {"resources.env_runners": 0, "resources.learners": learners, "iterations": 50}
    with ray_cluster(cpus=2):
        with pytest.raises(MemoryError, match="the GPU is full"):
            train(load_config("stock", settings | {"model.architecture": "faulty_nets.Full"}), tmp_path / "full")
        with pytest.raises(InputError, match=r"no gradient of iteration \d+ was finite"):
            train(load_config("stock", settings | {"model.architecture": "faulty_nets.NanGradient"}), tmp_path / "nan")
    assert Checkpoint.load(tmp_path / "full" / CHECKPOINT).progress.iteration == 0


def test_a_killed_driver_resumes_learns_logs_every_iteration_and_survives_ctrl_c(tmp_path):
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

    with started(
        "lcg", "train", "--out", out, "--resume", log=tmp_path / "second.log", env={"HOME": str(tmp_path)}
    ) as run:
        run.until(lambda: iteration() >= 45)
        run.send_signal(signal.SIGINT)
        assert (run.finish(), "add --resume" in run.log.read_text()) == (130, True)
        assert not run.descendants()
    final = Checkpoint.load(checkpoint)
    each = (final.tensors["step/cell_input.weight"] - adam_steps) / (
        final.progress.iteration - stored.progress.iteration
    )
    assert 8 <= each <= 10  # Minibatches: Adam went on counting.
    scores = [entry["validation"] for entry in final.progress.history]
    assert Policy.load(out / "policy").card.training["validation"] == max(scores) > scores[0] + 0.25
    assert ((out / "learning.png").exists(), (tmp_path / "ray_results").exists()) == (True, False)
    returns = EventAccumulator(str(out / "tensorboard")).Reload().Scalars("episode_return")
    assert returns[-1].value > returns[0].value + 0.3
    logged = EventAccumulator(str(out / "tensorboard")).Reload().Scalars("steps")
    assert [event.step for event in logged] == list(range(1, final.progress.iteration + 1))
    assert (stored.progress.starts, final.progress.starts) == (1, 2)  # So the second drew other networks.


@pytest.mark.slow
def test_an_edited_layer_changes_what_is_learned_and_its_policy_then_solves_through_torch(tmp_path):
    """A researcher's copy of the package has tanh in place of a ReLU, so its weights keep their shapes."""
    layers = shutil.copytree(ROOT / "models" / "lcg_models", tmp_path / "copy" / "lcg_models") / "candidate_net.py"
    layers.write_text(layers.read_text().replace("mixed.relu_()", "mixed.tanh()"))
    edited = {"PYTHONPATH": str(tmp_path / "copy")}
    for name, env in {"usual": {}, "again": {}, "edited": edited}.items():
        settings = ["--iterations=12", "--set=validation.instances=3", "--set=resources.env_runners=0"]
        with started(
            "lcg", "train", "quick", "--out", tmp_path / name, *settings, log=tmp_path / "log", env=env
        ) as run:
            assert run.finish() == 0, run.log.read_text()
    usual, again, changed = (
        Checkpoint.load(tmp_path / name / CHECKPOINT).tensors["weights/cell_input.weight"]
        for name in ("usual", "again", "edited")
    )
    assert (usual - changed).abs().max() > 100 * (usual - again).abs().max()
    assert [Policy.load(tmp_path / name / "policy").compiled is None for name in ("usual", "edited")] == [False, True]

    layers.write_text(layers.read_text().replace("mixed.tanh()", "(print('the edited layer ran') or mixed.tanh())"))
    asked = [ROOT / "examples" / "subspace.json", "--engine=policy", "--policy", tmp_path / "edited" / "policy"]
    with started("lcg", "solve", *asked, log=tmp_path / "log", env=edited) as run:
        assert run.finish() == 0, run.log.read_text()
    assert ("the edited layer ran" in run.log.read_text(), "for each message" in run.log.read_text()) == (True, True)


def test_a_run_of_format_1_resumes_with_its_weights_and_its_optimiser(tmp_path):
    out = shutil.copytree(ROOT / "tests" / "stored" / "format-1", tmp_path / "run")
    stored, config = Checkpoint.load(out / CHECKPOINT), stored_config(out, {"iterations": 4})
    with ray_cluster():
        with closing(Trainer(config, RunInputs.of(config, resuming=True), stored)) as trainer:
            trainer.start(Allocation(env_runners=0, learners=0, threads=1))
            torch.testing.assert_close(trainer.algorithm.tensors(), stored.tensors, rtol=0, atol=0)
        progress = train(config, out, resume=True)
    assert (progress.iteration, progress.history[:-1]) == (4, stored.progress.history)
    adam_steps = Checkpoint.load(out / CHECKPOINT).tensors["step/cell_input.weight"]
    assert adam_steps == stored.tensors["step/cell_input.weight"] + 2 * 8


def test_a_run_whose_time_ran_out_in_set_up_says_that_it_learned_nothing(cli, tmp_path):
    status, _, said = cli("train", "quick", "--out", tmp_path, "--time-limit", 0.001, "--set=validation.instances=3")
    assert (status, "nothing was learned" in said) == (1, True)


@pytest.mark.slow
def test_an_interrupted_sweep_does_not_read_as_finished(tmp_path):
    with started("lcg", "tune", "quick", "--out", out := tmp_path / "sweep", log=tmp_path / "log") as run:
        run.until(lambda: any(out.glob("trials/*/checkpoint_*")))
        run.send_signal(signal.SIGINT)
        assert (run.finish(), "add --resume" in run.log.read_text()) == (130, True)
    assert (json.loads((out / "sweep.json").read_text())["finished"], (out / "policy").exists()) == (False, False)


@pytest.mark.usefixtures("own_networks")
@pytest.mark.slow
def test_the_example_tasks_and_rllibs_appo_learn_with_a_remote_env_runner(tmp_path):
    remote = {"resources.env_runners": 1, "resources.threads": 1, "validation.instances": 40}
    runs = {  # Each has its settings, and the least factor by which its score must rise.
        ROOT / "examples" / "scheduling.yaml": ({"iterations": 12}, 1.15),
        ROOT / "examples" / "sparse_vectors.yaml": ({"iterations": 30, "ppo.batch": 512}, 1.1),
        "stock": ({"iterations": 8, "algorithm": "appo"}, 1.3),
    }
    with ray_cluster(cpus=2):
        for number, (source, (settings, least)) in enumerate(runs.items()):
            first, *_, last = train(load_config(source, remote | settings), tmp_path / str(number)).history
            assert last["validation"] > least * first["validation"], source


def from_a_notebook(command, tmp_path):
    script = ROOT / "tests" / "jobs" / "notebook.py"
    with started("python", script, tmp_path / "out", command, log=tmp_path / "log") as run:
        assert run.finish() == 0, run.log.read_text()
    return json.loads(next(line for line in run.log.read_text().splitlines() if line.startswith("{")))


def test_a_task_and_a_network_from_a_notebook_learn_to_lower_a_cost_with_a_remote_env_runner(tmp_path):
    said = from_a_notebook("train", tmp_path)
    costs, figures = [entry["validation"] for entry in said["run"]["history"]], said["figures"]
    _, best = min((entry["unsolved"], entry["validation"]) for entry in said["run"]["history"])
    assert said["run"]["score"] == best < costs[0] - 0.2
    assert said["evaluated"]["score"]["value"] == pytest.approx(best, abs=0.5)
    assert [one["iteration"] for one in figures] == list(range(1, 25))
    assert [one["validation"] for one in figures if "validation" in one] == costs[1:]


@pytest.mark.slow
def test_a_sweep_from_a_notebook_prefers_the_lower_cost_and_tells_tunes_callbacks(tmp_path):
    said = from_a_notebook("tune", tmp_path)
    best, stopped = said["trials"]
    assert [(one["point"]["ppo.lr"], one["iterations"]) for one in said["trials"]] == [(0.005, 12), (1e-9, 6)]
    assert best["score"] == min(said["heard"]) < stopped["score"] == said["heard"][-1]


def test_the_manuals_script_trains_with_rllibs_own_ppo(tmp_path):
    script = ROOT / "examples" / "stock_ppo.py"
    with started("python", script, 5, tmp_path / "policy", log=tmp_path / "log", env={"HOME": str(tmp_path)}) as run:
        assert run.finish() == 0, run.log.read_text()
    task = Coloring(networks={"family": "er", "size": 15}, chromatic=(5, 5), easy=1)
    instances = [task.draw(np.random.default_rng(seed)) for seed in range(200)]
    Policy.untrained(Architecture()).save(tmp_path / "untrained")
    untrained, trained = (
        np.mean([one.choices is not None for one in solve(task, tmp_path / name, instances, samples=1)])
        for name in ("untrained", "policy")
    )
    assert untrained < 0.65 < 0.8 < trained
