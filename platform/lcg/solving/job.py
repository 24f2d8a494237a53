"""A job is one request on its way from a network to a verified result."""

import threading
import time
from collections.abc import Iterator
from fractions import Fraction
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from lcg.engines.interface import Problem
from lcg.requests.question import KINDS, question_of
from lcg.requests.request import Request
from lcg.results.result import Result, by_message
from lcg_core.errors import InputError
from lcg_core.runtime.clock import Clock
from lcg_core.verifiers.proof import proof_fault
from lcg_core.verifiers.scheme import acyclic_bound_fault, coloring_fault, decoding_fault
from lcg_solvers.state import Answer, Kind, SearchState

if TYPE_CHECKING:
    from lcg_models.policy import Policy


MOST_SPLIT_ARCS = 50_000_000  # Arcs and messages, times streams squared. A larger split graph takes gigabytes.
QUICKLY_VERIFIED_ENTRIES = 200_000  # Arcs times precoder entries. Below this, verifying takes a few milliseconds.
RECEIVERS_TIMED = 100  # A sample of this many tells how long a larger scheme will take to verify.
RECEIVERS_LEFT_OUT = 2  # These are the slowest. A pause of the process would otherwise count a thousand times over.


class Job:
    """A job turns a request into the problem that an engine works on, and then that problem into a verified result."""

    def __init__(self, request: Request, stop: threading.Event | None = None, *, policy: "Policy | None" = None):
        network, options = request.network, request.options
        if (size := network.split_size(options.streams or 1)) > MOST_SPLIT_ARCS:
            raise InputError(f"split for its streams the network has {size:,} arcs; the limit is {MOST_SPLIT_ARCS:,}")
        if policy and policy.card.architecture.extra_inputs:
            raise InputError("this policy needs the inputs of its own task: run it with lcg.tasks.solve", "policy")
        self.request, self.clock = request, Clock(options.time_limit, stop)
        self.clock.charge(request.spent)
        self.history: list[tuple[float, Fraction]] = []  # The seconds and the DoF of each scheme that became the best
        # A method in place of the partial would make a cycle, and keep each job's arrays until the collector runs.
        self.state = SearchState(network, question_of(options), partial(_accept, request, self.clock, self.history))
        self.clock.pause()
        samples = options.samples_for(network.messages)
        self.problem = Problem(self.state, self.clock, options.seed, samples, options.steps, options.solver, policy)

    def result(self) -> Result:
        """Verify the best scheme and the bound so far, and return them."""
        with self.clock.running():
            self._verify()
            fields = self._scheme_fields()
        request, network = self.request, self.request.network
        return Result(
            **fields,
            bound=self.state.bound,
            orthogonal=self.state.orthogonal,
            weights=None if network.weights is None else network.weights.tolist(),
            field=network.field,
            antennas=request.options.antennas,
            seconds=round(self.clock.elapsed, 4),
            seed=request.options.seed,
            name=request.name,
            meta=request.meta,
            labels=request.labels,
            network=request.network if self.state.bound.proof else None,
        )

    def _scheme_fields(self) -> dict[str, Any]:
        if (best := self.state.best) is None:
            return {"status": "infeasible" if self.state.infeasible else "not_found", "best_of_kind": False}
        # A simpler scheme is one of the kind that was asked for, and keeps that name.
        asked, scheme = self.request.options.scheme, best.scheme
        within = {"scheme": asked, "colors": self.request.options.colors}
        name = best.name if asked == "best" else asked
        return {
            "status": "solved",
            "scheme": name,
            "engine": best.engine,
            "dof": scheme.dof,
            "streams": scheme.streams,
            "dimensions": scheme.dimensions,
            "precoders": by_message(self.request.network, scheme.precoders),
            "colors": by_message(self.request.network, scheme.colors)
            if name in KINDS and scheme.colors is not None
            else None,
            "optimal": self.state.optimal,
            "best_of_kind": (best_of_kind := self.state.best_of_kind),
            "within": within if best_of_kind and not self.state.optimal else None,
            "broadcast_rate": 1 / scheme.dof
            if self.request.index_coding and self.request.options.antennas == 1
            else None,
        }

    def _verify(self) -> None:
        network, bound, best = self.request.network, self.state.bound, self.state.best
        antennas = self.request.options.antennas
        if bound.kind == "acyclic":
            fault = acyclic_bound_fault(network, bound.messages, bound.dof, antennas)
        else:
            fault = proof_fault(network, bound.messages, bound.to_dict()["proof"], bound.dof)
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


def _accept(request: Request, clock: Clock, history: list[tuple[float, Fraction]], answer: Answer, first: bool) -> bool:
    if accepted := _leaves_time_to_verify(request, clock, answer, first):
        history.append((clock.elapsed, answer.scheme.dof))
    return accepted


def _leaves_time_to_verify(request: Request, clock: Clock, answer: Answer, first: bool) -> bool:
    """On a large network, time the verifier on a sample, and keep that much of the limit back."""
    network, precoders = request.network, answer.scheme.precoders
    if network.split_size() * precoders[0].size < QUICKLY_VERIFIED_ENTRIES:
        return True
    moments, needs = list[float](), len(network.needs.wanted)

    def timed_sample() -> Iterator[int]:
        for receiver in range(0, needs, max(1, needs // RECEIVERS_TIMED)):
            moments.append(time.monotonic())
            yield receiver

    began = time.monotonic()
    decoding_fault(network, precoders, timed_sample(), request.options.antennas)
    moments.append(time.monotonic())
    usual = np.sort(np.diff(moments))[:-RECEIVERS_LEFT_OUT]
    needed = 3 * (moments[0] - began) + usual.sum() * needs / max(1, len(usual)) + 1e-7 * precoders.size
    if not first and needed > max(clock.reserve, clock.limit - clock.elapsed):
        return False
    clock.reserve = float(needed)
    return True
