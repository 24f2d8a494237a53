"""Which network a policy is, as plain data. Importing this does not import torch."""

import os
from collections.abc import Collection
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple, Self

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, field_validator, model_validator

from lcg_core.errors import InputError

if TYPE_CHECKING:
    from torch import nn

    from lcg_envs.instance import Task

BUILT_IN = {"candidate": "lcg_models.candidate_net.CandidateNet", "paper": "lcg_models.paper_net.PaperNet"}
ALLOW_VARIABLE = "LCG_ALLOW_CODE"
EDGE_SUMS = 2  # A cell gets each edge input summed over the neighbours that hold its candidate, and over deferred ones.

_given: dict[str, type] = {}  # The classes that the user's program has handed over, by their import paths


class _GivenPath(str):
    """This path takes its class along to Ray's workers, which could not import one from a script or a notebook."""

    def __reduce__(self) -> tuple[Any, ...]:
        return path_of, (_given[self],)


def path_of(kind: type) -> str:
    """Name a class of the user's program. From now on that name stands for it, and needs no further permission."""
    _given[path := f"{kind.__module__}.{kind.__name__}"] = kind
    return _GivenPath(path)


# A name or an import path. From Python it may be the class itself.
ClassName = Annotated[
    str,
    BeforeValidator(lambda name: path_of(name) if isinstance(name, type) else name),
    AfterValidator(lambda name: _GivenPath(name) if name in _given else name),
]
ExtraCount = Annotated[int, Field(ge=0, le=1024, exclude_if=lambda count: not count, description="The tasks set this.")]


class Extras(NamedTuple):
    """These count the inputs that tasks give with `inputs`, and with `edge_inputs`."""

    inputs: int = 0
    edge_inputs: int = 0

    @classmethod
    def of(cls, tasks: Collection["Task"]) -> Self:
        """Return as many as the widest of the tasks has."""
        return cls(
            max((task.extra_inputs for task in tasks), default=0),
            max((task.extra_edge_inputs for task in tasks), default=0),
        )

    @property
    def cell_columns(self) -> int:
        return self.inputs + EDGE_SUMS * self.edge_inputs


class Architecture(BaseModel):
    """`architecture` is a built-in name, or the import path of a user's own class."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    architecture: ClassName = "candidate"
    width: int = Field(32, ge=1, le=1024, description="128 by default for the paper's network.")
    layers: int = Field(3, ge=1, le=32, description="4 by default for the paper's network.")
    candidates: int | None = Field(None, ge=1, le=1024, description="The paper's network alone: its K.")
    options: dict[str, bool | int | float | str] = Field(
        {}, exclude_if=lambda options: not options, description="More keyword arguments for a user's own class."
    )
    extra_inputs: ExtraCount = 0
    extra_edge_inputs: ExtraCount = 0

    @field_validator("architecture")
    @classmethod
    def _name_or_path(cls, name: str) -> str:
        if name not in BUILT_IN and not is_import_path(name):
            raise ValueError(f"give {', '.join(BUILT_IN)} or a class such as my_package.MyNet, not {name!r:.60}")
        return name

    @model_validator(mode="before")
    @classmethod
    def _paper_width(cls, fields: Any) -> Any:
        is_paper = isinstance(fields, dict) and fields.get("architecture") == "paper"
        return {"width": 128, "layers": 4, **fields} if is_paper else fields

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.architecture == "paper") != (self.candidates is not None):
            raise ValueError("the paper's architecture needs 'candidates', and no other takes it")
        if self.architecture == "paper" and any(self.extras):
            raise ValueError("the paper's architecture takes no extra inputs")
        if self.options and not self.is_users:
            raise ValueError("only a class of your own takes 'options'")
        return self

    @property
    def is_users(self) -> bool:
        return self.architecture not in BUILT_IN

    @property
    def extras(self) -> Extras:
        return Extras(self.extra_inputs, self.extra_edge_inputs)

    @property
    def instance_version(self) -> int:
        """Return the version of the instances that such a network trains on. The paper's keeps to the paper's rules."""
        return 1 if self.architecture == "paper" else 2

    def check_allowed(self, allowed: Collection[str] = ()) -> None:
        if self.is_users:
            check_allowed("network", self.architecture, allowed)

    def build(self, seed: int = 0) -> "nn.Module":
        """Make a network with random weights. It maps an `Observation` to `Choices` and a value for each episode."""
        import torch

        network = imported(self.architecture) if self.is_users else resolve_name(BUILT_IN[self.architecture])
        if not (isinstance(network, type) and issubclass(network, torch.nn.Module)):
            raise InputError(f"{self.architecture} is not a subclass of torch.nn.Module")
        sizes = {
            "candidates": self.candidates,
            "extra_inputs": self.extras.cell_columns,
            "extra_edge_inputs": self.extra_edge_inputs,
        }
        sizes = {name: size for name, size in sizes.items() if size}
        with torch.random.fork_rng(devices=[]):
            torch.manual_seed(seed)
            try:
                return network(width=self.width, layers=self.layers, **sizes | self.options)
            except TypeError as error:
                more = "".join(f", {name!r}" for name in sizes)
                raise InputError(
                    f"{self.architecture} must take 'width', 'layers'{more} and its 'options': {error}"
                ) from None


def check_allowed(role: str, path: str, allowed: Collection[str] = ()) -> None:
    """Refuse a class that a stored file names, unless the user has allowed it: importing it would run its code."""
    if path not in (*allowed, *_given, *(name.strip() for name in os.environ.get(ALLOW_VARIABLE, "").split(","))):
        raise InputError(
            f"its {role} is the class {path}, and importing that would run its code. "
            f"If you trust it, set {ALLOW_VARIABLE}={path}"
        )


def is_import_path(name: str) -> bool:
    return "." in name and all(part.isidentifier() for part in name.split("."))


def imported(path: str) -> Any:
    """Return what a user has named by its import path."""
    try:
        return _given.get(path) or resolve_name(path)
    except (ImportError, AttributeError, ValueError) as error:
        raise InputError(f"cannot import {path}: {error}. Install it, or add it to PYTHONPATH") from None


def allowing_environment() -> dict[str, str]:
    """Return the variable that passes this process's permission on to Ray's workers, if it is set."""
    return {ALLOW_VARIABLE: names} if (names := os.environ.get(ALLOW_VARIABLE)) else {}
