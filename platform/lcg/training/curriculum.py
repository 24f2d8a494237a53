"""Which instances the policy meets: mostly hard ones, and again those that it fails."""

from collections import deque
from dataclasses import dataclass, field, replace
from typing import Self, TypeVar
from weakref import WeakKeyDictionary

import numpy as np
from numpy.random import Generator

from lcg.tasks.loading import check_task, drawn
from lcg.tasks.sets import fixed_set
from lcg.tasks.topology import Frontier, TopologyTask
from lcg.training.config import TrainConfig
from lcg.training.lessons import IN_MEMORY, Curriculum
from lcg_core.errors import InputError, located
from lcg_envs.instance import VERSION, Instance, Task
from lcg_envs.padding import Padding

HELD_OUT_EVERY = 10  # Every tenth of the user's networks is for validation alone.
RECENT_INSTANCES = 500  # Of each lesson, for reuse. They are far too many for a small network to learn by heart.
SPARE_INSTANCES = 8  # Drawn ahead. Where episodes are long, few end in one batch and several in the next.
VALIDATION_SEED = (0x1C6, 0x7A11D)  # Two words: no run's single-word seed gives the same stream.

Item = TypeVar("Item")


@dataclass(frozen=True)
class InstanceSampler:
    """This draws the instances of a curriculum. It has a task for each lesson, and is the configuration's `section`."""

    curriculum: Curriculum
    padding: Padding
    tasks: list[Task]
    version: int = VERSION  # Of the instances
    section: str = "curriculum"
    fixed: dict[int, list[Instance]] = field(default_factory=dict)  # The sets of the lessons that have one, by number
    _unplayed: dict[int, list[int]] = field(default_factory=dict, init=False)  # Of each, in the present pass over it

    @classmethod
    def of(
        cls, curriculum: Curriculum, version: int = VERSION, candidates: int | None = None, section: str = "curriculum"
    ) -> Self:
        """Import the tasks and read their files."""
        padding, tasks = Padding(curriculum.max_messages, candidates or curriculum.max_candidates), []
        fixed = {}
        for number, lesson in enumerate(curriculum.lessons):
            with located(f"{section}.lessons[{number}]"):
                if isinstance(task := lesson.build(), TopologyTask):
                    task = task.within(padding, version, task.within(padding, version).stored)
                tasks.append(task)
                if (given := lesson.fixed_set) is not None:
                    if isinstance(given, str) and given.endswith(IN_MEMORY):
                        raise InputError(f"the run had {given}, so resume it there with the same configuration")
                    fixed[number] = fixed_set(task, given)
        return cls(curriculum, padding, tasks, version, section, fixed)

    @classmethod
    def split(cls, config: TrainConfig) -> tuple[Self, Self]:
        """Return the sampler to train on, and the one to validate on."""
        version, candidates = config.model.instance_version, config.model.candidates
        whole = cls.of(config.curriculum, version, candidates)
        if lessons := config.validation.lessons:
            own = config.curriculum.model_copy(update={"lessons": lessons})
            return whole, cls.of(own, version, candidates, "validation")
        kept, held = list(whole.tasks), list(whole.tasks)
        for number, task in enumerate(whole.tasks):
            if isinstance(task, TopologyTask):
                parts = _parted(task.stored)
                kept[number], held[number] = (task.within(whole.padding, version, part) for part in parts)
        sets = {number: _parted(instances) for number, instances in whole.fixed.items()}
        return (
            replace(whole, tasks=kept, fixed={number: parts[0] for number, parts in sets.items()}),
            replace(whole, tasks=held, fixed={number: parts[1] for number, parts in sets.items()}),
        )

    def following(self, curriculum: Curriculum) -> Self:
        """Return the sampler for a sweep's variant of the curriculum. No file is read again."""
        tasks = [lesson.build() for lesson in curriculum.lessons]
        for number, (task, before) in enumerate(zip(tasks, self.tasks, strict=True)):
            if isinstance(task, TopologyTask) and isinstance(before, TopologyTask):
                tasks[number] = task.within(self.padding, self.version, before.stored)
        return replace(self, curriculum=curriculum, tasks=tasks)

    def pick_lesson(self, rng: Generator, fraction: float = 1.0) -> int:
        """Draw the number of one of the lessons that have begun, a `fraction` of the way through the run."""
        weights = np.array([lesson.weight * (lesson.begins <= fraction) for lesson in self.curriculum.lessons])
        return int(rng.choice(len(weights), p=weights / weights.sum()))

    def draw_from(self, number: int, rng: Generator) -> Instance:
        """A fixed set gives each of its instances once, in random order, before it gives any again."""
        if instances := self.fixed.get(number):
            unplayed = self._unplayed.setdefault(number, [])
            if not unplayed:
                unplayed += rng.permutation(len(instances)).tolist()
            return replace(instances[unplayed.pop()], task=self.tasks[number])
        with located(self._place(number)):
            return drawn(self.tasks[number], rng)

    def check_tasks(self) -> list[Instance]:
        """Try each task of the user's own on an instance, and return those instances."""
        own = [number for number, lesson in enumerate(self.curriculum.lessons) if lesson.is_users]
        instances = [replace(self).draw_from(number, np.random.default_rng(VALIDATION_SEED)) for number in own]
        for number, instance in zip(own, instances, strict=True):
            with located(self._place(number)):
                check_task(instance)
        return instances

    def validation_set(self, size: int) -> list[Instance]:
        """Draw the same instances for every seed. Each lesson comes up first, so that a barren one fails early.

        A set of the user's own that has only files is each of their networks once, whatever the `size`. So is a
        fixed set, beside any instances that other lessons draw.
        """
        rng, lessons = np.random.default_rng(VALIDATION_SEED), len(self.curriculum.lessons)
        stored = [task for task in self.tasks if isinstance(task, TopologyTask) and task.files]
        if self.section == "validation" and len(stored) == lessons:
            labelled = [(task, task.labelled(network, rng)[0]) for task in stored for network in task.stored]
            if not all(instance for _, instance in labelled):
                raise InputError("validation.lessons: a network is outside 'chromatic' or curriculum.max_candidates")
            return [replace(instance, task=task) for task, instance in labelled if instance]
        first = [self.draw_from(number, rng) for number in range(lessons) if number not in self.fixed]
        numbers = (self.pick_lesson(rng) for _ in range(size - lessons))
        more = [self.draw_from(number, rng) for number in numbers if number not in self.fixed]
        return (first + more)[:size] + [instance for instances in self.fixed.values() for instance in instances]

    def _place(self, number: int) -> str:
        return f"{self.section}.lessons[{number}] ({self.curriculum.lessons[number].task})"


def _parted(given: list[Item]) -> tuple[list[Item], list[Item]]:
    """Return those to train on, and those to validate on. With too few to spare one, all serve for both."""
    if len(given) < HELD_OUT_EVERY:
        return given, given
    return [one for i, one in enumerate(given, 1) if i % HELD_OUT_EVERY], given[HELD_OUT_EVERY - 1 :: HELD_OUT_EVERY]


class RetryingSource:
    """This is a source of instances that brings back what failed, so that practice goes where it is needed.

    Its user keeps `fraction` at the share of the run that is done.
    """

    def __init__(self, sampler: InstanceSampler, fraction: float = 0.0) -> None:
        self._sampler, self.fraction = sampler, fraction
        self._failed: deque[Instance] = deque()
        self._ahead: deque[Instance] = deque()
        self._taken = 0  # New instances, since the last that were drawn ahead
        self._failures: WeakKeyDictionary[Instance, int] = WeakKeyDictionary()
        self._recent: list[deque[Instance]] = [deque(maxlen=RECENT_INSTANCES) for _ in sampler.curriculum.lessons]

    def __call__(self, rng: Generator) -> Instance:
        if self._failed:
            return self._failed.popleft()
        self._taken += 1
        return self._ahead.popleft() if self._ahead else self._new(rng)

    def draw_ahead(self, rng: Generator) -> None:
        """Have more ready than were taken since the last call. Finding a label can take a long search."""
        while len(self._ahead) < 1.5 * self._taken + SPARE_INSTANCES:
            self._ahead.append(self._new(rng))
        self._taken = 0

    def _new(self, rng: Generator) -> Instance:
        number = self._sampler.pick_lesson(rng, self.fraction)
        recent, reuse = self._recent[number], self._sampler.curriculum.lessons[number].reuse
        if reuse and recent and rng.random() < reuse:
            return replace(recent[rng.integers(len(recent))])  # A copy has attempts of its own.
        instance = self._sampler.draw_from(number, rng)
        if reuse:
            recent.append(instance)
        return instance

    def report(self, instance: Instance, finished: bool) -> None:
        if isinstance(instance.task, Frontier):
            instance.task.report(finished)
        elif not finished:
            self._failures[instance] = self._failures.get(instance, 0) + 1
            if self._failures[instance] < self._sampler.curriculum.attempts:
                self._failed.append(instance)
