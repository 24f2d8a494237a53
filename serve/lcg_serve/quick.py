"""The quick lane: threads that take every small request. It knows neither HTTP nor Ray.

Searches run in turn, and briefly. Policy episodes run together, and a request joins them at
the next step, so an easy one never waits for a hard one to end.
"""

import logging
import threading
from concurrent.futures import Future, InvalidStateError
from contextlib import suppress
from queue import Empty, SimpleQueue

from lcg.episodes import Climbs
from lcg.job import Job
from lcg.request import Request
from lcg.result import Result
from lcg_core.errors import InputError
from lcg_models.policy import Policy
from lcg_serve.desk import Desk, result_reply
from lcg_serve.guards import guarded_request, parse_body
from lcg_serve.replies import Reply

THREADS = 2  # The kernels release the interpreter, so these overlap. A third would mostly wait for it.
SEARCH_SECONDS = 0.1
POLICY_SECONDS = 1.0  # Its share of the steps
SEARCH_NODES, POLICY_NODES = 1000, 128  # Messages times streams. Past these, even a first step is not quick.

Answer = Future[Reply | None]
Arrivals = SimpleQueue[tuple[str, bytes, Answer]]

logger = logging.getLogger("ray.serve")


class QuickLane:
    def __init__(self, desk: Desk, threads: int = THREADS) -> None:
        self._arrivals: Arrivals = SimpleQueue()
        for _ in range(threads):
            threading.Thread(target=_Worker(desk).work, args=[self._arrivals], name="quick lane", daemon=True).start()

    def submit(self, route: str, body: bytes) -> Answer:
        """The answer is None if the request needs the long lane. Cancelling it ends the work.

        It is None after a fault of ours too. There it runs alone, and the fault costs no other request anything.
        """
        self._arrivals.put((route, body, answer := Answer()))
        return answer


class _Worker:
    def __init__(self, desk: Desk) -> None:
        self._desk = desk
        self._climbs: dict[Policy, Climbs[Answer]] = {}
        self._climbing: dict[Answer, Policy] = {}

    def work(self, arrivals: Arrivals) -> None:
        while True:
            with suppress(Empty):
                for _ in range(max(1, arrivals.qsize())):
                    self._receive(*arrivals.get(block=not self._climbs))
            for policy, climbs in list(self._climbs.items()):
                self._step(policy, climbs)

    def _receive(self, route: str, body: bytes, answer: Answer) -> None:
        try:
            if not answer.cancelled():
                self._take(route, body, answer)
        except InputError as error:
            _settle(answer, Reply.refusing(error))
        except Exception:
            logger.exception("a request failed in the quick lane")
            _settle(answer, None)

    def _take(self, route: str, body: bytes, answer: Answer) -> None:
        request = guarded_request(parse_body(body, self._desk.limits), route, self._desk.limits)
        options, policy = request.options, self._desk.policy_for(request)
        if request.network.messages * (options.streams or 1) > (POLICY_NODES if policy else SEARCH_NODES):
            _settle(answer, None)
            return
        job = Job(request, abandoned := threading.Event())
        answer.add_done_callback(lambda _: abandoned.set())
        job.clock.limit = _allowed(request)
        if policy and options.engine == "policy":
            self._climbs.setdefault(policy, Climbs(policy)).add(answer, job)
            self._climbing[answer] = policy
        else:
            _conclude(answer, job, job.run(policy), policy)

    def _step(self, policy: Policy, climbs: Climbs[Answer]) -> None:
        try:
            for answer, climb in climbs.step():
                _conclude(answer, climb.job, climb.outcome(), policy)
                del self._climbing[answer]
        except Exception:
            logger.exception("a batch of episodes failed in the quick lane")
            del self._climbs[policy]
            for answer in [answer for answer, used in self._climbing.items() if used is policy]:
                _settle(answer, None)
                del self._climbing[answer]
        else:
            if not climbs:
                del self._climbs[policy]


def _allowed(request: Request) -> float:
    """All of a short time limit: starting again would leave less than was thrown away."""
    limit, usual = request.options.time_limit, POLICY_SECONDS if request.options.engine == "policy" else SEARCH_SECONDS
    return limit if limit <= 2 * usual else usual


def _conclude(answer: Answer, job: Job, outcome: Result | InputError, policy: Policy | None) -> None:
    needs_more = job.cut_short and _allowed(job.request) < job.request.options.time_limit
    _settle(answer, None if needs_more else result_reply(job.request, outcome, policy))


def _settle(answer: Answer, reply: Reply | None) -> None:
    with suppress(InvalidStateError):  # It was cancelled.
        answer.set_result(reply)
