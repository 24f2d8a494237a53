"""The curriculum's section of a training configuration."""

from typing import Annotated, Any, Self

from pydantic import AfterValidator, ConfigDict, Field, model_validator

from lcg.settings import Count, Positive, Section
from lcg.tasks.loading import check_name, task_named
from lcg.tasks.topology import BUILT_IN
from lcg_core.errors import validated
from lcg_envs.instance import Task


class Lesson(Section):
    """A lesson is a task with its place in the curriculum. Every other key is the task's own."""

    model_config = ConfigDict(extra="allow")

    task: Annotated[str, AfterValidator(check_name)]
    weight: Positive = 1
    begins: float = Field(0, ge=0, lt=1, description="The share of the run after which the lesson is taught.")
    reuse: float = Field(0, ge=0, lt=1, description="The chance of playing a recent instance again, to save labelling.")

    @model_validator(mode="before")
    @classmethod
    def _with_defaults(cls, fields: Any) -> Any:
        """Check and complete the keys of a built-in task. A user's own must not be imported before it is allowed."""
        if not (isinstance(fields, dict) and (kind := BUILT_IN.get(str(fields.get("task"))))):
            return fields
        own = {key: value for key, value in fields.items() if key not in cls.model_fields}
        return fields | validated(kind, own).model_dump(mode="json")

    @property
    def is_users(self) -> bool:
        return self.task not in BUILT_IN

    def build(self) -> Task:
        return task_named(self.task, self.model_extra or {})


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
