"""Choose sources and channels quickly, by simulated annealing on an estimate of each source's load.

A client takes its traffic over its rate in airtime. That rate allows for some of the interference on its channel, since
a schedule avoids the rest. It may also have its loudest interferers silent, at a cost in time for each. The estimate is
rough, so it only proposes. `assigning` judges the proposals by schedules, and corrects the loads by what it finds.
"""

from typing import NamedTuple, Self

import numpy as np
from numpy.random import Generator
from scipy import sparse

from lcg_core.problem.network import Ints
from lcg_core.problem.propagation import Floats
from lcg_planning.search.deployment import NEPERS, Assignment, Deployment
from lcg_planning.search.medium import vector_kernel

OPTIONS, INTERFERERS = 6, 12  # A client may have one of its strongest sources, and the rest of its loudest disturb it.
POWER = 6  # The cost is the sum of the loads to this power, which the highest ones decide.
SILENCE_COST = 0.7  # Each interferer that stays silent for a client adds this share to its airtime.
LOWEST_DB, STEPS_IN_DB = -60.0, 4  # Rates are looked up from this SINR on.
CHANNEL_MOVES = 0.05  # This share of the moves changes a channel, which takes some fifty times as long.
COOLING = 30


class Estimate(NamedTuple):
    """Gains are linear and over the noise, and each client's are in falling order."""

    options: Ints  # A client's possible sources, and −1 where it has no more
    signals: Floats
    interferers: Ints
    interference: Floats
    first_hearer: Ints  # Each source's part of `hearers`: the clients that it can serve or disturb
    hearers: Ints
    demands: Floats
    rates: Floats
    channels: int  # This is 1 where they are fixed.

    @classmethod
    def of(cls, deployment: Deployment, demands: Floats, also: Ints) -> Self:
        """Each client's source in `also` is among its options."""
        clients, decibels = np.arange(deployment.clients)[:, None], deployment.decibels
        if deployment.serving is not None:
            decibels = np.where(np.bincount(deployment.serving, minlength=deployment.sources), decibels, -np.inf)
        loudest = np.argsort(-decibels, axis=1, kind="stable")[:, :INTERFERERS]
        options = loudest[:, : OPTIONS if deployment.serving is None else 1].copy()
        missing = (options != also[:, None]).all(axis=1)
        options[missing, -1] = also[missing]
        heard = np.exp(NEPERS * (decibels[clients, loudest] - deployment.noise_db))
        near = np.hstack([loudest, options])
        places = near.ravel(), clients.repeat(near.shape[1])
        hearers = sparse.csr_array((np.ones(near.size), places), decibels.shape[::-1])
        signals = deployment.direct(options, clients)
        snr_db = deployment.decibels[clients, options] - deployment.noise_db - deployment.margin_db
        options[snr_db < deployment.least_snr_db] = -1
        sinr = np.exp(NEPERS * np.arange(LOWEST_DB, 260, 1 / STEPS_IN_DB))
        thresholds, rates = deployment.levels()
        if deployment.table:  # Power control and time sharing fill in between the levels.
            curve = np.interp(np.log(sinr), np.log([thresholds[1] / 2, *thresholds[1:]]), [rates[1] * 1e-6, *rates[1:]])
        else:
            curve = np.log2(1 + sinr)
        free = 1 if deployment.channel is not None else deployment.channels
        first, indices = hearers.indptr.astype(np.int64), hearers.indices.astype(np.int64)
        return cls(options, signals, np.ascontiguousarray(loudest), heard, first, indices, demands, curve, free)


class Annealing(NamedTuple):
    moves: int
    heat: float  # In shares of one source's load, as are the two costs
    tolerated: float  # The share of the interference that a schedule does not avoid
    client_cost: float = 0.0  # For each client that leaves its source in `home`
    channel_cost: float = 0.0


@vector_kernel
def loads(estimate: Estimate, assignment: Assignment, tolerated: float) -> Floats:
    total = np.zeros(len(assignment.channel))
    for client, source in enumerate(assignment.serving):
        total[source] += _airtime(estimate, assignment.channel, client, source, tolerated)
    return total


@vector_kernel
def balanced(
    estimate: Estimate, start: Assignment, home: Assignment, factors: Floats, annealing: Annealing, rng: Generator
) -> Assignment:
    """Return an assignment with low loads, where each source's counts `factors` times."""
    serving, channel, tolerated = start.serving.copy(), start.channel.copy(), annealing.tolerated
    clients, sources = len(serving), len(channel)
    times, changed, load = np.empty(clients), np.empty(clients), loads(estimate, start, tolerated)
    for client in range(clients):
        times[client] = _airtime(estimate, channel, client, serving[client], tolerated)
    factors, trial = factors / (factors * load).max(), np.empty(sources)
    cost = _cost(load, factors)
    for move in range(annealing.moves):
        allowed = -annealing.heat * COOLING ** (-move / annealing.moves) * np.log(1 - rng.random())
        for source in range(sources):
            trial[source] = load[source]
        if estimate.channels > 1 and (estimate.options.shape[1] == 1 or rng.random() < CHANNEL_MOVES):
            source = int(rng.random() * sources)
            was = channel[source]
            hearers = estimate.hearers[estimate.first_hearer[source] : estimate.first_hearer[source + 1]]
            channel[source] = (was + 1 + int(rng.random() * (estimate.channels - 1))) % estimate.channels
            for client in hearers:
                changed[client] = _airtime(estimate, channel, client, serving[client], tolerated)
                trial[serving[client]] += changed[client] - times[client]
            away = int(was == home.channel[source]) - int(channel[source] == home.channel[source])
            reached = _cost(trial, factors)
            if reached + away * annealing.channel_cost > cost + allowed:
                channel[source] = was
                continue
            for client in hearers:
                times[client] = changed[client]
        else:
            client = int(rng.random() * clients)
            source, was = estimate.options[client, int(rng.random() ** 2 * estimate.options.shape[1])], serving[client]
            if source < 0 or source == was:
                continue
            time = _airtime(estimate, channel, client, source, tolerated)
            trial[was] -= times[client]
            trial[source] += time
            away = int(was == home.serving[client]) - int(source == home.serving[client])
            reached = _cost(trial, factors)
            if reached + away * annealing.client_cost > cost + allowed:
                continue
            serving[client], times[client] = source, time
        load, trial, cost = trial, load, reached
    return Assignment(serving, channel)


@vector_kernel
def least_interfering(estimate: Estimate, serving: Ints, sources: int, starts: int, rng: Generator) -> Ints:
    """Return the channels with the least sum of interference over signal, by descents from some random starts."""
    harm = np.zeros((sources, sources))
    for client, source in enumerate(serving):
        for k, other in enumerate(estimate.interferers[client]):
            if other != source:
                share = estimate.interference[client, k] / _signal(estimate, client, source)
                harm[source, other] += share
                harm[other, source] += share
    best, least, channel = np.zeros(sources, np.int64), np.inf, np.zeros(sources, np.int64)
    for _ in range(starts):
        for source in range(sources):
            channel[source] = int(rng.random() * estimate.channels)
        total, changed = 0.0, True
        while changed:
            total, changed = 0.0, False
            for source in range(sources):
                heard = np.zeros(estimate.channels)
                for other in range(sources):
                    heard[channel[other]] += harm[source, other]
                if heard.min() < heard[channel[source]] * (1 - 1e-9):
                    channel[source], changed = heard.argmin(), True
                total += heard.min()
        if total < least:
            best, least = channel.copy(), total
    return best


@vector_kernel
def _cost(load: Floats, factors: Floats) -> float:
    total = 0.0
    for source in range(len(load)):
        total += (load[source] * factors[source]) ** POWER
    return len(load) * np.log(total) / POWER


@vector_kernel
def _signal(estimate: Estimate, client: int, source: int) -> float:
    k = 0
    while estimate.options[client, k] != source:
        k += 1
    return estimate.signals[client, k]


@vector_kernel
def _airtime(estimate: Estimate, channel: Ints, client: int, source: int, tolerated: float) -> float:
    signal, noise, count, least = _signal(estimate, client, source), 1.0, 0, np.inf
    interferers = estimate.interferers
    for k in range(interferers.shape[1]):
        count += interferers[client, k] != source and channel[interferers[client, k]] == channel[source]
    for k in range(interferers.shape[1], -1, -1):  # The faintest are the first to be tolerated.
        if k < interferers.shape[1]:
            if interferers[client, k] == source or channel[interferers[client, k]] != channel[source]:
                continue
            noise, count = noise + tolerated * estimate.interference[client, k], count - 1
        step = int((np.log(signal / noise) / NEPERS - LOWEST_DB) * STEPS_IN_DB)
        least = min(least, (1 + SILENCE_COST * count) / estimate.rates[max(step, 0)])
    return estimate.demands[client] * least
