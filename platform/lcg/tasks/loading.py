"""Find a task by its name, and check that it keeps to the interface before any worker starts."""

from collections.abc import Mapping
from dataclasses import replace
from difflib import SequenceMatcher
from inspect import signature
from typing import Any

import numpy as np
from numpy.random import Generator

from lcg.settings import parse_yaml
from lcg.tasks.topology import BUILT_IN
from lcg_core.errors import InputError, located, validated
from lcg_core.problem.network import Network
from lcg_envs.batch import Batch
from lcg_envs.instance import Instance, Rules, Task
from lcg_envs.transition import advance
from lcg_models.architecture import Extras, imported, is_import_path, path_of
from lcg_models.task_inputs import all_inputs

METHODS = ("draw", "from_request", "defer", "reward", "inputs", "edge_inputs", "check", "score", "baselines")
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
        task = validated(kind, keys)
        for method in ("inputs", "edge_inputs"):
            if kind.overrides(method) != bool(getattr(task, f"extra_{method}")):
                raise InputError(f"a method '{method}' and the number 'extra_{method}' go together")
        if task.score_mode not in (None, "min", "max"):
            raise InputError(f"score_mode is 'min' or 'max', not {task.score_mode!r:.40}")
        return task


def keys_of(task: str | Task | type[Task]) -> dict[str, Any]:
    """Return the lesson's keys for a task, its class, or the text NAME:KEY=VALUE,... of a command line."""
    if isinstance(task, str):
        name, keys = name_and_keys(task)
        return keys | {"task": name}
    kind, keys = (task, {}) if isinstance(task, type) else (type(task), task.model_dump(mode="json", by_alias=True))
    return keys | {"task": next((name for name, one in BUILT_IN.items() if one is kind), None) or path_of(kind)}


def name_and_keys(text: str) -> tuple[str, dict[str, Any]]:
    """Read NAME:KEY=VALUE,... A value is spelt as in YAML."""
    name, _, listed = text.partition(":")
    return name, parse_yaml("{" + listed.replace("=", ": ") + "}")


def _check_methods(kind: type[Task]) -> None:
    """Refuse a method that takes other arguments than the interface gives, or that misspells one which it inherits."""
    own = [name for name in dir(kind) if not hasattr(Task, name)]
    if close := [name for name in (*own, *kind.model_fields) if _misspells(name, "score_mode")]:
        raise InputError(f"its {close[0]!r} is never read: did you mean 'score_mode'?")
    for method in METHODS:
        given = list(signature(getattr(Task, method)).parameters)
        try:
            signature(getattr(kind, method)).bind(*given)
        except TypeError:
            raise InputError(f"'{method}' must be a method that takes ({', '.join(given)})") from None
        parent = next(one for one in kind.__mro__ if method in vars(one))
        if close := [name for name in own if _misspells(name, method) and not hasattr(parent, name)]:
            raise InputError(f"its method {close[0]!r} is never called: did you mean {method!r}?")


def _misspells(name: str, meant: str) -> bool:
    """Say whether a name differs from another only by its case, the order of its letters, or about one letter."""
    alike = SequenceMatcher(None, name.lower(), meant).ratio() >= LEAST_LIKENESS
    return name != meant and (alike or sorted(name.lower()) == sorted(meant))


def drawn(task: Task, rng: Generator) -> Instance:
    return adopted(task, task.draw(rng), "draw")


def adopted(task: Task, instance: Any, source: str) -> Instance:
    """Check what a `source` gave, and return it as an instance that knows its task."""
    if not (isinstance(instance, Instance) and isinstance(instance.network, Network)):
        raise InputError(f"'{source}' must return an Instance of a Network, not {instance!r:.60}")
    return replace(instance, task=task)


def check_task(instance: Instance, steps: int = TRIAL_STEPS) -> None:
    """Call every method of an instance's task, in a few random steps. An error of its own keeps its traceback."""
    task, rng = instance.task, np.random.default_rng(0)
    batch = Batch.begin([instance], [0], Rules(steps=steps))
    while batch.episodes["running"][0]:
        all_inputs(batch, [instance], Extras.of([task]))
        advance(batch, rng.integers(instance.candidates + 1, size=len(batch.messages)), instances=[instance])
    if not isinstance(valid := task.check(instance, choices := (batch.choices(0) - 1).clip(0)), bool | np.bool_):
        raise InputError(f"'check' must return True or False, not {valid!r:.60}")
    instance.score(choices)
