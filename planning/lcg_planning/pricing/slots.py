"""Choose the powers of one time slot, for the highest weighted sum of rates.

The others' rates are convex in one link's power p, so their tangent is a lower bound on them. With its slope as the
price of interference, the link's best response is p = weight / price − (noise + interference) / gain, kept within 0
and 1. Responses alone stop at a local optimum. So the search also switches a link on or off by force, lets its
neighbours respond, and keeps the outcome by the rule of simulated annealing.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from lcg_core.problem.network import Ints
from lcg_core.problem.propagation import Floats
from lcg_core.runtime.clock import Clock
from lcg_planning.channel import Channel, Column, vector_kernel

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


def slot(channel: Channel, power: Floats) -> Column:
    """Make the block in which each link sends at this share of its full power."""
    links = power.nonzero()[0]
    rates = np.log1p(channel.direct * power / _heard(channel, power)) / np.log(2)
    return Column(links, np.sqrt(power[links, None]), rates)


def powers(block: Column) -> Floats:
    """Return every link's power in a block of one dimension."""
    power = np.zeros(len(block.rates))
    power[block.owners] = block.vectors[:, 0] ** 2
    return power


class SlotSearch:
    """This finds slots on one channel, with more or less effort. A `start` is a slot to go on from, or None."""

    def __init__(self, channel: Channel, rng: Generator) -> None:
        self._channel, self._rng = channel, rng
        # A link's row is filled when that link is first forced, so that a short search does not pay for all.
        self._neighbors = np.full((channel.links, min(NEIGHBORS + 1, channel.links)), -1)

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

    def annealed(self, start: Column | None, weights: Floats, clock: Clock) -> Column:
        """Try enough forced switches to reach every link a few times, or as many as the time allows."""
        block = start or self.settled(self._random_start(weights), weights)
        for _ in range(0, SWITCHES_FOR_EACH_LINK * len(weights), SWITCHES_AT_ONCE):
            if not clock.remaining:
                break
            block = self._switched(block, weights, SWITCHES_AT_ONCE, ROUGH_SWEEPS)
        return block

    def _random_start(self, weights: Floats) -> Column:
        noisy = weights * self._rng.lognormal(0, WEIGHT_SPREAD, len(weights))
        order = self._rng.permutation(len(weights))
        return slot(self._channel, _settle(self._channel, noisy, np.zeros(len(weights)), order, ROUGH_SWEEPS))

    def _switched(self, block: Column, weights: Floats, tries: int, sweeps: int = SWEEPS) -> Column:
        heat = HEAT * np.log(2) * (weights @ block.rates) / len(weights)
        power = _switch(self._channel, weights, powers(block), self._neighbors, tries, heat, self._rng)
        return self._settled(power, weights, sweeps)

    def _settled(self, power: Floats, weights: Floats, sweeps: int) -> Column:
        strongest_first = np.argsort(-weights * np.log1p(self._channel.direct))
        return slot(self._channel, _settle(self._channel, weights, power, strongest_first, sweeps))


@vector_kernel
def _settle(channel: Channel, weights: Floats, start: Floats, order: Ints, sweeps: int) -> Floats:
    """Return the powers after the links have responded in `order`, for up to `sweeps` times each."""
    state = _begin(channel, weights, start)
    _respond(channel, weights, state, order, sweeps, SETTLED_CHANGE)
    loudest = state.power.max()
    return state.power / loudest if loudest > 0 else state.power  # Raising all powers alike raises every rate.


@vector_kernel
def _switch(
    channel: Channel, weights: Floats, start: Floats, neighbors: Ints, tries: int, heat: float, rng: Generator
) -> Floats:
    """Return the best powers that so many forced switches lead to. `heat` is in weighted nats."""
    state, kept, best = _begin(channel, weights, start), _begin(channel, weights, start), start.copy()
    value = best_value = _weighted_sum(channel, weights, state)
    for _ in range(tries):
        link = int(rng.random() * len(weights))
        if neighbors[link, 0] < 0:
            _list_neighbors(channel, link, neighbors[link])
        on = state.power[link] == 0 or rng.random() > max(state.power[link], 0.5)
        _set_power(channel, weights, state, link, 1.0 if on else 0.0)
        _respond(channel, weights, state, neighbors[link, :-1], FORCED_SWEEPS, ROUGH_CHANGE)
        _respond(channel, weights, state, neighbors[link], FREE_SWEEPS, ROUGH_CHANGE)
        reached = _weighted_sum(channel, weights, state)
        if reached > value + heat * np.log(1 - rng.random()):
            value = reached
            _copy(state, kept)
            if value > best_value:
                best_value, best = value, state.power.copy()
        else:
            _copy(kept, state)
    return best


@vector_kernel
def _list_neighbors(channel: Channel, link: int, listed: Ints) -> None:
    """List the links that this one disturbs most or is most disturbed by, strongest first, and itself last."""
    (cross, direct), count = channel, len(listed) - 1
    strengths = np.full(count + 1, -1.0)
    for other in range(len(direct)):
        if other != link:
            strength, place = cross[link, other] / direct[other] + cross[other, link] / direct[link], count
            while place and strengths[place - 1] < strength:
                strengths[place], listed[place] = strengths[place - 1], listed[place - 1]
                place -= 1
            strengths[place], listed[place] = strength, other
    listed[count] = link


@vector_kernel
def _heard(channel: Channel, power: Floats) -> Floats:
    cross, heard = channel.cross, np.ones(len(power))
    for source in range(len(power)):
        sent = power[source]
        if sent > 0:
            for j in range(len(power)):
                heard[j] += sent * cross[source, j]
    return heard


@vector_kernel
def _begin(channel: Channel, weights: Floats, power: Floats) -> _Slot:
    state = _Slot(power.copy(), _heard(channel, power), np.empty(len(power)))
    _set_power(channel, weights, state, np.int64(0), power[0])
    return state


@vector_kernel
def _set_power(channel: Channel, weights: Floats, state: _Slot, link: int, sent: float) -> None:
    (cross, direct), (power, heard, price) = channel, state
    change, power[link] = sent - power[link], sent
    for j in range(len(power)):
        heard[j] = max(heard[j] + change * cross[link, j], 1.0)  # Rounding must not take away the noise.
    for j in range(len(power)):
        signal = direct[j] * power[j]
        price[j] = weights[j] * signal / (heard[j] * (heard[j] + signal))


@vector_kernel
def _respond(channel: Channel, weights: Floats, state: _Slot, order: Ints, sweeps: int, least: float) -> None:
    """Give each link in `order` its best response, again and again until no power changes by the share `least`."""
    (cross, direct), (power, heard, price) = channel, state
    for _ in range(sweeps):
        changed = False
        for link in order:
            before, cost = power[link], 1e-300
            for j in range(len(power)):
                cost += cross[link, j] * price[j]
            sent = min(max(weights[link] / cost - heard[link] / direct[link], 0.0), 1.0)
            if abs(sent - before) > least * before:
                if before / 2 < sent < 2 * before:
                    sent = min(sent * (1 + OVERSHOOT * 2 * (sent - before) / (sent + before)), 1.0)
                _set_power(channel, weights, state, link, sent)
                changed = True
        if not changed:
            break


@vector_kernel
def _weighted_sum(channel: Channel, weights: Floats, state: _Slot) -> float:
    total, direct, (power, heard, _) = 0.0, channel.direct, state
    for j in range(len(weights)):
        if power[j] > 0:
            total += weights[j] * np.log1p(direct[j] * power[j] / heard[j])
    return total


@vector_kernel
def _copy(source: _Slot, target: _Slot) -> None:
    for j in range(len(source.power)):
        target.power[j], target.heard[j], target.price[j] = source.power[j], source.heard[j], source.price[j]
