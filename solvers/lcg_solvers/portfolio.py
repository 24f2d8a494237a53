"""Run the table's methods side by side on one network, cheapest first.

Work goes in rounds. In each, every method gets up to twice the work of the round before, and goes on where it stopped.
Work is counted, not timed, so only the time limit can change the answer.
"""

from collections.abc import Collection
from fractions import Fraction
from itertools import count

import numpy as np

from lcg_core.problem.needs import distinct
from lcg_core.runtime.clock import Clock
from lcg_solvers.context import SLICE_WORK, Attempt, Context, SolverName, Steps
from lcg_solvers.exact.backtrack import backtrack
from lcg_solvers.exact.formula import Verdict
from lcg_solvers.methods import METHODS, TIME_SHARING, Method
from lcg_solvers.search.dsatur import dsatur
from lcg_solvers.side_information.blocks import scheme_of
from lcg_solvers.side_information.cover import first_cover
from lcg_solvers.state import Feature, Kind, SearchState, Target
from lcg_solvers.structure.reduction import Reduction

MOST_BACKTRACKED_MESSAGES = 200  # Up to here, backtracking usually settles a colouring before other work begins.
ALIGNING_SECONDS_PER_ARC, UNNOTICED_SECONDS = 1e-7, 0.1  # The first colouring is aligned if there is time for that.
SIMPLIFYING_ROUNDS = 3  # Once the bound is met, a simpler scheme of equal DoF is sought up to this round.
TIME_SHARING_ROUND = 10  # At the end, the best time sharing is sought with the work of this round.
HEAVY_WEIGHT = (
    8  # Past this mean weight it is sought first, as its programme is the one method that weights do not slow.
)

# The search for the best scheme stops once it has gone without progress for a share of the time limit.
IDLE_WORK_PER_SECOND = 200_000_000  # That share is nominally a fifth.
MOST_PROMISING_STREAMS = 4  # A bound that needs more is seldom met, so the network will very likely stay open.
PROMISING_FACTOR = 4  # Any other network gets this many times as long, because many are closed by a late scheme.
USUAL_LIMIT_SECONDS = 10  # A shorter limit counts as this one, so that it changes no result that it does not cut short.
USUAL_MESSAGES = 100  # A larger network makes slower progress, so its allowance grows with the square of its size.


class _Run:
    """This is a method under way."""

    def __init__(self, method: Method, context: Context) -> None:
        self.method, self.context = method, context
        self.steps, self.work, self.ended = context.clock.paced(method.steps(context)), 0, False


class Portfolio:
    """A portfolio shares the work on one network between the table's methods of its `engines`."""

    def __init__(
        self,
        state: SearchState,
        clock: Clock,
        seed: int,
        engines: Collection[str] = ("search", "exact"),
        solver: SolverName = "cadical",
    ) -> None:
        self._methods = [method for method in METHODS if method.engine in (*engines, "any")]
        self._state, self._clock, self._seed, self._engines, self._solver = state, clock, seed, engines, solver
        self._attempts: dict[Target, tuple[Attempt, list[_Run]]] = {}
        self._opened = self._settled_at_once = self._until_optimal = False
        self._work = self._improved_at = 0
        self._standing: object = None

    def open(self) -> None:
        """Take the first steps, which need under a millisecond on a small network and often settle the question."""
        state, self._opened = self._state, True
        network, engine = state.network, "search" if "search" in self._engines else "exact"
        cover = first_cover(network) if state.holds_little else None
        covers = state.holds_little and engine == "search"  # That gives better codes, without the conflict graph.
        if cover and covers and (code := cover.block()).ends[:, 0].any():  # The first scheme counts, however late.
            state.offer(scheme_of(code, network.field), Kind.SUBSPACE, engine, in_field=True)
        # Backtracking starts with this same greedy descent, so it is the first step of both engines.
        colors = cover.cliques if cover else dsatur(network)
        seconds = ALIGNING_SECONDS_PER_ARC * network.split_size()
        state.offer_coloring(
            colors, engine, not covers and (seconds < UNNOTICED_SECONDS or self._clock.affords(seconds))
        )
        backtracks = "exact" in self._engines and self._solver == "cadical" and state.question.antennas == 1
        if backtracks and state.network.messages <= MOST_BACKTRACKED_MESSAGES:
            self._color_exactly()
        if not state.targets() and (state.best is not None or state.infeasible):
            self._settled_at_once = not (state.question.streams is None and self._may_share_time_better())

    def run(self, until_optimal: bool = False) -> None:
        """Work until the question is settled, every method has given up or the clock runs out.

        `until_optimal` leaves out the search for a simpler scheme of equal DoF, and for the best time sharing.
        """
        self._until_optimal = until_optimal
        if not self._opened:
            self.open()
        if not self._settled_at_once:
            for _ in self._rounds():
                pass

    def share_time(self, enough: Fraction) -> None:
        """Seek the best time sharing by its programme, and if that is not `enough`, by colouring too."""
        self.open()
        if not self._may_share_time_better():
            return
        self._prepare()
        self._share_time(self._start("schemes", self._context))
        state = self._state
        for round_ in range(TIME_SHARING_ROUND):
            while self._may_share_time_better() and (state.orthogonal or 0) < enough:
                if not any(self._attempt(one, round_) for one in state.targets() if one.kind == Kind.ORTHOGONAL):
                    break

    def _prepare(self) -> None:
        state, rng = self._state, np.random.default_rng(self._seed)
        network, antennas = state.network, state.question.antennas
        reduction = Reduction.none(network) if state.holds_little else Reduction.of(network, antennas)
        self._context = Context(state, reduction, self._clock, rng, self._engines, self._solver, self._solve_part)

    def _rounds(self) -> Steps:
        """Do the work after `open`, a round at a time."""
        state, clock = self._state, self._clock
        if not clock.remaining or (self._until_optimal and state.optimal):
            return
        self._prepare()
        builders, provers = self._start("schemes", self._context), self._start("bounds", self._context)
        if state.network.messages > HEAVY_WEIGHT * state.stated.messages:
            self._share_time(builders)
        for run in builders:  # These save dozens of dimensions at once, where an attempt would save one at a time.
            while run.method.many_dimensions and self._step(run, 0):
                pass
        for round_ in count():
            before = self._work
            while any(self._attempt(target, round_) for target in state.targets()):
                pass
            if not self._goes_on() or (state.optimal and round_ >= SIMPLIFYING_ROUNDS):
                break
            if not state.targets() and self._settled(builders, provers):
                break
            for run in builders + provers:
                while not (state.optimal or state.infeasible) and self._step(run, round_):
                    pass
            yield self._work - before
        if self._may_share_time_better():
            self._share_time(builders)

    def _share_time(self, builders: list[_Run]) -> None:
        for run in builders:
            while run.method is TIME_SHARING and self._step(run, TIME_SHARING_ROUND):
                pass

    def _may_share_time_better(self) -> bool:
        """A gain is stated against the best time sharing, so that is sought even when the scheme is settled."""
        return self._state.orthogonal is not None and not self._state.orthogonal_optimal

    def _start(self, aim: Kind | str, context: Context) -> list[_Run]:
        state, messages = self._state, len(distinct(self._state.owners[context.reduction.kept]))
        return [_Run(one, context) for one in self._methods if one.aim == aim and one.takes(state, messages)]

    def _step(self, run: _Run, round_: int) -> bool:
        """Take a method's next step if it is due one in this round, and say whether it was."""
        if run.ended or run.work >= run.method.effort(run.context).due(round_) or not self._goes_on():
            return False
        work = next(run.steps, None)
        run.work, self._work, run.ended = run.work + (work or 0), self._work + (work or 0), work is None
        return True

    def _attempt(self, target: Target, round_: int) -> bool:
        """Give a target its work for this round, and say whether the state's targets have changed."""
        state = self._state
        if target not in self._attempts:
            self._attempts = {other: self._attempts[other] for other in state.targets() if other in self._attempts}
            attempt = Attempt(**vars(self._context), target=target)
            self._attempts[target] = attempt, self._start(target.kind, attempt)
        attempt, runs = self._attempts[target]
        for run in runs:
            while self._step(run, min(round_, SIMPLIFYING_ROUNDS) if state.optimal else round_):
                if attempt.settled:
                    return True
        if given_up := all(run.ended for run in runs):
            state.close(target)
        return given_up

    def _goes_on(self) -> bool:
        """Say whether there is time left, and whether the scheme or the bound has improved lately enough."""
        state = self._state
        if (standing := (state.best, state.bound)) != self._standing:
            self._standing, self._improved_at = standing, self._work
        if not state.question.features:
            seconds = max(self._clock.limit, USUAL_LIMIT_SECONDS)
            scale = max(1, self._context.reduction.network.messages / USUAL_MESSAGES) ** 2
            scale *= PROMISING_FACTOR if state.bound.dof.numerator <= MOST_PROMISING_STREAMS else 1
            if self._work - self._improved_at > IDLE_WORK_PER_SECOND * seconds * scale:
                return False
        return self._clock.remaining > 0 and not (self._until_optimal and state.optimal)

    def _solve_part(self, part: SearchState) -> Steps:
        portfolio = Portfolio(part, self._clock, self._seed, self._engines, self._solver)
        portfolio.open()
        yield 0
        if not part.optimal:
            yield from portfolio._rounds()
            yield 0

    def _color_exactly(self) -> None:
        """Settle orthogonal access by backtracking, which on most small networks is quicker than the reduction."""
        state = self._state
        while (targets := state.targets()) and (target := targets[0]).kind == Kind.ORTHOGONAL:
            found = backtrack(state.network, target.dimensions, state.clique, 2 * SLICE_WORK)
            if found is Verdict.UNDECIDED:
                return
            if not isinstance(found, Verdict):
                state.offer_coloring(found, "exact")
            if target in state.targets():
                state.close(target, proved=found is Verdict.IMPOSSIBLE)

    def _settled(self, builders: list[_Run], provers: list[_Run]) -> bool:
        """Say whether to stop when no target is left. The `provers` go on only where the best DoF was asked for."""
        state = self._state
        limited = state.question.features & Feature.OPTIONS and state.best is not None
        awaited = builders if limited else builders + provers
        return state.optimal or state.infeasible or all(run.ended for run in awaited)
