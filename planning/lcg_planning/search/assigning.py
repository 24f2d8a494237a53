"""Choose each client's source and each source's channel: `balancing` proposes, and a brief schedule judges."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from lcg_core.problem.propagation import Floats
from lcg_core.runtime.clock import Clock
from lcg_planning.search.balancing import POWER, Annealing, Estimate, balanced, least_interfering, loads
from lcg_planning.search.deployment import Assignment, Deployment, Sent, carried, sent
from lcg_planning.search.goal import Goal
from lcg_planning.search.medium import Medium, Schedule
from lcg_planning.search.smooth import Search

SHARPNESS, ROUNDS = 16, 10  # A proposal is judged after so many rounds, at this sharpness.
LAST_SHARPNESS = 128  # The ends of the climbs are compared at this one.
CONTROLLER_STARTS = 30
FRESH_PROPOSALS, FRESH_TIME = 12, 0.35  # So many start from the controller's choice, within this share of the time.
FRESH_MOVES, LOCAL_MOVES = 500, 40  # An annealing has so many moves for each client and each source,
MOVE_WORK = 4e7  # but no more than this over the number of sources, plus 50, which takes a third of a second.
FRESH_HEAT, LOCAL_HEAT = 0.3, 0.03
TOLERATED = (0.1, 1.0)  # The share of the interference that the estimate counts is drawn from this range.
CORRECTION_SPREAD = 0.05  # The loads' corrections get log-normal noise of this deviation, so that proposals differ.
LOCAL_COSTS = (0.01, 0.3)  # A later proposal has a cost for each change, from this range, so that it makes few.
PATIENCE, WARM_PATIENCE = 6, 2  # A climb ends when so many proposals for each source have failed in a row,
RESTARTS, RESTART_PROPOSALS = 8, 2  # and the search when so many climbs have. These have fewer fresh proposals.
LEAST_GAIN = 1e-3  # A proposal has to gain this share, which is about the noise in judging it.
# Against an earlier plan, a client or a source moves only if that gains so much of the value over the sources in use.
CLIENT_COST, CHANNEL_COST = 0.01, 0.05
FAILED_SHARE, CLEARLY_DB = 0.7, 3  # An earlier plan fails a client that has under this share of what most have.


class Candidate(NamedTuple):
    assignment: Assignment
    parts: dict[int, tuple[Medium, Schedule]]  # By channel
    rates: Floats
    score: float

    def sent(self) -> list[list[Sent]]:
        return [sent(*part) for part in self.parts.values()]


def usual_assignment(deployment: Deployment, rng: Generator) -> Assignment:
    """Choose what is free as a controller does: the strongest source, and the channels with the least interference."""
    serving = deployment.decibels.argmax(axis=1) if deployment.serving is None else deployment.serving
    if deployment.channel is not None:
        return Assignment(serving, deployment.channel)
    estimate = Estimate.of(deployment, np.ones(deployment.clients), serving)
    starts = min(CONTROLLER_STARTS, 1 + int(MOVE_WORK / 10 / deployment.sources**2))
    return Assignment(serving, least_interfering(estimate, serving, deployment.sources, starts, rng))


@dataclass(frozen=True)
class Assigning:
    """`home` is the assignment of an earlier plan, if there is one."""

    deployment: Deployment
    goal: Goal
    home: Assignment | None
    rng: Generator
    clock: Clock

    def best(self, start: Assignment, blocks: Sequence[Sequence[Sent]]) -> Candidate:
        """Improve on an assignment, which has some `blocks` for each channel. Climb again while that pays."""
        estimate = Estimate.of(self.deployment, self.goal.demands(self.deployment.clients), start.serving)
        first = self._judged(start, blocks, {})
        if self.home is not None:
            mended = self._judged(self._mended(start, blocks), blocks, first.parts)
            first = max(first, mended, key=lambda one: one.score)
        best, failed = self._climbed(estimate, first, FRESH_PROPOSALS if self.home is None else 0), 0
        if self.clock.remaining:
            best = self._judged(best.assignment, best.sent(), {}, LAST_SHARPNESS)
        while failed < RESTARTS and self.clock.remaining:
            other = self._climbed(estimate, first, RESTART_PROPOSALS)
            other, failed = self._judged(other.assignment, other.sent(), {}, LAST_SHARPNESS), failed + 1
            if other.score > best.score + LEAST_GAIN:
                best, failed = other, 0
        return best

    def _climbed(self, estimate: Estimate, best: Candidate, fresh: int) -> Candidate:
        """Try some `fresh` proposals, and then changes to the best so far until they stop gaining."""
        deployment, rng, start = self.deployment, self.rng, best.assignment
        tried, failed, until = {_name(start)}, 0, self.clock.elapsed + FRESH_TIME * self.clock.remaining
        patience = (PATIENCE if self.home is None else WARM_PATIENCE) * deployment.sources
        while failed < patience and self.clock.remaining:
            if fresh and len(tried) > 1 and self.clock.elapsed > until:
                fresh = 0
                self.clock.note_skipped_work()
            tolerated = np.exp(rng.uniform(*np.log(TOLERATED)))
            if fresh:
                costs = (0.0, 0.0) if self.home is None else (CLIENT_COST, CHANNEL_COST)
                annealing = Annealing(self._moves(FRESH_MOVES), FRESH_HEAT, tolerated, *costs)
                proposal = balanced(estimate, start, start, np.ones(deployment.sources), annealing, rng)
            else:
                cost = np.exp(rng.uniform(*np.log(LOCAL_COSTS)))
                annealing = Annealing(self._moves(LOCAL_MOVES), LOCAL_HEAT, tolerated, cost, 3 * cost)
                factors = self._corrections(best, loads(estimate, best.assignment, tolerated))
                proposal = balanced(estimate, best.assignment, best.assignment, factors, annealing, rng)
            failed, fresh = failed + 1, max(fresh - 1, 0)
            if _name(proposal) not in tried:
                tried.add(_name(proposal))
                if (judged := self._judged(proposal, best.sent(), best.parts)).score > best.score + LEAST_GAIN:
                    best, failed = judged, 0
        return best

    def _mended(self, home: Assignment, blocks: Sequence[Sequence[Sent]]) -> Assignment:
        """Give each client whose earlier slots now fail it the strongest source, if that is clearly stronger."""
        deployment, shares = self.deployment, np.zeros(self.deployment.clients)
        if deployment.serving is not None:
            return home
        for medium in deployment.media(home).values():
            if schedule := nearest(medium, blocks):
                shares[deployment.clients_of(medium)] = schedule.rates
        shares /= self.goal.demands(deployment.clients)
        lost_db = deployment.decibels.max(axis=1) - deployment.decibels[np.arange(len(shares)), home.serving]
        moving = (shares <= FAILED_SHARE * np.median(shares)) & (lost_db > CLEARLY_DB)
        return home._replace(serving=np.where(moving, deployment.decibels.argmax(axis=1), home.serving))

    def _moves(self, each: int) -> int:
        clients, sources = self.deployment.clients, self.deployment.sources
        if self.deployment.serving is not None:  # Every move is then one of a channel.
            return int(min(each * sources, MOVE_WORK / 20 / (50 + 10 * clients / sources)))
        return int(min(each * (clients + sources), MOVE_WORK / (50 + sources)))

    def _corrections(self, best: Candidate, estimated: Floats) -> Floats:
        """Return the factors with which the estimate prices each source's load as the schedule does."""
        weights = self.goal.smooth(best.rates, POWER + 1)[1]
        prices = np.bincount(best.assignment.serving, weights * best.rates, len(estimated))
        used, factors = estimated > 0, np.ones(len(estimated))
        factors[used] = (prices[used] + 1e-9 * prices.max()) ** (1 / POWER) / estimated[used]
        factors[~used] = typical = np.median(factors[used])
        return (factors / typical).clip(0.5, 2) * self.rng.lognormal(0, CORRECTION_SPREAD, len(factors))

    def _judged(
        self,
        assignment: Assignment,
        blocks: Sequence[Sequence[Sent]],
        known: dict[int, tuple[Medium, Schedule]],
        sharpness: float = SHARPNESS,
    ) -> Candidate:
        """Schedule each channel briefly, from the blocks that it shares most with. One that is `known` stays."""
        parts, rates = {}, np.zeros(self.deployment.clients)
        for channel, medium in self.deployment.media(assignment).items():
            clients = self.deployment.clients_of(medium)
            if channel in known and np.array_equal(known[channel][0].keys, medium.keys):
                schedule = known[channel][1]
            else:
                search = Search(medium, self.goal.among(clients), self.rng, self.clock)
                schedule = search.briefly(search.first_schedule(nearest(medium, blocks)), sharpness, ROUNDS)
            parts[channel], rates[clients] = (medium, schedule), schedule.rates
        score = float(self.goal.smooth(rates, sharpness)[0])
        if self.home is not None:
            moved = [np.count_nonzero(now != then) for now, then in zip(assignment, self.home, strict=True)]
            score -= np.dot(moved, (CLIENT_COST, CHANNEL_COST)) / len(np.unique(assignment.serving))
        return Candidate(assignment, parts, rates, score)


def nearest(medium: Medium, channels: Sequence[Sequence[Sent]]) -> Schedule | None:
    """Carry over the slots of the channel that had most of this medium's links, if it had half of them."""
    shared = [np.isin(medium.keys, np.concatenate([block.keys for block in blocks])).mean() for blocks in channels]
    if max(shared, default=0) < 0.5:
        return None
    return carried(medium, [block for block in channels[int(np.argmax(shared))] if block.vectors.shape[1] == 1])


def _name(assignment: Assignment) -> bytes:
    return np.concatenate(assignment).tobytes()
