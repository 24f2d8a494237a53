"""A check that a user's own network keeps to the interface, which is made before any worker starts."""

import logging
from collections.abc import Sequence

import torch
from torch import Tensor, nn

from lcg_core.errors import InputError, located
from lcg_envs.batch import Batch
from lcg_envs.instance import Instance, Rules
from lcg_models.architecture import Architecture
from lcg_models.distribution import Choices
from lcg_models.observation import Observation
from lcg_models.task_inputs import all_inputs

logger = logging.getLogger("lcg")


def check_interface(architecture: Architecture, instances: Sequence[Instance]) -> None:
    """Run the network on the first step of each instance. An error that its own code raises keeps its traceback."""
    net = architecture.build()
    inputs = all_inputs(Batch.begin(instances, range(len(instances)), Rules()), instances, architecture.extras)
    seen = Observation.of(inputs, len(instances), torch.device("cpu"))
    with located(architecture.architecture):
        if any(map(nn.parameter.is_lazy, net.parameters())):
            raise InputError("give each layer its input size, because lazy layers have no weights to send")
        acting, learning = (_log_probabilities(net.train(training), seen) for training in (False, True))
    if not torch.allclose(acting, learning, atol=1e-4):
        logger.warning(
            "%s acts otherwise than it learns, as with dropout or batch normalisation. That distorts PPO's ratio",
            architecture.architecture,
        )


@torch.no_grad()
def _log_probabilities(net: nn.Module, seen: Observation) -> Tensor:
    match net(seen):
        case Choices(log_probabilities=log_probabilities), Tensor() as values:
            if values.shape != (seen.episodes,):
                raise InputError(f"the values must have shape (E,) = ({seen.episodes},), not {tuple(values.shape)}")
            if log_probabilities.isnan().any() or not values.isfinite().all():
                raise InputError("some logits or values are not finite")
            return log_probabilities
    raise InputError("forward must return Choices and a tensor of values")
