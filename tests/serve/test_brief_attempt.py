"""The brief attempt of small requests, and the threads that run the handlers, without Ray."""

import asyncio
import json
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from itertools import count
from types import SimpleNamespace

import numpy as np
import pytest

import lcg
from calls import call_of, handled
from known import PENTAGON, TRIANGLE_HEARD, random_network, request
from lcg_core.families import Wireless
from lcg_core.runtime import turns
from lcg_core.runtime.clock import Clock
from lcg_models.compiled import Weights
from lcg_serve.handlers import brief_attempt
from lcg_serve.threads import BriefAttempts, answer_in_own_thread

SMALL_AND_HARD = request(random_network(50, 0.4, 0))


def attempted(body, route="solve"):
    reply = asyncio.run(BriefAttempts().attempt(call_of(route, body)))
    return reply and json.loads(reply.body)


@pytest.mark.parametrize("route", ["solve", "local-coloring", "rank-reduction"])
def test_an_attempt_that_finishes_gives_the_answer_of_a_long_request(monkeypatch, route):
    monkeypatch.setattr(brief_attempt, "SHARED_SECONDS", 1e6)
    for seed in range(8):
        body = request(Wireless(size=12).draw(np.random.default_rng(seed))) | {"seed": seed}
        assert attempted(body, route) | {"seconds": 0} == handled(route, body)[1] | {"seconds": 0}


def test_large_and_unfinished_requests_are_passed_on_and_bad_ones_are_refused():
    bodies = [SMALL_AND_HARD, SMALL_AND_HARD | {"engine": "policy"}, request(random_network(150, 0.3, 0))]
    assert [attempted(body) for body in bodies] == [None] * 3
    assert attempted({"messages": 0})["error"]["field"] == "messages"


def test_a_fault_of_ours_passes_the_request_on(monkeypatch):
    monkeypatch.setattr(brief_attempt, "replies_to", lambda *_: 1 / 0)
    assert attempted(TRIANGLE_HEARD) is None


def test_a_short_time_limit_is_not_spent_twice():
    assert attempted(SMALL_AND_HARD | {"time_limit": 0.15})["status"] == "solved"


def test_a_small_body_goes_before_larger_ones_and_a_client_that_left_gets_no_work(monkeypatch):
    order, began, release = [], threading.Event(), threading.Event()

    def attempt(call, _):
        order.append(call.fields["name"])
        began.set()
        release.wait()

    async def scenario():
        queue, large = BriefAttempts(), request(random_network(150, 0.3, 0)) | {"name": "large"}
        bodies = [large] * 3 + [PENTAGON | {"name": name} for name in ("small", "left")]
        first = asyncio.create_task(queue.attempt(call_of("solve", PENTAGON | {"name": "first"})))
        await asyncio.to_thread(began.wait)
        *staying, leaving = (asyncio.create_task(queue.attempt(call_of("solve", body))) for body in bodies)
        await asyncio.sleep(0)
        leaving.cancel()
        await asyncio.wait([leaving])
        release.set()
        await asyncio.gather(first, *staying)

    monkeypatch.setattr(brief_attempt, "attempt", attempt)
    asyncio.run(scenario())
    assert order == ["first", "small", "large", "large", "large"]


@pytest.mark.parametrize(("searches", "waits"), [(2, []), (5, [0.03]), (48, [turns.LONGEST_WAIT_SECONDS])])
def test_a_search_that_asks_for_the_time_waits_its_turn_among_more_than_two(monkeypatch, searches, waits):
    slept, cpu_seconds = [], count(0, 0.01)
    monkeypatch.setattr(turns, "time", SimpleNamespace(thread_time=cpu_seconds.__next__, sleep=slept.append))
    with ExitStack() as stack:
        for _ in range(searches - 1):
            thread, others_turns = stack.enter_context(ThreadPoolExecutor(1)), turns.taking_turns()
            thread.submit(others_turns.__enter__).result()
            stack.push(others_turns)
        assert (Clock(9).remaining > 0, slept) == (True, [])
        with turns.taking_turns():
            assert Clock(9).remaining > 0
    assert slept == pytest.approx(waits)


def test_a_long_call_stops_when_its_client_leaves(monkeypatch):
    began, stopped = threading.Event(), threading.Event()

    def search(call):
        began.set()
        if call.stop.wait(30):
            stopped.set()

    async def scenario():
        answering = asyncio.create_task(answer_in_own_thread(call_of("solve", PENTAGON), ThreadPoolExecutor(1)))
        await asyncio.to_thread(began.wait)
        answering.cancel()
        return await asyncio.to_thread(stopped.wait, 20)

    monkeypatch.setattr("lcg_serve.threads.handle", search)
    assert asyncio.run(scenario())


def test_the_policy_begins_no_step_that_would_far_outlast_the_time_limit(monkeypatch):
    monkeypatch.setattr(Weights, "play", lambda *_: pytest.fail("it began a step that takes half a minute"))
    assert lcg.solve(random_network(430, 0.7, 0), engine="policy", antennas=8, time_limit=1).status == "not_found"
