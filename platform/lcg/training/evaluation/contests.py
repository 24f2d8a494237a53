"""Turn what `lcg evaluate` is given into its sets of problems, and the entrants of each."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from lcg.cluster.storage import Location, local_file, shown
from lcg.solving.dispatch import load_policy
from lcg.solving.engines import ENGINES
from lcg.solving.options import Options
from lcg.solving.request import Request, requests_in
from lcg.tasks.loading import check_name, check_task, drawn, keys_of, name_and_keys, task_named
from lcg.tasks.sets import Given, fixed_set
from lcg.tasks.topology import BUILT_IN, TopologyTask
from lcg.training.evaluation.comparison import BASELINES, Entrant, Problems
from lcg.training.evaluation.datasets import sample
from lcg.training.lessons import own_lessons
from lcg_core.errors import InputError, located, validated
from lcg_core.families import FAMILIES, family_named
from lcg_envs.instance import Instance, Task
from lcg_formats.reading import ReadOptions
from lcg_models.architecture import Extras, check_allowed, imported
from lcg_models.policy import Policy


def policies_at(places: Sequence[str]) -> list[Entrant]:
    """A folder with another entrant's name must not share its row."""
    named = {shown(place): place for place in places if place != "shipped"}
    return [
        Entrant(f"./{name}" if name in ("shipped", *ENGINES) else name, load_policy(place))
        for name, place in named.items()
    ]


def entrants_for(
    problems: Problems, policies: Sequence[Entrant], baselines: Sequence[str | Callable[..., Any]]
) -> list[Entrant]:
    """Add the shipped policy where it can play, the usual baselines, and those that the user has named."""
    task = problems[0].task if isinstance(problems[0], Instance) else None
    for entrant in policies:
        if task is None and entrant.policy and any(entrant.policy.card.architecture.extras):
            raise InputError(
                f"{entrant.name}: this policy needs the inputs of its own task, so evaluate it with --task"
            )
    plays = task is None or not policies or (isinstance(task, TopologyTask) and not any(Extras.of([task])))
    entrants = [*policies, Entrant("shipped", load_policy(None))] if plays else list(policies)
    entrants += (
        [Entrant(name, baseline=call) for name, call in task.baselines().items()] if task else map(Entrant, BASELINES)
    )
    for name in baselines:
        if callable(name):
            entrants.append(Entrant(getattr(name, "__name__", repr(name)), baseline=name))
        elif name in ENGINES and name != "policy":
            entrants.append(Entrant(name))
        elif callable(call := imported(name)):
            entrants.append(Entrant(name, baseline=call))
        else:
            raise InputError(f"--baseline {name}: give an engine, or the import path of a function")
    return list({entrant.name: entrant for entrant in entrants}.values())


def stored_requests(location: Location, options: Mapping[str, Any], reading: Mapping[str, Any]) -> list[Request]:
    return list(requests_in(local_file(location), options, **reading))


def family_requests(text: str, count: int, options: Mapping[str, Any]) -> list[Request]:
    """Draw the networks that `lcg generate` would, which training and validation never see."""
    with located(f"--family {text}"):
        name, keys = name_and_keys(text)
        if name not in FAMILIES:
            raise InputError(f"choose from {', '.join(FAMILIES)}")
        if not isinstance(chromatic := keys.pop("chromatic", 0), int) or chromatic < 0:
            raise InputError("chromatic is a whole number")
        networks = sample(family_named(name, keys), count, options["seed"], chromatic or None)
        return [Request(network, Options(**options)) for network in networks]


def named_tasks(given: Sequence[str | Task], files: Sequence[Location]) -> dict[str, Task]:
    """Make and check each task. A built-in one needs no networks of its own if it is to read `files`."""
    tasks = {}
    for one in given:
        with located(f"--task {(label := one if isinstance(one, str) else repr(one))}"):
            name = (keys := keys_of(one)).pop("task")
            kind = BUILT_IN.get(check_name(name)) or imported(name)
            if files and isinstance(kind, type) and issubclass(kind, TopologyTask) and not keys.get("networks"):
                keys["files"] = [local_file(file) for file in files]
            tasks[label] = task_named(name, keys)
    return tasks


def trained_tasks(name: str, policy: Policy) -> dict[str, Task]:
    """Return the tasks of the user's own that a policy was trained on, if the user allows their code."""
    with located(name):
        lessons = own_lessons(policy.card.configuration)
        for lesson in lessons:
            with located("without --task"):
                check_allowed("task", lesson.task)
        return {f"{one.task} ({i})" if len(lessons) > 1 else one.task: one.build() for i, one in enumerate(lessons)}


def task_sets(
    tasks: Mapping[str, Task], fixed: Mapping[str, Given], reading: Mapping[str, Any], count: int, seed: int
) -> dict[str, list[Instance]]:
    """Have each task read each fixed set. Without any, it draws from seeds that training and validation never use."""
    sets = {}
    for name, task in tasks.items():
        with located(name):
            for place, given in fixed.items():
                label = f"{place} as {name}" if len(tasks) > 1 else place
                sets[label] = fixed_set(task, given, validated(ReadOptions, reading))
            if not fixed:
                sets[name] = [drawn(task, np.random.default_rng([seed, number, 0xDA7A])) for number in range(count)]
                check_task(sets[name][0])
    return sets
