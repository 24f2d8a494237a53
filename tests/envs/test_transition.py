"""Choices are 0 for deferred, or 1 + a candidate."""

from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import general
from known import TRIANGLE_HEARD, heard, network, networks, rank
from lcg_core.answers.scheme import Scheme
from lcg_core.problem.network import Network
from lcg_core.verifiers.scheme import decoding_fault
from lcg_envs.batch import BLAME_UNIT, Batch
from lcg_envs.instance import Constraint, Instance, Rules
from lcg_envs.transition import advance
from lcg_envs.vectors import candidate_vectors

PATH = Network.from_arcs(4, [[0, 1], [1, 2], [2, 3]])
STAR = Network.from_arcs(4, [[0, 2], [1, 2]])  # Message 3 stands apart.
E1, E2, E3, E12, E23, E13 = range(1, 7)


def play(instance, actions, **rules):
    """The choices and the reward after each step."""
    rules, played = Rules(**rules), []
    batch = Batch.begin([instance], [0], rules)
    for action in actions:
        (reward,) = advance(batch, np.array(action), rules.beta, idle_cost=rules.idle_cost)
        played.append((batch.choices(0).tolist(), pytest.approx(reward)))
    return played


def test_coloring_by_hand():
    assert play(
        Instance.coloring(PATH, 2, version=1),
        [[1, 1, 2, 0], [0, 2, 1, 1], [1, 2, 1, 2], [1, 2, 1, 2], [2, 2, 2, 2]],
        steps=8,
        beta=2,
    ) == [
        ([0, 0, 2, 0], 1 / 4),  # Both ends of the clash go back.
        ([0, 0, 0, 1], 0),  # 1 clashes with 2, which was coloured earlier and cannot act.
        ([1, 2, 0, 0], 1 / 4),
        ([1, 2, 1, 2], 2 / 4 + 2 * (8 - 4) / 8),
        ([1, 2, 1, 2], 0),  # It has ended.
    ]


def test_local_coloring_by_hand():
    assert play(
        Instance.local_coloring(STAR, 3, 2, version=1),
        [[1, 2, 0, 1], [0, 0, 3, 0], [1, 2, 2, 0], [0, 1, 2, 0]],
        steps=4,
    ) == [
        ([1, 2, 0, 1], 3 / 4),  # Two colours at receiver 2 are allowed.
        ([0, 0, 0, 1], -2 / 4),  # Its own is a third, so all that it sees goes back.
        ([1, 0, 0, 1], 1 / 4),  # The clash is undone first, which leaves one colour.
        ([1, 1, 2, 1], 2 / 4),
    ]


def test_the_local_rule_is_dropped_after_alpha_b_steps():
    played = play(Instance.local_coloring(STAR, 3, 2, version=1), [[1, 2, 3, 1]] * 3, steps=4, alpha=0.5)
    assert played == [([0, 0, 0, 1], 1 / 4), ([0, 0, 0, 1], 0), ([1, 2, 3, 1], 3 / 4 + 1 / 4)]


def test_rank_reduction_by_hand():
    actions = [[E1, E2, E3, 0], [E12, E23, E13, 0], [E1, E2, 0, E12], [E1, E1, E12, 0], [E1, E2, 0, E3]]
    assert play(Instance.rank_reduction(network(TRIANGLE_HEARD), 3, version=1), actions, steps=10) == [
        ([0, 0, 0, 0], 0),  # Receiver 3 is deferred, but has no dimension left.
        ([0, 0, 0, 0], 0),  # These span a plane only modulo 2.
        ([0, 0, 0, 0], 0),  # Receiver 3 lies in the span that it hears.
        ([0, 0, E12, 0], 1 / 4),  # Receiver 1 fails, and takes 0 with it.
        ([E1, E2, E12, E3], 3 / 4 + 5 / 10),
    ]


def test_version_2_keeps_a_new_colour_and_evicts_its_holder():
    assert play(Instance.coloring(PATH, 2, version=2), [[1, 1, 2, 0], [0] * 4, [0, 2, 0, 1]], idle_cost=0.1) == [
        ([1, 0, 2, 0], 2 / 4),  # Of two new choices, the first stays.
        ([1, 0, 2, 0], -0.1),
        ([1, 2, 0, 1], 1 / 4),
    ]


def test_version_2_evicts_one_message_where_the_papers_rule_undoes_four():
    instance = Instance.rank_reduction(network(TRIANGLE_HEARD), 3, version=2)
    first_less_second = 1 + instance.vectors.tolist().index([1, -1, 0])
    actions = [[E1, E2, E3, 0], [0, 0, 0, E3], [0, 0, E3, 0], [0, 0, 0, E3], [0, 0, first_less_second, 0]]
    assert [choices for choices, _ in play(instance, actions)] == [
        [E1, E2, E3, 0],  # A deferred receiver asks nothing of the others.
        [E1, E2, 0, E3],  # A new choice evicts what keeps it from decoding,
        [E1, E2, E3, 0],  # and each older receiver that it keeps from decoding.
        [E1, E2, 0, E3],
        [E1, E2, first_less_second, E3],
    ]


def test_blame_grows_while_a_message_is_deferred_and_then_fades():
    batch, blames = Batch.begin([Instance.coloring(PATH, 2, version=2)], [0], Rules()), []
    for action in ([0, 0, 0, 0], [0, 0, 0, 0], [1, 0, 0, 0]):
        advance(batch, np.array(action))
        blames.append(batch.messages["blame"][0] / BLAME_UNIT)
    assert blames == pytest.approx([1, 1 + 127 / 128, (1 + 127 / 128) * 127 / 128], abs=1e-4)


def test_an_episode_ends_at_the_step_limit():
    assert play(Instance.coloring(PATH, 2), [[1, 0, 0, 0], [1, 2, 1, 2]], steps=1) == [
        ([1, 0, 0, 0], 1 / 4),
        ([1, 0, 0, 0], 0),
    ]


@pytest.mark.parametrize(("dimensions", "count"), [(1, 1), (3, 7), (6, 63), (7, 63), (8, 36), (11, 63), (40, 80)])
def test_candidates_are_distinct_and_bounded(dimensions, count):
    vectors = candidate_vectors(dimensions, version=1)
    assert len({tuple(vector) for vector in vectors}) == len(vectors) == count
    assert (vectors[:dimensions] == np.eye(dimensions)).all()


@pytest.mark.parametrize(
    ("dimensions", "count"), [(1, 1), (2, 4), (3, 13), (4, 32), (5, 55), (6, 81), (8, 204), (9, 45), (40, 80)]
)
def test_signed_candidates_are_distinct_directions(dimensions, count):
    vectors = candidate_vectors(dimensions, version=2)
    assert len({tuple(vector) for vector in (*vectors, *-vectors)}) == 2 * len(vectors) == 2 * count
    assert (vectors[:dimensions] == np.eye(dimensions)).all()


def test_only_the_usual_signed_vectors_have_a_reserve():
    asked = [Instance.rank_reduction(PATH, 6, version=version) for version in (1, 2)]
    asked += [Instance.time_slots(PATH, 6, 2, version=2), Instance.coloring(PATH, 6, version=2)]
    assert [(one.candidates, one.with_reserve.candidates) for one in asked] == [(63, 63), (21, 81), (6, 6), (6, 6)]


def plain_decodes(instance, state, v, others, is_local):
    if instance.constraint != Constraint.RANK_REDUCTION:
        colors = {state[u] for u in others}
        return state[v] not in colors and (not is_local or len(colors) < instance.dimensions)
    channels = np.random.default_rng(0).integers(1, 10**6, (len(state), instance.antennas))
    arrive = [np.kron(channels[u], instance.vectors[state[u] - 1]) for u in (v, *others)]
    return rank(arrive) > rank(arrive[1:])


def plain_evictions(instance, before, state, is_local, blame):
    hears, new = heard(instance.network), {v for v, choice in enumerate(state) if choice and not before[v]}
    if instance.constraint == Constraint.COLORING:
        hears = [others | {u for u, its in enumerate(hears) if v in its} for v, others in enumerate(hears)]
    for v in sorted(new):
        nulled = []
        for u in sorted(hears[v], key=lambda u: (u not in new, -blame[u], u)):
            if state[v] and state[u] and plain_decodes(instance, state, v, [*nulled, u], is_local):
                nulled.append(u)
            elif state[v]:
                state[u] = 0
    for v, others in enumerate(hears):
        if state[v] and not plain_decodes(instance, state, v, [u for u in others if state[u]], is_local):
            state[v] = 0
    return state


def plain_step(instance, before, actions, step, rules, blame):
    hears = heard(instance.network)
    state = [
        held or (action if action <= instance.candidates else 0) for held, action in zip(before, actions, strict=True)
    ]
    if instance.version == 2:
        is_local = instance.constraint == Constraint.LOCAL_COLORING and step <= rules.alpha * rules.steps
        return plain_evictions(instance, before, state, is_local, blame)
    if instance.constraint != Constraint.RANK_REDUCTION:
        clashing = {end for u, v in instance.network.arcs.tolist() if state[u] == state[v] for end in (u, v)}
        state = [0 if v in clashing else choice for v, choice in enumerate(state)]
    failing = set()
    for v, others in enumerate(hears):
        if instance.constraint == Constraint.LOCAL_COLORING and step <= rules.alpha * rules.steps:
            fails = len({state[u] for u in others | {v}} - {0}) > instance.dimensions
        elif instance.constraint == Constraint.RANK_REDUCTION:
            channels = np.random.default_rng(0).integers(1, 10**6, (len(state), instance.antennas))
            arrive = [
                np.kron(channels[u], candidate_vectors(instance.dimensions, 1)[state[u] - 1]) for u in range(len(state))
            ]
            taken = rank(noise := [arrive[u] for u in others if state[u]])
            fails = rank([*noise, arrive[v]]) == taken if state[v] else taken == instance.antennas * instance.dimensions
        else:
            fails = False
        failing |= others | {v} if fails else set()
    return [0 if v in failing else choice for v, choice in enumerate(state)]


versions = st.sampled_from([1, 2])
instances = st.one_of(
    st.builds(Instance.coloring, networks(), st.integers(1, 5), versions),
    st.builds(Instance.local_coloring, networks(), st.integers(3, 6), st.integers(1, 3), versions),
    st.builds(Instance.rank_reduction, networks(), st.sampled_from([1, 2, 3, 4, 8]), version=versions),
    st.builds(Instance.rank_reduction, networks(), st.integers(1, 2), st.just(2), versions),
)


@given(st.lists(instances, min_size=1, max_size=4), st.integers(0, 999))
def test_a_batch_agrees_with_the_plain_rules(instances, seed):
    rng, rules = np.random.default_rng(seed), Rules(steps=6, alpha=0.5, beta=0.7, forfeit=0.4)
    batch = Batch.begin(instances, range(len(instances)), rules)
    states = [[0] * instance.network.messages for instance in instances]
    for step in range(1, rules.steps + 1):
        actions = [
            rng.integers(i.candidates + 2, size=i.network.messages) * (rng.random(i.network.messages) < 0.7)
            for i in instances
        ]
        blames = [batch.state(e)["blame"].tolist() for e in range(len(instances))]
        rewards = advance(batch, np.concatenate(actions), rules.beta, rules.forfeit)
        for e, (instance, before) in enumerate(zip(instances, states, strict=True)):
            states[e] = after = (
                plain_step(instance, before, actions[e].tolist(), step, rules, blames[e]) if 0 in before else before
            )
            bonus = rules.beta * (rules.steps - step) / rules.steps if 0 in before and 0 not in after else 0
            bonus -= rules.forfeit * (1 - after.count(0) / len(after)) if step == rules.steps and 0 in after else 0
            assert batch.choices(e).tolist() == after
            assert rewards[e] == pytest.approx((before.count(0) - after.count(0)) / len(after) + bonus)


@given(general.problems(7), st.sampled_from([1, 2]), st.booleans(), st.integers(0, 999))
def test_in_groupcast_and_over_a_field_what_stays_assigned_decodes_at_every_receiver(request_, version, local, seed):
    nodes, rng = general.network(request_).split(), np.random.default_rng(seed)
    dimensions = max(2, nodes.messages - 2)
    instance = (
        Instance.local_coloring(nodes, dimensions + 2, dimensions, version)
        if local
        else Instance.rank_reduction(nodes, dimensions, 1, version)
    )
    batch = Batch.begin([instance], [0], Rules())
    for _ in range(6):
        advance(batch, rng.integers(instance.candidates + 1, size=len(batch.messages)))
        choices = batch.choices(0)
        assert batch.episodes["deferred"][0] == np.count_nonzero(choices == 0)
        assert (batch.messages["choice"] == choices[nodes.needs.wanted]).all()
        if len(assigned := np.flatnonzero(choices)):
            part, chosen = nodes.subnetwork(assigned), choices[assigned, None] - 1
            scheme = Scheme.aligned(part, chosen) if local else Scheme(instance.vectors[chosen])
            assert (decoding_fault(part, scheme.precoders), scheme.dof >= Fraction(1, dimensions)) == (None, True)
