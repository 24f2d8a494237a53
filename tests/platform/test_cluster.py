"""A cluster started as an operator would: jobs, batches and Serve's configuration file on it."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from types import SimpleNamespace

import pytest
import yaml

import lcg
from known import ROOT, TRIANGLE_HEARD, ring
from lcg.cluster.connection import private_home
from lcg_models.policy import Policy
from lcg_serve.server import free_port
from processes import BIN, call, started, wait_for

pytestmark = pytest.mark.ray


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """The head has no LCG_TOKEN. `run` runs a command against it."""
    home, port, dashboard = tmp_path_factory.mktemp("home"), free_port(), free_port()
    env = private_home(home) | {"RAY_AUTH_MODE": "token", "PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}"}
    flags = [f"--port={port}", f"--dashboard-port={dashboard}", f"--dashboard-agent-listen-port={free_port()}"]
    flags += [
        f"--ray-client-server-port={free_port()}",
        "--num-cpus=2",
        f"--temp-dir={(folder := Path(tempfile.mkdtemp(prefix='ray-')))}",
        "--disable-usage-stats",
        "--node-ip-address=127.0.0.1",
    ]

    prompt = {"PYTHONUNBUFFERED": "1", "RAY_GRACEFUL_SHUTDOWN_DRAIN_TIMEOUT_S": "0"}

    def run(*command):
        done = subprocess.run(
            [BIN / command[0], *map(str, command[1:])],
            env=os.environ | env,
            capture_output=True,
            text=True,
            timeout=400,
            cwd=ROOT,
            check=False,
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    with started("ray", "start", "--head", "--block", *flags, log=home / "log", env=env | prompt) as head:
        head.until(lambda: "Ray runtime started" in head.log.read_text())
        yield SimpleNamespace(
            run=run, env=env, address=f"127.0.0.1:{port}", dashboard=f"http://127.0.0.1:{dashboard}", folder=folder
        )
    shutil.rmtree(folder, ignore_errors=True)


def test_a_batch_spreads_over_the_cluster(cluster, tmp_path):
    run, address = cluster.run, cluster.address
    (path := tmp_path / "rings.jsonl").write_text(
        "".join(json.dumps(ring(n, 1) | {"name": n}) + "\n" for n in range(2, 60))
    )
    results = map(json.loads, run("lcg", "solve", path, "--json", "--scheme=tdma", "--address", address).splitlines())
    assert [(r["name"], r["dimensions"]) for r in results] == [(n, 2 + n % 2) for n in range(2, 60)]


def test_lcg_serve_brings_its_token_to_a_cluster_that_has_none(cluster, tmp_path):
    url, token = f"http://127.0.0.1:{(port := free_port())}", "open-sesame-4711"
    env = cluster.env | {"RAY_ADDRESS": cluster.address, "LCG_TOKEN": token}
    with started("lcg", "serve", "--port", port, "--replicas=1", log=tmp_path / "log", env=env) as server:
        server.until(lambda: "Serving on" in server.log.read_text())
        sent = [{}, {"Authorization": "Bearer wrong"}, {"Authorization": f"Bearer {token}"}]
        assert [call(f"{url}/v1/solve", TRIANGLE_HEARD, headers)[0] for headers in sent] == [401, 401, 200]
        assert call(f"{url}/metrics")[0] == 401
        rays_token = {"Authorization": f"Bearer {cluster.env['RAY_AUTH_TOKEN']}"}
        status, shown, _ = call(f"{cluster.dashboard}/api/serve/applications/", headers=rays_token)
        assert (status, "lcg" in shown["applications"], token in json.dumps(shown)) == (200, True, False)

        with started("lcg", "serve", "--port", free_port(), log=tmp_path / "second", env=env) as second:
            assert second.finish() == 2
        assert "Serve already runs on this cluster" in second.log.read_text()
        assert call(f"{url}/v1/solve", TRIANGLE_HEARD, sent[2])[0] == 200
        server.terminate()
        assert server.finish() == 0
    logs = [server.log, *(path for path in (cluster.folder / "session_latest" / "logs").rglob("*") if path.is_file())]
    assert len(logs) > 10
    assert not [path for path in logs if token.encode() in path.read_bytes()]


def test_a_submitted_job_trains_and_serve_answers_with_its_policy(cluster, tmp_path):
    run, dashboard = cluster.run, cluster.dashboard
    job = ["lcg", "train", "quick", "--out", tmp_path / "run", "--iterations=10", "--set=resources.env_runners=1"]
    assert "10 iterations" in run("ray", "job", "submit", "--address", dashboard, "--", *job)
    card = Policy.load(tmp_path / "run" / "policy").card
    assert card.training["iteration"] == 10

    config = yaml.safe_load((ROOT / "serve" / "config.yaml").read_text())
    config["http_options"]["port"] = port = free_port()
    config["applications"][0]["args"]["policies"] = {"default": str(tmp_path / "run" / "policy")}
    (tmp_path / "serve.yaml").write_text(yaml.safe_dump(config))
    run("serve", "deploy", "--address", dashboard, tmp_path / "serve.yaml")
    wait_for(lambda: call(f"http://127.0.0.1:{port}/healthz")[0] == 200)
    status, result, _ = call(f"http://127.0.0.1:{port}/v1/local-coloring", TRIANGLE_HEARD)
    assert (status, result["engine"], result["policy"]["version"]) == (200, "policy", card.version)
    assert lcg.verify(TRIANGLE_HEARD, result)


def test_a_local_cluster_has_a_private_home_and_leaves_the_real_one_alone(tmp_path):
    script = """if True:
        import os, pathlib, ray
        from lcg.cluster.connection import ray_cluster
        def look():
            bootstrap = pathlib.Path.home() / "ray_bootstrap_config.yaml"
            return bootstrap.read_text(), os.environ["RAY_USAGE_STATS_ENABLED"]
        with ray_cluster():
            print(*ray.get(ray.remote(look).remote()), ray.util.get_node_ip_address())
            print(ray._raylet.get_authentication_mode() == ray._raylet.AuthenticationMode.TOKEN)
    """
    clean = {name: value for name, value in os.environ.items() if not name.startswith("RAY_")} | {"HOME": str(tmp_path)}
    output = subprocess.run(
        [sys.executable, "-c", script], env=clean, capture_output=True, text=True, check=True
    ).stdout
    assert output.split() == ["{}", "0", "127.0.0.1", "True"]
    assert not list(tmp_path.iterdir())
