"""The brief attempt of small requests, and the threads that run the handlers, without Ray."""

import asyncio
import json
import threading

import numpy as np
import pytest

import lcg
from calls import call_of, handled
from known import PENTAGON, TRIANGLE_HEARD, random_network, request
from lcg_core.families import Wireless
from lcg_models.compiled import Weights
from lcg_serve.handlers import short
from lcg_serve.threads import LongThreads, ShortQueue

SMALL_AND_HARD = request(random_network(50, 0.4, 0))


def attempted(bodies, route="solve"):
    replies = dict(short.attempt([call_of(route, body) for body in bodies]))
    return [replies[i] and json.loads(replies[i].body) for i in range(len(bodies))]


@pytest.mark.parametrize("route", ["solve", "local-coloring", "rank-reduction"])
def test_a_batch_gives_each_seed_the_answer_that_it_gets_alone(monkeypatch, route):
    monkeypatch.setattr(short, "BATCH_SECONDS", 1e6)
    bodies = [request(Wireless(size=12).draw(np.random.default_rng(seed))) | {"seed": seed} for seed in range(8)]
    together, alone = attempted(bodies, route), [handled(route, body)[1] for body in bodies]
    assert [one | {"seconds": 0} for one in together] == [one | {"seconds": 0} for one in alone]


def test_the_policy_steps_the_episodes_of_several_requests_at_once(monkeypatch):
    episodes, play = [], Weights.play
    monkeypatch.setattr(Weights, "play", lambda *given: episodes.append(len(given[1].episodes)) or play(*given))
    attempted([TRIANGLE_HEARD | {"seed": seed} for seed in range(5)], "rank-reduction")
    assert max(episodes) == 5


def test_large_and_unfinished_requests_are_passed_on_and_cost_their_batch_mates_nothing():
    easy, large = {"messages": 3, "arcs": [[0, 1], [1, 2]]}, request(random_network(150, 0.3, 0))
    bodies = [SMALL_AND_HARD, large, SMALL_AND_HARD | {"engine": "policy"}, {"messages": 0}, easy]
    *passed_on, bad, answered = attempted(bodies)
    assert (passed_on, bad["error"]["field"], answered["optimal"]) == ([None] * 3, "messages", True)


def test_a_short_time_limit_is_not_spent_twice():
    assert attempted([SMALL_AND_HARD | {"time_limit": 0.15}])[0]["status"] == "solved"


def test_a_small_body_goes_before_larger_ones_and_a_client_that_left_gets_no_work(monkeypatch):
    batches = []
    monkeypatch.setattr(short, "attempt", lambda calls: batches.append([call.fields["name"] for call in calls]) or [])

    async def scenario():
        queue, bodies = ShortQueue(), [SMALL_AND_HARD | {"name": "large"}] * 20 + [PENTAGON | {"name": "small"}]
        calls = [call_of("solve", body) for body in (*bodies, PENTAGON | {"name": "left"})]
        *staying, leaving = (asyncio.create_task(queue.attempt(call)) for call in calls)
        await asyncio.sleep(0)
        leaving.cancel()
        return await asyncio.gather(*staying)

    assert asyncio.run(scenario()) == [None] * 21
    assert [name for batch in batches for name in batch] == ["small"] + ["large"] * 20


def test_a_long_call_stops_when_its_client_leaves(monkeypatch):
    began, stopped = threading.Event(), threading.Event()

    def search(call):
        began.set()
        if any(call.stop.is_set() or call.stop.wait(0.01) for _ in range(3000)):
            stopped.set()

    async def scenario():
        answering = asyncio.create_task(LongThreads(1).answer(call_of("solve", PENTAGON)))
        await asyncio.to_thread(began.wait)
        answering.cancel()
        return await asyncio.to_thread(stopped.wait, 20)

    monkeypatch.setattr("lcg_serve.threads.handle", search)
    assert asyncio.run(scenario())


def test_the_policy_begins_no_step_that_would_far_outlast_the_time_limit(monkeypatch):
    monkeypatch.setattr(Weights, "play", lambda *_: pytest.fail("it began a step that takes half a minute"))
    assert lcg.solve(random_network(430, 0.7, 0), engine="policy", antennas=8, time_limit=1).status == "not_found"
