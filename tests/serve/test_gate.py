"""The proxy's middleware and its convoys, around plain functions."""

import asyncio
import json
from types import SimpleNamespace

import pytest

from lcg_serve.convoy import MOST_MEMBERS, Departures, Member, answers
from lcg_serve.door import Door
from lcg_serve.gate import SMALL_BYTES, Gate
from lcg_serve.replies import Reply
from lcg_serve.scaling import INSIDE, by_requests_inside


def post(gate, body, stated=None, headers=()):
    """Starts a request. Its task gives the messages that were sent back."""
    headers = [(b"content-length", str(stated or len(body)).encode()), *headers]
    scope = {"type": "http", "method": "POST", "path": "/v1/solve", "headers": headers}
    incoming = [{"type": "http.request", "body": body, "more_body": bool(stated)}, {"type": "http.disconnect"}]

    async def run():
        sent = asyncio.Queue()
        await gate(scope, lambda: asyncio.sleep(0, incoming.pop(0)), sent.put)
        return [sent.get_nowait() for _ in range(sent.qsize())]

    return asyncio.create_task(run())


class Behind:
    """Echoes bodies. One that says `wait` waits for `done`, as does each request that comes by the proxy's own way."""

    def __init__(self):
        self.convoys, self.direct, self.refused, self.done = [], 0, [], asyncio.Event()
        self.departures = Departures(self.travel, self.refused.append)

    def gate(self, room, token=None):
        return Gate(self.app, self.departures, room, token, self.refused.append)

    def carry(self, body):
        return asyncio.create_task(self.departures.carry(Member("solve", body, "", "id")))

    async def app(self, *_):
        self.direct += 1
        await self.done.wait()

    async def travel(self, members):
        self.convoys.append([member.body for member in members])
        async for replies in answers(members, self.answer):
            yield replies
            if any(member.body == b"sink" for member in members):
                raise ConnectionError

    async def answer(self, member):
        if member.body == b"wait":
            await self.done.wait()
        if member.body == b"fail":
            raise RuntimeError
        return Reply(member.body.decode())


def scenario(test):
    return lambda: asyncio.run(asyncio.wait_for(test(Behind()), 30))


@scenario
async def test_a_misleading_length_or_a_missing_token_gets_no_buffer_and_no_room(behind):
    behind.done.set()
    await post(behind.gate(room=1), b" " * 100_000, stated="0" * 20 + "100000")
    await post(behind.gate(room=0, token="sesame"), b"{}")
    assert (behind.direct, behind.convoys, behind.refused) == (2, [], [])


@scenario
async def test_a_full_gate_refuses_until_there_is_room(behind):
    gate = behind.gate(room=2)
    inside = [post(gate, b"wait"), post(gate, b" " * (SMALL_BYTES + 1))]
    start, body = await post(gate, b"{}", headers=[(b"x-request-id", b"mine")])
    headers = dict(start["headers"])
    assert (start["status"], headers[b"retry-after"], headers[b"x-request-id"]) == (429, b"1", b"mine")
    assert "the queue is full" in json.loads(body["body"])["error"]["message"]
    behind.done.set()
    await asyncio.gather(*inside)
    assert (await post(gate, b"{", stated=9))[0]["status"] == 400
    assert (await post(gate, b"[]"))[1]["body"] == b"[]"
    assert (behind.direct, behind.convoys, behind.refused) == (1, [[b"wait"], [b"[]"]], [429])


@scenario
async def test_a_burst_travels_in_few_convoys_and_each_request_gets_its_own_reply(behind):
    bodies = [str(i) for i in range(2 * MOST_MEMBERS + 3)]
    replies = await asyncio.gather(*(behind.carry(body.encode()) for body in bodies))
    assert [reply.body for reply in replies] == bodies
    assert list(map(len, behind.convoys)) == [MOST_MEMBERS, MOST_MEMBERS, 3]


@scenario
async def test_a_slow_a_faulty_and_a_cancelled_member_cost_the_others_nothing(behind):
    slow, faulty, cancelled, good = map(behind.carry, (b"wait", b"fail", b"gone", b"good"))
    await asyncio.sleep(0)
    cancelled.cancel()
    assert ((await good).body, (await faulty).status, (await behind.carry(b"later")).body) == ("good", 500, "later")
    assert not slow.done()
    behind.done.set()
    assert (await slow).body == "wait"


@scenario
async def test_a_lost_convoy_keeps_the_replies_that_came_and_the_next_one_leaves(behind):
    replies = await asyncio.gather(behind.carry(b"sink"), behind.carry(b"wait"))
    assert [reply.status for reply in replies] == [200, 503]
    assert behind.refused == [503]
    assert (await behind.carry(b"next")).body == "next"


def test_a_slow_replica_is_waited_for_and_a_silent_one_is_not(monkeypatch):
    monkeypatch.setattr("lcg_serve.convoy.HEARTBEAT_SECONDS", 0.01)
    monkeypatch.setattr("lcg_serve.convoy.SILENCE_SECONDS", 0.5)

    async def silent(_):
        yield await asyncio.Future()

    def slow(members):
        return answers(members, lambda _: asyncio.sleep(1, Reply("")))

    async def status(travel):
        return (await Departures(travel, lambda _: None).carry(Member("solve", b"", "", "id"))).status

    assert [asyncio.run(status(travel)) for travel in (slow, silent)] == [200, 503]


@pytest.mark.parametrize(
    ("authorization", "body", "status"),
    [("Bearer sesame", b"{}", 200), ("", b"{}", 401), ("Bearer sesame", b"{ }", 413)],
)
def test_a_replica_checks_a_member_of_a_convoy_for_itself(authorization, body, status):
    door = Door(lambda *_: asyncio.sleep(0, Reply("")), lambda *_: None, room=1, most_bytes=2, token="sesame")
    assert asyncio.run(door.answer("solve", authorization, body)).status == status


@pytest.mark.parametrize(
    ("reported", "replicas"), [(None, 0), ({INSIDE: {"a": 16}}, 1), ({INSIDE: {"a": 30, "b": 3}}, 3)]
)
def test_front_scales_by_requests_and_not_by_convoys(reported, replicas):
    config = SimpleNamespace(get_target_ongoing_requests=lambda: 16)
    assert by_requests_inside(SimpleNamespace(aggregated_metrics=reported, config=config))[0] == replicas
