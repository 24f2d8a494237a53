"""Choose the links and the powers of one time slot, for the highest weighted sum of Shannon's rates.

The others' rates are convex in one link's power p, so their tangent is a lower bound on them. With its slope as the
price of interference, the link's best response is p = weight / price − (noise + interference) / gain, kept within 0
and 1. A source responds with the link of its own that gains most. It never sends on two, because the sum is convex in
how it splits its power. Responses alone stop at a local optimum. So the search also switches a link on or off by force,
lets the neighbouring sources respond, and keeps the outcome by the rule of simulated annealing.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from lcg_core.problem.network import Ints
from lcg_core.problem.propagation import Floats
from lcg_core.runtime.clock import Clock
from lcg_core.runtime.kernels import kernel
from lcg_planning.search.medium import Column, Medium, couplings, heard, powers, slot, vector_kernel

SWEEPS = 20  # The powers have nearly always settled once each link has responded so often.
ROUGH_SWEEPS = 4  # After so many it is clear which links send, and the sum is within a percent or two.
WEIGHT_SPREAD = 0.3  # A random start sees the weights times log-normal noise of this deviation, so that starts differ.
MOST_SWITCHES = 32  # A thorough search forces a third of the links, up to so many. More starts beat more switches.
SWITCHES_FOR_EACH_LINK = 4  # Annealing forces each link so often on average, before another start gets its turn.
SWITCHES_AT_ONCE = 32  # The clock is read after so many, which take about 0.3 ms on 200 links.
HEAT = 0.3  # Annealing accepts losses of about this share of a link's mean worth. Up to 6 it ends at the same sums.
NEIGHBORS = 32  # So many links respond to a forced switch. With 12 the sum ends lower, with 96 barely higher.
SETTLED_CHANGE = 1e-3  # A power that would change by less than this share is left. The gain would be its square.
ROUGH_CHANGE = 0.03  # This share takes its place after a forced switch, which only has to be judged.
FORCED_SWEEPS, FREE_SWEEPS = 2, 6  # The neighbours respond so often while the link is held, and then at most so often.
OVERSHOOT = 0.7  # A small response goes this share further than it asks, which halves the sweeps that are needed.


class _Slot(NamedTuple):
    power: Floats
    heard: Floats  # The noise and the interference at each destination
    price: Floats  # What each destination's weighted rate loses to one more unit of interference


class SlotSearch:
    """This finds slots on one medium, with more or less effort. A `start` is a slot to go on from, or None."""

    def __init__(self, medium: Medium, rng: Generator, clock: Clock) -> None:
        self._medium, self._rng, self._clock = medium, rng, clock
        # A source's row is filled when that source is first forced, so that a short search does not pay for all.
        self._neighbors = np.full((medium.sources, min(NEIGHBORS + 1, medium.sources)), -1)

    def rough(self, start: Column | None, weights: Floats) -> Column:
        """Let the links respond just often enough to choose which of them send."""
        return self.settled(start, weights, ROUGH_SWEEPS)

    def settled(self, start: Column | None, weights: Floats, sweeps: int = SWEEPS) -> Column:
        """Let the links respond until their powers settle."""
        return self._settled(np.zeros(len(weights)) if start is None else powers(start), weights, sweeps)

    def thorough(self, start: Column | None, weights: Floats) -> Column:
        """Settle, try some forced switches, and settle again. Without a start, it makes a random one."""
        block = self.settled(start or self._random_start(weights), weights)
        return self._switched(block, weights, min(len(weights) // 3 + 1, MOST_SWITCHES))

    def annealed(self, start: Column | None, weights: Floats) -> Column:
        """Try enough forced switches to reach every link a few times, or as many as the time allows."""
        block = start or self.settled(self._random_start(weights), weights)
        for _ in range(0, SWITCHES_FOR_EACH_LINK * len(weights), SWITCHES_AT_ONCE):
            if not self._clock.remaining:
                break
            block = self._switched(block, weights, SWITCHES_AT_ONCE, ROUGH_SWEEPS)
        return block

    def _random_start(self, weights: Floats) -> Column:
        noisy = weights * self._rng.lognormal(0, WEIGHT_SPREAD, len(weights))
        order = self._rng.permutation(self._medium.sources)
        return slot(self._medium, _settle(self._medium, noisy, np.zeros(len(weights)), order, ROUGH_SWEEPS))

    def _switched(self, block: Column, weights: Floats, tries: int, sweeps: int = SWEEPS) -> Column:
        heat = HEAT * np.log(2) * (weights @ block.rates) / len(weights)
        power = _switch(self._medium, weights, powers(block), self._neighbors, tries, heat, self._rng)
        return self._settled(power, weights, sweeps)

    def _settled(self, power: Floats, weights: Floats, sweeps: int) -> Column:
        worth = weights * np.log1p(self._medium.direct)
        strongest_first = np.argsort(-np.maximum.reduceat(worth, self._medium.first[:-1]))
        return slot(self._medium, _settle(self._medium, weights, power, strongest_first, sweeps))


@vector_kernel
def _settle(medium: Medium, weights: Floats, start: Floats, order: Ints, sweeps: int) -> Floats:
    """Return the powers after the sources have responded in `order`, for up to `sweeps` times each."""
    state = _begin(medium, weights, start)
    _respond(medium, weights, state, order, sweeps, SETTLED_CHANGE)
    loudest = state.power.max()
    return state.power / loudest if loudest > 0 else state.power  # Raising all powers alike raises every rate.


@vector_kernel
def _switch(
    medium: Medium, weights: Floats, start: Floats, neighbors: Ints, tries: int, heat: float, rng: Generator
) -> Floats:
    """Return the best powers that so many forced switches lead to. `heat` is in weighted nats."""
    state, kept, best = _begin(medium, weights, start), _begin(medium, weights, start), start.copy()
    value = best_value = _weighted_sum(medium, weights, state)
    for _ in range(tries):
        link = int(rng.random() * len(weights))
        source = medium.source[link]
        near = neighbors[source]
        if near[0] < 0:
            _list_neighbors(medium, source, near)
        on = state.power[link] == 0 or rng.random() > max(state.power[link], 0.5)
        _set_power(medium, weights, state, link, 1.0 if on else 0.0)
        _respond(medium, weights, state, near[:-1], np.int64(FORCED_SWEEPS), ROUGH_CHANGE)
        _respond(medium, weights, state, near, np.int64(FREE_SWEEPS), ROUGH_CHANGE)
        reached = _weighted_sum(medium, weights, state)
        if reached > value + heat * np.log(1 - rng.random()):
            value = reached
            _copy(state, kept)
            if value > best_value:
                best_value, best = value, state.power.copy()
        else:
            _copy(kept, state)
    return best


@vector_kernel
def _list_neighbors(medium: Medium, source: int, listed: Ints) -> None:
    """List the sources that this one disturbs most or is most disturbed by, strongest first, and itself last."""
    count, coupled = len(listed) - 1, couplings(medium, source)
    strengths = np.full(count + 1, -1.0)
    for other in range(len(coupled)):
        if other != source:
            place = count
            while place and strengths[place - 1] < coupled[other]:
                strengths[place], listed[place] = strengths[place - 1], listed[place - 1]
                place -= 1
            strengths[place], listed[place] = coupled[other], other
    listed[count] = source


@vector_kernel
def _begin(medium: Medium, weights: Floats, start: Floats) -> _Slot:
    """Where a source sends on several links, it keeps the first."""
    power, sending = start.copy(), -1
    for j in range(len(power)):
        if power[j] > 0:
            power[j], sending = (
                0 if medium.source[j] == sending else max(power[j], medium.least_power),
                medium.source[j],
            )
    state = _Slot(power, heard(medium, power), np.empty(len(power)))
    _price(medium, weights, state)
    return state


@vector_kernel
def _set_power(medium: Medium, weights: Floats, state: _Slot, link: int, sent: float) -> None:
    """Let a link send at this power, and silence the other links of its source."""
    cross, source, (power, heard, _), change = medium.cross, medium.source[link], state, sent
    for j in range(medium.first[source], medium.first[source + 1]):
        change, power[j] = change - power[j], 0.0
    power[link] = sent
    for j in range(len(power)):
        heard[j] = max(heard[j] + change * cross[source, j], 1.0)  # Rounding must not take away the noise.
    _price(medium, weights, state)


@kernel(nogil=True, fastmath=True, inline="always")
def _price(medium: Medium, weights: Floats, state: _Slot) -> None:
    direct, (power, heard, price) = medium.direct, state
    for j in range(len(power)):
        signal = direct[j] * power[j]
        price[j] = weights[j] * signal / (heard[j] * (heard[j] + signal))


@vector_kernel
def _respond(medium: Medium, weights: Floats, state: _Slot, order: Ints, sweeps: int, least: float) -> None:
    """Give each source in `order` its best response, again and again until no power changes by the share `least`."""
    cross, direct, first, (power, heard, price) = medium.cross, medium.direct, medium.first, state
    for _ in range(sweeps):
        changed = False
        for source in order:
            cost = 1e-300
            for j in range(len(power)):
                cost += cross[source, j] * price[j]
            link, sent, best, total = first[source], 0.0, 0.0, 0.0
            for j in range(first[source], first[source + 1]):
                asked = min(max(weights[j] / cost - heard[j] / direct[j], medium.least_power), 1.0)
                total += power[j]
                if first[source + 1] == first[source] + 1 and medium.least_power == 0:  # There is nothing to compare.
                    sent = asked
                    break
                surplus = weights[j] * np.log1p(direct[j] * asked / heard[j]) - cost * asked
                if surplus > best:
                    link, sent, best = j, asked, surplus
            before = power[link]
            if abs(sent - before) > least * before or total > before:
                if before / 2 < sent < 2 * before:
                    sent *= 1 + OVERSHOOT * 2 * (sent - before) / (sent + before)
                    sent = min(max(sent, medium.least_power), 1.0)
                _set_power(medium, weights, state, link, sent)
                changed = True
        if not changed:
            break


@vector_kernel
def _weighted_sum(medium: Medium, weights: Floats, state: _Slot) -> float:
    total, direct, (power, heard, _) = 0.0, medium.direct, state
    for j in range(len(weights)):
        if power[j] > 0:
            total += weights[j] * np.log1p(direct[j] * power[j] / heard[j])
    return total


@vector_kernel
def _copy(source: _Slot, target: _Slot) -> None:
    for j in range(len(source.power)):
        target.power[j], target.heard[j], target.price[j] = source.power[j], source.heard[j], source.price[j]
