"""Instances that are given and not drawn: in a request, in files of requests, or as objects."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from inspect import isclass, signature
from os import PathLike
from typing import Any

import numpy as np
from pydantic import BaseModel, Field

from lcg.cluster.storage import Location, local_file
from lcg.solving.request import stated_network
from lcg.tasks.loading import adopted, check_task
from lcg.tasks.topology import TopologyTask
from lcg_core.errors import InputError, located, validated
from lcg_core.text.strict_json import parse_json
from lcg_envs.instance import Instance, Task
from lcg_formats.reading import NO_OPTIONS, Entry, ReadOptions, read_entries

Given = Location | Sequence[Location | Instance]  # A file or a folder of requests, or a list of those and of instances


class Notes(BaseModel):
    """These keys of a request are LCG's own, and do not reach the task."""

    name: Any = Field(None, description="Passed through to the answer.")
    meta: Any = Field(None, description="Passed through to the answer.")
    optimum: float | None = Field(None, strict=True, description="The best score, where that is known.")


def requested(task: Task, fields: Any) -> Instance:
    """Have a task make the instance of a JSON object, which any Pydantic model in its annotation checks first."""
    if not isinstance(fields, dict):
        raise InputError("an instance is stated as a JSON object")
    notes = validated(Notes, fields)
    request: Any = {key: value for key, value in fields.items() if key not in Notes.model_fields}
    model = next(iter(signature(task.from_request, eval_str=True).parameters.values())).annotation
    if isclass(model) and issubclass(model, BaseModel):
        request = validated(model, request)
    with _blaming_the_instance():
        instance = adopted(task, task.from_request(request), "from_request")
    name = instance.name if notes.name is None else str(notes.name)
    return replace(instance, name=name, optimum=instance.optimum if notes.optimum is None else notes.optimum)


def check_instance(instance: Instance) -> None:
    """Play a step, so that data which the task cannot use is refused here, and not in the middle of a run."""
    with _blaming_the_instance():
        check_task(instance, steps=1)


def fixed_set(task: Task, given: Given, reading: ReadOptions = NO_OPTIONS) -> list[Instance]:
    """Read and check each instance. One from a file is named by its place, unless it has a name."""
    instances = []
    for number, source in enumerate(given if isinstance(given, list | tuple) else [given]):
        if isinstance(source, Instance):
            with located(f"instance {number}"):
                instances.append(adopted(task, source, "a fixed set"))
                check_instance(instances[-1])
        elif isinstance(source, str | PathLike):
            for entry in read_entries(local_file(source), reading):
                instances += _in_entry(task, entry)
        else:
            raise InputError(f"a fixed set holds paths or Instances, and entry {number} is {source!r:.60}")
    if not instances:
        raise InputError("the fixed set has no instance")
    return instances


def _in_entry(task: Task, entry: Entry) -> Iterator[Instance]:
    with located(entry.place):
        if isinstance(task, TopologyTask) and not task.overrides("from_request"):
            yield _labelled(task, entry)
            return
        parsed = parse_json(entry.json)
    listed = isinstance(parsed, list)
    for number, fields in enumerate(parsed if listed else [parsed]):
        with located(place := f"{entry.place}, entry {number}" if listed else entry.place):
            check_instance(instance := requested(task, fields))
        yield replace(instance, name=instance.name or place)


def _labelled(task: TopologyTask, entry: Entry) -> Instance:
    """A built-in task reads a network in any format, and finds its target."""
    document = entry.document()
    if (instance := task.labelled(stated_network(document), np.random.default_rng(0))[0]) is None:
        raise InputError("the network is too large, or outside the task's 'chromatic' range")
    return replace(instance, task=task, name=str(document.fields.get("name") or entry.place))


@contextmanager
def _blaming_the_instance() -> Iterator[None]:
    """A task's code raises these errors on data of the wrong kind or shape."""
    try:
        yield
    except InputError:
        raise
    except KeyError as error:
        raise InputError(f"the key {error} is missing") from None
    except (ValueError, TypeError, IndexError, AttributeError, ArithmeticError, AssertionError, MemoryError) as error:
        raise InputError(f"the task cannot use this instance: {type(error).__name__}: {error!s:.300}") from None
