"""RLlib's PPO learner, with the ratio clipped for each message."""

from typing import Any

import torch
from ray.rllib.algorithms.ppo.torch.ppo_torch_learner import PPOTorchLearner
from ray.rllib.connectors.connector_v2 import ConnectorV2
from ray.rllib.core import DEFAULT_MODULE_ID
from ray.rllib.core.columns import Columns
from torch import Tensor, nn

from lcg.training.module import ENTROPY, MESSAGE_LOGP, OWNER, PLACE, Tensors


class RealStepsShuffled(ConnectorV2):
    """Runs after advantages are estimated.

    It drops the step that RLlib adds to each episode, which would skew their standardisation and may have
    nothing deferred. It shuffles too: RLlib cuts the first epoch's minibatches from consecutive steps.
    """

    def __call__(self, *, batch: dict[str, Tensors], **_: Any) -> dict[str, Tensors]:
        columns = batch[DEFAULT_MODULE_ID]
        real = columns[Columns.LOSS_MASK].nonzero()[:, 0]
        real = real[torch.randperm(len(real), device=real.device)]
        needed = Columns.OBS, Columns.ACTIONS, MESSAGE_LOGP, Columns.ADVANTAGES, Columns.VALUE_TARGETS
        kept = {name: columns[name][real] for name in needed}
        advantages = kept[Columns.ADVANTAGES]
        kept[Columns.ADVANTAGES] = (advantages - advantages.mean()) / (advantages.std(correction=0) + 1e-6)
        return {DEFAULT_MODULE_ID: kept}


class DeferralLearner(PPOTorchLearner):
    """The ratio of a whole action is a product over dozens of messages, and would always be clipped.

    So each deferred message has its own ratio, with the advantage of its step.
    """

    entropy_weight = 0.0

    def build(self) -> None:
        super().build()
        self._learner_connector.append(RealStepsShuffled())
        torch.set_num_threads(self.config.learner_config_dict["threads"])

    def compute_loss_for_module(self, *, module_id: str, config: Any, batch: Tensors, fwd_out: Tensors) -> Tensor:
        owner = fwd_out[OWNER]
        ratio = (fwd_out[MESSAGE_LOGP] - batch[MESSAGE_LOGP][owner, fwd_out[PLACE]]).exp()
        advantage = batch[Columns.ADVANTAGES][owner]
        clipped = ratio.clamp(1 - config.clip_param, 1 + config.clip_param)
        surrogate = torch.minimum(ratio * advantage, clipped * advantage).mean()
        entropy = fwd_out[ENTROPY].mean()
        value_loss = (fwd_out[Columns.VF_PREDS] - batch[Columns.VALUE_TARGETS]).square().mean()
        losses = {"policy_loss": -surrogate, "vf_loss": value_loss, "entropy": entropy}
        self.metrics.log_dict({name: loss.item() for name, loss in losses.items()}, key=module_id, window=1)
        return -surrogate - self.entropy_weight * entropy + config.vf_loss_coeff * value_loss

    @property
    def net(self) -> nn.Module:
        return self.module[DEFAULT_MODULE_ID].unwrapped().net

    def anneal(self, lr: float, entropy_weight: float) -> None:
        """RLlib's schedules follow steps sampled; ours may follow the clock."""
        self.entropy_weight = entropy_weight
        for group in self.get_optimizer().param_groups:
            group["lr"] = lr

    def tensors(self) -> dict[str, Tensor]:
        """The weights as `weights/NAME`, and Adam's state as `exp_avg/NAME` and so on."""
        state = self.get_optimizer().state
        return {
            f"{kind}/{name}": tensor.detach().cpu().clone()
            for name, weights in self.net.named_parameters()
            for kind, tensor in {"weights": weights, **state.get(weights, {})}.items()
        }

    def load_tensors(self, tensors: dict[str, Tensor]) -> None:
        self.net.load_state_dict(weights_of(tensors))
        optimizer = self.get_optimizer()
        state: dict[int, dict[str, Tensor]] = {}
        position = {name: i for i, (name, _) in enumerate(self.net.named_parameters())}
        for key, tensor in tensors.items():
            kind, _, name = key.partition("/")
            if kind != "weights":
                state.setdefault(position[name], {})[kind] = tensor.clone()
        optimizer.load_state_dict(optimizer.state_dict() | {"state": state})


def weights_of(tensors: dict[str, Tensor]) -> dict[str, Tensor]:
    return {key.removeprefix("weights/"): t for key, t in tensors.items() if key.startswith("weights/")}
