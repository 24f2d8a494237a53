"""What ships, and what the manual tells them to type."""

import os
import re
import shutil
import subprocess
import sys
import tomllib
import zipfile

import pytest
import yaml
from packaging.requirements import Requirement

from known import ROOT
from processes import BIN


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
        "lcg_serve/page/solve.js",
    }
    assert needed <= set(zipfile.ZipFile(wheel).namelist())
    assert not (ROOT / "platform" / "__init__.py").exists()


def test_the_runtime_environment_has_every_dependency_with_its_bound():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    listed = yaml.safe_load((ROOT / "platform" / "cluster" / "runtime_env.yaml").read_text())["pip"]
    for needed, given in zip(map(Requirement, project), map(Requirement, listed), strict=True):
        assert (given.name, given.extras) == (needed.name, needed.extras)
        (bound,) = given.specifier
        assert given == needed or (bound.operator == "==" and bound.version in needed.specifier)


@pytest.mark.parametrize(
    "page",
    ["README.md", "docs/tutorial.md", "docs/proofs.md", "docs/solving.md", "docs/index-coding.md", "docs/gymnasium.md"],
)
def test_the_manuals_examples_run_and_print_what_it_shows(page, tmp_path):
    """`console` blocks are commands with their output, and `pycon` blocks are doctests."""
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    text, env = (ROOT / page).read_text(), os.environ | {"PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}"}
    steps = re.findall(
        r"^\$ (.*)\n((?:(?!\$ |```).*\n)*)", "".join(re.findall(r"```console\n(.*?)```", text, re.S)), re.M
    )
    assert steps or "```pycon" in text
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


def anchors(page):
    text = re.sub(r"```.*?```", "", page.read_text(), flags=re.S)
    return {re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in re.findall(r"^#+ (.*)", text, re.M)}


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))], ids=lambda page: page.name
)
def test_the_manuals_links_lead_to_a_file_and_a_heading(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        assert (target := page.parent / (file or page.name)).exists(), file
        assert not anchor or anchor in anchors(target), f"{file}#{anchor}"
