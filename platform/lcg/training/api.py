"""`lcg.train`. It checks the configuration before it loads torch and Ray, which take seconds."""

import os
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from lcg.cluster.connection import NO_AUTO_INIT
from lcg.cluster.storage import Location, shown
from lcg.training.folder import POLICY
from lcg.training.recipes import Recipe, load_config
from lcg.training.standing import Standing
from lcg_core.text.wording import counted

Callback = Callable[[dict[str, float]], object]


@dataclass(frozen=True)
class Run:
    """`policy` is the folder of the best policy, and `history` has the figures of each validation."""

    policy: str
    score: float | None
    unsolved: int
    best_iteration: int
    iterations: int
    steps: int
    seconds: float
    history: list[dict[str, Any]]

    def __str__(self) -> str:
        best = Standing(self.score, self.unsolved)
        return (
            f"{counted(self.iterations, 'iteration')} and {self.steps:,} steps in {self.seconds:.0f} s.\n"
            f"The best policy, from iteration {self.best_iteration:,}, scores {best} on validation.\n"
            f"It is in {shown(self.policy)}."
        )


class RunInterrupted(KeyboardInterrupt):
    """A signal stopped the run before its end. It is saved, and the message says how far it came."""


class NothingLearnedError(TimeoutError):
    """The time limit ran out during set-up."""


def train(
    config: Recipe | None = None,
    *,
    out: Location,
    iterations: int | None = None,
    time_limit: float | None = None,
    resume: bool = False,
    auto_resume: bool = False,
    settings: Mapping[str, Any] | None = None,
    callback: Callback | None = None,
) -> Run:
    """Train as `lcg train` does. `config` may also be a dictionary, in which tasks and networks may be objects.

    `settings` has dotted keys, as `ppo.lr`. `callback` gets the figures of each iteration.
    """
    began, limits = time.monotonic(), {"iterations": iterations, "time_limit": time_limit}
    changes = dict(settings or {}) | {name: limit for name, limit in limits.items() if limit is not None}
    chosen = None if resume and config is None else load_config(config or "default", changes)

    os.environ.update(NO_AUTO_INIT)
    from lcg.training import run

    resume = resume or (auto_resume and run.has_checkpoint(out))
    chosen = chosen or run.stored_config(out, changes)
    done = run.train(chosen, out, resume, callback, began)
    counts = done.best_iteration, done.iteration, done.steps, done.seconds
    result = Run(inside(out, POLICY), done.best_score, done.best_unsolved, *counts, done.history)
    if not chosen.ends_by(done.iteration, done.seconds):
        raise RunInterrupted(result)
    if not done.iteration and chosen.iterations != 0:
        raise NothingLearnedError("the time limit ran out during set-up, so nothing was learned: raise it, and resume")
    return result


def inside(out: Location, name: str) -> str:
    """Name a file in a folder. A URI keeps its query."""
    folder, mark, query = str(out).partition("?") if "://" in str(out) else (str(out), "", "")
    return f"{folder.rstrip('/')}/{name}{mark}{query}"
