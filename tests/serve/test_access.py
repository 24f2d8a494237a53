"""Who is let in, without Ray."""

import asyncio
import pickle

import pytest
from starlette.requests import Request

from lcg_core.errors import InputError
from lcg_serve.auth import TokenDigest
from lcg_serve.handlers.replies import Reply
from lcg_serve.http.access import Access
from lcg_serve.settings import Settings, check_exposure


def arriving(address="127.0.0.1", token=""):
    async def receive():
        return {"type": "http.request", "body": b"{}"}

    headers = [(b"authorization", f"Bearer {token}".encode())]
    return Request({"type": "http", "server": (address, 8000), "headers": headers, "query_string": b""}, receive)


async def accept(*_):
    return Reply.of({})


def status(request, **settings):
    access = Access(accept, Settings(**settings), TokenDigest.from_environment())
    return asyncio.run(access.answer("solve", request)).status


def test_another_address_than_loopback_needs_a_token_or_an_opt_out(monkeypatch):
    with pytest.raises(InputError, match="set LCG_TOKEN, or pass --no-auth"):
        check_exposure("0.0.0.0", Settings())
    check_exposure("0.0.0.0", Settings(no_auth=True))
    check_exposure("::1", Settings())
    assert [status(arriving(address)) for address in ("127.0.0.1", "::ffff:127.0.0.1", "192.0.2.1")] == [200, 200, 403]
    assert status(arriving("192.0.2.1"), no_auth=True) == 200
    monkeypatch.setenv("LCG_TOKEN", "sésame")
    check_exposure("0.0.0.0", Settings())
    assert [status(arriving("192.0.2.1", token)) for token in ("", "sésam", "sésame")] == [401, 401, 200]


def test_the_digest_does_not_hold_the_token(monkeypatch):
    monkeypatch.setenv("LCG_TOKEN", "sesame")
    assert b"sesame" not in pickle.dumps(TokenDigest.from_environment())


def test_a_full_queue_refuses_and_draining_waits_for_what_is_under_way():
    async def scenario():
        release = asyncio.Event()

        async def slow(*_):
            await release.wait()
            return Reply.of({})

        access = Access(slow, Settings(limits={"queue": 1}), None)
        first = asyncio.create_task(access.answer("solve", arriving()))
        await asyncio.sleep(0)
        second = await access.answer("solve", arriving())
        draining = asyncio.create_task(access.drain())
        await asyncio.sleep(0.1)
        third = await access.answer("solve", arriving())
        assert not draining.done()
        release.set()
        await draining
        return [reply.status for reply in (first.result(), second, third)]

    assert asyncio.run(scenario()) == [200, 429, 503]
