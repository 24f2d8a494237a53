"""The network's inputs say what a choice would really do."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from known import networks
from lcg_core.families import City
from lcg_envs.batch import Batch
from lcg_envs.instance import Instance, Rules
from lcg_envs.transition import advance
from lcg_models import inputs
from lcg_models.inference import act
from lcg_models.migration import INPUTS
from lcg_models.policy import Policy

EVICTS_NOBODY = INPUTS[1][1]  # The first cell input that format 2 added

instances = st.one_of(
    st.builds(Instance.coloring, networks(), st.integers(1, 4), st.just(2)),
    st.builds(Instance.local_coloring, networks(), st.integers(3, 5), st.integers(1, 3), st.just(2)),
    st.builds(Instance.rank_reduction, networks(), st.integers(1, 3), st.integers(1, 2), st.just(2)),
)


@given(instances, st.integers(0, 999))
def test_a_cell_says_whether_its_choice_would_evict_anybody(instance, seed):
    rng, size = np.random.default_rng(seed), instance.network.messages
    batch = Batch.begin([instance], [0], Rules())
    for _ in range(2):
        advance(batch, rng.integers(instance.candidates + 1, size=size) * (rng.random(size) < 0.6))
    seen = inputs.inputs_of(batch)
    for cell, (v, c) in enumerate((v, c) for v in seen.deferred for c in range(instance.candidates)):
        trying = batch.only(np.array([True]))
        advance(trying, (np.arange(size) == v) * (c + 1))
        assert seen.cells[cell, EVICTS_NOBODY] == (trying.episodes["deferred"][0] == len(seen.deferred) - 1)


@pytest.mark.parametrize("version", [1, 2])
def test_the_messages_far_from_any_deferred_one_change_no_input(monkeypatch, version):
    city = City(size=1500).draw(np.random.default_rng(0))
    asked = Instance.coloring(city, 6, version), Instance.local_coloring(city, 8, 6, version)
    batch = Batch.begin([*asked, Instance.rank_reduction(city, 6, version=version)], range(3), Rules())
    for _ in range(12):
        advance(batch, act(Policy.cached(), batch))
    near = inputs.inputs_of(batch)
    assert 0 < inputs._within_reach(batch, near.deferred, near.owner).mean() < 0.9
    monkeypatch.setattr(inputs, "_within_reach", lambda *_: np.ones(len(batch.messages), bool))
    np.testing.assert_equal(inputs.inputs_of.py_func(batch), near)
