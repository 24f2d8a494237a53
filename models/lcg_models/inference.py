"""Run a policy's episodes on many instances at once, until each has one that finishes."""

import math
import threading
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import compress
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from lcg_core.problem.network import Ints
from lcg_core.runtime.compiling import now
from lcg_core.runtime.turns import wait_turn
from lcg_envs.batch import DEFER, SEEDS, Batch
from lcg_envs.instance import Constraint, Instance, Rules
from lcg_envs.transition import advance
from lcg_models.policy import Policy
from lcg_models.task_inputs import all_inputs

Key = TypeVar("Key")

POOL_LOAD = 800_000  # The most cells and pairs of cells that run together, which bounds a step's memory and time
CELLS_AT_ONCE = 2_000  # Steps run in one kernel until they have cost this much, which takes a few milliseconds.
EPISODES_BEFORE_RESERVE = 6  # Most queries have ended by then. The others gain from more vectors to choose from.
# A first step cannot be cut short, so its time is guessed from these. Later ones are timed.
SECONDS_PER_CELL, SECONDS_PER_PAIR_OF_CELLS, SECONDS_PER_ENTRY_ELIMINATED = 1.5e-6, 5e-8, 6e-10


@dataclass(frozen=True)
class Query:
    """A query asks a policy to solve an instance, in up to `samples` episodes of at most `steps` steps.

    It ends after `seconds`, or once `stop` is set. Its first episode begins with the choices in `start`, which
    must be valid together, or else with every message deferred. If its task has a score, it plays all its samples.
    """

    instance: Instance
    samples: int = 20
    steps: int = 32
    seed: int = 0
    seconds: float = math.inf
    stop: threading.Event | None = None
    start: Ints | None = field(default=None, compare=False)

    @property
    def continuing(self) -> bool:
        """Say whether each episode starts where the one before it ended. By the paper's rules each starts afresh."""
        return self.instance.version > 1 and not self.scored

    @cached_property
    def scored(self) -> bool:
        return self.instance.task.overrides("score")

    @cached_property
    def compiled(self) -> bool:
        """Say whether the kernels alone can play its episodes."""
        return self.instance.enforced and not self.instance.task.overrides("defer")

    @cached_property
    def load(self) -> int:
        network = self.instance.graph
        return self.instance.candidates * (4 * network.messages + len(network.neighbors.members))

    def first_step_seconds(self, deferred: int) -> float:
        instance = self.instance
        arcs, entries = len(instance.graph.arcs), (instance.dimensions * instance.antennas) ** 2
        each_cell = SECONDS_PER_CELL + SECONDS_PER_PAIR_OF_CELLS * arcs / instance.network.messages
        eliminating = arcs * entries * (instance.constraint == Constraint.RANK_REDUCTION)
        return each_cell * deferred * instance.candidates + SECONDS_PER_ENTRY_ELIMINATED * eliminating

    def allows(self, seconds: float) -> bool:
        wait_turn()
        return seconds <= self.seconds and not (self.stop and self.stop.is_set())

    def episode_instance(self, sample: int) -> Instance:
        return self.instance if sample < EPISODES_BEFORE_RESERVE else self.instance.with_reserve

    def episode_seed(self, sample: int) -> int:
        return (self.seed * 1_000_003 + sample) % SEEDS


@dataclass
class Outcome:
    """`choices` are those of the earliest sample with the best `score`, and `seconds` is the query's share of the time.

    So many episodes were `played`. If the next would continue the last, it would begin in this `state`.
    """

    choices: Ints | None = None
    score: float = 0.0
    sample: int = 0
    seconds: float = 0.0
    late: bool = False
    played: int = 0
    state: NDArray[Any] | None = None

    def offer(self, instance: Instance, choices: Ints, sample: int) -> None:
        """Keep a sample's finished assignment if it is valid, and the best so far."""
        if (score := instance.score(choices)) is None:
            return
        sign = instance.task.score_sign
        if self.choices is None or (sign * score, -sample) > (sign * self.score, -self.sample):
            self.choices, self.score, self.sample = choices, score, sample


@dataclass(eq=False)
class _Pending(Generic[Key]):
    """This is a query under way. It counts the episodes that it has `queued`, with those that are played."""

    key: Key
    query: Query
    outcome: Outcome
    queued: int


class Pool(Generic[Key]):
    """A pool's queries take their steps together. Each joins, and leaves, between any two steps.

    The local rule holds to the last step (α = 1): a plain colouring would not answer the question.
    """

    def __init__(self, policy: Policy) -> None:
        self._policy = policy
        self._waiting: deque[tuple[_Pending[Key], int]] = deque()  # Each episode is a query's, and has a number.
        self._running: list[tuple[_Pending[Key], int]] = []
        self._batch: Batch | None = None  # The episodes of `_running`, in order
        self._ended: list[tuple[Key, Outcome]] = []

    def __len__(self) -> int:
        return len(self._waiting) + len(self._running)

    def add(self, key: Key, query: Query, earlier: Outcome | None = None) -> None:
        """Add a query. It goes on after an `earlier` outcome, which it had with fewer samples."""
        outcome = Outcome(played=earlier.played, state=earlier.state) if earlier else Outcome()
        outcome.score = query.instance.task.score_of_no_answer
        self._waiting.append((_Pending(key, query, outcome, outcome.played + 1), outcome.played))

    def step(self) -> list[tuple[Key, Outcome]]:
        """Take a step in every running episode, or several if they are small, and return the queries that ended."""
        began, self._ended = now(), []
        self._admit()
        if (batch := self._batch) is not None:
            cells = 1.0 * batch.episodes["deferred"] * batch.episodes["candidates"]
            if (compiled := self._policy.compiled) and all(one.query.compiled for one, _ in self._running):
                compiled.play(batch, CELLS_AT_ONCE, max(CELLS_AT_ONCE, len(batch.messages)))
            else:
                instances = [one.query.episode_instance(sample) for one, sample in self._running]
                advance(batch, act(self._policy, batch, instances), instances=instances)
            shares = cells * ((now() - began) / cells.sum())
            for (one, _), seconds in zip(self._running, shares.tolist(), strict=True):
                one.outcome.seconds += seconds
                one.outcome.late = not one.query.allows(one.outcome.seconds + seconds)  # The next step takes as long.
            self._release(batch)
        return self._ended

    def _release(self, batch: Batch) -> None:
        """Take out the episodes that have ended or are late."""
        going = (batch.episodes["running"] > 0) & [not one.outcome.late for one, _ in self._running]
        for e in np.flatnonzero(~going).tolist():
            one, sample = self._running[e]
            if finished := not batch.episodes["deferred"][e]:
                one.outcome.offer(one.query.episode_instance(sample), batch.choices(e) - 1, sample)
            one.outcome.state = batch.state(e) if one.query.continuing and not finished else None
            self._count_over(one)
        if not going.all():
            self._running = list(compress(self._running, going))
            self._batch = batch.only(going) if going.any() else None

    def _count_over(self, one: _Pending[Key]) -> None:
        """After the last of a query's episodes, end it or queue more. Those that start afresh run several at once."""
        one.outcome.played += 1
        if one.outcome.played < one.queued:
            return
        answered = one.outcome.choices is not None and not one.query.scored
        if answered or one.outcome.late or one.queued == one.query.samples:
            self._ended.append((one.key, one.outcome))
        else:
            one.queued = min(one.query.samples, one.queued + (1 if one.query.continuing else one.queued))
            self._waiting.extendleft((one, sample) for sample in reversed(range(one.outcome.played, one.queued)))

    def _admit(self) -> None:
        """Start the episodes that there is room for, unless they lack the time for a first step."""
        starting = []
        load = sum(one.query.load for one, _ in self._running) if self._waiting else 0
        has_room = load < POOL_LOAD / 2  # Joining copies the whole batch, so many episodes join at once.
        while has_room and self._waiting and load < POOL_LOAD:
            one, sample = self._waiting.popleft()
            instance, choices = one.query.instance, one.query.start
            choices = choices if one.outcome.state is None else one.outcome.state["choice"]
            deferred = instance.network.messages if choices is None else np.count_nonzero(choices == DEFER)
            if one.query.allows(one.outcome.seconds + one.query.first_step_seconds(int(deferred))):
                load += one.query.load
                starting.append((one, sample))
            else:
                one.outcome.late = True
                self._count_over(one)
        if starting:
            batch = _begin([(one.query, sample, one.outcome.state) for one, sample in starting])
            self._batch = batch if self._batch is None else self._batch.joined(batch)
            self._running += starting


def assign(policy: Policy, queries: Sequence[Query]) -> list[Outcome]:
    pool: Pool[int] = Pool(policy)
    for i, query in enumerate(queries):
        pool.add(i, query)
    outcomes: dict[int, Outcome] = {}
    while pool:
        outcomes.update(pool.step())
    return [outcomes[i] for i in range(len(queries))]


def scores(policy: Policy, queries: Sequence[Query]) -> list[float]:
    return [outcome.score for outcome in assign(policy, queries)]


def episode(policy: Policy, query: Query, sample: int) -> Iterator[tuple[Ints, Ints]]:
    """Play a sample again, after any that it continues. Yield each step's actions, and the choices after it.

    The query's `start` counts as a first step.
    """
    state = None
    if query.start is not None:
        yield query.start, query.start
    for played in range(0 if query.continuing else sample, sample + 1):
        batch = _begin([(query, played, state)])
        while batch.episodes["running"][0]:
            advance(batch, actions := act(policy, batch))
            yield actions[: query.instance.network.messages], batch.choices(0)
        state = batch.state(0)


def act(policy: Policy, batch: Batch, instances: Sequence[Instance] = ()) -> Ints:
    """Sample an action for each message of the batch. A policy with extra inputs needs the episodes' `instances`."""
    actions = np.zeros(len(batch.messages), np.int64)
    inputs = all_inputs(batch, instances, policy.card.architecture.extras)
    actions[inputs.deferred] = policy.sample(inputs, len(batch.episodes))
    return actions


def _begin(episodes: list[tuple[Query, int, NDArray[Any] | None]]) -> Batch:
    """Begin an episode for each query and sample, with any state that it starts from."""
    instances, seeds = zip(
        *((query.episode_instance(sample), query.episode_seed(sample)) for query, sample, _ in episodes), strict=True
    )
    batch = Batch.begin(instances, seeds, Rules())
    batch.episodes["limit"] = batch.episodes["local_until"] = [query.steps for query, _, _ in episodes]
    for e, (query, _, state) in enumerate(episodes):
        if state is None and query.start is not None:
            state = batch.state(e)
            state["choice"] = query.start[query.instance.network.needs.wanted[: len(state)]]
        if state is not None:
            batch.resume(e, state)
    return batch
