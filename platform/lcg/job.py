"""One request on its way from a network to a verified result."""

import threading
import time
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

from lcg.options import Options
from lcg.request import Request
from lcg.result import Result, Status
from lcg_core.errors import InputError
from lcg_core.verify import acyclic_bound_fault, coloring_fault, decoding_fault
from lcg_solvers.clock import Clock
from lcg_solvers.ladder import Answer, Kind, Ladder, Question
from lcg_solvers.portfolio import Portfolio

if TYPE_CHECKING:
    from lcg_models.policy import Policy

KINDS = {"tdma": Kind.ORTHOGONAL, "osia": Kind.ONE_TO_ONE, "ovia": Kind.ONE_TO_ONE}
SCALAR = ("tdma", "osia", "ssia")

LARGEST_SPLIT = 50_000_000  # Arcs and messages, times streams squared
QUICK_TO_VERIFY = 200_000  # Arcs times dimensions
RECEIVERS_TIMED = 100


class Job:
    """The clock starts here. `ladder` has the best scheme and bound so far."""

    def __init__(
        self, request: Request, stop: threading.Event | None = None, watch: Callable[["Job"], None] | None = None
    ) -> None:
        network, options = request.network, request.options
        if (size := (len(network.arcs) + network.messages) * (options.streams or 1) ** 2) > LARGEST_SPLIT:
            raise InputError(f"split for its streams the network has {size:,} arcs; the limit is {LARGEST_SPLIT:,}")
        self.request, self.clock = request, Clock(options.time_limit, stop)
        self.clock.charge(request.spent)
        self.cut_short = False  # Whether time, or a signal, ended the search
        # Not a method: that cycle would keep each job's arrays until the collector runs.
        self.ladder = Ladder(network, _question(options), partial(_leaves_time_to_verify, request, self.clock))
        if watch:
            watch(self)

    def run(self, policy: "Policy | None" = None) -> Result:
        """Any engine but `policy`. Given a policy, `auto` lets it open, with a third of the time."""
        options, engine = self.request.options, self.request.options.engine
        if engine in ("sli", "tabucol"):
            from lcg import selector

            if engine == "sli":
                selector.climb_by_sli(self.ladder, self.clock)
            else:
                selector.climb_by_tabucol(self.ladder, self.clock, options.seed)
            return self.result()
        if policy and engine == "auto":
            from lcg.episodes import open_with_policy

            open_with_policy(policy, self)
        self.portfolio().run()
        return self.result()

    def portfolio(self) -> Portfolio:
        options = self.request.options
        exact = None if options.engine == "search" else options.solver
        return Portfolio(self.ladder, self.clock, options.seed, search=options.engine != "exact", exact=exact)

    def result(self) -> Result:
        request, ladder, best = self.request, self.ladder, self.ladder.best
        self.cut_short |= self.clock.cut_short
        self._verify()
        coloring = ladder.found.get((Kind.ORTHOGONAL, 1))
        common: dict[str, Any] = {
            "bound": ladder.bound,
            "orthogonal": coloring.dof if coloring else None,
            "antennas": request.options.antennas,
            "seed": request.options.seed,
            "name": request.name,
            "meta": request.meta,
            "labels": request.labels,
        }
        if best is None:
            status: Status = "infeasible" if ladder.infeasible else "not_found"
            return Result(status=status, seconds=round(self.clock.elapsed, 4), **common)
        # A simpler scheme is one of the kind that was asked for, and keeps that name.
        name = best.name if request.options.scheme == "best" else request.options.scheme
        scheme, colored = best.scheme, name in KINDS
        return Result(
            status="solved",
            scheme=name,
            engine=best.engine,
            dof=scheme.dof,
            streams=scheme.streams,
            dimensions=scheme.dimensions,
            precoders=scheme.precoders.tolist(),
            colors=scheme.colors.tolist() if colored and scheme.colors is not None else None,
            optimal=ladder.optimal,
            seconds=round(self.clock.elapsed, 4),
            **common,
        )

    def _verify(self) -> None:
        network, bound, best = self.request.network, self.ladder.bound, self.ladder.best
        antennas = self.request.options.antennas
        fault = acyclic_bound_fault(network, bound.messages, bound.dof, antennas) if bound.kind == "acyclic" else None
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


def _leaves_time_to_verify(request: Request, clock: Clock, answer: Answer, first: bool) -> bool:
    """On a large network, time the verifier on a sample, and keep that much of the limit back."""
    network, precoders = request.network, answer.scheme.precoders
    if len(network.arcs) * precoders[0].size < QUICK_TO_VERIFY:
        return True
    sample = range(0, network.messages, max(1, network.messages // RECEIVERS_TIMED))
    moments = [time.monotonic()]
    for receivers in (sample[:1], sample):
        decoding_fault(network, precoders, receivers, request.options.antennas)
        moments.append(time.monotonic())
    fixed, both = moments[1] - moments[0], moments[2] - moments[1]
    needed = 3 * fixed + max(0.0, both - fixed) * network.messages / len(sample) + 1e-7 * precoders.size
    if not first and needed > max(clock.reserve, clock.limit - clock.elapsed):
        return False
    clock.reserve = needed
    return True


def _question(options: Options) -> Question:
    kind = KINDS.get(options.scheme, Kind.ONE_TO_ONE if options.colors else Kind.SUBSPACE)
    return Question(
        kind, 1 if options.scheme in SCALAR else options.streams, options.colors, options.dimensions, options.antennas
    )
