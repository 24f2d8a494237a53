"""The curriculum's section of a training configuration."""

from collections.abc import Mapping
from os import PathLike
from typing import Annotated, Any, Self

from pydantic import AfterValidator, ConfigDict, Field, model_serializer, model_validator

from lcg.settings import Count, Positive, Section
from lcg.tasks.loading import check_name, keys_of, task_named
from lcg.tasks.topology import BUILT_IN
from lcg_core.errors import validated
from lcg_envs.instance import Instance, Task
from lcg_models.architecture import ClassName, imported, path_of

FIXED_SET = "instances"  # The key of a lesson that gives it one, unless its task has a field of that name
IN_MEMORY = "instances from Python"  # A stored configuration has this in their place, after their number.


class Lesson(Section):
    """A lesson is a task with its place in the curriculum. Every other key is the task's own."""

    model_config = ConfigDict(extra="allow")

    task: Annotated[ClassName, AfterValidator(check_name)]
    weight: Positive = 1
    begins: float = Field(0, ge=0, lt=1, description="The share of the run after which the lesson is taught.")
    reuse: float = Field(0, ge=0, lt=1, description="The chance of playing a recent instance again, to save labelling.")

    @model_validator(mode="before")
    @classmethod
    def _with_defaults(cls, fields: Any) -> Any:
        """Check and complete the keys of a built-in task. A user's own must not be imported before it is allowed."""
        fields = {"task": fields} if isinstance(fields, Task | type) else fields
        if isinstance(fields, dict) and isinstance(task := fields.get("task"), Task | type):
            fields = keys_of(task) | {key: value for key, value in fields.items() if key != "task"}
        if not (isinstance(fields, dict) and (kind := BUILT_IN.get(str(fields.get("task"))))):
            return fields
        own = {key: value for key, value in fields.items() if key not in cls.model_fields}
        return fields | validated(kind, own).model_dump(mode="json")

    @model_serializer
    def _stored(self) -> dict[str, Any]:
        return stored_form(dict(self))

    @property
    def is_users(self) -> bool:
        return self.task not in BUILT_IN

    def build(self) -> Task:
        keys = dict(self.model_extra or {})
        if self.fixed_set is not None:
            del keys[FIXED_SET]
        return task_named(self.task, keys)

    @property
    def fixed_set(self) -> Any:
        """Return what the lesson gives in place of drawn instances, or None. This imports its task."""
        given = (self.model_extra or {}).get(FIXED_SET)
        return None if given is None or FIXED_SET in getattr(imported(self.task), "model_fields", ()) else given


def own_lessons(configuration: Mapping[str, Any]) -> list[Lesson]:
    """Return the lessons of a stored configuration whose tasks are the user's own. Nothing is imported."""
    lessons = (validated(Lesson, fields) for fields in configuration.get("curriculum", {}).get("lessons", []))
    return [lesson for lesson in lessons if lesson.is_users]


def stored_form(value: Any) -> Any:
    """Return any part of a configuration with names in place of the objects that a Python program put there."""
    if isinstance(value, Mapping):
        own = keys_of(value["task"]) if isinstance(value.get("task"), Task) else {}
        return own | {key: stored_form(part) for key, part in value.items() if not (own and key == "task")}
    if isinstance(value, list | tuple):
        in_memory = any(isinstance(part, Instance) for part in value)
        return f"{len(value)} {IN_MEMORY}" if in_memory else [stored_form(part) for part in value]
    if isinstance(value, Task):
        return keys_of(value)
    if isinstance(value, type):
        return path_of(value)
    return str(value) if isinstance(value, PathLike) else value


class Curriculum(Section):
    lessons: list[Lesson] = Field(min_length=1)
    attempts: Count = Field(6, description="An instance comes back until it is solved, this often at most.")
    continuations: int = Field(0, ge=0, description="An unfinished episode is continued by another, so often at most.")
    max_messages: int = Field(64, ge=1, le=2048, description="Larger random networks are left out of training.")
    max_candidates: int = Field(63, ge=1, le=1024)

    @model_validator(mode="after")
    def _begins_with_a_lesson(self) -> Self:
        if all(lesson.begins for lesson in self.lessons):
            raise ValueError("at least one lesson must have 'begins' 0")
        return self
