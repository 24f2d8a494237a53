"""A policy: a network's weights with their provenance, stored as safetensors and JSON. Never a pickle."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from hashlib import sha256
from pathlib import Path
from typing import Self, cast

import safetensors.torch
import torch
from safetensors import SafetensorError
from torch import nn

from lcg_core.atomic import atomic_folder, surviving_folder
from lcg_core.errors import InputError, located
from lcg_models.architecture import Architecture
from lcg_models.candidate_net import CandidateNet
from lcg_models.card import CARD_FILE, SHIPPED, WEIGHTS_FILE, Card, read_card
from lcg_models.compiled import Weights


@dataclass(frozen=True, eq=False)
class Policy:
    net: nn.Module
    card: Card

    @cached_property
    def compiled(self) -> Weights | None:
        """A copy of the weights for the fast way to solve, if that suits this network."""
        suits = isinstance(self.net, CandidateNet) and next(self.net.parameters()).is_cpu
        return Weights.of(cast(CandidateNet, self.net)) if suits else None

    @classmethod
    def untrained(cls, architecture: Architecture, seed: int = 0) -> Self:
        with torch.random.fork_rng(devices=[]):
            torch.manual_seed(seed)
            return cls(architecture.build(), Card(architecture=architecture, seed=seed))

    @classmethod
    def load(cls, folder: Path = SHIPPED) -> Self:
        folder = surviving_folder(folder)
        card = read_card(folder)
        with located(folder / WEIGHTS_FILE):
            stored = (folder / WEIGHTS_FILE).read_bytes()
            if sha256(stored).hexdigest() != card.sha256:
                raise InputError(f"the policy is damaged: the checksum differs from that in {CARD_FILE}")
            net = cls.untrained(card.architecture).net
            try:
                net.load_state_dict(safetensors.torch.load(stored))
            except (SafetensorError, RuntimeError):
                raise InputError("the policy is damaged: these are not its architecture's weights") from None
            if not all(weights.isfinite().all() for weights in net.parameters()):
                raise InputError("the policy is damaged: some weights are not finite")
        return cls(net, card)

    @staticmethod
    def cached(folder: Path | None = None) -> "Policy":
        """As `load`, but read again only when the folder's files have changed."""
        folder = surviving_folder(folder or SHIPPED)
        try:
            stamps = [(folder / name).stat() for name in (CARD_FILE, WEIGHTS_FILE)]
        except OSError:
            return Policy.load(folder)
        return _load(folder.absolute(), tuple((s.st_ino, s.st_mtime_ns, s.st_size) for s in stamps))

    def save(self, folder: Path) -> None:
        stored = safetensors.torch.save({name: w.cpu() for name, w in self.net.state_dict().items()})
        card = self.card.model_copy(update={"sha256": sha256(stored).hexdigest()})
        with located(folder):
            if folder.exists() and any(f.name not in (CARD_FILE, WEIGHTS_FILE) for f in folder.iterdir()):
                raise InputError("this folder holds other files than a policy's, and would be replaced")
            with atomic_folder(folder) as draft:
                (draft / WEIGHTS_FILE).write_bytes(stored)
                (draft / CARD_FILE).write_text(card.model_dump_json(indent=1) + "\n", encoding="utf-8")


@lru_cache(maxsize=8)
def _load(folder: Path, version: object) -> Policy:
    return Policy.load(folder)
