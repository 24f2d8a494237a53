"""The table of engines. A new engine is a module with a function of the type `Run`, and a row here.

The rows name their functions by import path, so that listing the engines loads none of them.
"""

from dataclasses import dataclass
from typing import Literal

USUAL_SAMPLES, MAX_SAMPLES = 20, 1_000_000


@dataclass(frozen=True)
class Engine:
    """`run` is the import path of a `lcg.solving.engines.interface.Run`, and the other fields say what it needs."""

    run: str
    policy: Literal["always", "if named", "never"] = "never"  # When it is given a policy
    several_antennas: bool = True
    together: bool = False  # Whether it works on all of its problems at once, rather than on each in turn


ENGINES = {
    "auto": Engine("lcg.solving.engines.portfolio:auto", policy="if named"),
    "policy": Engine("lcg.solving.engines.policy:run", policy="always", together=True),
    "search": Engine("lcg.solving.engines.portfolio:search"),
    "exact": Engine("lcg.solving.engines.portfolio:exact", several_antennas=False),
    "sli": Engine("lcg.solving.engines.baselines:sli"),
    "tabucol": Engine("lcg.solving.engines.baselines:tabucol"),
}


def patient_samples(messages: int) -> int:
    """Return the episodes after which to give a target up. So a small network ends early, and a large one on time."""
    return min(max(USUAL_SAMPLES, messages**3 // 1000), MAX_SAMPLES)
