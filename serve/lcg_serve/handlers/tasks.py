"""Answer for a task of the user's own, with the policy that the route names."""

import logging

from pydantic import ConfigDict, Field

from lcg.solving.engines import USUAL_SAMPLES
from lcg.tasks.sets import Notes, check_instance, requested
from lcg.tasks.solutions import played
from lcg.training.publishing import served_task
from lcg_core.errors import InputError, validated
from lcg_models.inference import Query, assign
from lcg_serve.handlers.call import Call
from lcg_serve.handlers.limits import at_most
from lcg_serve.handlers.replies import Reply, ResultKind

logger = logging.getLogger("ray.serve")


class TaskRequest(Notes):
    """These are LCG's keys. All others go to the task's `from_request`."""

    model_config = ConfigDict(extra="allow", strict=True)

    samples: int = Field(USUAL_SAMPLES, ge=1)
    steps: int = Field(32, ge=1)
    time_limit: float = Field(10, gt=0)
    seed: int = Field(0, ge=0, lt=2**63)


def solve(call: Call) -> Reply:
    name, limits = call.query["policy"], call.limits
    if (policy := call.registry.current().get(name)) is None:
        return Reply.error(404, f"no policy is named {name!r:.80}: /v1/policies lists them", "policy")
    try:
        task = served_task(policy)
    except InputError as error:
        return Reply.error(404, f"the policy {name!r} has no route of its own, because {error}", "policy")
    if not isinstance(call.fields, dict):
        raise InputError("a request is a JSON object")
    most = {"samples": limits.samples, "steps": limits.steps, "time_limit": limits.seconds}
    defaults = {key: min(TaskRequest.model_fields[key].default, limit) for key, limit in most.items()}
    asked = validated(TaskRequest, defaults | call.fields)
    for key, limit in most.items():
        at_most(getattr(asked, key), limit, key)
    try:
        instance = requested(task, asked.model_extra)
        at_most(instance.network.messages, min(limits.messages, limits.policy_messages), "body", "messages")
        at_most(len(instance.network.arcs), limits.arcs, "body", "arcs")
        at_most(instance.candidates, limits.dimensions, "body", "candidates")
        check_instance(instance)
        seconds = asked.time_limit - call.waited
        query = Query(played(instance, policy), asked.samples, asked.steps, asked.seed, seconds, call.stop)
        (outcome,) = assign(policy, [query])
    except InputError:
        raise
    except Exception:  # The task's own code can raise anything.
        logger.exception("a request failed")
        return Reply.error(500, "a fault in the task; the server's log has it under this request's id")
    status = "not_found" if outcome.choices is None else "solved"
    content = {"format": 1, "status": status, "choices": None, "score": None, "seconds": round(call.waited, 4)}
    if outcome.choices is not None:
        content |= {"choices": outcome.choices.tolist(), "score": outcome.score}
    content |= {key: call.fields[key] for key in ("name", "meta") if key in call.fields}
    content |= {"seed": asked.seed, "policy": {"name": name, "version": policy.card.version}}
    return Reply.of(content, (ResultKind("task", status, False),))
