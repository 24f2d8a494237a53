"""Find a task by its name, and check that it keeps to the interface before any worker starts."""

from collections.abc import Mapping
from dataclasses import replace
from difflib import get_close_matches
from inspect import signature
from typing import Any

import numpy as np
from numpy.random import Generator

from lcg.tasks.topology import BUILT_IN
from lcg_core.errors import InputError, located, validated
from lcg_core.problem.network import Network
from lcg_envs.batch import Batch
from lcg_envs.instance import Instance, Rules, Task
from lcg_envs.transition import advance
from lcg_models.architecture import imported, is_import_path
from lcg_models.inputs import inputs_of

METHODS = ("draw", "defer", "reward", "inputs", "check", "score", "baselines")
LEAST_LIKENESS = 0.9  # This takes in one letter too many or too few.
TRIAL_STEPS = 8


def check_name(name: str) -> str:
    if name not in BUILT_IN and not is_import_path(name):
        raise InputError(f"give {', '.join(BUILT_IN)} or a class such as my_package.MyTask, not {name!r:.60}")
    return name


def task_named(name: str, keys: Mapping[str, Any]) -> Task:
    """Make a built-in task, or one of the class at an import path. Importing that runs its code."""
    kind = BUILT_IN.get(check_name(name)) or imported(name)
    if not (isinstance(kind, type) and issubclass(kind, Task)):
        raise InputError(f"{name} is not a subclass of lcg.tasks.Task")
    with located(name):
        _check_methods(kind)
        if kind.overrides("inputs") != bool(kind.extra_inputs):
            raise InputError("a method 'inputs' and the number 'extra_inputs' go together")
        return validated(kind, keys)


def _check_methods(kind: type[Task]) -> None:
    """Refuse a method that takes other arguments than the interface gives, or that misspells one which is missing."""
    own = [name for name in dir(kind) if not hasattr(Task, name)]
    for method in METHODS:
        given = list(signature(getattr(Task, method)).parameters)
        try:
            signature(getattr(kind, method)).bind(*given)
        except TypeError:
            raise InputError(f"'{method}' must be a method that takes ({', '.join(given)})") from None
        if not kind.overrides(method) and (close := get_close_matches(method, own, 1, LEAST_LIKENESS)):
            raise InputError(f"its method {close[0]!r} is never called: did you mean {method!r}?")


def drawn(task: Task, rng: Generator) -> Instance:
    """Draw an instance that knows its task."""
    if not (isinstance(instance := task.draw(rng), Instance) and isinstance(instance.network, Network)):
        raise InputError(f"'draw' must return an Instance of a Network, not {instance!r:.60}")
    return replace(instance, task=task)


def check_task(instance: Instance) -> None:
    """Call every method of an instance's task, in a few random steps. An error of its own keeps its traceback."""
    task, rng = instance.task, np.random.default_rng(0)
    batch = Batch.begin([instance], [0], Rules(steps=TRIAL_STEPS))
    while batch.episodes["running"][0]:
        inputs_of(batch, [instance], task.extra_inputs)
        advance(batch, rng.integers(instance.candidates + 1, size=len(batch.messages)), instances=[instance])
    if not isinstance(valid := task.check(instance, choices := (batch.choices(0) - 1).clip(0)), bool | np.bool_):
        raise InputError(f"'check' must return True or False, not {valid!r:.60}")
    instance.score(choices)
