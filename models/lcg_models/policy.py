"""A policy: a network's weights with their provenance, stored as safetensors and JSON. Never a pickle."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property, lru_cache
from hashlib import sha256
from pathlib import Path
from typing import TYPE_CHECKING, Self

import numpy as np
import safetensors.numpy
from safetensors import SafetensorError

from lcg_core.atomic import atomic_folder, surviving_folder
from lcg_core.errors import InputError, located
from lcg_core.network import Ints
from lcg_models.architecture import Architecture
from lcg_models.card import CARD_FILE, SHIPPED, WEIGHTS_FILE, Card, read_card
from lcg_models.compiled import Weights, stored_shapes
from lcg_models.inputs import Inputs
from lcg_models.migration import Arrays, with_all_inputs

if TYPE_CHECKING:
    from torch import nn


@dataclass(frozen=True, eq=False)
class Policy:
    """A policy of the default architecture loads and acts without torch, which takes seconds to import."""

    weights: Arrays
    card: Card

    @property
    def current_weights(self) -> Arrays:
        """Return the weights in the shapes of today's network."""
        return with_all_inputs(self.weights) if self.card.architecture.architecture == "candidate" else self.weights

    @cached_property
    def net(self) -> "nn.Module":
        """Build the torch network with these weights, ready for inference."""
        import torch

        net = self.card.architecture.build()
        net.load_state_dict({name: torch.tensor(array) for name, array in self.current_weights.items()})
        return net.eval()

    @cached_property
    def compiled(self) -> Weights | None:
        """Arrange the weights for the compiled network, which exists for the default architecture alone."""
        shape = self.card.architecture
        return (
            Weights.of(self.current_weights, shape.width, shape.layers) if shape.architecture == "candidate" else None
        )

    def sample(self, inputs: Inputs, episodes: int) -> Ints:
        """Sample an action for each deferred message."""
        if self.compiled:
            return self.compiled.sample(inputs)
        import torch

        from lcg_models.observation import Observation

        with torch.inference_mode():
            seen = Observation.of(inputs, episodes, torch.device("cpu"))
            return self.net(seen)[0].sample(seen.draws).numpy()

    @classmethod
    def untrained(cls, architecture: Architecture, seed: int = 0) -> Self:
        return cls(arrays_of(architecture.build(seed)), Card(architecture=architecture, seed=seed))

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
            if {name: array.shape for name, array in weights.items()} != _shapes(card):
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


def _shapes(card: Card) -> dict[str, tuple[int, ...]]:
    if (architecture := card.architecture).architecture == "candidate":
        return stored_shapes(architecture.width, architecture.layers, card.format)
    return {name: tuple(tensor.shape) for name, tensor in architecture.build().state_dict().items()}


@lru_cache(maxsize=8)
def _load(folder: Path, version: object) -> Policy:
    return Policy.load(folder)
