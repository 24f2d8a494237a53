"""Every released name that has since changed is kept here. It still works, and gives a `DeprecationWarning`."""

import sys
import warnings
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

MODULES = {
    "lcg.checking": "lcg.results.checking",
    "lcg.explanation": "lcg.results.explanation",
    "lcg.job": "lcg.solving.job",
    "lcg.options": "lcg.requests.options",
    "lcg.physical.planning": "lcg.planning",
    "lcg.physical.planning.options": "lcg.planning.options",
    "lcg.physical.planning.plan": "lcg.planning.plan",
    "lcg.physical.planning.planner": "lcg.planning.planner",
    "lcg.reading": "lcg.requests.reading",
    "lcg.request": "lcg.requests.request",
    "lcg.result": "lcg.results.result",
    "lcg.warm": "lcg.solving.warm",
    "lcg_core.network": "lcg_core.problem.network",
    "lcg_core.scheme": "lcg_core.answers.scheme",
    "lcg_core.verify_plan": "lcg_core.verifiers.plan",
    "lcg_core.verify_proof": "lcg_core.verifiers.proof",
    "lcg_serve.gate": __name__,
    "lcg_serve.workers": "lcg_serve.handlers",
    "lcg_solvers.ladder": "lcg_solvers.state",
    "lcg_solvers.workers": "lcg_solvers.methods",
}
NAMES = {
    "lcg_models.inference": {"Trial": "Query"},
    "lcg_serve.app": {"Front": "Ingress", "Long": "LongRequests"},
    "lcg_solvers.state": {"Ladder": "SearchState"},
}


def middlewares() -> list[object]:
    """Cluster files of the first release name this proxy callback. It adds nothing, and they may drop it."""
    return []


def keep_former_names(module: str) -> None:
    """Let a module answer to its former `NAMES`."""

    def former(name: str) -> Any:
        if name not in NAMES[module]:
            raise AttributeError(f"module {module!r} has no attribute {name!r}")
        warnings.warn(f"{name} is now {module}.{NAMES[module][name]}", DeprecationWarning, stacklevel=2)
        return getattr(sys.modules[module], NAMES[module][name])

    vars(sys.modules[module])["__getattr__"] = former


class FormerModules:
    """This is a finder and a loader for Python's imports. It gives today's module under its former path."""

    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MODULES else None  # type: ignore[arg-type]

    def create_module(self, _: ModuleSpec) -> None:
        """Python makes an empty module, which `exec_module` replaces."""

    def exec_module(self, empty: ModuleType) -> None:
        warnings.warn(f"{empty.__name__} is now {MODULES[empty.__name__]}", DeprecationWarning, stacklevel=2)
        sys.modules[empty.__name__] = import_module(MODULES[empty.__name__])


sys.meta_path.insert(0, FormerModules())
