"""Commands that start Ray end it too."""

import re
import signal
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

import lcg
from known import PENTAGON, random_network, request
from lcg_serve.server import free_port
from processes import call, started

pytestmark = pytest.mark.ray


def test_a_token_is_required_and_sigterm_drains_then_ends_every_child(tmp_path):
    url = f"http://127.0.0.1:{(port := free_port())}"
    hard = [request(random_network(size, 0.3, 0)) for size in (80, 150)]  # The first gets a quick attempt.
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
            server.send_signal(signal.SIGTERM)
        assert all(lcg.verify(one, answer.result()[1]) for one, answer in zip(hard, under_way, strict=True))
        assert server.finish() == 0
        assert not server.descendants()


def test_the_demo_trains_serves_and_leaves_nothing_behind(tmp_path):
    (work := tmp_path / "work").mkdir()
    with started("lcg", "demo", log=tmp_path / "log", cwd=work) as demo:
        assert demo.finish() == 0, demo.log.read_text()
        assert not demo.descendants()
    assert "1/3 for each message, optimal" in demo.log.read_text()
    assert "The weights that answered: " in demo.log.read_text()
    assert not re.search("failed|Traceback|ERROR|WARNING", demo.log.read_text()), demo.log.read_text()
    assert not list(work.iterdir())
