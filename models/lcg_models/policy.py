"""A policy: a network's weights with their provenance, stored as safetensors and JSON. Never a pickle."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from hashlib import sha256
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import safetensors.numpy
from safetensors import SafetensorError

from lcg_core.errors import InputError, located
from lcg_core.families import Wireless
from lcg_core.problem.network import Ints
from lcg_core.runtime.atomic import atomic_folder, surviving_folder
from lcg_envs.batch import Batch
from lcg_envs.instance import Instance, Rules
from lcg_envs.transition import advance
from lcg_models.architecture import Architecture
from lcg_models.card import CARD_FILE, FORMAT, SHIPPED, WEIGHTS_FILE, Card, read_card
from lcg_models.compiled import Weights, stored_shapes
from lcg_models.inputs import ABSENT, Inputs, inputs_of
from lcg_models.migration import Arrays, with_all_inputs

if TYPE_CHECKING:
    from torch import nn

    from lcg_models.distribution import Choices
    from lcg_models.observation import Observation

AGREEMENT = 1e-4  # Logits that differ by this share of their range differ by rounding alone.


@dataclass(frozen=True, eq=False)
class Policy:
    """A policy of the default architecture loads and acts without torch, which takes seconds to import."""

    weights: Arrays
    card: Card

    @classmethod
    def of(cls, weights: Arrays, card: Card) -> Self:
        """Make a policy of weights from torch. Its card records whether the kernel computes what their layers do."""
        shape = card.architecture
        known = shape.architecture == "candidate" and _shapes(weights) == stored_shapes(
            shape.width, shape.layers, FORMAT
        )
        compiled = known and _kernel_agrees(cls(weights, card.model_copy(update={"compiled": True})))
        return cls(weights, card.model_copy(update={"compiled": compiled}))

    @property
    def current_weights(self) -> Arrays:
        """Return the weights in the shapes of today's network."""
        return with_all_inputs(self.weights) if self.card.runs_compiled else self.weights

    @cached_property
    def net(self) -> "nn.Module":
        """Build the torch network with these weights, ready for inference."""
        import torch

        net = self.card.architecture.build()
        net.load_state_dict({name: torch.tensor(array) for name, array in self.current_weights.items()})
        return net.eval()

    @cached_property
    def compiled(self) -> Weights | None:
        """Choose how the policy acts: through the compiled kernel, or else, where this is None, through torch."""
        shape = self.card.architecture
        return Weights.of(self.current_weights, shape.width, shape.layers) if self.card.runs_compiled else None

    def sample(self, inputs: Inputs, episodes: int) -> Ints:
        """Sample an action for each deferred message."""
        if self.compiled:
            return self.compiled.sample(inputs)
        choices, seen = self._choices(inputs, episodes)
        return choices.sample(seen.draws).numpy()

    def _choices(self, inputs: Inputs, episodes: int) -> tuple["Choices", "Observation"]:
        import torch

        from lcg_models.observation import Observation

        with torch.inference_mode():
            return self.net(seen := Observation.of(inputs, episodes, torch.device("cpu")))[0], seen

    @classmethod
    def untrained(cls, architecture: Architecture, seed: int = 0) -> Self:
        return cls.of(arrays_of(architecture.build(seed)), Card(architecture=architecture, seed=seed))

    @classmethod
    def load(cls, folder: Path = SHIPPED, allowed: Collection[str] = ()) -> Self:
        """Read and check a policy folder. It may name code of its own only as the user, or `allowed`, permits."""
        folder = surviving_folder(folder)
        card = read_card(folder)
        with located(folder):
            card.architecture.check_allowed(allowed)
        with located(folder / WEIGHTS_FILE):
            stored = (folder / WEIGHTS_FILE).read_bytes()
            if sha256(stored).hexdigest() != card.sha256:
                raise InputError(f"the policy is damaged: the checksum differs from that in {CARD_FILE}")
            try:
                weights = safetensors.numpy.load(stored)
            except (SafetensorError, KeyError, TypeError):
                weights = {}
            if _shapes(weights) != _expected_shapes(card):
                raise InputError("the policy is damaged: these are not its architecture's weights")
            if not all(np.isfinite(array).all() for array in weights.values()):
                raise InputError("the policy is damaged: some weights are not finite")
        return cls(weights, card)

    @staticmethod
    def cached(folder: Path | None = None) -> "Policy":
        """Load a policy, and read it again only when the folder's files have changed."""
        folder = surviving_folder(folder or SHIPPED)
        try:
            stamps = [(folder / name).stat() for name in (CARD_FILE, WEIGHTS_FILE)]
        except OSError:
            return Policy.load(folder)
        return _load(folder.absolute(), tuple((s.st_ino, s.st_mtime_ns, s.st_size) for s in stamps))

    def save(self, folder: Path) -> None:
        stored = safetensors.numpy.save(self.weights)
        card = self.card.model_copy(update={"sha256": sha256(stored).hexdigest()})
        with located(folder):
            if folder.exists() and any(f.name not in (CARD_FILE, WEIGHTS_FILE) for f in folder.iterdir()):
                raise InputError("this folder holds other files than a policy's, and would be replaced")
            with atomic_folder(folder) as draft:
                (draft / WEIGHTS_FILE).write_bytes(stored)
                (draft / CARD_FILE).write_text(card.model_dump_json(indent=1) + "\n", encoding="utf-8")


def arrays_of(net: "nn.Module") -> Arrays:
    """Copy a network's weights and buffers to the host."""
    return {name: tensor.cpu().numpy().copy() for name, tensor in net.state_dict().items()}


def _shapes(named: Mapping[str, Any]) -> dict[str, tuple[int, ...]]:
    return {name: tuple(array.shape) for name, array in named.items()}


def _expected_shapes(card: Card) -> dict[str, tuple[int, ...]]:
    if card.runs_compiled:
        return stored_shapes(card.architecture.width, card.architecture.layers, card.format)
    return _shapes(card.architecture.build().state_dict())


def _kernel_agrees(policy: Policy) -> bool:
    """Compare the kernel with torch's layers on an episode of each task, one step after its start."""
    network = Wireless().draw(rng := np.random.default_rng(0))
    asked = (
        Instance.coloring(network, 7),
        Instance.local_coloring(network, 8, 6),
        Instance.rank_reduction(network, 4, 2),
    )
    batch = Batch.begin(asked, range(len(asked)), Rules())
    advance(batch, rng.integers(7, size=len(batch.messages)))
    inputs, shape = inputs_of(batch), policy.card.architecture
    ours, theirs = (
        Weights.of(policy.weights, shape.width, shape.layers).logits(inputs),
        policy._choices(inputs, len(asked))[0],
    )
    offered = ours > ABSENT
    leads = [(logits - logits[:, :1])[offered] for logits in (ours, theirs.log_probabilities.numpy())]
    return bool(abs(leads[0] - leads[1]).max() <= AGREEMENT * np.ptp(leads[0]))


@lru_cache(maxsize=8)
def _load(folder: Path, version: object) -> Policy:
    return Policy.load(folder)
