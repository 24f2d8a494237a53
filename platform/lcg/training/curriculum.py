"""Which instances the policy meets: mostly hard ones, and again those that it fails."""

from collections import deque
from dataclasses import dataclass, replace
from typing import Self
from weakref import WeakKeyDictionary

import numpy as np
from numpy.random import Generator

from lcg.requests.reading import read_all
from lcg.requests.request import stated_network
from lcg.training.config import Curriculum, Lesson, TrainConfig
from lcg.training.labels import LABELS, fewest_colors
from lcg_core.errors import InputError, located
from lcg_core.problem.network import Network
from lcg_envs.instance import Instance
from lcg_envs.padding import Padding
from lcg_solvers.exact.chromatic import EVERY

HELD_OUT_EVERY = 10  # Every tenth of the user's networks is for validation alone.
DRAWS_FOR_A_HARD_ONE = 300  # After so many an easy instance will do, so that a lesson cannot stall a runner.
MOST_DRAWS = 3_000  # A lesson that gives nothing in so many is a mistake in the configuration.
RECENT_INSTANCES = 500  # Of each lesson, for reuse. They are far too many for a small network to learn by heart.
VALIDATION_SEED = (0x1C6, 0x7A11D)  # Two words: no run's single-word seed gives the same stream.


@dataclass(frozen=True)
class InstanceSampler:
    """This draws the instances of a curriculum. It holds the networks of its files, which so reach the env runners."""

    curriculum: Curriculum
    padding: Padding
    networks: list[list[Network]]
    version: int  # Of the instances

    @classmethod
    def split(cls, config: TrainConfig) -> tuple[Self, Self]:
        """Return the sampler to train on, and the one to validate on."""
        curriculum = config.curriculum
        padding = Padding(curriculum.max_messages, config.model.candidates or curriculum.max_candidates)
        own = [_read(lesson, padding) for lesson in curriculum.lessons]
        held = [networks[HELD_OUT_EVERY - 1 :: HELD_OUT_EVERY] or networks for networks in own]
        kept = [[n for i, n in enumerate(networks, 1) if i % HELD_OUT_EVERY] for networks in own]
        version = config.model.instance_version
        return cls(curriculum, padding, kept, version), cls(curriculum, padding, held, version)

    def pick_lesson(self, rng: Generator, fraction: float = 1.0) -> int:
        """Draw the number of one of the lessons that have begun, a `fraction` of the way through the run."""
        weights = np.array([lesson.weight * (lesson.begins <= fraction) for lesson in self.curriculum.lessons])
        return int(rng.choice(len(weights), p=weights / weights.sum()))

    def draw_from(self, number: int, rng: Generator) -> Instance:
        lesson, own = self.curriculum.lessons[number], self.networks[number]
        among = range(lesson.chromatic[0], lesson.chromatic[1] + 1) if lesson.chromatic else EVERY
        for draws in range(MOST_DRAWS):
            whole = lesson.networks.draw(rng) if lesson.networks else own[rng.integers(len(own))]
            weights = rng.integers(lesson.heaviest, size=whole.messages) + 1 if lesson.heaviest > 1 else None
            whole = whole.asking(None if weights is None else weights.tolist(), lesson.field)
            if whole.weight_of.sum() * lesson.streams > self.padding.messages:
                continue
            if (chromatic := fewest_colors(network := whole.split(lesson.streams), among, rng)) is None:
                continue
            instance, hard = LABELS[lesson.task](network, chromatic, lesson.antennas, self.version, rng)
            if self.padding.fits(instance) and (hard or rng.random() < lesson.easy or draws > DRAWS_FOR_A_HARD_ONE):
                return instance
        raise InputError(
            f"curriculum.lessons[{number}] gives no instance within its 'chromatic' range, "
            f"{self.padding.messages} messages (max_messages) and {self.padding.candidates} candidates"
        )

    def validation_set(self, size: int) -> list[Instance]:
        """Draw the same instances for every seed. Each lesson comes up first, so that a barren one fails early."""
        rng, lessons = np.random.default_rng(VALIDATION_SEED), len(self.curriculum.lessons)
        first = [self.draw_from(number, rng) for number in range(lessons)]
        return (first + [self.draw_from(self.pick_lesson(rng), rng) for _ in range(size - lessons)])[:size]


class RetryingSource:
    """This is a source of instances that brings back what failed, so that practice goes where it is needed.

    Its user keeps `fraction` at the share of the run that is done.
    """

    def __init__(self, sampler: InstanceSampler) -> None:
        self._sampler, self.fraction = sampler, 0.0
        self._failed: deque[Instance] = deque()
        self._failures: WeakKeyDictionary[Instance, int] = WeakKeyDictionary()
        self._recent: list[deque[Instance]] = [deque(maxlen=RECENT_INSTANCES) for _ in sampler.curriculum.lessons]

    def __call__(self, rng: Generator) -> Instance:
        if self._failed:
            return self._failed.popleft()
        number = self._sampler.pick_lesson(rng, self.fraction)
        recent, reuse = self._recent[number], self._sampler.curriculum.lessons[number].reuse
        if reuse and recent and rng.random() < reuse:
            return replace(recent[rng.integers(len(recent))])  # A copy has attempts of its own.
        instance = self._sampler.draw_from(number, rng)
        if reuse:
            recent.append(instance)
        return instance

    def report(self, instance: Instance, finished: bool) -> None:
        if not finished:
            self._failures[instance] = self._failures.get(instance, 0) + 1
            if self._failures[instance] < self._sampler.curriculum.attempts:
                self._failed.append(instance)


def _read(lesson: Lesson, padding: Padding) -> list[Network]:
    networks = []
    for path in lesson.files:
        found = [stated_network(document) for _, document in read_all(path)]
        if (largest := max(int(network.weight_of.sum()) for network in found) * lesson.streams) > padding.messages:
            with located(path):
                raise InputError(f"a network has {largest} streams: raise curriculum.max_messages to that")
        networks += found
    return networks
