"""Run a policy's episodes on many instances at once, until each has one that finishes."""

import math
import threading
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from lcg_core.compiling import now
from lcg_core.network import Ints
from lcg_envs.batch import SEEDS, Batch, offsets
from lcg_envs.instance import Instance, Rules
from lcg_envs.transition import advance
from lcg_models.inputs import inputs_of
from lcg_models.policy import Policy

Key = TypeVar("Key")

POOL_LOAD = 800_000  # The most cells and pairs of cells that run together, which bounds a step's memory and time
SPARE_LOAD = 100_000  # A step of fewer takes hardly less time, so further samples fill it up.
EPISODES_BEFORE_RESERVE = 6  # Most trials have ended by then. The others gain from more vectors to choose from.
SECONDS_PER_CELL = 1.5e-6  # A guess at a first step, which cannot be cut short. Later ones are timed.


@dataclass(frozen=True)
class Trial:
    """A trial runs up to `samples` episodes of at most `steps` steps, within `seconds` and until `stop` is set."""

    instance: Instance
    samples: int = 20
    steps: int = 32
    seed: int = 0
    seconds: float = math.inf
    stop: threading.Event | None = None

    @property
    def continuing(self) -> bool:
        """Say whether each episode starts where the one before it ended. By the paper's rules each starts afresh."""
        return self.instance.version > 1

    @cached_property
    def load(self) -> int:
        network = self.instance.network
        return self.instance.candidates * (4 * network.messages + len(network.neighbors.members))

    def allows(self, seconds: float) -> bool:
        return seconds <= self.seconds and not (self.stop and self.stop.is_set())

    def episode_instance(self, sample: int) -> Instance:
        return self.instance if sample < EPISODES_BEFORE_RESERVE else self.instance.with_reserve

    def episode_seed(self, sample: int) -> int:
        return (self.seed * 1_000_003 + sample) % SEEDS


@dataclass
class Outcome:
    """`choices` are those of the earliest sample that finishes, and `seconds` is the trial's share of the time."""

    choices: Ints | None = None
    sample: int = 0
    seconds: float = 0.0
    late: bool = False


@dataclass(frozen=True)
class _Wave(Generic[Key]):
    """A wave is those samples of a trial that run at the same time."""

    key: Key
    trial: Trial
    samples: range
    outcome: Outcome
    start: NDArray[Any] | None = None  # The state in which its one episode begins, if it continues another

    @property
    def load(self) -> int:
        return len(self.samples) * self.trial.load


class Pool(Generic[Key]):
    """A pool's trials take their steps together. Each joins, and leaves, between any two steps.

    The local rule holds to the last step (α = 1): a plain colouring would not answer the question.
    """

    def __init__(self, policy: Policy) -> None:
        self._policy = policy
        self._waiting: deque[_Wave[Key]] = deque()
        self._running: list[_Wave[Key]] = []
        self._batch: Batch | None = None  # The episodes of `_running`, in order

    def __len__(self) -> int:
        return len(self._waiting) + len(self._running)

    def add(self, key: Key, trial: Trial) -> None:
        self._waiting.append(_Wave(key, trial, range(1), Outcome()))

    def step(self) -> list[tuple[Key, Outcome]]:
        """Take a step in every running episode, or several if they are small, and return the trials that ended."""
        began, ended = now(), self._admit()
        if (batch := self._batch) is not None:
            episodes, firsts = batch.episodes, offsets(np.array([len(wave.samples) for wave in self._running]))
            was_running = episodes["running"] > 0
            cells = np.add.reduceat(1.0 * was_running * episodes["deferred"] * episodes["candidates"], firsts[:-1])
            if compiled := self._policy.compiled:
                compiled.play(batch, max(1, SPARE_LOAD // sum(wave.load for wave in self._running)))
            else:
                advance(batch, act(self._policy, batch))
            self._note_finished(batch, firsts, np.flatnonzero(was_running & (episodes["deferred"] == 0)))
            self._charge(cells * ((now() - began) / cells.sum()))
            ended += self._release(batch, firsts)
        return [(wave.key, wave.outcome) for wave in ended if not self._go_on(wave)]

    def _note_finished(self, batch: Batch, firsts: Ints, finished: Ints) -> None:
        """A wave's later samples stop, and earlier ones run on. So no answer depends on how many ran together."""
        for e in finished[::-1].tolist():
            wave = self._running[i := firsts.searchsorted(e, "right") - 1]
            wave.outcome.choices, wave.outcome.sample = batch.choices(e) - 1, wave.samples[e - firsts[i]]
            batch.episodes["running"][e : firsts[i + 1]] = False

    def _charge(self, shares: NDArray[np.float64]) -> None:
        for wave, seconds in zip(self._running, shares.tolist(), strict=True):
            wave.outcome.seconds += seconds
            wave.outcome.late = not wave.trial.allows(wave.outcome.seconds + seconds)  # The next step takes as long.

    def _release(self, batch: Batch, firsts: Ints) -> list[_Wave[Key]]:
        """Take out the waves that are late, or have no episode left."""
        waves, busy = self._running, np.logical_or.reduceat(batch.episodes["running"], firsts[:-1]).tolist()
        going = [running and not wave.outcome.late for wave, running in zip(waves, busy, strict=True)]
        ended = [
            replace(wave, start=batch.state(firsts[i])) if wave.trial.continuing else wave
            for i, wave in enumerate(waves)
            if not going[i]
        ]
        if not all(going):
            self._running = list(compress(waves, going))
            self._batch = batch.only(np.repeat(going, np.diff(firsts))) if self._running else None
        return ended

    def _admit(self) -> list[_Wave[Key]]:
        """Start the waves that there is room for. Returns those that lack the time for a first step."""
        starting, late = [], []
        load = sum(wave.load for wave in self._running) if self._waiting else 0
        has_room = load < POOL_LOAD / 2  # Joining copies the whole batch, so many waves join at once.
        while has_room and self._waiting and load < POOL_LOAD:
            wave = self._waiting.popleft()
            first_step = SECONDS_PER_CELL * wave.trial.instance.network.messages * wave.trial.instance.candidates
            if not wave.trial.allows(wave.outcome.seconds + wave.trial.steps * len(wave.samples) * first_step):
                wave = replace(wave, samples=wave.samples[:1])
            if not wave.trial.allows(wave.outcome.seconds + first_step):
                wave.outcome.late = True
                late.append(wave)
            else:
                load += wave.load
                starting.append(wave)
        if starting:
            batch = _begin([(wave.trial, sample, wave.start) for wave in starting for sample in wave.samples])
            self._batch = batch if self._batch is None else self._batch.joined(batch)
            self._running += starting
        return late

    def _go_on(self, wave: _Wave[Key]) -> bool:
        """Queue the trial's next wave, if it needs one: a single sample in a busy pool, and more in an idle one."""
        done, room = (
            wave.samples.stop,
            1 if wave.trial.continuing else SPARE_LOAD // (wave.trial.load * (len(self) + 1)),
        )
        samples = range(done, min(wave.trial.samples, done + max(1, min(4 * done, room))))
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


def count_solved(policy: Policy, trials: Sequence[Trial]) -> int:
    return sum(outcome.choices is not None for outcome in assign(policy, trials))


def episode(policy: Policy, trial: Trial, sample: int) -> Iterator[tuple[Ints, Ints]]:
    """Play a sample again, after any that it continues. Yield each step's actions, and the choices after it."""
    state = None
    for played in range(0 if trial.continuing else sample, sample + 1):
        batch = _begin([(trial, played, state)])
        while batch.episodes["running"][0]:
            advance(batch, actions := act(policy, batch))
            yield actions, batch.choices(0)
        state = batch.state(0)


def act(policy: Policy, batch: Batch) -> Ints:
    """Sample an action for each message of the batch."""
    actions = np.zeros(len(batch.messages), np.int64)
    inputs = inputs_of(batch)
    actions[inputs.deferred] = policy.sample(inputs, len(batch.episodes))
    return actions


def _begin(episodes: list[tuple[Trial, int, NDArray[Any] | None]]) -> Batch:
    """Begin an episode for each trial and sample, with any state that it starts from."""
    instances, seeds = zip(
        *((trial.episode_instance(sample), trial.episode_seed(sample)) for trial, sample, _ in episodes), strict=True
    )
    batch = Batch.begin(instances, seeds, Rules())
    batch.episodes["limit"] = batch.episodes["local_until"] = [trial.steps for trial, _, _ in episodes]
    for e, (_, _, start) in enumerate(episodes):
        if start is not None:
            batch.resume(e, start)
    return batch
