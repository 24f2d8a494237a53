"""The quick lane: one thread that takes every small request. It knows neither HTTP nor Ray.

Searches run in turn, for a few milliseconds each. Policy episodes run together, and a request joins them at
the next step, so an easy one never waits for a hard one to end.
"""

import logging
import threading
from concurrent.futures import Future
from queue import SimpleQueue

from lcg.episodes import Climbs
from lcg.job import Job
from lcg_core.errors import InputError
from lcg_models.policy import Policy
from lcg_serve.desk import Desk, result_reply
from lcg_serve.guards import guarded_request, parse_body
from lcg_serve.replies import Reply

SEARCH_SECONDS = 0.04
POLICY_SECONDS = 1.0  # Its share of the steps, which hold up no other request
POLICY_MESSAGES = 128  # Times streams. Past this, a single step is not quick.

Answer = Future[Reply | None]

logger = logging.getLogger("ray.serve")


class QuickLane:
    def __init__(self, desk: Desk) -> None:
        self._desk = desk
        self._arrivals: SimpleQueue[tuple[str, bytes, Answer]] = SimpleQueue()
        self._climbs: dict[Policy, Climbs[Answer]] = {}
        self._climbing: dict[Answer, Policy] = {}
        threading.Thread(target=self._work, name="quick lane", daemon=True).start()

    def submit(self, route: str, body: bytes) -> Answer:
        """The answer is None if the request needs the long lane.

        So it is after a fault of ours. There it runs alone, and the fault costs no other request anything.
        """
        self._arrivals.put((route, body, answer := Answer()))
        return answer

    def _work(self) -> None:
        while True:
            for _ in range(self._arrivals.qsize() or int(not self._climbs)):
                route, body, answer = self._arrivals.get()
                try:
                    if answer.set_running_or_notify_cancel():
                        self._take(route, body, answer)
                except InputError as error:
                    answer.set_result(Reply.refusing(error))
                except Exception:
                    logger.exception("a request failed in the quick lane")
                    answer.set_result(None)
            for policy, climbs in list(self._climbs.items()):
                self._step(policy, climbs)

    def _take(self, route: str, body: bytes, answer: Answer) -> None:
        request = guarded_request(parse_body(body, self._desk.limits), route, self._desk.limits)
        options, policy = request.options, self._desk.policy_for(request)
        if options.uses_policy and request.network.messages * (options.streams or 1) > POLICY_MESSAGES:
            answer.set_result(None)
        elif policy and options.engine == "policy":
            self._climbs.setdefault(policy, Climbs(policy)).add(answer, _hurried(Job(request), POLICY_SECONDS))
            self._climbing[answer] = policy
        else:
            result = (job := _hurried(Job(request), SEARCH_SECONDS)).run(policy)
            needs_more = job.cut_short and options.time_limit > SEARCH_SECONDS
            answer.set_result(None if needs_more else result_reply(request, result, policy))

    def _step(self, policy: Policy, climbs: Climbs[Answer]) -> None:
        try:
            for answer, climb in climbs.step():
                request, outcome = climb.job.request, climb.outcome()
                needs_more = climb.job.cut_short and request.options.time_limit > POLICY_SECONDS
                answer.set_result(None if needs_more else result_reply(request, outcome, policy))
                del self._climbing[answer]
        except Exception:
            logger.exception("a batch of episodes failed in the quick lane")
            del self._climbs[policy]
            for answer in [answer for answer, used in self._climbing.items() if used is policy]:
                answer.set_result(None)
                del self._climbing[answer]
        else:
            if not climbs:
                del self._climbs[policy]


def _hurried(job: Job, seconds: float) -> Job:
    job.clock.limit = min(job.clock.limit, seconds)
    return job
