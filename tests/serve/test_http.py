"""A real server on loopback."""

import http.client
import json
import os
import re
import subprocess
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

import numpy as np
import pytest

import lcg
from known import DIRECTED_RING, PENTAGON, ROOT, TRIANGLE_HEARD, random_network, request
from lcg_benchmarks.load.client import closed_loop, probed, run
from lcg_benchmarks.load.stress import burst_loads
from lcg_core.families import Wireless
from lcg_models.architecture import Architecture
from lcg_models.card import WEIGHTS_FILE
from lcg_models.policy import Policy
from lcg_models.store import PolicyStore
from processes import BIN, call, started, wait_for

pytestmark = pytest.mark.ray

PROBE_SECONDS = 5  # The replica is away for longer.
PAIR = {"gains_db": [[-70, -75], [None, -72]], "noise_db": -120}
HARD, SMALL_AND_HARD = request(random_network(150, 0.3, 0)), request(random_network(50, 0.4, 0))


def replicas(server, name="Front"):
    return [p for p in server.process.descendants() if f"ServeReplica:lcg:{name}" in " ".join(p.cmdline())]


@contextmanager
def traffic(url, body, clients=3, most=5000):
    """Yields the list of (status, content) so far."""
    answers, stop = [], threading.Event()

    def client():
        for _ in range(most):
            answers.append(call(url, body)[:2])
            if stop.wait(0.02):
                return

    with ThreadPoolExecutor(clients) as pool:
        futures = [pool.submit(client) for _ in range(clients)]
        try:
            yield answers
        finally:
            stop.set()
    for future in futures:
        future.result()


@pytest.mark.parametrize(
    ("route", "body", "scheme", "dof"),
    [
        ("local-coloring", DIRECTED_RING, "osia", "1/2"),
        ("local-coloring", PENTAGON | {"streams": 2}, "ovia", "2/5"),
        ("rank-reduction", TRIANGLE_HEARD, "ssia", "1/3"),
        ("rank-reduction", PENTAGON | {"streams": 2}, "svia", "2/5"),
        ("solve", PENTAGON, "ovia", "2/5"),
    ],
)
def test_the_routes(server, route, body, scheme, dof):
    status, result, headers = call(f"{server.url}/v1/{route}", body, {"X-Request-ID": "mine"})
    assert (status, result["scheme"], result["dof"], headers["X-Request-ID"]) == (200, scheme, dof, "mine")
    assert (result["engine"] == "policy") == (result["policy"] is not None) == (route != "solve")
    verdict = call(f"{server.url}/v1/verify", {"network": body, "result": result})[1]
    assert (verdict["valid"], verdict["dof"], verdict["fault"]) == (True, dof, None)


def test_another_site_can_neither_send_work_nor_read_and_a_probe_needs_no_name(server):
    for headers in ({"Origin": "http://other.example"}, {"Origin": "null"}, {"Host": f"other.example:{server.port}"}):
        assert call(f"{server.url}/v1/solve", PENTAGON, headers)[0] == 403
        assert [call(server.url + path, None, headers)[0] for path in ("/v1/policies", "/metrics")] == [403, 403]
        assert call(f"{server.url}/healthz", None, headers)[0] == 200
    assert call(f"{server.url}/v1/solve", PENTAGON, {"Origin": server.url})[0] == 200


def test_the_replicas_and_the_proxy_run_at_the_priority_of_the_command(server):
    serving = [p for p in server.process.descendants() if p.name().startswith(("ray::ServeRepl", "ray::Proxy"))]
    assert [p.nice() for p in serving] == [os.nice(0)] * 4


def test_a_plan_is_served_and_verified(server):
    status, plan, _ = call(f"{server.url}/v1/plan", PAIR | {"name": "pair"})
    assert (status, plan["name"], plan["value"]) == (200, "pair", pytest.approx(lcg.plan(PAIR).value))
    assert call(f"{server.url}/v1/verify", {"network": PAIR, "result": plan})[1]["valid"]
    assert "'value'" in call(f"{server.url}/v1/verify", {"network": PAIR, "result": plan | {"value": 9}})[1]["fault"]
    assert {"Plan", "PlanRequest"} <= call(f"{server.url}/openapi.json")[1]["components"]["schemas"].keys()


def test_a_missed_target_and_an_invalid_scheme_are_200(server):
    assert call(f"{server.url}/v1/solve", PENTAGON | {"dimensions": 1})[1]["status"] == "infeasible"
    status, checked, _ = call(f"{server.url}/v1/verify", {"network": PENTAGON, "result": {"precoders": [[[1]]] * 5}})
    assert (status, checked["valid"]) == (200, False)
    assert call(f"{server.url}/docs")[0] == 200


@pytest.mark.parametrize(
    ("body", "status", "cause"),
    [
        (b"", 400, "empty"),
        (b'{"messages": 2, "arcs": [[0,', 400, "not valid JSON"),
        (b'{"messages": 1, "arcs": [], "time_limit": NaN}', 400, "NaN"),
        (b"\xff\xfe", 400, "not valid JSON"),
        (b"[" * 100_000, 400, "nested"),
        (PENTAGON | {"colour": 1}, 422, "unknown key 'colour'"),
        ({"messages": 2_000_000_000, "arcs": []}, 413, "messages"),
        (PENTAGON | {"streams": 10**9}, 422, "streams"),
        (b" " * 5_000_000, 413, "bytes in the body"),
        ([b" " * 500_000] * 10, 413, "bytes in the body"),  # Chunked
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_bodies(server, body, status, cause):
    connection = http.client.HTTPConnection("127.0.0.1", server.port, timeout=60)
    connection.request("POST", "/v1/solve", json.dumps(body) if isinstance(body, dict) else body)
    response = connection.getresponse()
    assert response.status == status
    assert cause in json.load(response)["error"]["message"]
    connection.close()


def test_other_requests_change_no_answer_not_even_bad_ones(server):
    good = [request(Wireless(size=12).draw(np.random.default_rng(seed))) | {"seed": seed} for seed in range(8)]
    bodies = [body for one in good for body in (one, one | {"policy": "absent"})]
    with ThreadPoolExecutor(12) as pool:
        answers = list(pool.map(lambda body: call(f"{server.url}/v1/rank-reduction", body), bodies))
    assert [status for status, _, _ in answers] == [200, 422] * 8
    assert [result["precoders"] for _, result, _ in answers[::2]] == [
        lcg.solve(one, scheme="ssia", engine="policy").precoders for one in good
    ]


@pytest.mark.parametrize(
    ("burst", "statuses"),
    [("antennas", {200}), ("large", {200, 429}), ("small and hard", {200}), ("slow bodies", {200, 429})],
)
def test_short_requests_are_answered_during_a_burst_whose_own_are_answered_or_refused(server, burst, statuses):
    antennas, large, _, slow = burst_loads(url := f"{server.url}/v1/solve").values()
    small = closed_loop(url, [SMALL_AND_HARD | {"time_limit": 2}], 12, 12)  # There is a long place for each.
    load = {"antennas": antennas, "large": large, "small and hard": small, "slow bodies": slow}[burst]
    (sent, probes), _ = run(probed(load, url, TRIANGLE_HEARD))
    assert {one.status for one in sent} == statuses
    assert not any(one.wrong for one in sent)
    assert [one.status for one in probes[1:]] == [200] * (len(probes) - 1) != []  # The first arrives with the burst.


def test_ten_times_the_room_is_refused_by_the_proxy_and_the_room_comes_back(server):
    url = f"{server.url}/v1/solve"
    sent, _ = run(closed_loop(url, [TRIANGLE_HEARD], 480, 480))
    assert {one.status for one in sent} == {200, 429}
    assert {one.status for one in run(closed_loop(url, [TRIANGLE_HEARD], 96, 48))[0]} == {200}


def test_a_small_request_that_turns_long_needs_a_place_and_those_of_clients_that_have_left_come_free(server):
    url = f"{server.url}/v1/solve"
    with ExitStack() as clients:
        for _ in range(16):
            client = clients.enter_context(closing(http.client.HTTPConnection("127.0.0.1", server.port)))
            client.request("POST", "/v1/solve", json.dumps(HARD | {"time_limit": 60}))
        time.sleep(1)  # Until they have their places, another long request could take one from them.
        wait_for(lambda: call(f"{server.url}/v1/batch", {"requests": [PENTAGON]})[0] == 429, 30)
        assert [call(url, body)[0] for body in (SMALL_AND_HARD, TRIANGLE_HEARD)] == [429, 200]
    wait_for(lambda: call(url, HARD | {"time_limit": 0.1})[0] == 200, 30)


def test_overload_is_shed_with_retry_after(server):
    with ThreadPoolExecutor(40) as pool:
        answers = list(pool.map(lambda _: call(f"{server.url}/v1/solve", HARD | {"time_limit": 2}), range(40)))
    assert {status for status, _, _ in answers} == {200, 429}
    assert all(
        lcg.verify(HARD, content) if status == 200 else headers["Retry-After"] for status, content, headers in answers
    )
    wait_for(lambda: "ray_lcg_refusals_total" in call(f"{server.url}/metrics")[1], 60)


def test_a_policy_is_swapped_and_rolled_back_under_load(server, cli, tmp_path):
    Policy.untrained(Architecture()).save(new := tmp_path / "new")
    old_version, new_version = Policy.load().card.version, Policy.load(new).card.version

    def wait_until_answering(version):
        wait_for(lambda: len(answers) > 5 and all(c["policy"]["version"] == version for _, c in answers[-5:]), 60)

    with traffic(f"{server.url}/v1/local-coloring", {"messages": 2, "arcs": [[0, 1]]}) as answers:
        wait_until_answering(old_version)
        assert cli("policies", "publish", new, "--store", server.store)[0] == 0
        wait_until_answering(new_version)
        (new / WEIGHTS_FILE).write_bytes(b"damaged")
        assert cli("policies", "publish", new, "--store", server.store)[0] == 2
        listed = {policy["name"]: policy["version"] for policy in call(f"{server.url}/v1/policies")[1]["policies"]}
        assert listed == {"default": new_version, "shipped": old_version}
        assert cli("policies", "rollback", "--store", server.store)[0] == 0
        wait_until_answering(old_version)
    assert {(status, content["status"]) for status, content in answers} == {(200, "solved")}


def test_the_examples_script_trains_and_publishes_a_scheduler_whose_schedules_keep_the_threshold(server, tmp_path):
    script = ROOT / "examples" / "train_and_publish.py"
    flags = ["--out", tmp_path / "run", "--store", server.store, "--iterations=2", "--count=3"]
    with started("python", script, *flags, log=tmp_path / "log") as trained:
        assert trained.finish() == 0, trained.log.read_text()
    assert all(words in trained.log.read_text() for words in ("iteration 2:", "Gap to the optimum"))
    assert len(script.read_text().splitlines()) < 40
    # The first link disturbs the second, which is heavier. The third stands apart.
    gains = [[-50, -90, -90], [-52, -50, -90], [-90, -90, -50]]
    url, body = f"{server.url}/v1/tasks/scheduling", {"gains_db": gains, "noise_db": -80, "weights": [1, 2, 0.5]}
    status, content, _ = call(url, body | {"samples": 100})
    assert (status, content["choices"], content["score"]) == (200, [0, 1, 1], 2.5)
    status, content, _ = call(url, body | {"noise_db": -55})
    assert (status, "link 0 misses the threshold" in content["error"]["message"]) == (422, True)
    assert call(url, body, {"Origin": "http://other.example"})[0] == 403
    assert PolicyStore(server.store).roll_back("scheduling") is None
    assert call(url, body)[0] == 404


def test_metrics_count_results_by_engine_and_proof(server):
    call(f"{server.url}/v1/rank-reduction", TRIANGLE_HEARD)
    wait_for(lambda: 'engine="policy"' in call(f"{server.url}/metrics")[1], 60)
    text = call(f"{server.url}/metrics")[1]
    assert 'optimal="true"' in text
    assert "ray_lcg_request_seconds_bucket" in text


def test_every_request_shows_in_serves_own_metrics(server):
    def counted():
        text = call(f"{server.url}/metrics")[1]
        return sum(map(float, re.findall(r'ray_serve_num_http_requests_total{.*status_code="405".*} (\S+)', text)))

    assert [call(f"{server.url}/v1/solve")[0] for _ in range(7)] == [405] * 7
    wait_for(lambda: counted() == 7, 60)


def test_each_request_is_logged_under_its_own_id(server):
    (front,) = replicas(server)
    (log,) = (Path(file.path) for file in front.open_files() if "replica_lcg_Front" in file.path)
    bodies = {"the-good-one": PENTAGON, "the-bad-one": b"{"}
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(lambda name: call(f"{server.url}/v1/solve", bodies[name], {"X-Request-ID": name}), bodies))
    wait_for(lambda: all(name in log.read_text() for name in bodies), 30)
    assert "the-good-one -- POST /v1/solve 200" in log.read_text()
    assert "the-bad-one -- POST /v1/solve 400" in log.read_text()


def test_a_port_in_use_is_a_clear_error(server, cli):
    status, _, err = cli("serve", "--port", server.port)
    assert status == 2
    assert f"port {server.port}: address already in use" in err


def test_schemathesis_finds_no_server_error(server, tmp_path):
    flags = [
        "--checks=not_a_server_error",
        "--max-examples=25",
        "--seed=0",
        "--phases=examples,fuzzing",
        "--request-timeout=90",
    ]
    fuzzed = subprocess.run(
        [BIN / "schemathesis", "run", f"{server.url}/openapi.json", *flags],
        cwd=tmp_path,
        capture_output=True,
        text=True,
        timeout=400,
        check=False,
    )
    assert fuzzed.returncode == 0, fuzzed.stdout


def test_a_killed_replica_gives_no_wrong_answer_holds_up_no_probe_and_comes_back(server):
    with traffic(f"{server.url}/v1/rank-reduction", TRIANGLE_HEARD) as answers:
        wait_for(lambda: len(answers) > 10)
        (replica,) = replicas(server)
        replica.kill()
        before, probes = len(answers), []

        def recovered():
            probes.append(call(f"{server.url}/healthz", timeout=PROBE_SECONDS)[0])
            return len(answers) > before + 30 and {status for status, _ in answers[-20:]} == {probes[-1]} == {200}

        wait_for(recovered)
    assert set(probes) == {200, 503}  # Every probe was answered in time, and some said that nothing was ready.
    assert {status for status, _ in answers} <= {200, 500, 503}  # Serve's own 500 is for those in the dead replica.
    assert all(lcg.verify(TRIANGLE_HEARD, content) for status, content in answers if status == 200)


def test_long_requests_are_refused_and_not_held_while_their_replica_is_replaced(server):
    url, body = f"{server.url}/v1/batch", {"requests": [TRIANGLE_HEARD]}
    (replica,) = replicas(server, "Long")
    replica.kill()
    wait_for(lambda: call(f"{server.url}/healthz")[0] == 503)
    status, _, headers = call(url, body)  # If it were held, the next replica would answer it.
    assert (status, headers["Retry-After"]) == (503, "1")
    assert call(f"{server.url}/v1/solve", TRIANGLE_HEARD)[0] == 200
    wait_for(lambda: call(url, body)[0] == 200)
