"""Tasks of the user's own: the interface, the examples, and the Gymnasium environment."""

import itertools
import json
import re
import sys
from dataclasses import replace
from importlib import import_module

import gymnasium
import numpy as np
import pytest
import torch
from gymnasium.utils.env_checker import check_env

import lcg
from known import ROOT, TRIANGLE_HEARD, ring
from lcg.tasks import DEFERRED, Coloring, Instance, LocalColoring, Network, RankReduction, Task, solve
from lcg.tasks.loading import drawn
from lcg.training.curriculum import InstanceSampler
from lcg.training.padded_module import unpadded
from lcg.training.recipes import load_config
from lcg.tuning.config import load_sweep
from lcg_envs.batch import Batch
from lcg_envs.gym import ID
from lcg_envs.instance import Rules
from lcg_envs.transition import advance
from lcg_models.architecture import Extras
from lcg_models.observation import Observation
from lcg_models.policy import Policy
from lcg_models.task_inputs import all_inputs

pytestmark = pytest.mark.usefixtures("own_networks")

PATH = Network.from_edges(3, [[0, 1], [1, 2]])
SCHEDULING = ROOT / "examples" / "scheduling.yaml"


@pytest.fixture(autouse=True)
def no_ray(monkeypatch):
    monkeypatch.setattr("ray.init", lambda *_, **__: pytest.fail("Ray was started"))


class NewcomersYield(Task):
    def defer(self, step):
        return step.new & np.isin(step.choices, step.before)

    def reward(self, step, usual):
        return 10 * step.number + usual


class MostOnes(Task):
    def check(self, instance, choices):
        return bool(choices[0] != 1)

    def score(self, instance, choices):
        return np.count_nonzero(choices == 1)


class Rings(Coloring):
    def network(self, rng):
        return Network.from_edges(5, [[v, (v + 1) % 5] for v in range(5)])


def test_a_task_defers_before_the_constraint_does_and_only_in_its_own_episode():
    plain, free = Instance.coloring(PATH, 2), Instance.unconstrained(PATH, 2)
    batch = Batch.begin(instances := [plain, replace(plain, task=NewcomersYield()), free], [0, 0, 0], Rules())
    advance(batch, np.array([1, 0, 0] * 3), instances=instances)
    rewards = advance(batch, np.array([0, 1, 0] * 3), instances=instances)
    assert (batch.messages["choice"] - 1).reshape(3, 3).tolist() == [
        [DEFERRED, 0, DEFERRED],
        [0, DEFERRED, DEFERRED],
        [0, 0, DEFERRED],
    ]
    assert rewards == pytest.approx([0, 20, 1 / 3])


@pytest.mark.parametrize("kind", [Coloring, LocalColoring, RankReduction])
def test_a_built_in_task_steps_alike_through_the_kernels_and_through_its_methods(kind):
    class Spelt(kind):
        def defer(self, step):
            return super().defer(step)

        def reward(self, step, usual):
            return super().reward(step, usual)

    keys = {"networks": {"family": "wireless", "size": 14, "density": 0.35}, "easy": 1}
    instances = [kind(**keys).draw(np.random.default_rng(seed)) for seed in range(6)]
    quick, spelt = (solve(one(**keys), Policy.load(), instances) for one in (kind, Spelt))
    assert sum(one.score for one in quick) >= 5
    for instance, ours, theirs in zip(instances, quick, spelt, strict=True):
        assert np.array_equal(ours.choices, theirs.choices)
        assert not kind(**keys).check(instance, np.zeros(14, np.int64))


def test_the_best_valid_sample_is_kept():
    policy = Policy.untrained(load_config("quick").model)
    (solution,) = solve(MostOnes(), policy, [Instance.unconstrained(PATH, 2)], samples=100)
    assert (solution.choices.tolist(), solution.score) == ([0, 1, 1], 2)


def test_a_subclass_changes_the_generator_alone():
    instance = Rings(easy=1).draw(np.random.default_rng(0))
    assert (instance.network.messages, instance.candidates) == (5, 3)


@pytest.mark.parametrize(
    ("lesson", "cause"),
    [
        ("absent.Task", "cannot import absent.Task"),
        ("json.loads", "not a subclass of lcg.tasks.Task"),
        ("scheduling.Scheduling, link: 3", "did you mean 'links'"),
        ("faulty_tasks.NoDraw", "needs a method 'draw'"),
        ("faulty_tasks.BareNetwork", "must return an Instance"),
        ("faulty_tasks.IndicesToDefer", "a Boolean for each message"),
        ("faulty_tasks.NoReward", "one finite number"),
        ("faulty_tasks.UncountedInputs", "go together"),
        ("faulty_tasks.MiscountedInputs", "(3, 4) or (3, 2, 4), not (3, 2)"),
        ("faulty_tasks.InfiniteInputs", "not finite"),
        ("faulty_tasks.ArrayCheck", "True or False"),
        ("faulty_tasks.NegativeScore", "score_mode"),
        ("faulty_tasks.UnknownMode", "'min' or 'max', not 'lowest'"),
        ("faulty_tasks.MiscountedEdgeInputs", "shape (2, 2), not (2,)"),
        ("faulty_tasks.ScrambledMethod", "did you mean 'score'"),
        ("faulty_tasks.MisspeltMethod", "did you mean 'reward'"),
        ("faulty_tasks.MisspeltOverride", "did you mean 'score'"),
        ("faulty_tasks.FewArguments", "takes (self, step, usual)"),
    ],
)
def test_a_task_that_breaks_the_interface_is_named_before_ray_starts(cli, tmp_path, lesson, cause):
    status, _, err = cli("train", "quick", "--out", tmp_path, "--set", f"curriculum.lessons=[{{task: {lesson}}}]")
    assert (status, cause in err, lesson.partition(",")[0] in err) == (2, True, True)


def test_a_stored_task_is_imported_only_if_the_user_allows_it(cli, tmp_path, monkeypatch):
    small = [
        "--set=validation.instances=2",
        "--set=curriculum.lessons.0.links=12",
        "--set=model.architecture=sage_net.SageNet",
    ]
    assert cli("train", SCHEDULING, "--iterations=0", *small, "--out", tmp_path)[0] == 0
    del sys.modules["scheduling"]
    monkeypatch.setenv("LCG_ALLOW_CODE", "sage_net.SageNet")
    for command in (["train", "--out", tmp_path, "--resume"], ["evaluate", policy := tmp_path / "policy"]):
        assert "set LCG_ALLOW_CODE=scheduling.Scheduling" in cli(*command)[2]
    with pytest.raises(lcg.InputError, match="needs the inputs of its own task"):
        lcg.solve(TRIANGLE_HEARD, engine="policy", policy=policy)
    assert "scheduling" not in sys.modules
    monkeypatch.setenv("LCG_ALLOW_CODE", "sage_net.SageNet,scheduling.Scheduling")
    scores = {one["name"]: one for one in json.loads(cli("evaluate", policy, "--count=4", "--json")[1])["scores"]}
    assert list(scores) == [str(policy), "heaviest first", "worst out first", "exact"]
    assert scores["exact"]["best"]["value"] == 1
    assert scores["exact"]["score"]["value"] >= scores[str(policy)]["score"]["value"] > 0


@pytest.mark.parametrize("seed", range(5))
def test_the_schedulers_rules_and_its_optimum_agree_with_brute_force(seed):
    scheduling, rng = import_module("scheduling"), np.random.default_rng(seed)
    instance = drawn(scheduling.Scheduling(links=10, threshold_db=18), rng)
    best = max(instance.score(np.array(on)) or 0 for on in itertools.product((0, 1), repeat=10))
    assert instance.score(scheduling.exact(instance, 60)) == pytest.approx(best)
    assert best < instance.data.weights.sum()
    batch = Batch.begin([instance], [0], Rules())
    while batch.episodes["running"][0]:
        advance(batch, rng.choice(3, 10, p=[0.2, 0.1, 0.7]), instances=[instance])
        assert instance.score((batch.choices(0) - 1).clip(0)) is not None


def test_the_manuals_first_task_trains_and_takes_its_sweep_and_its_request(cli, tmp_path, monkeypatch):
    tasks, training = ((ROOT / "docs" / name).read_text() for name in ("tasks.md", "training.md"))
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    for name, start in {
        "channels.py": "python\n(import",
        "channels.yaml": "yaml\n(iter",
        "sweep.yaml": "yaml\n(base",
    }.items():
        (tmp_path / name).write_text(re.search(f"```{start}.*?)```", tasks + training, re.S)[1])
    (tmp_path / "test.jsonl").write_text(re.search("curl -d '(.*?)'", tasks)[1])
    assert cli("train", "channels.yaml", "--iterations=0", "--set=validation.instances=2", "--out=run")[0] == 0
    assert load_sweep("sweep.yaml").training().lessons[0].task == "channels.Channels"
    (row,) = lcg.evaluate("run/policy", task="channels.Channels", networks="test.jsonl", time_limit=60, samples=20).rows
    assert row["value"] == 0


def test_a_validation_set_of_ones_own_is_each_of_its_networks_once(tmp_path):
    (path := tmp_path / "own.jsonl").write_text("".join(json.dumps(ring(size, 1)) + "\n" for size in range(2, 14)))
    lessons = [{"task": "coloring", "files": [str(path)]}]
    sampler, held_out = InstanceSampler.split(
        load_config(settings={"curriculum.lessons": lessons, "validation.lessons": lessons})
    )
    assert [one.network.messages for one in held_out.validation_set(256)] == list(range(2, 14))
    assert len(sampler.tasks[0].stored) == 12


def test_a_sweeps_keys_of_the_curriculum_reach_the_trials_sampler():
    space = {"curriculum.lessons.0.links": {"choice": [7]}, "curriculum.attempts": {"choice": [5]}}
    sweep = load_sweep("quick", {"base": str(SCHEDULING), "space": space, "first": []})
    trial = sweep.trial(base := sweep.training(), {key: values["choice"][0] for key, values in space.items()})
    sampler = InstanceSampler.split(base)[0].following(trial.curriculum)
    assert (sampler.draw_from(0, np.random.default_rng(0)).network.messages, sampler.curriculum.attempts) == (7, 5)


LESSONS = [
    {"task": "coloring", "networks": {"family": "directed", "size": 6}, "easy": 1},
    {"task": "rank_reduction", "networks": {"family": "groupcast", "size": 4}, "easy": 1},
    {"task": "scheduling.Scheduling", "links": 9},
]


@pytest.mark.parametrize("lesson", LESSONS, ids=lambda lesson: lesson["task"])
def test_the_gymnasium_environment_shows_what_the_default_runner_sees(lesson):
    env = gymnasium.make(ID, curriculum={"lessons": [lesson], "max_messages": 12, "max_candidates": 30}).unwrapped
    check_env(env, skip_render_check=True)
    net = load_config(settings={"curriculum.lessons": [lesson]}).architecture.build()
    successes, rng = 0, np.random.default_rng(0)
    for seed in range(4):
        (seen, _), ended = env.reset(seed=seed), False
        while not ended:
            inputs = all_inputs(env._batch, [env.instance], Extras.of([env.instance.task]))
            ours = Observation.of(inputs, 1, torch.device("cpu"))
            theirs = unpadded({name: torch.from_numpy(array)[None] for name, array in seen.items()})
            torch.testing.assert_close(net(ours)[0].log_probabilities, net(theirs)[0].log_probabilities)
            seen, _, ended, _, info = env.step([rng.choice(np.flatnonzero(row)) for row in seen["action_mask"]])
        if info["success"]:
            successes += 1
            assert info["score"] == env.instance.score(np.array(info["solution"]))
            assert info["solution"] == seen["choices"][: len(info["solution"])].tolist()
    assert successes
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step(env.action_space.sample())
