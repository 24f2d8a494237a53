"""Call a route's handler, without HTTP or Ray."""

import json
from threading import Event

from lcg_serve.handlers.call import Call
from lcg_serve.handlers.registry import Registry
from lcg_serve.http.routes import handle
from lcg_serve.settings import Settings


def handled(route, body, query=None, waited=0, stop=None, quickly=False, **limits):
    """The status and the content of the reply, or None for no reply."""
    settings, data = Settings(limits=limits), body if isinstance(body, bytes) else json.dumps(body).encode()
    reply = handle(
        Call(settings.limits, Registry(settings), route, data, query or {}, waited, stop or Event()), quickly
    )
    return reply and (reply.status, json.loads(reply.body))
