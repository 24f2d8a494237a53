"""Run a policy's episodes on many instances at once, until each has one that finishes."""

import math
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import compress
from typing import Generic, TypeVar

import numpy as np
import torch

from lcg_core.compiling import now
from lcg_core.network import Ints
from lcg_envs.batch import SEEDS, Batch, offsets
from lcg_envs.instance import Instance, Rules
from lcg_envs.transition import advance
from lcg_models.observation import observe
from lcg_models.policy import Policy

Key = TypeVar("Key")

WAVE_LOAD = 400_000  # How much of one trial runs together, in cells and pairs of cells
POOL_LOAD = 4 * WAVE_LOAD
CELLS_AT_ONCE = 12_000  # Through the network. Past the processor's cache, more is slower.
SECONDS_PER_CELL = 3e-6  # A guess at a first step, which cannot be cut short. Later ones are timed.


@dataclass(frozen=True)
class Trial:
    """Up to `samples` episodes of at most `steps` steps, within `seconds`."""

    instance: Instance
    samples: int = 20
    steps: int = 32
    seed: int = 0
    seconds: float = math.inf

    @property
    def load(self) -> int:
        network = self.instance.network
        return self.instance.candidates * (4 * network.messages + len(network.neighbors.members))

    def wave(self, done: int) -> range:
        """The samples to run after `done` have failed: 1, 2, 6, 18 …, as most instances need few.

        This depends on the trial alone, so it gets the same answer alone and in a batch.
        """
        return range(done, min(self.samples, done + max(1, min(2 * done, WAVE_LOAD // self.load))))

    def episode_seed(self, sample: int) -> int:
        return (self.seed * 1_000_003 + sample) % SEEDS


@dataclass
class Outcome:
    """The candidate of each message in the first episode to finish, and the trial's share of the time."""

    choices: Ints | None = None
    sample: int = 0
    seconds: float = 0.0
    late: bool = False


@dataclass(frozen=True)
class _Wave(Generic[Key]):
    key: Key
    trial: Trial
    samples: range
    outcome: Outcome

    @property
    def load(self) -> int:
        return len(self.samples) * self.trial.load


class Pool(Generic[Key]):
    """Trials that take their steps together. Each joins, and leaves, between any two steps.

    The local rule holds to the last step (α = 1): a plain colouring would not answer the question.
    """

    def __init__(self, policy: Policy) -> None:
        self._policy, self._load = policy, 0
        self._waiting: deque[_Wave[Key]] = deque()
        self._running: list[_Wave[Key]] = []
        self._batch: Batch | None = None  # The episodes of `_running`, in order

    def __len__(self) -> int:
        return len(self._waiting) + len(self._running)

    def add(self, key: Key, trial: Trial) -> None:
        self._waiting.append(_Wave(key, trial, trial.wave(0), Outcome()))

    def step(self) -> list[tuple[Key, Outcome]]:
        """Returns the trials that have ended."""
        began, ended = now(), self._admit()
        if (batch := self._batch) is not None:
            episodes, sizes = batch.episodes, [len(wave.samples) for wave in self._running]
            firsts = offsets(np.array(sizes))[:-1]
            cells = np.add.reduceat(episodes["deferred"].astype(float) * episodes["candidates"], firsts)
            advance(batch, act(self._policy, batch))
            finished = np.logical_or.reduceat(episodes["deferred"] == 0, firsts).tolist()
            shares, going = (cells * ((now() - began) / cells.sum())).tolist(), episodes["running"][firsts] > 0
            for i, wave in enumerate(self._running):
                outcome = wave.outcome
                outcome.seconds += shares[i]
                outcome.late = outcome.seconds + shares[i] >= wave.trial.seconds  # The next would take as long.
                if finished[i]:
                    winner = int(episodes["deferred"][firsts[i] : firsts[i] + sizes[i]].argmin())
                    outcome.choices, outcome.sample = batch.choices(firsts[i] + winner) - 1, wave.samples[winner]
                if finished[i] or outcome.late or not going[i]:
                    going[i], self._load = False, self._load - wave.load
                    ended.append(wave)
            if not going.all():
                self._running = list(compress(self._running, going))
                self._batch = batch.only(going.repeat(sizes)) if self._running else None
        return [(wave.key, wave.outcome) for wave in ended if not self._go_on(wave)]

    def _admit(self) -> list[_Wave[Key]]:
        """Start the waves that there is room for. Returns those that lack the time for a first step."""
        starting, late = [], []
        while self._waiting and self._load < POOL_LOAD:
            wave = self._waiting.popleft()
            cells = len(wave.samples) * wave.trial.instance.network.messages * wave.trial.instance.candidates
            if wave.outcome.seconds + SECONDS_PER_CELL * cells > wave.trial.seconds:
                wave.outcome.late = True
                late.append(wave)
            else:
                self._load += wave.load
                starting.append(wave)
        if starting:
            batch = _begin([(wave.trial, sample) for wave in starting for sample in wave.samples])
            self._batch = batch if self._batch is None else self._batch.joined(batch)
            self._running += starting
        return late

    def _go_on(self, wave: _Wave[Key]) -> bool:
        """Queue the trial's next wave, if it needs and has one."""
        samples = wave.trial.wave(wave.samples.stop)
        if more := bool(samples) and wave.outcome.choices is None and not wave.outcome.late:
            self._waiting.appendleft(replace(wave, samples=samples))
        return more


def assign(policy: Policy, trials: Sequence[Trial]) -> list[Outcome]:
    pool: Pool[int] = Pool(policy)
    for i, trial in enumerate(trials):
        pool.add(i, trial)
    outcomes: dict[int, Outcome] = {}
    while pool:
        outcomes.update(pool.step())
    return [outcomes[i] for i in range(len(trials))]


def episode(policy: Policy, trial: Trial, sample: int) -> Iterator[tuple[Ints, Ints]]:
    """One of a trial's episodes again. Yields each step's actions, and the choices that stand after it."""
    batch = _begin([(trial, sample)])
    while batch.episodes["running"][0]:
        advance(batch, actions := act(policy, batch))
        yield actions, batch.choices(0)


@torch.inference_mode()
def act(policy: Policy, batch: Batch) -> Ints:
    """Sample an action for each message of the batch."""
    device, actions = next(policy.net.parameters()).device, np.zeros(len(batch.messages), np.int64)
    episodes = batch.episodes
    cells = episodes["running"] * episodes["deferred"].astype(np.int64) * episodes["candidates"]
    part_of = (cells.cumsum() - cells) // CELLS_AT_ONCE
    for part in np.unique(part_of[cells > 0]):
        chosen = episodes.copy()
        chosen["running"] &= part_of == part
        seen = observe(batch._replace(episodes=chosen), device)
        actions[seen.deferred] = policy.net(seen, valued=False)[0].sample(seen.draws).cpu().numpy()
    return actions


def _begin(episodes: list[tuple[Trial, int]]) -> Batch:
    """An episode for each trial and sample."""
    instances, seeds = zip(*((trial.instance, trial.episode_seed(sample)) for trial, sample in episodes), strict=True)
    batch = Batch.begin(instances, seeds, Rules())
    batch.episodes["limit"] = batch.episodes["local_until"] = [trial.steps for trial, _ in episodes]
    return batch
