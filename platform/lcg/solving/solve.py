"""`solve` and `solve_many`, for Python programs. They go the same way as the command line and the server."""

import os
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any

from lcg.solving.dispatch import MOST_TOGETHER, solve_requests, works_together
from lcg.solving.request import Request, requests_in
from lcg.solving.results.result import Result
from lcg_core.errors import InputError
from lcg_core.runtime.compiling import now
from lcg_formats.reading import as_document


def solve(network: Any, **options: Any) -> Result:
    """Return the best scheme that can be found for a network, verified exactly, beside an upper bound.

    `network` is a request (a dict), a path, a networkx conflict graph, or a NumPy or SciPy topology matrix.
    `options` are the fields of `Options`, and those inside a request override them. Bad input raises `InputError`.
    """
    return next(solve_many([network], **options))


def solve_many(networks: Iterable[Any] | str | os.PathLike[str], **options: Any) -> Iterator[Result]:
    """Yield the results of some networks, or of a file of them, in order. A policy works on many at once."""
    if isinstance(networks, str | os.PathLike):
        requests = requests_in(networks, options)
    else:
        requests = (_request(network, options) for network in networks)
    while group := list(islice(requests, MOST_TOGETHER if works_together(options) else 1)):
        for outcome in solve_requests(group):
            if isinstance(outcome, InputError):
                raise outcome
            yield outcome


def _request(network: Any, options: dict[str, Any]) -> Request:
    began = now()
    return Request.of(as_document(network), options, spent=now() - began)
