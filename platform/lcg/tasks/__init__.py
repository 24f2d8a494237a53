"""All that a task of your own needs. docs/tasks.md explains how to write one."""

from lcg.tasks.solutions import Solution, solve
from lcg.tasks.topology import Coloring, LocalColoring, RankReduction
from lcg_core.problem.network import Network
from lcg_envs.instance import DEFERRED, Instance, Step, Task

__all__ = [
    "DEFERRED",
    "Coloring",
    "Instance",
    "LocalColoring",
    "Network",
    "RankReduction",
    "Solution",
    "Step",
    "Task",
    "solve",
]
