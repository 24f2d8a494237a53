"""What a task of the user's own brings besides its rules: inputs on edges, signed scores, and fixed sets."""

import csv
import json
from dataclasses import replace
from importlib import import_module

import numpy as np
import pytest
import torch

import lcg
from lcg.tasks import DEFERRED, RankReduction, Task, solve
from lcg.tasks.loading import drawn
from lcg.training.curriculum import InstanceSampler
from lcg.training.recipes import load_config
from lcg.training.standing import Standing
from lcg.training.trainer import RunInputs, Trainer
from lcg_envs.batch import Batch
from lcg_envs.instance import Rules
from lcg_envs.transition import advance
from lcg_models.architecture import Architecture, Extras
from lcg_models.features import CELL_INPUTS
from lcg_models.observation import Observation, observe
from lcg_models.policy import Policy
from lcg_models.relations import RELATIONS
from lcg_models.task_inputs import all_inputs

pytestmark = pytest.mark.usefixtures("own_networks")

CPU = torch.device("cpu")
PATHS = [
    {"name": "cheap middle", "prices": [2, 1, 2], "edges": [[0, 1], [1, 2]], "optimum": 1},
    {"prices": [-3, 5, -1], "edges": [[0, 1], [1, 2]], "optimum": -4},
]


@pytest.fixture
def cover():
    return import_module("covering").Cover()


def saved(path, requests):
    path.write_text("".join(json.dumps(request) + "\n" for request in requests))
    return path


class Marked(RankReduction):
    """Its graph has listeners, and joins messages that are no neighbours."""

    extra_inputs = 1
    extra_edge_inputs = 2

    def inputs(self, instance, choices):
        return np.full((len(choices), 1), 0.5)

    def edge_inputs(self, instance, choices, one, other):
        return np.column_stack([one + 1, -other - choices[other] / 8])


def under_way(family):
    task, rng = Marked(networks=family, easy=1), np.random.default_rng(0)
    batch = Batch.begin(instances := [drawn(task, rng) for _ in range(5)], range(5), Rules())
    advance(batch, rng.integers(4, size=len(batch.messages)) * rng.integers(2, size=len(batch.messages)))
    return batch, instances


@pytest.mark.parametrize("family", [{"family": "directed", "size": 8}, {"family": "groupcast", "size": 6}])
def test_edge_inputs_reach_their_edges_and_their_sums_reach_the_cells(family):
    batch, instances = under_way(family)
    inputs, cells, edges = all_inputs(batch, instances, Extras(1, 2)), [], []
    for i, (place, e) in enumerate(zip(inputs.deferred, inputs.owner, strict=True)):
        v, choices = place - batch.first[e], batch.choices(e) - 1
        rows = {u: np.array([v + 1, -u - choices[u] / 8]) for u in instances[e].network.neighbors.row(v)}
        for candidate in range(instances[e].candidates):
            sums = [sum((rows[u] for u in rows if choices[u] == held), np.zeros(2)) for held in (candidate, DEFERRED)]
            cells.append([0.5, *np.arcsinh(np.concatenate(sums))])
        partners = inputs.graph.partner[inputs.graph.start[i] : inputs.graph.start[i + 1]]
        edges += [rows.get(u, [0, 0]) for u in inputs.deferred[partners] - batch.first[e]]
    assert np.array(cells).any(axis=0).all()
    assert inputs.cells[:, CELL_INPUTS:] == pytest.approx(np.array(cells), abs=1e-5)
    assert inputs.graph.weight[:, RELATIONS:] == pytest.approx(np.array(edges))


def test_a_start_from_the_shipped_policy_acts_as_it_does_and_can_learn_from_every_new_input(tmp_path):
    lesson = Marked(networks=(family := {"family": "directed", "size": 8}), easy=1)
    config = {"start_from": "shipped", "curriculum": {"lessons": [lesson]}, "validation": {"instances": 2}}
    net = Policy.cached(tmp_path / lcg.train(config, out=tmp_path, iterations=0).policy).net
    batch, instances = under_way(family)
    choices, values = net(Observation.of(all_inputs(batch, instances, Extras(1, 2)), 5, CPU))
    shipped = Policy.load().net(observe(batch, CPU))
    torch.testing.assert_close(choices.log_probabilities, shipped[0].log_probabilities, atol=1e-3, rtol=1e-4)
    (choices.entropy().sum() + values.sum()).backward()
    assert net.cell_input.weight.grad[:, CELL_INPUTS:].any(dim=0).all()
    assert all(part.any() for part in net.layers[0].partners.weight.grad.chunk(3, dim=1))


def test_fewer_unsolved_instances_come_first_and_then_the_better_mean():
    costs = [Standing(-5e20), Standing(0), Standing(7), Standing(-9, 1), Standing(1e9, 1), Standing(2e9, 1)]
    costs += [Standing(-9, 2), Standing(None, 3)]
    merits = [standing.merit(-1) for standing in costs]
    assert merits == sorted(set(merits), reverse=True)
    assert Standing.of([1, np.nan, -4]) == (-1.5, 1)


def test_a_task_that_minimises_keeps_its_cheapest_sample_and_its_cheapest_checkpoint(cover, tmp_path, monkeypatch):
    lesson = {"task": cover, "instances": saved(tmp_path / "paths.jsonl", PATHS)}
    config = load_config({"curriculum": {"lessons": [lesson]}, "validation": {"samples": 60}})
    trainer = Trainer(config, RunInputs.of(config))
    assert trainer.validate(tmp_path / "best") == ((1 - 4) / 2, 0)
    for iteration, standing in enumerate([Standing(-2), Standing(-1), Standing(-9, 1), Standing(None, 2)], 1):
        monkeypatch.setattr(trainer, "standing", lambda standing=standing: standing)
        trainer.progress.iteration = iteration
        trainer.validate(tmp_path / "best")
    assert (trainer.progress.best_iteration, Policy.load(tmp_path / "best").card.training["validation"]) == (1, -2)


def mark_all(instance, seconds):
    return [1] * instance.network.messages


def mark_all_if_none_pays(instance, seconds):
    return None if instance.data.min() < 0 else mark_all(instance, seconds)


def test_an_evaluation_has_true_mean_costs_gaps_and_each_instance_by_name(cover, tmp_path, cli):
    policy = lcg.train({"curriculum": {"lessons": [cover]}}, out=tmp_path / "run", iterations=0).policy
    path, baselines = saved(tmp_path / "paths.jsonl", PATHS), [mark_all, mark_all_if_none_pays]
    asked = {"samples": 60, "time_limit": 60, "csv": tmp_path / "rows.csv"}
    evaluation = lcg.evaluate(policy, networks=path, baseline=baselines, **asked)
    figures = [(one["score"]["value"], one["gap"]["value"], one["best"]["value"]) for one in evaluation.scores]
    assert figures == [(-1.5, 0, 1), (3, (4 / 1 + 5 / 4) / 2, 0), (5, 4, 0)]
    assert [one["unsolved"] for one in evaluation.scores] == [0, 0, 1]
    assert [(one["wins"], one["difference"]["value"]) for one in evaluation.comparisons] == [(2, -4.5), (2, -4)]
    assert "262.50%" in str(evaluation)
    rows = [row for row in csv.DictReader(asked["csv"].read_text("utf-8-sig").splitlines()) if row["entrant"] == policy]
    assert [(row["name"], row["value"]) for row in rows] == [("cheap middle", "1.0"), (f"{path}, line 2", "-4.0")]
    flags = ["--task=covering.Cover", "--networks", path, "--samples=60", "--time-limit=60", "--json"]
    assert json.loads(cli("evaluate", policy, *flags)[1])["scores"][0]["score"]["value"] == -1.5


def test_no_answer_is_no_cost_of_zero(cover):
    policy = Policy.untrained(load_config({"curriculum": {"lessons": [cover]}}).architecture)
    instance = cover.model_copy(update={"nodes": 60}).draw(np.random.default_rng(0))
    (solution,) = solve(cover, policy, [instance], samples=1, steps=1)
    assert (solution.choices, np.isnan(solution.score)) == (None, True)


def test_a_fixed_set_gives_each_instance_once_in_a_pass_and_holds_out_every_tenth(cover, tmp_path):
    instances = [replace(cover.draw(np.random.default_rng(seed)), name=str(seed)) for seed in range(50)]
    config = {"curriculum": {"lessons": [{"task": cover, "instances": instances}]}}
    (sampler, held_out), rng = InstanceSampler.split(load_config(config)), np.random.default_rng(0)
    passes = [[int(sampler.draw_from(0, rng).name) for _ in range(45)] for _ in range(2)]
    assert sorted(passes[0]) == sorted(passes[1]) == [seed for seed in range(50) if seed % 10 < 9]
    assert passes[0] != passes[1]
    assert [one.name for one in held_out.validation_set(256)] == ["9", "19", "29", "39", "49"]
    own = load_config(config | {"validation": config["curriculum"]})
    assert [int(one.name) for one in InstanceSampler.split(own)[1].validation_set(3)] == list(range(50))
    lcg.train(config, out=tmp_path, iterations=0)
    with pytest.raises(lcg.InputError, match="had 50 instances from Python"):
        lcg.train(out=tmp_path, resume=True)


def test_a_task_keeps_a_field_of_its_own_that_is_called_instances():
    class Counted(Task):
        instances: int = 1

    (lesson,) = load_config({"curriculum": {"lessons": [Counted(instances=7)]}}).lessons
    assert (lesson.build().instances, lesson.fixed_set) == (7, None)


def test_a_built_in_task_reads_a_fixed_set_of_networks_in_any_format(tmp_path):
    (path := tmp_path / "pair.col").write_text("p edge 2 1\ne 1 2\n")
    assert [(row["name"], row["value"]) for row in lcg.evaluate("shipped", task="coloring", networks=path).rows] == [
        (str(path), 1)
    ]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ('{"prices": [1, "dear"]}', "prices[1]: input should be a valid number"),
        ('{"price": [1]}', "did you mean 'prices'"),
        ('{"prices": [1], "edges": [[0, 1]]}', "out of range"),
        ('{"prices": [1], "optimum": "low"}', "optimum"),
        ('{"prices": [1e300]}', "not finite"),
        ('{"prices": [1]', "not valid JSON"),
        ("7", "a JSON object"),
    ],
)
@pytest.mark.filterwarnings("ignore:overflow")
def test_a_bad_instance_is_named_by_its_place(cli, tmp_path, line, cause):
    (path := tmp_path / "bad.jsonl").write_text(f"{json.dumps(PATHS[0])}\n{line}\n")
    lessons = f"curriculum.lessons=[{{task: covering.Cover, instances: {path}}}]"
    status, _, said = cli("train", "--out", tmp_path / "run", "--set", lessons)
    assert (status, f"{path}, line 2: " in said, cause in said) == (2, True, True), said


def test_an_evaluation_gives_each_instance_its_own_luck(cover, tmp_path, monkeypatch):
    monkeypatch.setattr("lcg.training.evaluation.comparison.CHUNK_NETWORKS", 3)
    policy = Policy.untrained(Architecture(extra_inputs=1, extra_edge_inputs=1))
    policy.save(tmp_path)
    copies = [cover.draw(np.random.default_rng(0))] * 8
    rows = lcg.evaluate(tmp_path, task=cover, networks=copies, samples=1, steps=32, seed=5).rows
    alone = [solve(cover, policy, copies[:1], samples=1, seed=seed)[0].score for seed in range(5, 13)]
    assert [row["value"] for row in rows] == pytest.approx(alone)
    assert len(set(alone)) > 4
