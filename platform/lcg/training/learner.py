"""RLlib's PPO learner, with the ratio clipped for each message."""

import random
import time
from contextlib import suppress
from dataclasses import replace
from typing import Any

import ray
import torch
from ray.exceptions import RayError
from ray.rllib.algorithms.ppo.torch.ppo_torch_learner import PPOTorchLearner
from ray.rllib.core import DEFAULT_MODULE_ID
from ray.rllib.core.columns import Columns
from ray.rllib.core.learner.torch.torch_learner import TorchLearner
from torch import Tensor, nn

from lcg.training.experience import DEFERRED, Experience
from lcg.training.module import ENTROPY, Tensors
from lcg_models.migration import Arrays
from lcg_models.policy import arrays_of

FIGURES = ("policy_loss", "vf_loss", "entropy", "kl", "clipped_share", "explained_variance")
BETAS = (0.9, 0.95)  # With Adam's usual 0.999, the large first gradients would damp a thousand updates.
WARM_UP_UPDATES = 16  # At the full rate from the start, the values swing so far that they spoil the first iterations.


def losses(batch: Tensors, outputs: Tensors, clip: float, equal_steps: bool) -> Tensor:
    """Return the `FIGURES`. A whole action's ratio is a product over dozens of messages, and would always be clipped.

    So each deferred message has its own ratio, with the advantage of its step, clipped to a factor of 1 + `clip` either
    way. With `equal_steps`, it counts in the loss by one over the messages deferred at that step. Otherwise the first
    steps on a large network, with hundreds of messages behind one advantage, drown the later ones in noise.
    """
    step_of, targets = batch[Columns.OBS].owner, batch[Columns.VALUE_TARGETS]
    log_ratio = outputs[Columns.ACTION_LOGP] - batch[Columns.ACTION_LOGP]
    ratio, advantage = log_ratio.exp(), batch[Columns.ADVANTAGES][step_of]
    clipped = ratio.clamp(1 / (1 + clip), 1 + clip)
    shares = batch[DEFERRED][step_of] ** (-1 if equal_steps else 0)
    shares = shares / shares.sum()
    policy_loss = -torch.minimum(ratio * advantage, clipped * advantage) @ shares
    errors = outputs[Columns.VF_PREDS] - targets
    with torch.no_grad():
        kl, clipped_share = (ratio - 1 - log_ratio) @ shares, (ratio != clipped).float() @ shares
        explained = 1 - errors.var(correction=0) / (targets.var(correction=0) + 1e-8)
    return torch.stack([policy_loss, errors.square().mean(), outputs[ENTROPY] @ shares, kl, clipped_share, explained])


class FiniteGradients(TorchLearner):
    """Gradients that are not finite count as zero, and the learner can tell whether it has had any others."""

    def build(self) -> None:
        self._gradient_norms: list[Tensor] = []  # NaN where not finite
        super().build()

    def postprocess_gradients(self, gradients_dict: Tensors) -> Tensors:
        """Clip the gradients in place, and zero them if any is not finite. RLlib's own test reads each one back."""
        norm = nn.utils.clip_grad_norm_(_net(self).parameters(), self.config.grad_clip)
        self._gradient_norms.append(norm.where(norm.isfinite(), torch.nan))
        for gradient in gradients_dict.values():
            if gradient is not None:
                gradient.nan_to_num_(0, 0, 0)
        return gradients_dict

    def gradient_figures(self) -> dict[str, float]:
        """Return the mean of the finite norms since the last call. That is NaN if none was finite."""
        norms, self._gradient_norms = self._gradient_norms, []
        return {"gradient_norm": torch.stack(norms).nanmean().item()} if norms else {}


class DeferralLearner(FiniteGradients, PPOTorchLearner):
    """From a minibatch's arrival on the device to the optimiser's step, the learner reads nothing back to the host."""

    def build(self) -> None:
        super().build()
        self._pieces: list[Experience] = []
        self._order = random.Random(self.config.seed)
        self._figures: list[Tensor] = []
        self._entropy_weight = 0.0

    def receive(self, share: list[tuple[Any, slice]]) -> int:
        """Fetch the pieces for the next update, and count those that were not lost with their runners."""
        self._pieces = []
        for pieces, wanted in share:
            with suppress(RayError):
                self._pieces += (ray.get(pieces) if isinstance(pieces, ray.ObjectRef) else pieces)[wanted]
        return len(self._pieces)

    def learn(self, minibatches: int, lr: float, entropy_weight: float) -> dict[str, float]:
        """Learn from what was received, and return the figures. Learners wait for each other at every minibatch.

        The caller gives the rate, because RLlib's schedules follow steps sampled, and ours may follow the clock.
        """
        began, self._entropy_weight, self._figures = time.monotonic(), entropy_weight, []
        pieces, self._pieces = self._pieces, []
        groups = (Experience.joined(pieces[i % len(pieces) :: minibatches]) for i in range(minibatches))
        batches = [group.minibatch(self.device) for group in groups]
        updates = max((int(state["step"]) for state in self.get_optimizer().state.values()), default=0)
        for _ in range(self.config.num_epochs):
            for batch in batches:
                updates += 1
                set_lr(self, rate := lr * min(1, updates / WARM_UP_UPDATES))
                # An observation keeps what a network derives from it, so each step takes a copy that it then lets go.
                self.update(batch={DEFAULT_MODULE_ID: batch | {Columns.OBS: replace(batch[Columns.OBS])}})
            self._order.shuffle(batches)
        means = dict(zip(FIGURES, torch.stack(self._figures).mean(dim=0).tolist(), strict=True))
        return means | self.gradient_figures() | {"lr": rate, "learner_seconds": time.monotonic() - began}

    def update(self, batch: dict[str, Tensors]) -> None:
        """Take one step. RLlib's own update slices a table and logs metrics, which all count as serial time."""
        loss = self.compute_losses(fwd_out=self.module.forward_train(batch), batch=batch)
        self.apply_gradients(self.postprocess_gradients(self.compute_gradients(loss)))

    def configure_optimizers_for_module(self, module_id: str, config: Any = None) -> None:
        params = self.get_parameters(self.module[module_id])
        optimizer = torch.optim.Adam(params, betas=BETAS, fused=True)
        self.register_optimizer(module_id=module_id, optimizer=optimizer, params=params, lr_or_lr_schedule=config.lr)

    def compute_loss_for_module(self, *, module_id: str, config: Any, batch: Tensors, fwd_out: Tensors) -> Tensor:
        terms = losses(batch, fwd_out, config.clip_param, config.learner_config_dict["ppo"].equal_steps)
        self._figures.append(terms.detach())
        return terms[0] + config.vf_loss_coeff * terms[1] - self._entropy_weight * terms[2]

    def apply_gradients(self, gradients_dict: Tensors) -> None:
        self.get_optimizer().step()


# These serve any of RLlib's torch learners whose module has a `net`.


def _net(learner: Any) -> nn.Module:
    return learner.module[DEFAULT_MODULE_ID].unwrapped().net


def set_lr(learner: Any, lr: float) -> None:
    for group in learner.get_optimizer().param_groups:
        group["lr"] = lr


def weights(learner: Any) -> Arrays:
    return arrays_of(_net(learner))


def tensors(learner: Any) -> dict[str, Tensor]:
    """Return the weights as `weights/NAME`, and Adam's state as `exp_avg/NAME` and so on."""
    state = learner.get_optimizer().state
    named = {f"weights/{name}": tensor for name, tensor in _net(learner).state_dict().items()}
    for name, parameter in _net(learner).named_parameters():
        named |= {f"{kind}/{name}": tensor for kind, tensor in state.get(parameter, {}).items()}
    return {name: tensor.detach().cpu().clone() for name, tensor in named.items()}


def set_up(learner: Any, stored: dict[str, Tensor], threads: int) -> None:
    """Give a learner its threads, and the `tensors` of a checkpoint."""
    torch.set_num_threads(threads)
    _net(learner).load_state_dict(weights_of(stored))
    optimizer = learner.get_optimizer()
    state: dict[int, dict[str, Tensor]] = {}
    position = {name: i for i, (name, _) in enumerate(_net(learner).named_parameters())}
    for key, tensor in stored.items():
        kind, _, name = key.partition("/")
        if kind != "weights":
            state.setdefault(position[name], {})[kind] = tensor.clone()
    optimizer.load_state_dict(optimizer.state_dict() | {"state": state})


def weights_of(stored: dict[str, Tensor]) -> dict[str, Tensor]:
    return {key.removeprefix("weights/"): t for key, t in stored.items() if key.startswith("weights/")}
