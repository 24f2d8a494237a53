"""Commands that start Ray end it too."""

import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from http.client import HTTPConnection

import pytest

import lcg
from known import PENTAGON, TRIANGLE_HEARD, random_network, request
from lcg.cluster.connection import NO_AUTO_INIT
from lcg.solving.warm import warm_up
from lcg_core.errors import InputError
from lcg_core.runtime import kernels
from lcg_serve.server import free_port, reserving
from processes import call, started, wait_for

pytestmark = pytest.mark.ray


def test_a_token_is_required_and_sigterm_drains_then_ends_every_child_and_frees_the_port(tmp_path):
    url = f"http://127.0.0.1:{(port := free_port())}"
    hard = [request(random_network(size, 0.3, 0)) for size in (100, 150)]
    with started("lcg", "serve", "--port", port, log=tmp_path / "log", env={"LCG_TOKEN": "sesame"}) as server:
        server.until(lambda: "Serving on" in server.log.read_text())
        statuses = [
            call(f"{url}/v1/solve", PENTAGON, {"Authorization": f"Bearer {token}"})[0]
            for token in ("", "sesam", "sesame")
        ]
        assert (statuses, call(f"{url}/healthz")[0]) == ([401, 401, 200], 200)
        with ThreadPoolExecutor(2) as pool:
            token = {"Authorization": "Bearer sesame"}
            under_way = [pool.submit(call, f"{url}/v1/solve", one | {"time_limit": 8}, token) for one in hard]
            time.sleep(2)
            assert server.descendants()
            assert not any(answer.done() for answer in under_way)
            (browser := HTTPConnection("127.0.0.1", port)).request("GET", "/")  # It stays connected to the end.
            assert browser.getresponse().read()
            server.send_signal(signal.SIGTERM)
            wait_for(lambda: call(f"{url}/healthz")[0] == 503, 30)
            assert not all(answer.done() for answer in under_way)
        assert all(lcg.verify(one, answer.result()[1]) for one, answer in zip(hard, under_way, strict=True))
        assert server.finish() == 0
        assert not server.descendants()
    assert not re.search("Traceback|Started a local Ray", server.log.read_text()), server.log.read_text()
    browser.close()
    with reserving("127.0.0.1", port), pytest.raises(InputError, match="already in use"), reserving("127.0.0.1", port):
        pass


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
def test_a_signal_ends_a_server_that_is_still_compiling(tmp_path, number):
    empty_cache = {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    with started("lcg", "serve", "--port", free_port(), log=tmp_path / "log", env=empty_cache) as server:
        server.until(lambda: "Compiling kernels" in server.log.read_text())
        server.send_signal(number)
        assert (server.finish(15), server.descendants()) == (130, [])
    assert not re.search("Traceback|Serving on", server.log.read_text()), server.log.read_text()


@pytest.mark.parametrize("stopped_early", [True, False])
def test_the_papers_routes_answer_while_the_planner_compiles(tmp_path, stopped_early):
    warm_up()
    url, cache = f"http://127.0.0.1:{(port := free_port())}", tmp_path / "lcg-kernels"
    planning = f"{url}/v1/plan", {"gains_db": [[30]]}
    shutil.copytree(kernels._root(), cache, ignore=shutil.ignore_patterns("*planning*"))
    with started("lcg", "serve", "--port", port, log=tmp_path / "log", env={"NUMBA_CACHE_DIR": tmp_path}) as server:
        server.until(lambda: "Serving on" in server.log.read_text())
        for route in ("solve", "local-coloring", "rank-reduction"):
            assert call(f"{url}/v1/{route}", TRIANGLE_HEARD)[1]["status"] == "solved"
        status, refusal, headers = call(*planning)
        assert (status, headers["Retry-After"], "being compiled" in refusal["error"]["message"]) == (503, "1", True)
        if not stopped_early:
            shutil.copytree(kernels._root(), whole := tmp_path / "whole")  # This spares the test a minute's compiling.
            for file in sorted(whole.glob("*planning*/**/*.nb?")):
                os.renames(file, cache / file.relative_to(whole))
            server.until(lambda: call(*planning)[0] == 200)
        server.terminate()
        assert server.finish(60) == 0
        wait_for(lambda: not server.descendants(), 5)


def test_a_port_that_another_serve_would_share_is_refused():
    other = socket.create_server(("127.0.0.1", 0), reuse_port=True)
    with other, pytest.raises(InputError, match="already in use"), reserving(*other.getsockname()):
        pass


def test_a_call_after_the_cluster_has_ended_starts_no_other_ray():
    """It does not let a start go ahead, should there be one."""
    script = """if True:
        from lcg.cluster.connection import ray_cluster
        with ray_cluster():
            import ray
        ray.init = lambda *_, **__: print("a second Ray")
        ray.wait([])
    """
    clean = {name: value for name, value in os.environ.items() if name not in NO_AUTO_INIT}
    ended = subprocess.run([sys.executable, "-c", script], env=clean, capture_output=True, text=True, check=False)
    assert ("a second Ray" in ended.stdout, "has not been started" in ended.stderr) == (False, True), ended.stderr


def test_the_demo_trains_serves_and_leaves_nothing_behind(tmp_path):
    (work := tmp_path / "work").mkdir()
    with started("lcg", "demo", log=tmp_path / "log", cwd=work) as demo:
        assert demo.finish() == 0, demo.log.read_text()
        assert not demo.descendants()
    assert "1/3 for each message, optimal" in demo.log.read_text()
    assert "The weights that answered: " in demo.log.read_text()
    assert not re.search("failed|Traceback|ERROR|WARNING", demo.log.read_text()), demo.log.read_text()
    assert not list(work.iterdir())
