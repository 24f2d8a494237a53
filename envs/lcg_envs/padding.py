"""The largest instance that a run has room for."""

from typing import NamedTuple

from lcg_envs.instance import Instance


class Padding(NamedTuple):
    messages: int
    candidates: int

    def fits(self, instance: Instance) -> bool:
        return instance.graph.messages <= self.messages and instance.candidates <= self.candidates
