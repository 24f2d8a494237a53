"""A job is one request on its way from a network to a verified result."""

import threading
import time
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from lcg.solving.engines.interface import Problem
from lcg.solving.question import KINDS, question_of
from lcg.solving.request import Request
from lcg.solving.results.result import Result, by_message
from lcg_core.answers.bound import Bound
from lcg_core.errors import InputError, TooLargeError
from lcg_core.problem.network import Ints, Network
from lcg_core.runtime.clock import Clock
from lcg_core.verifiers.bound import bound_fault
from lcg_core.verifiers.scheme import coloring_fault, decoding_fault
from lcg_solvers.common_factor import Divided
from lcg_solvers.state import Answer, Kind, Question, SearchState, holds_little

if TYPE_CHECKING:
    from lcg_models.policy import Policy


MOST_SPLIT_ARCS = 50_000_000  # Arcs and messages, times streams squared. A larger split graph takes gigabytes.
QUICKLY_VERIFIED_ENTRIES = 200_000  # Arcs times precoder entries. Below this, verifying takes a few milliseconds.
RECEIVERS_TIMED = 100  # A sample of this many tells how long a larger scheme will take to verify.
RECEIVERS_LEFT_OUT = 2  # These are the slowest. A pause of the process would otherwise count a thousand times over.
MOST_TIMED_SECONDS = 0.1  # A sample ends early if its receivers are that slow.
SECONDS_PER_VECTOR, SECONDS_PER_ENTRY = 5e-7, 3e-8  # To write a precoder into the result
SECONDS_PER_WEIGHTED_ARC = 1e-6  # To find, check and write a first scheme, for each arc that weights add
SECONDS_PER_WEIGHTED_PAIR = 2e-7  # The same where the conflict graph is not built


class Job:
    """A job turns a request into the problem that an engine works on, and then that problem into a verified result."""

    def __init__(self, request: Request, stop: threading.Event | None = None, *, policy: "Policy | None" = None):
        network, options = request.network, request.options
        _check_size(network, question := question_of(options), options.time_limit)
        if policy and any(policy.card.architecture.extras):
            raise InputError("this policy needs the inputs of its own task: run it with lcg.tasks.solve", "policy")
        self.request, self.clock = request, Clock(options.time_limit, stop)
        self.clock.charge(request.spent)
        self.history: list[tuple[float, Fraction]] = []  # The seconds and the DoF of each scheme that became the best
        self.divided = divided = Divided.of(network, question)
        # A method in place of the partial would make a cycle, and keep each job's arrays until the collector runs.
        accept = partial(_accept, request, divided, self.clock, self.history)
        self.state = SearchState(divided.network, divided.question, accept)
        self.clock.pause()
        samples = options.samples_for(network.messages)
        self.problem = Problem(self.state, self.clock, options.seed, samples, options.steps, options.solver, policy)

    def result(self) -> Result:
        """Verify the best scheme and the bound so far, and return them."""
        request, network, state = self.request, self.request.network, self.state
        best, bound, orthogonal = state.best, state.bound, state.orthogonal
        with self.clock.running():
            if (factor := self.divided.factor) > 1:
                best = best and replace(best, scheme=self.divided.restored(best.scheme))
                bound, orthogonal = replace(bound, dof=bound.dof / factor), orthogonal and orthogonal / factor
            self._verify(best, bound)
            fields = self._scheme_fields(best)
            orthogonal_optimal = state.orthogonal_optimal
        return Result(
            **fields,
            bound=bound,
            orthogonal=orthogonal,
            orthogonal_optimal=orthogonal_optimal,
            weights=None if network.weights is None else network.weights.tolist(),
            field=network.field,
            antennas=request.options.antennas,
            seconds=round(self.clock.elapsed, 4),
            seed=request.options.seed,
            name=request.name,
            meta=request.meta,
            labels=request.labels,
            receiver_labels=network.receiver_labels,
            notes=request.notes or None,
            network=network if bound.proof else None,
        )

    def _scheme_fields(self, best: Answer | None) -> dict[str, Any]:
        network, options, state = self.request.network, self.request.options, self.state
        within = {"scheme": options.scheme, "streams": question_of(options).streams, "colors": options.colors}
        if best is None:
            if state.infeasible:
                return {
                    "status": "infeasible",
                    "best_of_kind": False,
                    "within": within | {"dimensions": options.dimensions},
                }
            return {"status": "not_found", "best_of_kind": False}
        # A simpler scheme is one of the kind that was asked for, and keeps that name.
        scheme, name = best.scheme, best.name if options.scheme == "best" else options.scheme
        return {
            "status": "solved",
            "scheme": name,
            "engine": best.engine,
            "dof": scheme.dof,
            "streams": scheme.streams,
            "dimensions": scheme.dimensions,
            "precoders": by_message(network, scheme.precoders),
            "colors": by_message(network, scheme.colors) if name in KINDS and scheme.colors is not None else None,
            "optimal": state.optimal,
            "best_of_kind": (best_of_kind := state.best_of_kind),
            "within": within if best_of_kind and not state.optimal else None,
            "broadcast_rate": 1 / scheme.dof if self.request.index_coding and options.antennas == 1 else None,
        }

    def _verify(self, best: Answer | None, bound: Bound) -> None:
        network, antennas = self.request.network, self.request.options.antennas
        fault = bound_fault(network, bound.to_dict(), bound.dof, antennas)
        if best and not fault:
            scheme = best.scheme
            fault = decoding_fault(network, scheme.precoders, antennas=antennas)
            if scheme.colors is not None and not fault:
                orthogonal = best.kind == Kind.ORTHOGONAL
                fault = coloring_fault(network, scheme.precoders, scheme.colors, orthogonal, antennas)
            if scheme.dof > bound.dof:
                fault = fault or f"the DoF {scheme.dof} is above the bound {bound.dof}"
        if fault:
            raise RuntimeError(f"a fault in LCG: the verifier refused an engine's answer ({fault})")


def _check_size(network: Network, question: Question, time_limit: float) -> None:
    """Refuse what would exhaust the memory, and weights whose first scheme alone would overrun the time limit."""
    if (size := network.split_size(streams := question.streams or 1)) > MOST_SPLIT_ARCS and network.holding:
        raise TooLargeError(
            f"the receivers lack {size:,} symbols in all, and the limit is {MOST_SPLIT_ARCS:,}. "
            "That allows about 7,000 messages with one receiver and one stream each"
        )
    if size > MOST_SPLIT_ARCS:
        raise InputError(f"split for its streams the network has {size:,} arcs; the limit is {MOST_SPLIT_ARCS:,}")
    if network.weights is None:
        return
    vectors = int(network.weights.sum()) * streams
    added = size - replace(network, weights=None).split_size(streams)
    each = SECONDS_PER_WEIGHTED_PAIR if holds_little(network, question) else SECONDS_PER_WEIGHTED_ARC
    if (seconds := each * added) > time_limit:
        raise TooLargeError(
            f"these weights ask for {vectors:,} vectors, which take about {seconds:.2g} s to find and to check: "
            "give smaller weights, or a longer time limit",
            "weights",
        )


def _accept(
    request: Request, divided: Divided, clock: Clock, history: list[tuple[float, Fraction]], answer: Answer, first: bool
) -> bool:
    entries = answer.scheme.precoders.size * divided.repeats(answer.scheme) ** 2
    if not first and entries > QUICKLY_VERIFIED_ENTRIES and SECONDS_PER_ENTRY * entries > clock.limit - clock.elapsed:
        return False
    scheme = divided.restored(answer.scheme)
    if accepted := _leaves_time_to_verify(request, clock, scheme.precoders, first):
        history.append((clock.elapsed, scheme.dof))
    return accepted


def _leaves_time_to_verify(request: Request, clock: Clock, precoders: Ints, first: bool) -> bool:
    """On a large network, time the verifier on a sample, and keep that much of the limit back."""
    network = request.network
    if network.split_size() * precoders[0].size < QUICKLY_VERIFIED_ENTRIES:
        return True
    moments, needs = list[float](), len(network.wants.wanted)

    def timed_sample() -> Iterator[int]:
        for receiver in range(0, needs, max(1, needs // RECEIVERS_TIMED)):
            if len(moments) > 2 * RECEIVERS_LEFT_OUT and time.monotonic() - moments[0] > MOST_TIMED_SECONDS:
                return
            moments.append(time.monotonic())
            yield receiver

    began = time.monotonic()
    decoding_fault(network, precoders, timed_sample(), request.options.antennas)
    moments.append(time.monotonic())
    usual = np.sort(np.diff(moments))[: -RECEIVERS_LEFT_OUT if needs > RECEIVERS_TIMED else None]
    writing = SECONDS_PER_VECTOR * precoders[:, :, 0].size + SECONDS_PER_ENTRY * precoders.size
    needed = 3 * (moments[0] - began) + usual.sum() * needs / max(1, len(usual)) + writing
    if not first and needed > max(clock.reserve, clock.limit - clock.elapsed):
        return False
    clock.reserve = float(needed)
    return True
