"""Make the Gymnasium environment of a curriculum, with the inputs of our networks in its observations."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from gymnasium.spaces import Box

from lcg.training.curriculum import InstanceSampler, RetryingSource
from lcg.training.lessons import Curriculum
from lcg_core.errors import validated
from lcg_envs.batch import Batch
from lcg_envs.gym import Arrays, DeferralEnv, NetworkInputs
from lcg_envs.instance import Instance, Rules
from lcg_models.architecture import Extras
from lcg_models.features import CELL_INPUTS, MESSAGE_INPUTS
from lcg_models.relations import RELATIONS
from lcg_models.task_inputs import all_inputs

LARGEST = float(np.finfo(np.float32).max)


def from_curriculum(
    curriculum: Mapping[str, Any] | InstanceSampler, rules: Mapping[str, Any] | Rules | None = None
) -> DeferralEnv:
    """`curriculum` and `rules` are those sections of a training configuration. All lessons begin at once."""
    if not isinstance(curriculum, InstanceSampler):
        curriculum = InstanceSampler.of(validated(Curriculum, curriculum))
        curriculum.check_tasks()
    padding, extras = curriculum.padding, Extras.of(curriculum.tasks)
    spaces = {
        "messages": Box(0, 1, (padding.messages, MESSAGE_INPUTS)),
        "cells": Box(-LARGEST, LARGEST, (padding.messages, padding.candidates, CELL_INPUTS + extras.cell_columns)),
        "edges": Box(-LARGEST, LARGEST, (padding.messages, padding.messages, RELATIONS + extras.edge_inputs)),
    }
    inputs = NetworkInputs(spaces, partial(_fill, extras))
    return DeferralEnv(partial(_new_source, curriculum), padding, validated(Rules, rules or {}), inputs)


def _new_source(sampler: InstanceSampler) -> RetryingSource:
    return RetryingSource(replace(sampler), 1.0)  # A copy begins its passes over any fixed sets anew.


def _fill(extras: Extras, seen: Arrays, batch: Batch, instance: Instance) -> None:
    inputs = all_inputs(batch, [instance], extras)
    deferred, candidates, graph = inputs.deferred, instance.candidates, inputs.graph
    seen["messages"][deferred] = inputs.messages
    seen["cells"][deferred, :candidates] = inputs.cells.reshape(len(deferred), candidates, inputs.cells.shape[1])
    seen["edges"][deferred.repeat(np.diff(graph.start)), deferred[graph.partner]] = graph.weight
