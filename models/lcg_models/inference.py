"""Run a policy's episodes on many instances at once, until each has one that finishes."""

import math
import threading
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import torch

from lcg_core.compiling import now
from lcg_core.network import Ints
from lcg_envs.batch import SEEDS, Batch
from lcg_envs.instance import Instance, Rules
from lcg_envs.transition import advance
from lcg_models.observation import observe
from lcg_models.policy import Policy

BATCH_LOAD = 400_000  # How much runs together, in cells and pairs of cells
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
        return range(done, min(self.samples, done + max(1, min(2 * done, BATCH_LOAD // self.load))))

    def episode_seed(self, sample: int) -> int:
        return (self.seed * 1_000_003 + sample) % SEEDS


@dataclass
class Outcome:
    """The candidate of each message in the first episode to finish, and the trial's share of the time."""

    choices: Ints | None = None
    sample: int = 0
    seconds: float = 0.0
    late: bool = False


def assign(policy: Policy, trials: Sequence[Trial], stop: threading.Event | None = None) -> list[Outcome]:
    """The local rule holds to the last step (α = 1): a plain colouring would not answer the question."""
    outcomes = [Outcome() for _ in trials]
    waves = {i: trial.wave(0) for i, trial in enumerate(trials)}
    while waves and not (stop and stop.is_set()):
        for group in _groups(trials, waves):
            _run(policy, [(trials[i], waves[i], outcomes[i]) for i in group], stop)
        waves = {
            i: trials[i].wave(wave.stop)
            for i, wave in waves.items()
            if outcomes[i].choices is None and wave.stop < trials[i].samples and not outcomes[i].late
        }
    return outcomes


def episode(policy: Policy, trial: Trial, sample: int) -> Iterator[tuple[Ints, Ints]]:
    """One of a trial's episodes again. Yields each step's actions, and the choices that stand after it."""
    batch = Batch.begin([trial.instance], [trial.episode_seed(sample)], Rules(steps=trial.steps))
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
        actions[seen.deferred] = policy.net(seen)[0].sample(seen.draws).cpu().numpy()
    return actions


def _groups(trials: Sequence[Trial], waves: dict[int, range]) -> Iterator[list[int]]:
    """Later steps have few deferred messages, so a group starts at several times the batch load."""
    group, load = [], 0
    for i, wave in waves.items():
        group.append(i)
        load += len(wave) * trials[i].load
        if load >= 4 * BATCH_LOAD:
            yield group
            group, load = [], 0
    if group:
        yield group


def _run(policy: Policy, group: list[tuple[Trial, range, Outcome]], stop: threading.Event | None) -> None:
    before = now()
    episodes_of = [(i, trial, sample) for i, (trial, wave, _) in enumerate(group) for sample in wave]
    of = np.array([i for i, _, _ in episodes_of])
    instances = [trial.instance for _, trial, _ in episodes_of]
    batch = Batch.begin(instances, [trial.episode_seed(sample) for _, trial, sample in episodes_of], Rules())
    episodes = batch.episodes
    episodes["limit"] = episodes["local_until"] = [trial.steps for _, trial, _ in episodes_of]
    allowed = np.array([trial.seconds for trial, _, _ in group])
    spent, answered = np.array([outcome.seconds for _, _, outcome in group]), np.zeros(len(group), dtype=bool)
    late = spent + SECONDS_PER_CELL * np.bincount(of, 1.0 * episodes["messages"] * episodes["candidates"]) > allowed
    episodes["running"][late[of]] = False
    while episodes["running"].any() and not (stop and stop.is_set()):
        cells = np.bincount(of, 1.0 * episodes["running"] * episodes["deferred"] * episodes["candidates"])
        advance(batch, act(policy, batch))
        for e in np.flatnonzero((episodes["deferred"] == 0) & ~answered[of]).tolist():
            if not answered[of[e]]:
                outcome, answered[of[e]] = group[of[e]][2], True
                outcome.choices, outcome.sample = batch.choices(e) - 1, episodes_of[e][2]
        step = ((after := now()) - before) * cells / cells.sum()
        spent, before = spent + step, after
        late |= spent + step >= allowed  # The next step would take about as long.
        episodes["running"][(answered | late)[of]] = False
    for i, (_, _, outcome) in enumerate(group):
        outcome.seconds, outcome.late = float(spent[i]), bool(late[i])
