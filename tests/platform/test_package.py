"""What ships, what users stored, and what the manual tells them to type."""

import json
import os
import re
import shutil
import subprocess
import sys
import tomllib
import zipfile

import pytest
import torch
import yaml

import lcg
from known import ROOT, TRIANGLE_HEARD
from lcg.training.checkpoint import Checkpoint
from lcg.training.run import CHECKPOINT, stored_config
from lcg.training.trainer import Materials, Trainer
from lcg_envs.batch import Batch
from lcg_envs.instance import Instance, Rules
from lcg_envs.transition import advance
from lcg_models.inference import act
from lcg_models.observation import observe
from lcg_models.policy import Policy
from processes import BIN

STORED = ROOT / "tests" / "stored"


def test_the_wheel_holds_all_that_the_commands_need(tmp_path):
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path],
        cwd=ROOT,
        check=True,
        capture_output=True,
    )
    (wheel,) = tmp_path.glob("*.whl")
    needed = {
        "lcg/configs/quick.yaml",
        "lcg/tune_configs/quick.yaml",
        "lcg_models/shipped/weights.safetensors",
        "lcg_serve/page/main.js",
    }
    assert needed <= set(zipfile.ZipFile(wheel).namelist())
    assert not (ROOT / "platform" / "__init__.py").exists()


def test_the_runtime_environment_has_every_dependency():
    def names(requirements):
        return {re.match(r"[\w-]+", requirement)[0] for requirement in requirements}

    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    listed = yaml.safe_load((ROOT / "platform" / "cluster" / "runtime_env.yaml").read_text())["pip"]
    assert names(project) - names(listed) == {
        "aiohttp",
        "fastapi",
        "gymnasium",
        "numpy",
        "pydantic",
        "pyyaml",
        "scipy",
    }  # Ray brings these.


def outputs_of(policy):
    """The policy's values and first-step entropies under way in each MDP. They pin what its inputs mean."""
    graph = lcg.Network.from_arcs(7, [[v, (v + step) % 7] for v in range(7) for step in (1, 3)] + [[1, 0], [4, 2]])
    instances = [Instance.coloring(graph, 4), Instance.local_coloring(graph, 5, 3), Instance.rank_reduction(graph, 3)]
    batch = Batch.begin(instances, [1, 2, 3], Rules())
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
    assert Trainer(config, Materials.of(config), checkpoint).score() == pytest.approx(
        checkpoint.progress.history[-1]["validation"], abs=0.25
    )
    stored = json.loads((run / "result.json").read_text())
    assert lcg.Result.from_dict(stored).to_dict() == stored
    assert lcg.verify(TRIANGLE_HEARD, stored)


@pytest.mark.parametrize("page", ["README.md", "docs/tutorial.md"])
def test_the_manuals_examples_run_and_print_what_it_shows(page, tmp_path):
    """`console` blocks are commands with their output, and `pycon` blocks are doctests."""
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    text, env = (ROOT / page).read_text(), os.environ | {"PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}"}
    steps = re.findall(
        r"^\$ (.*)\n((?:(?!\$ |```).*\n)*)", "".join(re.findall(r"```console\n(.*?)```", text, re.S)), re.M
    )
    assert steps
    for command, shown in steps:
        run = subprocess.run(
            command,
            shell=True,
            cwd=tmp_path,
            env=env,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            check=True,
        )
        assert re.search(".*".join(map(re.escape, shown.split("…"))), run.stdout, re.S), run.stdout
    (tmp_path / "session.txt").write_text("\n".join(re.findall(r"```pycon\n(.*?)```", text, re.S)))
    doctest = subprocess.run(
        [sys.executable, "-m", "doctest", "session.txt"], cwd=tmp_path, capture_output=True, text=True, check=False
    )
    assert doctest.returncode == 0, doctest.stdout


def test_the_manuals_links_lead_somewhere():
    for page in (ROOT / "README.md", *(ROOT / "docs").glob("*.md")):
        for target in re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text()):
            assert (page.parent / target).exists(), f"{page.name}: {target}"
