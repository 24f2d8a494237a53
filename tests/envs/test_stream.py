import numpy as np

from known import network, ring
from lcg_envs.instance import Instance, Rules
from lcg_envs.stream import EpisodeStream


def test_an_unfinished_episode_is_continued_before_it_is_reported():
    instance, reports = Instance.coloring(network(ring(4)), 2, version=2), []
    stream = EpisodeStream(
        lambda _: instance, lambda *report: reports.append(report), 1, Rules(steps=1), np.random.default_rng(0), 1
    )
    assert stream.step(np.array([1, 2, 0, 0])).ended.all()
    assert (stream.batch.choices(0).tolist(), reports) == ([1, 2, 0, 0], [])
    stream.step(np.array([0, 0, 1, 2]))
    assert (stream.batch.choices(0).tolist(), reports) == ([0, 0, 0, 0], [(instance, True)])
    for _ in range(2):
        stream.step(np.array([1, 2, 0, 0]))
    assert reports[1:] == [(instance, False)]
