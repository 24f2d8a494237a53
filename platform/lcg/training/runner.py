"""RLlib's env runner for the deferral MDPs. It does all that can be done in parallel.

RLlib's own runner sends episodes, from which the learner builds its batch on one CPU. This one builds each step's
inputs once, to act on them, and sends those, with advantages from its own value estimates.
"""

import time
from dataclasses import dataclass
from typing import Any

import numpy as np
import ray
import torch
from ray.rllib.core import DEFAULT_MODULE_ID
from ray.rllib.core.columns import Columns
from ray.rllib.env import INPUT_ENV_SPACES
from ray.rllib.env.env_runner import EnvRunner

from lcg.training.curriculum import RetryingSource
from lcg.training.experience import Experience, generalized_advantages
from lcg_envs.stream import EpisodeStream
from lcg_models.inputs import Inputs
from lcg_models.migration import Arrays
from lcg_models.observation import Observation
from lcg_models.task_inputs import all_inputs

CPU = torch.device("cpu")


@dataclass(frozen=True)
class SampleRequest:
    """This asks a runner for about `steps` steps, in pieces of about `piece_steps`.

    It carries the weights and a seed that no other request has, so a runner that has restarted needs nothing else.
    """

    weights: Arrays
    steps: int
    piece_steps: int
    seed: tuple[int, ...]
    fraction: float  # Of the run that is done


@dataclass(frozen=True)
class Rollout:
    """The returns and lengths are of the episodes that ended."""

    pieces: Any  # A list of `Experience`s, or a reference to one
    piece_count: int
    steps: int
    returns: list[float]
    lengths: list[int]
    cpu_seconds: float
    drawing_seconds: float  # Of CPU, on the instances that were drawn ahead for it


class DeferralRunner(EnvRunner):
    """The configuration's `env_config` holds the `sampler` and the `rules`."""

    def __init__(self, *, config: Any, **others: Any) -> None:
        super().__init__(config=config, **others)
        self.module = self.config.rl_module_spec.build().eval()
        self._source = RetryingSource(self.config.env_config["sampler"])
        self._extras = self.module.model_config["architecture"].extras
        self._stream: EpisodeStream | None = None
        self._inputs: Inputs  # Of the stream's present state
        self._rng, self._drawing_seconds = np.random.default_rng(), 0.0  # Each request seeds it anew.
        self._returns = np.zeros(self.config.num_envs_per_env_runner)
        self._lengths = np.zeros(self.config.num_envs_per_env_runner, np.int64)

    def sample(self, *, request: SampleRequest, **_: Any) -> Rollout:
        """Go on with the episodes where the last call left them."""
        began = time.thread_time()
        rng = self._rng = np.random.default_rng([*request.seed, self.worker_index])
        self.module.net.load_state_dict({name: torch.tensor(array) for name, array in request.weights.items()})
        self._source.fraction = request.fraction
        stream, slots = self._stream or self._start(rng), self.config.num_envs_per_env_runner
        times = -(-request.steps // slots)
        values, rewards = np.zeros((times + 1, slots), np.float32), np.zeros((times, slots), np.float32)
        ended, taken = np.zeros((times, slots), bool), []
        returns: list[float] = []
        lengths: list[int] = []
        for t in range(times):
            chosen, log_probabilities, values[t, stream.slots] = self._act(slots)
            taken.append((self._inputs, chosen, log_probabilities, stream.slots))
            actions = np.zeros(len(stream.batch.messages), np.int64)
            actions[self._inputs.deferred] = chosen
            step = stream.step(actions)
            self._inputs = all_inputs(stream.batch, stream.instances, self._extras)
            rewards[t, step.slots], ended[t, step.slots] = step.rewards, step.ended
            self._count(rewards[t], ended[t], returns, lengths)
        values[times, stream.slots] = self._act(slots)[2]
        advantages = generalized_advantages(rewards, values, ended, self.config.gamma, self.config.lambda_)
        targets = advantages + values[:-1]
        by_time = [
            Experience(inputs, chosen, log_probabilities, advantages[t, where], targets[t, where])
            for t, (inputs, chosen, log_probabilities, where) in enumerate(taken)
        ]
        # A piece holds every slot at a few random times, so its steps are as unlike each other as they can be.
        groups = np.array_split(rng.permutation(times), min(times, max(1, round(times * slots / request.piece_steps))))
        pieces = [Experience.joined([by_time[t] for t in group]).halved() for group in groups]
        # From a remote runner they bypass the driver. They are one object, because Ray's cost is for each object.
        sent = ray.put(pieces) if self.worker_index else pieces
        seconds = time.thread_time() - began
        drawing_seconds, self._drawing_seconds = self._drawing_seconds, 0.0
        return Rollout(sent, len(pieces), times * slots, returns, lengths, seconds, drawing_seconds)

    def draw_ahead(self) -> None:
        began = time.thread_time()
        if self._stream:  # Before its first request, a runner has no seed.
            self._source.draw_ahead(self._rng)
        self._drawing_seconds += time.thread_time() - began

    def _start(self, rng: np.random.Generator) -> EpisodeStream:
        source, given, slots = self._source, self.config.env_config, self.config.num_envs_per_env_runner
        continuations = given["sampler"].curriculum.continuations
        self._stream = EpisodeStream(source, source.report, slots, given["rules"], rng.spawn(1)[0], continuations)
        # Episodes that all began together would fail together too, and a batch would show only one stage of them.
        self._stream.batch.episodes["step"] = rng.integers(given["rules"].steps, size=slots)
        self._inputs = all_inputs(self._stream.batch, self._stream.instances, self._extras)
        return self._stream

    def _act(self, episodes: int) -> tuple[Any, ...]:
        """Return the sampled actions, their log-probabilities and the episodes' values."""
        with torch.inference_mode():
            acted = self.module.forward_exploration({Columns.OBS: Observation.of(self._inputs, episodes, CPU)})
        return tuple(acted[name].numpy() for name in (Columns.ACTIONS, Columns.ACTION_LOGP, Columns.VF_PREDS))

    def _count(self, rewards: Any, ended: Any, returns: list[float], lengths: list[int]) -> None:
        """Add a step to each slot's totals, and move those of the episodes that have ended to the two lists."""
        self._returns += rewards
        self._lengths += 1
        returns += self._returns[ended].tolist()
        lengths += self._lengths[ended].tolist()
        self._returns[ended] = self._lengths[ended] = 0

    # RLlib asks the rest of every env runner.

    def assert_healthy(self) -> None:
        """A runner that could be built is healthy."""

    def get_spaces(self) -> dict[str, Any]:
        spaces = self.config.observation_space, self.config.action_space
        return {INPUT_ENV_SPACES: spaces, DEFAULT_MODULE_ID: spaces}

    def get_state(self, *_: Any, **__: Any) -> dict[str, Any]:
        return {}

    def set_state(self, state: dict[str, Any]) -> None:
        """There is nothing to keep in step, because each request brings the weights."""
