"""How a reply becomes an HTTP response, and what each status of an error means."""

from starlette.responses import Response

from lcg_serve.workers.replies import Reply

MEANINGS = {
    400: "The body is not JSON.",
    401: "The bearer token is missing or wrong.",
    403: "The request came from the network, and the server has no token.",
    413: "The request is over a limit.",
    422: "A field is wrong.",
    429: "The queue is full. Try again after Retry-After seconds.",
    503: "The server cannot take the request now.",
}
HEADERS = {401: {"WWW-Authenticate": "Bearer"}, 429: {"Retry-After": "1"}, 503: {"Retry-After": "1"}}


def response(reply: Reply) -> Response:
    return Response(reply.body, reply.status, HEADERS.get(reply.status), reply.media_type)
