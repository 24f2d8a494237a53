"""The proxy's middleware, around a plain ASGI application."""

import asyncio
import json

from lcg_serve.gate import BODY, SMALL_BYTES, Gate


def post(gate, body, stated=None):
    """Starts a request. Its task gives the messages that were sent back."""
    headers = [(b"content-length", str(stated or len(body)).encode())]
    scope = {"type": "http", "method": "POST", "path": "/v1/solve", "headers": headers}
    incoming = [{"type": "http.request", "body": body, "more_body": bool(stated)}, {"type": "http.disconnect"}]

    async def run():
        sent = asyncio.Queue()
        await gate(scope, lambda: asyncio.sleep(0, incoming.pop(0)), sent.put)
        return [sent.get_nowait() for _ in range(sent.qsize())]

    return asyncio.create_task(run())


def test_a_misleading_length_or_a_missing_token_gets_no_buffer_and_no_room():
    async def scenario():
        bodies = []

        async def app(scope, *_):
            bodies.append(scope.get(BODY))

        await post(Gate(app, room=1), b" " * 100_000, stated="0" * 20 + "100000")
        await post(Gate(app, room=0, token="sesame"), b"{}")
        assert bodies == [None, None]

    asyncio.run(scenario())


def test_small_bodies_travel_with_the_request_and_a_full_gate_refuses_until_there_is_room():
    async def scenario():
        bodies, done = [], asyncio.Event()

        async def app(scope, *_):
            bodies.append(scope.get(BODY))
            await done.wait()

        gate = Gate(app, room=2)
        inside = [post(gate, b"{}"), post(gate, b" " * (SMALL_BYTES + 1))]
        start, body = await post(gate, b"{}")
        assert (start["status"], dict(start["headers"])[b"retry-after"]) == (429, b"1")
        assert "the queue is full" in json.loads(body["body"])["error"]["message"]
        done.set()
        await asyncio.gather(*inside)
        assert (await post(gate, b"{", stated=9))[0]["status"] == 400
        await post(gate, b"[]")
        assert sorted(bodies, key=str) == [None, b"[]", b"{}"]

    asyncio.run(scenario())
