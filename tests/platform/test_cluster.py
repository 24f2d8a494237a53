"""A cluster that LCG joins: jobs, batches, sweeps and servers on it."""

import json
import os
import re
import shlex
import subprocess
import sys
import time
from contextlib import closing, suppress
from http.client import HTTPConnection

import psutil
import pytest
import yaml

import lcg
from clusters import running_cluster, s3_server
from known import IMPORTABLE, ROOT, TRIANGLE_HEARD, ring
from lcg.cluster.storage import local_policy, opened
from lcg.training.checkpoint import Checkpoint
from lcg.training.folder import CHECKPOINT
from lcg_models.card import read_card
from lcg_models.policy import Policy
from lcg_serve.auth import is_loopback
from lcg_serve.server import free_port
from processes import call, started, wait_for

pytestmark = pytest.mark.ray


SMALL = ["ppo.batch=256", "resources.envs_per_runner=8", "validation.instances=32"]


def kuberay(name):
    return yaml.safe_load((ROOT / "platform" / "cluster" / name).read_text())["spec"]


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch, s3_server(patch) as variables:
        importable = os.pathsep.join(map(str, IMPORTABLE))
        with running_cluster(tmp_path_factory.mktemp("home"), variables | {"PYTHONPATH": importable}) as running:
            yield running


def test_a_batch_and_an_evaluation_spread_over_the_cluster(cluster, tmp_path):
    run, address = cluster.run, cluster.address
    (path := tmp_path / "rings.jsonl").write_text(
        "".join(json.dumps(ring(n, 1) | {"name": n}) + "\n" for n in range(2, 60))
    )
    lines = run("lcg", "solve", path, "--json", "--scheme=tdma", "--address", address).splitlines()
    results = [json.loads(line) for line in lines if line.startswith("{")]
    assert [(r["name"], r["dimensions"]) for r in results] == [(n, 2 + n % 2) for n in range(2, 60)]

    said = run("lcg", "evaluate", "shipped", "--networks", path, "--json", "--scheme=tdma", "--address", address)
    scores = json.loads(said[said.index('{"format"') :].splitlines()[0])["scores"]
    assert {(score["count"], score["best"]["value"]) for score in scores if score["name"] in ("sli", "search")} == {
        (58, 1)
    }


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
    logs = [
        server.log,
        *(path for path in (cluster.folder / "ray" / "session_latest" / "logs").rglob("*") if path.is_file()),
    ]
    assert len(logs) > 10
    assert not [path for path in logs if token.encode() in path.read_bytes()]


def test_of_two_replicas_the_router_chooses_the_one_with_fewer_unanswered_requests(cluster, tmp_path):
    config = yaml.safe_load((ROOT / "serve" / "config.yaml").read_text())
    config["http_options"]["port"] = port = free_port()
    config["applications"][0]["deployments"] = [
        {"name": name, "autoscaling_config": {"min_replicas": count, "max_replicas": count}}
        for name, count in (("Front", 2), ("Long", 1))
    ]
    (tmp_path / "serve.yaml").write_text(yaml.safe_dump(config))
    cluster.run("serve", "deploy", "--address", cluster.dashboard, tmp_path / "serve.yaml")
    token, body = {"Authorization": f"Bearer {cluster.env['RAY_AUTH_TOKEN']}"}, json.dumps(TRIANGLE_HEARD).encode()

    def running():
        applications = call(f"{cluster.dashboard}/api/serve/applications/", headers=token)[1]["applications"]
        return [one["status"] for one in applications.values()] == ["RUNNING"] * 2

    def answered():
        """The ids of the requests that each replica has logged."""
        logs = (cluster.folder / "ray" / "session_latest" / "logs" / "serve").glob("replica_lcg_Front_*.log")
        return sorted(filter(None, (re.findall(r"routed-(\w+) -- POST", log.read_text()) for log in logs)))

    try:
        wait_for(running)
        with closing(HTTPConnection("127.0.0.1", port)) as held:
            held.request("POST", "/v1/solve", b"", {"Content-Length": len(body), "X-Request-ID": "routed-held"})
            for i in range(8):
                time.sleep(0.5)  # The proxy hears that a request is over a little later than its client does.
                assert call(f"http://127.0.0.1:{port}/v1/solve", body, {"X-Request-ID": f"routed-{i}"})[0] == 200
            held.send(body)
            assert held.getresponse().status == 200
        wait_for(lambda: sum(map(len, answered())) == 9, 30)
        assert answered() == [list("01234567"), ["held"]]
    finally:
        cluster.run("serve", "shutdown", "--yes", "--address", cluster.dashboard)


@pytest.mark.slow
def test_the_kuberay_files_entry_point_trains_and_their_serve_configuration_answers(cluster, tmp_path):
    """The volume, the sizes and the address are this machine's. All else is as the files have it."""
    entrypoint = shlex.split(kuberay("rayjob.yaml")["entrypoint"].replace("/runs", str(tmp_path)))
    here = [
        *SMALL,
        "ppo.minibatch=64",
        "resources.env_runners=0",
        "resources.learners=0",
        "resources.gpus_per_learner=0",
    ]
    said = cluster.run(*cluster.job(*entrypoint, "--iterations=3", *(f"--set={setting}" for setting in here)))
    assert "3 iterations" in said
    card = Policy.load(tmp_path / "gpu" / "policy").card

    config = yaml.safe_load(kuberay("rayservice.yaml")["serveConfigV2"])
    local = yaml.safe_load((ROOT / "serve" / "config.yaml").read_text())
    assert [one | {"args": 0} for one in config["applications"]] == [one | {"args": 0} for one in local["applications"]]
    config["http_options"] |= {"host": "127.0.0.1", "port": (port := free_port())}
    config["applications"][0]["args"]["policies"] = {"default": str(tmp_path / "gpu" / "policy")}
    (tmp_path / "serve.yaml").write_text(yaml.safe_dump(config))
    cluster.run("serve", "deploy", "--address", cluster.dashboard, tmp_path / "serve.yaml")
    wait_for(lambda: call(f"http://127.0.0.1:{port}/healthz")[0] == 200)
    status, result, _ = call(f"http://127.0.0.1:{port}/v1/local-coloring", TRIANGLE_HEARD)
    assert (status, result["engine"], result["policy"]["version"]) == (200, "policy", card.version)
    assert lcg.verify(TRIANGLE_HEARD, result)
    assert call(f"http://127.0.0.1:{port}/-/healthz")[0] == 200
    cluster.run("serve", "shutdown", "--yes", "--address", cluster.dashboard)


def test_a_job_learns_with_two_remote_env_runners_and_two_remote_learners(cluster, tmp_path):
    sizes = ["resources.env_runners=2", "resources.learners=2"]
    command = ["python", "-m", "comparing_learners", "train", "quick", "--out", tmp_path, "--iterations=20"]
    cluster.add_node(cpus=2)
    try:
        said = cluster.run(*cluster.job(*command, *(f"--set={setting}" for setting in sizes)))
    finally:
        cluster.kill_node()
    assert ("2 env runners, and 2 learners" in said, "2 learners have equal weights" in said) == (True, True)
    first, *_, last = Checkpoint.load(tmp_path / CHECKPOINT).progress.history
    assert (last["steps"], last["validation"] > first["validation"] + 0.25, "differ" in said) == (20 * 512, True, False)


@pytest.mark.slow
def test_learners_stay_equal_and_the_run_outlives_a_node_and_another_during_the_restart(cluster, cli):
    """Each CPU has a worker that the run cannot do without, so the loss of any node means a restart."""
    uri, sizes = ("s3://lcg/run", [*SMALL, "resources.env_runners=1", "resources.learners=3", "checkpoint_every=1"])
    command = ["python", "-m", "comparing_learners", "train", "quick", "--out", uri, "--iterations=40"]
    job = cluster.job(*command, *(f"--set={setting}" for setting in sizes))

    def progress():
        with opened(uri) as out:
            return Checkpoint.load(path).progress if (path := out.download(CHECKPOINT)).exists() else None

    cluster.add_node(cpus=1)
    cluster.add_node(cpus=1)
    with started(*job, log=cluster.home / "job.log", env=cluster.env) as submitted:
        submitted.until(lambda: (now := progress()) and now.iteration >= 5)
        cluster.kill_node()
        submitted.until(lambda: "Going on with" in submitted.log.read_text())
        cluster.kill_node()
        assert progress().iteration < 40
        assert submitted.finish() == 0, submitted.log.read_text()
    said, scores = submitted.log.read_text(), [entry["validation"] for entry in progress().history]
    assert "because a node died while the workers were starting" in said
    assert ("3 learners have equal weights" in said, "differ" in said) == (True, False)
    assert (progress().iteration, max(scores) > scores[0] + 0.2) == (40, True)
    assert Policy.load(local_policy(f"{uri}/policy")).card.training["validation"] == max(scores)
    assert cli("solve", ROOT / "examples" / "subspace.json", "--engine=policy", "--policy", f"{uri}/policy")[0] == 0


def test_a_sweep_on_two_nodes_writes_to_the_store_is_killed_resumes_and_owns_up_to_a_failed_trial(cluster):
    """It tunes a network of the user's own, which fails to learn at a width of 9."""
    settings = ["trials=3", "iterations=4", "report_every=2", "reduction=1.01", "concurrency=1", "fixed.ppo.epochs=5"]
    settings += [f"fixed.{setting}" for setting in (*SMALL, "model.architecture=faulty_nets.Fragile")]
    settings += [
        "space={model.width: {choice: [7, 8, 9]}}",
        "first=[{model.width: 7}, {model.width: 8}, {model.width: 9}]",
    ]
    command = ["lcg", "tune", "quick", "--out", uri := "s3://lcg/sweep", *(f"--set={setting}" for setting in settings)]

    def stored(name):
        with opened(f"{uri}/trials") as trials:
            return {file: trials.download(file).read_bytes() for file in trials.names() if file.startswith(name)}

    def a_trial_has_ended():
        """Until then, this keeps the searcher's latest files in `earlier`."""
        searcher = stored("search")
        if not (ended := b"TERMINATED" in b"".join(stored("experiment_state").values())):
            earlier.update(searcher)
        return ended

    earlier = {}
    cluster.add_node(cpus=1)
    with started(*cluster.job(*command), log=cluster.home / "first.log", env=cluster.env) as submitted:
        submitted.until(a_trial_has_ended)
        for driver in cluster.nodes.descendants():
            with suppress(psutil.NoSuchProcess):
                if uri in driver.cmdline():
                    driver.kill()
        assert submitted.finish() == 1
    with opened(uri) as out:
        assert "policy" not in out.names()
    assert earlier
    with opened(f"{uri}/trials") as trials:  # As if the driver had stored its trials, and not yet its searcher
        for file, content in earlier.items():
            (trials.local / file).write_bytes(content)
            trials.upload(file)
    said = cluster.run(*cluster.job(*command, "--resume"), status=1)
    assert "1 of 3 trials failed" in said
    with opened(uri) as out:
        ranking = json.loads(out.download("sweep.json").read_text())["ranking"]
        assert {"ranking.md", "quality_against_steps.png"} <= set(out.names())
    iterations = {one["point"]["model.width"]: one["iterations"] for one in ranking}
    assert (len(ranking), iterations.keys(), iterations[7]) == (2, {7, 8}, 4)
    assert read_card(local_policy(f"{uri}/policy")).training["validation"] == max(one["score"] for one in ranking)


def test_a_local_cluster_has_its_token_the_usual_priority_and_a_private_home(tmp_path):
    script = """if True:
        import os, pathlib, ray
        from lcg.cluster.connection import ray_cluster
        ray._raylet.get_authentication_mode()
        def look():
            bootstrap = pathlib.Path.home() / "ray_bootstrap_config.yaml"
            return bootstrap.read_text(), os.environ["RAY_USAGE_STATS_ENABLED"], os.environ["RAY_AUTH_MODE"], os.nice(0)
        with ray_cluster():
            print(*ray.get(ray.remote(look).remote()), ray.util.get_node_ip_address())
            print(ray._raylet.get_authentication_mode() == ray._raylet.AuthenticationMode.TOKEN)
    """
    clean = {name: value for name, value in os.environ.items() if not name.startswith("RAY_")}
    clean |= {"HOME": str(tmp_path), "RAY_AUTH_MODE": "disabled"}
    output = subprocess.run(
        [sys.executable, "-c", script], env=clean, capture_output=True, text=True, check=True
    ).stdout
    assert output.split() == ["{}", "0", "token", str(os.nice(0)), "127.0.0.1", "True"]
    assert not list(tmp_path.iterdir())


def test_a_local_run_with_remote_learners_listens_on_loopback_alone(tmp_path):
    sizes = [*SMALL, "resources.env_runners=0", "resources.learners=2"]
    command = ["lcg", "train", "quick", "--out", tmp_path / "run", "--iterations=2", *(f"--set={s}" for s in sizes)]
    listening = set()

    def ended():
        for process in run.descendants():
            with suppress(psutil.NoSuchProcess, psutil.AccessDenied):
                sockets = process.net_connections("tcp")
                listening.update((process.name(), s.laddr.ip) for s in sockets if s.status == psutil.CONN_LISTEN)
        return run.poll() is not None

    with started(*command, log=tmp_path / "log") as run:
        wait_for(ended, 480)
    assert run.returncode == 0, run.log.read_text()
    assert any(name.startswith("ray::_Wrapped") for name, _ in listening), listening
    assert [one for one in listening if not is_loopback(one[1])] == []
