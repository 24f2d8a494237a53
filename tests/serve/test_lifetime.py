"""Commands that start Ray end it too."""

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
    url, hard = f"http://127.0.0.1:{(port := free_port())}", request(random_network(150, 0.3, 0))
    with started("lcg", "serve", "--port", port, log=tmp_path / "log", env={"LCG_TOKEN": "sesame"}) as server:
        server.until(lambda: "Serving on" in server.log.read_text())
        statuses = [
            call(f"{url}/v1/solve", PENTAGON, {"Authorization": f"Bearer {token}"})[0]
            for token in ("", "sesam", "sesame")
        ]
        assert (statuses, call(f"{url}/healthz")[0]) == ([401, 401, 200], 200)
        with ThreadPoolExecutor(1) as pool:
            under_way = pool.submit(
                call, f"{url}/v1/solve", hard | {"time_limit": 6}, {"Authorization": "Bearer sesame"}
            )
            time.sleep(2)
            assert server.descendants()
            server.send_signal(signal.SIGTERM)
        assert lcg.verify(hard, under_way.result()[1])
        assert server.finish() == 0
        assert not server.descendants()


def test_the_demo_trains_serves_and_leaves_nothing_behind(tmp_path):
    (work := tmp_path / "work").mkdir()
    with started("lcg", "demo", log=tmp_path / "log", cwd=work) as demo:
        assert demo.finish() == 0, demo.log.read_text()
        assert not demo.descendants()
    assert "1/3 for each message, optimal" in demo.log.read_text()
    assert "The weights that answered: " in demo.log.read_text()
    assert not list(work.iterdir())
