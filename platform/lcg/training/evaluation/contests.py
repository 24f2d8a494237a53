"""Turn what `lcg evaluate` is given into its sets of problems, and the entrants of each."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from lcg.cluster.storage import local_file, shown
from lcg.settings import parse_yaml
from lcg.solving.dispatch import load_policy
from lcg.solving.engines import ENGINES
from lcg.solving.options import Options
from lcg.solving.request import Request, requests_in
from lcg.tasks.loading import check_task, drawn, task_named
from lcg.tasks.topology import TopologyTask
from lcg.training.evaluation.comparison import BASELINES, Entrant, Problems
from lcg.training.evaluation.datasets import sample
from lcg.training.lessons import Lesson
from lcg_core.errors import InputError, located, validated
from lcg_core.families import FAMILIES, family_named
from lcg_envs.instance import Instance, Task
from lcg_models.architecture import check_allowed, imported
from lcg_models.policy import Policy


def policies_at(places: Sequence[str]) -> list[Entrant]:
    """A folder with another entrant's name must not share its row."""
    named = {shown(place): place for place in places if place != "shipped"}
    return [
        Entrant(f"./{name}" if name in ("shipped", *ENGINES) else name, load_policy(place))
        for name, place in named.items()
    ]


def entrants_for(problems: Problems, policies: Sequence[Entrant], baselines: Sequence[str]) -> list[Entrant]:
    """Add the shipped policy where it can play, the usual baselines, and those that the user has named."""
    task = problems[0].task if isinstance(problems[0], Instance) else None
    for entrant in policies:
        if task is None and entrant.policy and entrant.policy.card.architecture.extra_inputs:
            raise InputError(
                f"{entrant.name}: this policy needs the inputs of its own task, so evaluate it with --task"
            )
    plays = task is None or not policies or (isinstance(task, TopologyTask) and not task.extra_inputs)
    entrants = [*policies, Entrant("shipped", load_policy(None))] if plays else list(policies)
    entrants += (
        [Entrant(name, baseline=call) for name, call in task.baselines().items()] if task else map(Entrant, BASELINES)
    )
    for name in baselines:
        if name in ENGINES and name != "policy":
            entrants.append(Entrant(name))
        elif callable(call := imported(name)):
            entrants.append(Entrant(name, baseline=call))
        else:
            raise InputError(f"--baseline {name}: give an engine, or the import path of a function")
    return list({entrant.name: entrant for entrant in entrants}.values())


def stored_requests(location: str, options: Mapping[str, Any], reading: Mapping[str, Any]) -> list[Request]:
    return list(requests_in(local_file(location), options, **reading))


def family_requests(text: str, count: int, options: Mapping[str, Any]) -> list[Request]:
    """Draw the networks that `lcg generate` would, which training and validation never see."""
    with located(f"--family {text}"):
        name, keys = _name_and_keys(text)
        if name not in FAMILIES:
            raise InputError(f"choose from {', '.join(FAMILIES)}")
        if not isinstance(chromatic := keys.pop("chromatic", 0), int) or chromatic < 0:
            raise InputError("chromatic is a whole number")
        networks = sample(family_named(name, keys), count, options["seed"], chromatic or None)
        return [Request(network, Options(**options)) for network in networks]


def named_task(text: str) -> Task:
    with located(f"--task {text}"):
        return task_named(*_name_and_keys(text))


def trained_tasks(name: str, policy: Policy) -> dict[str, Task]:
    """Return the tasks of the user's own that a policy was trained on, if the user allows their code."""
    with located(name):
        stored = policy.card.configuration.get("curriculum", {}).get("lessons", [])
        lessons = [lesson for lesson in (validated(Lesson, fields) for fields in stored) if lesson.is_users]
        for lesson in lessons:
            with located("without --task"):
                check_allowed("task", lesson.task)
        return {f"{one.task} ({i})" if len(lessons) > 1 else one.task: one.build() for i, one in enumerate(lessons)}


def task_instances(name: str, task: Task, count: int, seed: int) -> list[Instance]:
    """Draw instances from seeds that training and validation never use."""
    with located(name):
        instances = [drawn(task, np.random.default_rng([seed, number, 0xDA7A])) for number in range(count)]
        check_task(instances[0])
    return instances


def _name_and_keys(text: str) -> tuple[str, dict[str, Any]]:
    """Read NAME:KEY=VALUE,... A value is spelt as in YAML."""
    name, _, listed = text.partition(":")
    return name, parse_yaml("{" + listed.replace("=", ": ") + "}")
