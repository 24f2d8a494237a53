"""What users wrote against a release, and what they stored with it, still works."""

import json
import shutil
from pkgutil import resolve_name

import numpy as np
import pytest
import torch
from safetensors.numpy import load_file
from scipy.io import loadmat

import lcg
from known import ROOT, TRIANGLE_HEARD
from lcg.training.checkpoint import Checkpoint
from lcg.training.folder import CHECKPOINT
from lcg.training.run import stored_config
from lcg.training.trainer import RunInputs, Trainer
from lcg.tuning.config import Sweep
from lcg_envs.batch import Batch
from lcg_envs.instance import Instance, Rules
from lcg_envs.transition import advance
from lcg_models.card import Card
from lcg_models.inference import act
from lcg_models.observation import observe
from lcg_models.policy import Policy
from lcg_models.store import PolicyStore
from lcg_serve.settings import Limits, Settings

STORED = ROOT / "tests" / "stored"
EXPORTED = """
    InputError Network Options Plan PlanOptions Region Result as_gains code explain export from_gains from_positions
    plan plot read region score simulate solve solve_many verify
"""
NAMED = """
    lcg.cli:main lcg.cluster.connection:ray_cluster lcg.solving.warm lcg.tasks:Task lcg.training.gym
    lcg.training.padded_module:PaddedModule lcg_models.distribution lcg_models.features lcg_models.observation
    lcg_serve.app:build lcg_serve.health:build lcg_serve.settings:Settings
"""
READING = "format direction transpose variable gains threshold noise density"
FLAGS = {
    "solve": "scheme engine colors dimensions streams antennas time-limit samples steps policy solver seed json jobs "
    f"address plot export csv {READING}",
    "verify": READING,
    "simulate": f"snr receiver draws fading no-condition seed json plot {READING}",
    "generate": "count size probability demanded max-degree density radius attach heard seed label chromatic "
    "solver out",
    "benchmark": "count seed policy rival time-limit out",
    "train": "out iterations time-limit resume set",
    "tune": "out resume set",
    "serve": "host port policy store limit replicas no-auth",
    "policies publish": "store name",
    "policies rollback": "store name",
    "policies list": "store",
    "demo": "help",
}


@pytest.mark.parametrize("name", EXPORTED.split())
def test_each_export_is_still_there(name):
    assert getattr(lcg, name).__name__ == name


@pytest.mark.parametrize("path", NAMED.split())
def test_each_name_in_the_manual_or_a_configuration_file_is_still_there(path):
    assert resolve_name(path)


@pytest.mark.parametrize("command", FLAGS)
def test_each_flag_is_still_there(cli, command):
    status, out, _ = cli(*command.split(), "--help")
    assert status == 0
    assert {f"--{flag}" for flag in FLAGS[command].split()} <= set(out.split())


def test_the_servers_settings_are_still_there():
    limits = "body_bytes nesting messages arcs streams samples steps seconds policy_messages dimensions batch queue"
    assert {*limits.split(), "long_queue"} <= Limits.model_fields.keys()
    assert {"policies", "store", "limits", "replicas", "no_auth"} <= Settings.model_fields.keys()


def outputs_of(policy, version=1):
    """The policy's values and first-step entropies under way in each MDP. They pin what its inputs mean."""
    graph = lcg.Network.from_arcs(7, [[v, (v + step) % 7] for v in range(7) for step in (1, 3)] + [[1, 0], [4, 2]])
    instances = [Instance.coloring(graph, 4, version), Instance.local_coloring(graph, 5, 3, version)]
    instances += [Instance.rank_reduction(graph, 4 - antennas, antennas, version) for antennas in (1, 2)[:version]]
    batch = Batch.begin(instances, range(1, len(instances) + 1), Rules())
    for _ in range(2):
        advance(batch, act(policy, batch))
    choices, values = policy.net(observe(batch, torch.device("cpu")))
    return [*values.tolist(), *choices.entropy().tolist()]


def test_what_was_stored_in_format_1_still_opens_whole():
    run = STORED / "format-1"
    assert outputs_of(Policy.load(run / "policy")) == pytest.approx(
        json.loads((run / "outputs.json").read_text()), abs=1e-4
    )
    config, checkpoint = stored_config(run, {}), Checkpoint.load(run / CHECKPOINT)
    stored = {name: array for name, array in load_file(run / CHECKPOINT).items() if name.startswith("weights/")}
    weights = {name.removeprefix("weights/"): array for name, array in stored.items()}
    resumed = Trainer(config, RunInputs.of(config), checkpoint).policy()
    assert outputs_of(resumed) == pytest.approx(outputs_of(Policy(weights, Card(format=1, architecture=config.model))))
    stored = json.loads((run / "result.json").read_text())
    assert lcg.Result.from_dict(stored).to_dict() == stored
    assert lcg.verify(TRIANGLE_HEARD, stored)


def test_a_policy_and_a_checkpoint_of_format_2_open():
    run = STORED / "format-2"
    outputs, config = json.loads((run / "outputs.json").read_text()), stored_config(run, {})
    resumed = Trainer(config, RunInputs.of(config), Checkpoint.load(run / CHECKPOINT)).policy()
    for policy in (Policy.load(run / "policy"), resumed):
        assert outputs_of(policy, version=2) == pytest.approx(outputs, abs=1e-4)


def test_rates_and_exports_of_format_1_are_what_is_written_today(tmp_path):
    run, result = STORED / "format-1", lcg.solve(TRIANGLE_HEARD)
    stored = json.loads((run / "rates.json").read_text())
    today = json.loads(lcg.simulate(TRIANGLE_HEARD, result, stored["snr_db"], draws=20).to_json())
    assert {key: type(value) for key, value in stored.items()}.items() <= {k: type(v) for k, v in today.items()}.items()
    assert (today["format"], today["rate"]) == (1, pytest.approx(stored["rate"], rel=0.2))
    for name, load in (("export.npz", np.load), ("export.mat", loadmat)):
        lcg.export(TRIANGLE_HEARD, result, tmp_path / name)
        stored, today = load(run / name), load(tmp_path / name)
        assert all(today[key].shape == stored[key].shape for key in stored if not key.startswith("__"))
        assert lcg.verify(TRIANGLE_HEARD, {"precoders": stored["integer_precoders"].swapaxes(1, 2).tolist()})


def test_a_sweep_and_a_policy_store_of_format_1_open(tmp_path):
    stored = json.loads((STORED / "format-1" / "sweep" / "sweep.json").read_text())
    assert Sweep(**stored["sweep"]).model_dump(mode="json") == stored["sweep"]
    best = Policy.load(STORED / "format-1" / "sweep" / "policy")
    assert best.card.training["validation"] == stored["ranking"][0]["score"]
    store = PolicyStore(shutil.copytree(STORED / "format-1" / "store", tmp_path / "store"))
    first, second = store.history()["default"]
    assert Policy.load(store.current()["default"]).card.version == second
    assert store.roll_back("default") == first == Policy.load(store.current()["default"]).card.version
