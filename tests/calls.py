"""Call a route's handler, without HTTP or Ray."""

import json
import time
from threading import Event

from lcg_serve.handlers.call import Call
from lcg_serve.handlers.registry import Registry
from lcg_serve.http.routes import handle
from lcg_serve.settings import Settings


def call_of(route, body, query=None, waited=0, stop=None, **limits):
    settings, data = Settings(limits=limits), body if isinstance(body, bytes) else json.dumps(body).encode()
    return Call(settings.limits, Registry(settings), route, data, query or {}, time.time() - waited, stop or Event())


def handled(*given, **named):
    """The status and the content of the reply."""
    reply = handle(call_of(*given, **named))
    return reply.status, json.loads(reply.body)
