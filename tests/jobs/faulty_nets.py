"""Networks of a user's own, each with one fault."""

import os
import threading
from pathlib import Path

import torch
from sage_net import SageNet
from torch import distributed, nn


class Fragile(SageNet):
    def forward(self, seen):
        if self.training and self.embed.out_features == 9:
            raise ValueError("this width does not learn")
        return super().forward(seen)


class OutOfMemoryOnce(SageNet):
    def forward(self, seen):
        if distributed.is_initialized() and distributed.get_rank() and not (flag := Path(os.environ["FLAG"])).exists():
            flag.touch()
            raise MemoryError("on the second learner")
        return super().forward(seen)


class Full(SageNet):
    def forward(self, seen):
        if threading.current_thread().name == "_LearnerThread":
            raise MemoryError("the GPU is full")
        return super().forward(seen)


class NanGradient(SageNet):
    def forward(self, seen):
        choices, values = super().forward(seen)
        return choices, (values * 0).square().sqrt()


class NanValues(SageNet):
    def forward(self, seen):
        choices, values = super().forward(seen)
        return choices, values * torch.nan


class ColumnOfValues(SageNet):
    def forward(self, seen):
        choices, values = super().forward(seen)
        return choices, values[:, None]


class NoValues(SageNet):
    def forward(self, seen):
        return super().forward(seen)[0]


class ColumnOfLogits(SageNet):
    def __init__(self, width, layers):
        super().__init__(width, layers)
        self.defer = nn.Sequential(self.defer, nn.Unflatten(1, (1, 1)))


class Lazy(SageNet):
    def __init__(self, width, layers):
        super().__init__(width, layers)
        self.embed = nn.LazyLinear(width)


class Dropping(SageNet):
    def __init__(self, width, layers):
        super().__init__(width, layers)
        self.embed = nn.Sequential(self.embed, nn.Dropout())
