"""Hand a policy to a server, which takes only what one of its routes can play."""

from functools import lru_cache
from pathlib import Path

from lcg.cluster.storage import Location, local_policy
from lcg.tasks.loading import keys_of
from lcg.tasks.solutions import check_fits
from lcg.training.lessons import Lesson, own_lessons
from lcg_core.errors import InputError, located, validated
from lcg_core.problem.network import Network
from lcg_envs.batch import Batch
from lcg_envs.instance import Instance, Rules, Task
from lcg_models.architecture import check_allowed
from lcg_models.inputs import inputs_of
from lcg_models.policy import Policy
from lcg_models.store import PolicyStore


def publish(policy: Location, *, store: Location, name: str = "default", task: str | Task | None = None) -> str:
    """Put a policy in use under a name, and return its version. If a server could not play it, nothing changes.

    It answers at /v1/tasks/NAME for `task`, which by default is the first of the user's own that it was trained on.
    """
    loaded, allowed = Policy.cached(local_policy(policy)), []
    if task is not None:
        lesson = validated(Lesson, keys_of(task))
        loaded = Policy(loaded.weights, loaded.card.model_copy(update={"served_task": lesson.model_dump(mode="json")}))
        allowed = [lesson.task]
    with located(policy):
        if loaded.card.architecture.architecture.startswith("__main__."):
            raise InputError("a server cannot import its network, which must be in a module when it is trained")
        _check_playable(loaded, name, tuple(allowed))
    return PolicyStore(Path(store)).publish(name, loaded)


def playable(folder: Path, name: str) -> Policy:
    """Load a policy for a server. Refuse one that is damaged, or that cannot answer under this name."""
    policy = Policy.cached(folder)
    with located(folder):
        _check_playable(policy, name)
    return policy


@lru_cache(maxsize=32)
def served_task(policy: Policy, allowed: tuple[str, ...] = ()) -> Task:
    """Return the task for which a policy answers. Its card names the class, so the user must have allowed that."""
    card = policy.card
    lessons = [validated(Lesson, card.served_task)] if card.served_task else own_lessons(card.configuration)
    if not lessons:
        raise InputError("it was not trained on a task of your own: name one with --task when you publish it")
    if lessons[0].task.startswith("__main__."):
        raise InputError(
            f"a server cannot import {lessons[0].task}, which belongs to a script or a notebook: "
            "copy the class to a module, and name that with --task, or task=, when you publish it"
        )
    check_allowed("task", lessons[0].task, allowed)
    try:
        task = lessons[0].build()
    except Exception as error:  # A user's module can raise anything, which must not fail the server's other routes.
        raise InputError(f"its task cannot be made: {error}") from error
    if not task.overrides("from_request"):
        raise InputError(f"its task {lessons[0].task} needs a method 'from_request'")
    check_fits(task, policy)
    return task


def _check_playable(policy: Policy, name: str, allowed: tuple[str, ...] = ()) -> None:
    needs_task = any(policy.card.architecture.extras)
    if needs_task and name == "default":
        raise InputError(
            "the default policy answers at the built-in routes, and this one needs the extra inputs of its own task: "
            "give it another name"
        )
    if needs_task or policy.card.served_task:
        served_task(policy, allowed)
    if not needs_task and (fault := _fault_in_play(policy)):
        raise InputError(f"the server cannot play this policy, because {fault}")


@lru_cache(maxsize=8)
def _fault_in_play(policy: Policy) -> str | None:
    """Have a network that runs through torch take a step of each task. The compiled one plays them all."""
    if policy.card.runs_compiled:
        return None
    pair, version = Network.from_arcs(2, [[0, 1]]), policy.card.instance_version
    tasks = [
        Instance.coloring(pair, 2, version),
        Instance.local_coloring(pair, 3, 2, version),
        Instance.rank_reduction(pair, 2, 1, version),
    ]
    most = policy.card.architecture.candidates
    for instance in tasks:
        if most is None or instance.candidates <= most:
            try:
                policy.sample(inputs_of(Batch.begin([instance], [0], Rules())), 1)
            except Exception as error:  # A user's own network can raise anything.
                return f"its network raises {error!r:.200}"
    return None
