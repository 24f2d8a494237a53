"""Who is let in, without Ray."""

import asyncio
import pickle

import pytest
from starlette.requests import Request

from lcg_core.errors import InputError
from lcg_serve.admission import SLOW_BODY_PLACES
from lcg_serve.auth import TokenDigest
from lcg_serve.handlers.replies import Reply
from lcg_serve.http.access import Access
from lcg_serve.settings import Settings, check_exposure


def arriving(address="127.0.0.1", token="", sent=None, **named):
    """The body comes once the event `sent` is set."""

    async def receive():
        if sent:
            await sent.wait()
        return {"type": "http.request", "body": b"{}"}

    headers = [(b"authorization", f"Bearer {token}".encode())]
    headers += [(name.encode(), value.encode()) for name, value in named.items()]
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


@pytest.mark.parametrize(
    ("host", "on_loopback", "with_no_auth"),
    [
        *((host, 200, 200) for host in ("127.0.0.1:8000", "localhost:9000", "LOCALHOST.", "[::1]:8000")),
        *((host, 403, 200) for host in ("192.0.2.1:8000", "[2001:db8::1]:8000", "0.0.0.0:8000", "lcg-serve-svc:8000")),
        *((host, 403, 200) for host in ("lcg-serve-svc.default.svc", "lcg-serve-svc.default.svc.cluster.local:8000")),
        *((host, 403, 403) for host in ("other.example:8000", "127.0.0.1.other.example", "localhost.other.example")),
        *((host, 403, 403) for host in ("other.example.", "[::1", "")),
    ],
)
def test_without_a_token_no_name_is_answered_that_another_site_could_point_here(host, on_loopback, with_no_auth):
    for headers in ({"host": host}, {"host": host, "origin": f"http://{host}"}):
        assert status(arriving(**headers)) == on_loopback
        assert status(arriving(**headers), no_auth=True) == with_no_auth


@pytest.mark.parametrize("no_auth", [False, True])
@pytest.mark.parametrize(
    "origin", ["http://other.example", "null", "", "http://127.0.0.1:3000", "http://127.0.0.1:8000.other.example"]
)
def test_without_a_token_no_page_of_another_origin_is_answered(origin, no_auth):
    assert status(arriving(host="127.0.0.1:8000", origin=origin), no_auth=no_auth) == 403


def test_a_proxys_name_is_answered_once_it_is_allowed_or_with_a_token(monkeypatch):
    proxied = [{"host": host, "origin": "https://lcg.example"} for host in ("lcg.example", "127.0.0.1:8000")]
    assert [status(arriving(**headers)) for headers in proxied] == [403, 403]
    assert [status(arriving(**headers), allowed_hosts=["LCG.example"]) for headers in proxied] == [200, 200]
    monkeypatch.setenv("LCG_TOKEN", "sesame")
    assert [status(arriving(token="sesame", **headers)) for headers in proxied] == [200, 200]


def test_the_digest_does_not_hold_the_token(monkeypatch):
    monkeypatch.setenv("LCG_TOKEN", "sesame")
    assert b"sesame" not in pickle.dumps(TokenDigest.from_environment())


def test_draining_refuses_new_requests_and_waits_for_those_under_way():
    async def scenario():
        release = asyncio.Event()

        async def slow(*_):
            await release.wait()
            return Reply.of({})

        access = Access(slow, Settings(), None)
        first = asyncio.create_task(access.answer("solve", arriving()))
        unsent = asyncio.create_task(access.answer("solve", arriving(sent=release)))
        await asyncio.sleep(0.01)
        draining = asyncio.create_task(access.drain())
        await asyncio.sleep(0.1)
        late = await access.answer("solve", arriving())
        assert not draining.done()
        release.set()
        await draining
        return [reply.status for reply in (await first, await unsent, late)]

    assert asyncio.run(scenario()) == [200, 503, 503]


def test_slow_bodies_have_a_few_places_of_their_own(monkeypatch):
    monkeypatch.setattr("lcg_serve.http.access.PROMPT_BODY_SECONDS", 0.01)

    async def scenario():
        access, sent = Access(accept, Settings(), None), asyncio.Event()
        slow = [asyncio.create_task(access.answer("solve", arriving(sent=sent))) for _ in range(SLOW_BODY_PLACES + 1)]
        await asyncio.wait(slow, return_when=asyncio.FIRST_COMPLETED)
        prompt = await access.answer("solve", arriving())
        sent.set()
        return prompt.status, sorted(reply.status for reply in await asyncio.gather(*slow))

    assert asyncio.run(scenario()) == (200, [200] * SLOW_BODY_PLACES + [429])
