"""What the trainer asks of an RLlib algorithm, whether it is ours or one of RLlib's own."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import ray
from ray.exceptions import RayError, RayTaskError
from ray.rllib.algorithms import Algorithm

from lcg.cluster.private import WithoutLogFolder
from lcg.training.config import Ppo
from lcg.training.learner import tensors
from lcg.training.module import Tensors
from lcg_models.inference import Query
from lcg_models.migration import Arrays
from lcg_models.policy import Policy


class WorkersLostError(RuntimeError):
    """Workers have failed that the algorithm cannot do without. It cannot go on, but a new one can."""


def own_actor(_: Any) -> Any:
    """Return the handle of the worker on which this is called. RLlib keeps its own handles private."""
    return ray.get_runtime_context().current_actor


class Driven(WithoutLogFolder, Algorithm):
    weights: Arrays  # The learners' latest

    @property
    def ppo(self) -> Ppo:
        return self.config.learner_config_dict["ppo"]

    def iterate(self, fraction: float, seed: tuple[int, ...]) -> dict[str, float]:
        """Sample and learn once, a `fraction` of the way through the run, and return the figures."""
        raise NotImplementedError

    def scores(self, policy: Policy, queries: Sequence[Query]) -> list[float] | None:
        """Score a policy on the env runners, in any order, or return None to leave that to the driver."""
        return None

    def tensors(self) -> Tensors:
        return self.on_learners(tensors)[0]

    def on_learners(self, call: Callable[[Any], Any]) -> list[Any]:
        """Make a call on every learner, and return the results.

        If one fails, all are ended: the others would wait for its gradients, and RLlib's own call would wait for them.
        """
        if not self.config.num_learners:
            return [reply.get() for reply in self.learner_group.foreach_learner(call)]
        try:
            return ray.get([actor.apply.remote(call) for actor in self._learner_actors])
        except RayError as error:
            for actor in self._learner_actors:
                ray.kill(actor)
            cause = f"raised {error.cause!r}" if isinstance(error, RayTaskError) else "died"
            raise WorkersLostError(f"a learner {cause}") from error

    @cached_property
    def _learner_actors(self) -> list[Any]:
        replies = self.learner_group.foreach_learner(own_actor)
        if not all(reply.ok for reply in replies):
            raise WorkersLostError("a learner died")
        return [reply.get() for reply in replies]
