"""The policy as one of the portfolio's methods, beside local search."""

from lcg_envs.instance import Instance
from lcg_models.inference import Trial, episode
from lcg_models.policy import Policy
from lcg_solvers.exact.formula import Verdict
from lcg_solvers.methods import Attempt, Steps
from lcg_solvers.state import Kind

EPISODE_STEPS = 64
EPISODES_PER_NODE = 3  # The target is then given up.
NODE_STEPS_PER_SLICE = 300  # Steps times nodes. That takes about as long as a slice of search.
MOST_NODES = 2000  # On more, a first step alone would overrun a short time limit.


def playing(policy: Policy, attempt: Attempt) -> Steps:
    """Play episodes that continue one another, from nothing assigned, and yield the vectors of one that finishes."""
    (kind, _, dimensions), nodes, version = attempt.target, attempt.nodes, policy.card.instance_version
    if kind == Kind.ONE_TO_ONE or version == 1 or nodes.messages > MOST_NODES:
        return
    asking = Instance.rank_reduction if kind == Kind.SUBSPACE else Instance.time_slots
    instance = asking(nodes, dimensions, attempt.state.question.antennas, version)
    trial = Trial(instance, EPISODES_PER_NODE * nodes.messages, EPISODE_STEPS, int(attempt.rng.integers(2**31)))
    for step, (_, choices) in enumerate(episode(policy, trial, trial.samples - 1), 1):
        if choices.all():
            yield instance.vectors[choices - 1]
            return
        if step % (1 + NODE_STEPS_PER_SLICE // nodes.messages) == 0:
            yield Verdict.UNDECIDED
