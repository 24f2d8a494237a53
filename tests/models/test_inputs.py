"""The network's inputs say what a choice would really do."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import general
from known import networks
from lcg_core.families import City
from lcg_envs.batch import Batch
from lcg_envs.filters import receivers_of
from lcg_envs.instance import Instance, Rules
from lcg_envs.spans import spans
from lcg_envs.transition import advance
from lcg_models import inputs
from lcg_models.effects import effects
from lcg_models.features import cell_inputs, message_inputs
from lcg_models.inference import act
from lcg_models.lookahead import look_ahead
from lcg_models.migration import INPUTS
from lcg_models.policy import Policy
from lcg_models.relations import message_graph

EVICTS_NOBODY = INPUTS[1][1]  # The first cell input that format 2 added

instances = st.one_of(
    st.builds(Instance.coloring, networks(), st.integers(1, 4), st.just(2)),
    st.builds(Instance.local_coloring, networks(), st.integers(3, 5), st.integers(1, 3), st.just(2)),
    st.builds(Instance.rank_reduction, networks(), st.integers(1, 3), st.integers(1, 2), st.just(2)),
)


@given(instances, st.integers(0, 999))
def test_a_cell_says_whether_its_choice_would_evict_anybody(instance, seed):
    check_evictions(instance, seed)


def check_evictions(instance, seed):
    rng, size = np.random.default_rng(seed), instance.graph.messages
    batch = Batch.begin([instance], [0], Rules())
    for _ in range(2):
        advance(batch, rng.integers(instance.candidates + 1, size=size) * (rng.random(size) < 0.6))
    seen = inputs.inputs_of(batch)
    for cell, (v, c) in enumerate((v, c) for v in seen.deferred for c in range(instance.candidates)):
        trying = batch.only(np.array([True]))
        advance(trying, (np.arange(size) == v) * (c + 1))
        assert seen.cells[cell, EVICTS_NOBODY] == (trying.episodes["deferred"][0] == len(seen.deferred) - 1)


@pytest.mark.parametrize("version", [1, 2])
def test_the_messages_far_from_any_deferred_one_change_no_input(version):
    city = City(size=1500).draw(np.random.default_rng(0))
    asked = Instance.coloring(city, 6, version), Instance.local_coloring(city, 8, 6, version)
    batch = Batch.begin([*asked, Instance.rank_reduction(city, 6, version=version)], range(3), Rules())
    for _ in range(12):
        advance(batch, act(Policy.cached(), batch))
    ours = inputs.inputs_of(batch)
    deferred = ours.deferred[ours.owner == 0]
    assert 0 < len({*deferred, *(u for v in deferred for u in city.neighbors.row(v))}) < 0.9 * city.messages
    facts = effects(
        batch, everywhere := spans(batch, receivers := receivers_of(batch, 0), np.ones(len(batch.messages), bool))
    )
    look_ahead(batch, everywhere, facts)
    np.testing.assert_equal(ours.messages, message_inputs(batch, everywhere, facts, ours.deferred, ours.owner))
    np.testing.assert_equal(ours.cells, cell_inputs(batch, receivers, everywhere, facts, len(ours.cells)))
    np.testing.assert_equal(ours.graph, message_graph(batch, everywhere, facts, ours.deferred, ours.owner))


@given(general.problems(7), st.integers(2, 4), st.integers(0, 999))
def test_in_groupcast_and_over_a_field_too_a_cell_says_whether_it_would_evict_anybody(request_, dimensions, seed):
    check_evictions(Instance.rank_reduction(general.network(request_).split(), dimensions), seed)
