import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from hypothesis import given
from hypothesis import strategies as st

from envs.test_transition import PATH, instances
from lcg_core.errors import InputError
from lcg_core.families import Directed
from lcg_envs.batch import Batch
from lcg_envs.gym import DeferralVectorEnv
from lcg_envs.instance import Instance, Rules
from lcg_envs.padding import Padding


@pytest.mark.filterwarnings("error", "ignore:.*v1 is out of date")
@pytest.mark.parametrize(
    "ask",
    [
        lambda n: Instance.coloring(n, 4),
        lambda n: Instance.local_coloring(n, 5, 3),
        lambda n: Instance.rank_reduction(n, 3, version=1),
    ],
)
def test_each_mdp_passes_gymnasiums_checker(ask):
    env = gymnasium.make("lcg/Deferral-v1", source=lambda rng: ask(Directed().draw(rng)), padding=Padding(8, 7))
    check_env(env.unwrapped)


def test_an_episode_is_reported_and_begins_again_on_the_next_step():
    ends = []
    env = DeferralVectorEnv(
        lambda _: Instance.coloring(PATH, 2), 2, Rules(steps=2, beta=0), Padding(5, 3), lambda _, won: ends.append(won)
    )
    env.reset(seed=0)
    steps = [env.step([[1, 2, 1, 2, 3], [1, 0, 0, 0, 3]])[1:3] for _ in range(3)]
    assert [(rewards.tolist(), ended.tolist()) for rewards, ended in steps] == [
        ([1, 0.25], [True, False]),
        ([0, 0], [False, True]),
        ([1, 0], [True, False]),
    ]
    assert ends == [True, False, True]


@given(st.lists(instances, min_size=1, max_size=3), st.sampled_from([7, 32, 40]))
def test_padding_loses_nothing(instances, room):
    padding, seeds = Padding(room), range(len(instances))
    rows = np.array([padding.pack(instance, seed, Rules()) for instance, seed in zip(instances, seeds, strict=True)])
    for unpacked, direct in zip(padding.unpack(rows), Batch.begin(instances, seeds, Rules()), strict=True):
        assert unpacked.tolist() == direct.tolist()


def test_an_instance_too_large_for_the_padding_is_refused():
    with pytest.raises(InputError, match="4 messages"):
        Padding(3).pack(Instance.coloring(PATH, 2), 0, Rules())
