"""What training and tuning check and prepare before Ray starts."""

import copy
import json
import sys
from contextlib import suppress
from types import SimpleNamespace

import numpy as np
import pytest
import torch
import yaml
from hypothesis import given
from hypothesis import strategies as st

from known import ROOT, request, ring
from lcg.cluster.storage import Folder
from lcg.training.curriculum import InstanceSampler, RetryingSource
from lcg.training.recipes import load_config
from lcg.training.resources import Allocation, allocate, shrunk
from lcg.training.scaling import scale_of
from lcg.training.trainer import RunInputs, Trainer
from lcg.tuning.config import load_sweep
from lcg_core.errors import InputError
from lcg_envs.instance import Constraint
from lcg_models.policy import Policy
from lcg_serve.settings import Limits
from lcg_solvers.exact.chromatic import chromatic_number
from lcg_solvers.search.dsatur import dsatur

CLUSTER = ROOT / "platform" / "cluster"


@pytest.fixture(autouse=True)
def no_ray(monkeypatch):
    monkeypatch.setattr("ray.init", lambda *_, **__: pytest.fail("Ray was started"))


@pytest.mark.parametrize("path", sorted((ROOT / "platform" / "configs").glob("*.yaml")), ids=lambda path: path.stem)
def test_each_lesson_of_a_built_in_configuration_gives_instances(path, monkeypatch):
    config = load_config(path)
    assert load_config(path.stem) == config
    monkeypatch.setattr("lcg.tasks.topology.DRAWS_FOR_A_HARD_ONE", 0)
    lessons = config.curriculum.lessons
    instances = InstanceSampler.split(config)[1].validation_set(len(lessons))
    assert [instance.constraint.name.lower() for instance in instances] == [
        lesson.task if lesson.build().antennas == 1 else "rank_reduction" for lesson in lessons
    ]


@pytest.mark.parametrize("path", sorted((ROOT / "tune_configs").glob("*.yaml")), ids=lambda path: path.stem)
def test_a_sweep_scores_every_step_limit_with_the_same_budget(path):
    sweep = load_sweep(path)
    for steps in (8, 16, 32):
        validation = sweep.trial(sweep.training(), {"rules.steps": steps}).validation
        assert (validation.steps, validation.samples * steps) == (steps, sweep.budget)


@pytest.mark.parametrize(
    ("command", "setting", "cause"),
    [
        ("train", "ppo.entrpy=0.1", "unknown key 'ppo.entrpy' (did you mean 'entropy'?)"),
        ("train", "ppo.lr=-1", "ppo.lr: input should be greater than 0"),
        ("train", "ppo.minibatch=9999", "cannot exceed batch"),
        ("train", "rules.alpha=2", "rules.alpha"),
        ("train", "curriculum.lessons.1.antennas=2", "with several 'antennas'"),
        ("train", "model.architecture=paper", "needs 'candidates'"),
        ("train", "curriculum.lessons.0.networks.size=99", "lessons[0] (coloring): no instance"),
        ("train", "curriculum.lessons.9.weight=1", "there is no"),
        ("train", "start_from=/no/such/policy", "no such policy folder"),
        ("train", "model.architecture=absent.Net", "cannot import absent.Net"),
        ("train", "model.architecture=json.loads", "not a subclass of torch.nn.Module"),
        ("train", "model.architecture=torch.nn.Linear", "must take 'width', 'layers'"),
        ("train", "model.architecture=faulty_nets.NanValues", "not finite"),
        ("train", "model.architecture=faulty_nets.ColumnOfValues", "shape (E,) = (3,), not (3, 1)"),
        ("train", "model.architecture=faulty_nets.ColumnOfLogits", "the logits must have shapes"),
        ("train", "model.architecture=faulty_nets.NoValues", "faulty_nets.NoValues: forward must return"),
        ("train", "model.architecture=faulty_nets.Lazy", "give each layer its input size"),
        ("train", "start_from=s3://key:se/cret@lcg/policy", "give keys and options in the environment"),
        ("train", "seed", "KEY=VALUE"),
        ("train", "curriculum.lessons.0.task=colouring", "give coloring, local_coloring"),
        ("train", "curriculum.lessons.0.antenas=2", "did you mean 'antennas'"),
        ("train", "resources={learners: 2, gpus_per_learner: 0.5}", "NCCL refuses"),
        ("tune", "trails=3", "did you mean 'trials'"),
        ("tune", "space.ppo.lrr={choice: [1]}", "unknown key 'ppo.lrr'"),
        ("tune", "space.rules.alpha={uniform: [0, 3]}", "rules.alpha = 3"),
        ("tune", "budget=8", "cannot exceed the inference budget"),
    ],
)
@pytest.mark.usefixtures("own_networks")
def test_a_bad_configuration_is_named(cli, tmp_path, command, setting, cause):
    status, _, err = cli(command, "quick", "--out", tmp_path / "run", "--set", setting)
    assert status == 2
    assert cause in err
    assert "cret" not in err


@pytest.mark.usefixtures("own_networks")
@pytest.mark.parametrize(("name", "warned"), [("faulty_nets.Dropping", True), ("sage_net.SageNet", False)])
def test_a_network_that_acts_otherwise_than_it_learns_gets_a_warning(cli, tmp_path, name, warned):
    status, _, err = cli("train", "quick", "--iterations=0", "--out", tmp_path, "--set", f"model.architecture={name}")
    assert (status, "distorts PPO's ratio" in err) == (0, warned)


def test_a_limit_on_the_command_line_replaces_both_of_the_files():
    config = load_config("quick", {"time_limit": 5})
    assert (config.iterations, config.time_limit) == (None, 5)


def test_no_iterations_write_the_starting_weights_and_a_run_is_never_overwritten(cli, tmp_path):
    flags = ["train", "quick", "--iterations", 0, "--set", "start_from=shipped", "--out", tmp_path]
    assert cli(*flags)[0] == 0
    torch.testing.assert_close(Policy.load(tmp_path / "policy").net.state_dict(), Policy.load().net.state_dict())
    assert "not empty" in cli(*flags)[2]
    assert "cannot change seed" in cli("train", "--out", tmp_path, "--resume", "--set", "seed=1")[2]
    (tmp_path / "checkpoint.safetensors").write_bytes(b"damaged")
    assert "the checkpoint is damaged" in cli("train", "--out", tmp_path, "--resume")[2]


def test_a_run_that_dies_at_its_first_policy_goes_on(cli, tmp_path, monkeypatch):
    flags = ["train", "quick", "--iterations=0", "--auto-resume", "--out", tmp_path]
    with monkeypatch.context() as patch:
        patch.setattr(Folder, "upload", lambda _, name: name == "policy" and sys.exit(9))
        with suppress(SystemExit):
            cli(*flags)
    assert (tmp_path / "policy").exists()
    status, out, _ = cli(*flags)
    assert (status, "from iteration 0" in out) == (0, True)


def test_no_two_iterations_or_starts_of_a_run_share_a_seed():
    config, seeds, checkpoint = load_config("quick", {"validation.instances": 3}), [], None
    figures = {"steps": 1, "gradient_norm": 1}
    for _ in range(2):
        trainer = Trainer(config, RunInputs.of(config), checkpoint)
        checkpoint = copy.deepcopy(trainer.checkpoint())  # The iterations after it are lost, and done again.
        trainer.algorithm = SimpleNamespace(iterate=lambda _, seed: seeds.append(seed) or figures)
        for _ in range(3):
            trainer.iterate()
    assert len(set(seeds)) == 6


def test_a_run_that_is_just_past_its_time_limit_is_stored_as_ended(monkeypatch):
    config = load_config("quick", {"time_limit": 10.02, "validation.instances": 1})
    trainer = Trainer(config, RunInputs.of(config), began=100)
    monkeypatch.setattr("lcg.training.trainer.time", SimpleNamespace(monotonic=lambda: 110.03))
    assert (trainer.fraction, config.ends_by(0, trainer.checkpoint().progress.seconds)) == (1, True)


def on(config, *nodes, busy=None, **resources):
    settings = {f"resources.{key}": value for key, value in resources.items()}
    if config == "default":
        settings.setdefault("resources.gpus_per_learner", "auto")
    return allocate(load_config(config, settings), nodes, nodes[0], busy)


def test_auto_uses_what_is_free_of_a_cluster_for_as_long_as_more_pays():
    assert on("default", {"CPU": 2}) == Allocation(env_runners=0, learners=0, threads=1)
    assert on("default", {"CPU": 8}) == Allocation(env_runners=8, learners=0, threads=1)
    assert on("default", {"CPU": 16}) == Allocation(env_runners=8, learners=8, threads=1)
    assert on("default", {"CPU": 0}, {"CPU": 6}) == Allocation(env_runners=3, learners=3, threads=1)
    assert on("default", {"CPU": 64}) == on("default", {"CPU": 1000}) == Allocation(32, 16, 1)
    assert on("default", {"CPU": 64}, {"GPU": 4}) == on("gpu", {"CPU": 64}, {"GPU": 4}) == Allocation(32, 1, 1, 1)
    assert on("default", {"CPU": 64, "GPU": 1}, busy={"CPU": 48, "GPU": 1}) == on("default", {"CPU": 16})
    assert on("quick", {"CPU": 64, "GPU": 1}) == Allocation(0, 0, 1)
    assert allocate(load_sweep("quick").training(), [{"CPU": 64, "GPU": 1}], own=None) == Allocation(0, 0, 1)


def test_given_resources_win_or_are_refused_with_the_numbers():
    assert on("default", {"CPU": 16}, env_runners=16, threads=4) == Allocation(16, 0, 4)
    assert on("default", {"CPU": 16, "GPU": 1}, learners=0) == Allocation(16, 0, 1)
    assert on("default", {"CPU": 16, "GPU": 1}, gpus_per_learner=0) == on("default", {"CPU": 16})
    assert on("gpu", {"CPU": 64}, {"GPU": 1}, learners=0).learners == 1  # Only a worker can reserve the GPU.
    assert shrunk(Allocation(64, 4, 1, 1), [{"CPU": 48}, {"GPU": 3}]) == Allocation(48, 3, 1, 1)
    assert shrunk(Allocation(4, 1, 1, 1), [{"CPU": 48}]) == Allocation(4, 0, 1, 0)
    with pytest.raises(InputError, match="need 32 CPUs, and the cluster has 8"):
        on("gpu", {"CPU": 8, "GPU": 4})
    with pytest.raises(InputError, match="room for 0 such learners"):
        on("gpu", {"CPU": 2})
    with pytest.raises(InputError, match="room for 2 such learners, and the run has 3"):  # In all, 1.8 of 2 GPUs
        on("gpu", {"CPU": 64, "GPU": 1}, {"GPU": 1}, learners=3, gpus_per_learner=0.6)


@pytest.mark.parametrize(
    ("settings", "runners", "scale"),
    [
        ({}, 0, (1024, 128, 0.005, 1)),
        ({}, 32, (8192, 512, 0.01, 2)),
        ({"ppo.batch": 8192}, 0, (8192, 512, 0.01, 2)),
        ({"ppo.batch": 64}, 32, (64, 64, 0.005, 1)),
        ({"ppo.minibatch": 8192}, 0, (8192, 8192, 0.015, 2)),
        ({"ppo.lr": 0.001, "ppo.clip": 0.1}, 32, (8192, 512, 0.001, 0.1)),
        ({"algorithm": "appo"}, 32, (8192, 512, 0.005, 0.2)),
    ],
)
def test_the_updates_follow_the_env_runners_unless_they_are_given(settings, runners, scale):
    assert scale_of(load_config(settings=settings), runners, learners=1)[:4] == pytest.approx(scale)


@given(st.integers(1, 300), st.integers(0, 2), st.sampled_from(["auto", 2, 100, 1024, 50_000]))
def test_auto_fits_any_cluster_and_gives_each_learner_steps(cpus, gpus, batch):
    config, node = load_config(settings={"ppo.batch": batch}), {"CPU": cpus, "GPU": gpus}
    took = allocate(config, [node], node)
    scale = scale_of(config, took.env_runners, took.learners)
    assert took.env_runners + (0 if took.gpus_per_learner else took.learners) <= cpus
    assert scale.batch >= scale.minibatch >= 2 * took.learners


def test_a_task_of_the_users_own_gets_the_narrow_clip_unless_it_is_given_another():
    own = {"curriculum.lessons": [{"task": "my_module.MyTask"}]}
    scales = [scale_of(load_config(settings=settings), 0, 0)[3:] for settings in ({}, own, own | {"ppo.clip": 1})]
    assert scales == [(1, 0.6, True), (0.2, 0.88, False), (1, 0.88, False)]


def test_results_are_not_put_into_a_jobs_working_directory(cli, tmp_path, monkeypatch):
    (cache := tmp_path / "runtime_resources" / "working_dir_files" / "_ray_pkg_0").mkdir(parents=True)
    monkeypatch.chdir(cache)
    for command in ("train quick --out run", "tune quick --out run", "evaluate shipped --csv rows.csv"):
        status, _, said = cli(*command.split())
        assert (status, "which Ray may delete" in said, list(cache.iterdir())) == (2, True, [])


def test_the_kuberay_files_fit_what_they_run():
    job, service = (yaml.safe_load((CLUSTER / name).read_text())["spec"] for name in ("rayjob.yaml", "rayservice.yaml"))
    nodes = []
    for cluster in (service["rayClusterConfig"], job["rayClusterSpec"]):
        assert cluster["authOptions"] == {"mode": "token"}
        nodes.clear()
        for group in (cluster["headGroupSpec"], *cluster.get("workerGroupSpecs", ())):
            (container,) = group["template"]["spec"]["containers"]
            assert container["imagePullPolicy"] == "IfNotPresent"
            limits = container["resources"]["limits"]
            cpus = int(group["rayStartParams"].get("num-cpus", limits["cpu"]))
            nodes += [{"CPU": cpus, "GPU": limits.get("nvidia.com/gpu", 0)}] * group.get("replicas", 1)
    assert allocate(load_config("gpu"), nodes, nodes[0]) == Allocation(32, 1, 1, 1)

    pod = service["rayClusterConfig"]["headGroupSpec"]["template"]["spec"]
    variables = {variable["name"]: variable.get("value") for variable in pod["containers"][0]["env"]}
    drain = int(variables["RAY_GRACEFUL_SHUTDOWN_DRAIN_TIMEOUT_S"])
    assert 30 + Limits().seconds < drain < pod["terminationGracePeriodSeconds"]


def test_the_curriculum_favours_hard_instances_and_brings_back_failures():
    source, rng = (
        RetryingSource(InstanceSampler.split(load_config(settings={"curriculum.attempts": 2}))[0]),
        np.random.default_rng(0),
    )
    drawn = [source(rng) for _ in range(120)]
    colorings = [instance for instance in drawn if instance.constraint == Constraint.COLORING]
    assert {instance.constraint for instance in drawn} == set(Constraint)
    assert all(instance.candidates == chromatic_number(instance.network) for instance in colorings)
    assert np.mean([dsatur(instance.network).max() >= instance.candidates for instance in colorings]) > 0.6
    source.report(drawn[0], finished=True)
    source.report(drawn[1], finished=False)
    assert source(rng) is drawn[1]
    source.report(drawn[1], finished=False)
    assert source(rng) not in drawn


def test_a_frontier_lesson_grows_denser_with_success_and_never_brings_back_a_failure():
    lesson = {"task": "frontier", "dimensions": 3, "networks": {"family": "wireless", "size": 40, "density": 0.2}}
    source = RetryingSource(InstanceSampler.split(load_config(settings={"curriculum.lessons": [lesson]}))[0])
    rng, links = np.random.default_rng(0), []
    for finished in [True] * 35 + [False] * 71:
        instance = source(rng)
        assert (instance.constraint, instance.dimensions) == (Constraint.RANK_REDUCTION, 3)
        links.append(len(instance.network.arcs) + 40)
        source.report(instance, finished)
    # 35 steps of 2% double the odds of a link.
    assert [links[i] / 40**2 for i in (0, 35, 70, 105)] == pytest.approx([1 / 5, 1 / 3, 1 / 5, 1 / 9], abs=0.005)
    with pytest.raises(InputError, match="neither 'files' nor 'chromatic'"):
        load_config(settings={"curriculum.lessons": [lesson | {"files": ["own.jsonl"]}]})


def test_a_tenth_of_the_users_networks_is_held_out(tmp_path):
    (path := tmp_path / "own.jsonl").write_text("".join(json.dumps(ring(size, 1)) + "\n" for size in range(1, 21)))
    lessons = [{"task": "local_coloring", "files": [str(path)], "easy": 1}]
    sampler, held_out = InstanceSampler.split(load_config(settings={"curriculum.lessons": lessons}))
    rng = np.random.default_rng(0)
    assert {sampler.draw_from(0, rng).network.messages for _ in range(200)} == set(range(1, 21)) - {10, 20}
    assert {request(instance.network)["messages"] for instance in held_out.validation_set(20)} == {10, 20}


def test_a_lesson_is_taught_from_when_it_begins_and_reuses_its_instances():
    early = {"task": "coloring", "networks": {"family": "directed", "size": 5}, "easy": 1}
    late = early | {"task": "rank_reduction", "antennas": 2, "begins": 0.5, "reuse": 0.9}
    source = RetryingSource(InstanceSampler.split(load_config("quick", {"curriculum.lessons": [early, late]}))[0])
    rng = np.random.default_rng(0)
    assert {source(rng).antennas for _ in range(30)} == {1}
    source.fraction = 0.5
    networks = [id(instance.network) for instance in [source(rng) for _ in range(200)] if instance.antennas == 2]
    assert 1 < len(set(networks)) < len(networks) / 4
    with pytest.raises(InputError, match="at least one lesson must have 'begins' 0"):
        load_config("quick", {"curriculum.lessons": [late]})


@pytest.mark.parametrize(("name", "version"), [("default", 2), ("paper", 1)])
def test_the_papers_network_alone_trains_by_the_papers_rules(name, version):
    assert {instance.version for instance in InstanceSampler.split(load_config(name))[1].validation_set(10)} == {
        version
    }
