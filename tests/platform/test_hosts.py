"""Machines that are not like ours: read-only, short of memory, without fcntl, or with another Python."""

import os
import re
import runpy
import subprocess
import sys
import tomllib

import pytest

from known import ROOT

SOLVE = f"import lcg; print(lcg.solve({str(ROOT / 'examples' / 'subspace.json')!r}, engine='policy').dof)"


def python(script, **variables):
    return subprocess.run(
        [sys.executable, "-c", script], env=os.environ | variables, capture_output=True, text=True, check=False
    )


def test_a_policy_solves_without_fcntl_torch_or_ray():
    blocked = "import sys; sys.modules.update(fcntl=None, torch=None, ray=None); import lcg_models.store; "
    run = python(blocked + SOLVE)
    assert run.stdout == "1/3\n", run.stderr


def test_too_little_memory_is_said_plainly():
    script = f"""if True:
        import resource, sys, psutil
        from lcg.cli import main
        limit = psutil.Process().memory_info().vms + 20 * 2**20
        resource.setrlimit(resource.RLIMIT_AS, (limit, limit))
        sys.argv = ["lcg", "solve", {str(ROOT / "examples" / "subspace.json")!r}, "--engine=policy"]
        main()
    """
    run = python(script)
    assert run.returncode == 2, run.stderr
    assert re.fullmatch(r"error: there is not enough memory for this command: raise its limit .*\n", run.stderr)


def test_an_older_python_is_told_which_image_to_use(monkeypatch, capsys):
    monkeypatch.setattr(sys, "version_info", (3, 10, 0))
    with pytest.raises(SystemExit, match="2"):
        runpy.run_module("lcg", run_name="__main__")
    assert "py311" in capsys.readouterr().err


def test_a_program_that_imports_ray_before_us_still_keeps_to_loopback():
    script = """if True:
        import os
        del os.environ["RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"]
        import ray
        from lcg.cluster.private import keep_to_loopback
        keep_to_loopback()
        print(ray.util.get_node_ip_address())
    """
    assert python(script).stdout == "127.0.0.1\n"


def test_the_image_gets_the_wheels_files_and_no_others(tmp_path):
    everything, *exceptions = (line for line in (ROOT / ".dockerignore").read_text().splitlines() if line[0] != "#")

    def given_to_docker(top):
        return {str(path.relative_to(top)) for line in exceptions for path in top.glob(line.removeprefix("!"))}

    wheel = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["hatch"]["build"]["targets"]["wheel"]
    folders = [ROOT / folder for folder in (*wheel["packages"], *wheel["force-include"])]
    files = {path for folder in folders for path in folder.rglob("*.*") if "__pycache__" not in path.parts}
    needed = {str(path.relative_to(ROOT)) for path in files} | {"README.md", "constraints.txt", "pyproject.toml"}
    assert (everything, given_to_docker(ROOT)) == ("*", needed)

    for stray in (".env", "notes.py", "platform/lcg/token.txt", "serve/lcg_serve/page/.env", "runs/a/policy.json"):
        (tmp_path / stray).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / stray).touch()
    assert given_to_docker(tmp_path) == set()
    image = (ROOT / "platform" / "cluster" / "Dockerfile").read_text().rpartition("\nFROM ")[2]
    assert re.findall(r"^(?:COPY|ADD) (\S+)", image, re.MULTILINE) == ["--from=build"]
