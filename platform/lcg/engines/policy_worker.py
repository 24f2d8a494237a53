"""The policy as one of the portfolio's methods, beside local search."""

from lcg_envs.instance import Instance
from lcg_models.inference import Pool, Trial
from lcg_models.policy import Policy
from lcg_solvers.exact.formula import Verdict
from lcg_solvers.methods import Attempt, Steps
from lcg_solvers.state import Kind

EPISODE_STEPS = 64
STEPS_PER_MESSAGE = 200  # The target is then given up.
MESSAGE_STEPS_PER_SLICE = 300  # Steps times messages. That takes about as long as a slice of search.


def playing(policy: Policy, attempt: Attempt) -> Steps:
    """Play episodes that continue one another, from nothing assigned, and yield the vectors of one that finishes."""
    (kind, _, dimensions), nodes = attempt.target, attempt.nodes
    if kind == Kind.ONE_TO_ONE:
        return
    asking = Instance.rank_reduction if kind == Kind.SUBSPACE else Instance.time_slots
    instance = asking(nodes, dimensions, attempt.state.question.antennas, policy.card.instance_version)
    samples = STEPS_PER_MESSAGE * nodes.messages // EPISODE_STEPS
    pool: Pool[None] = Pool(policy)
    pool.add(None, Trial(instance, samples, EPISODE_STEPS, int(attempt.rng.integers(2**31))))
    while pool:
        for _ in range(1 + MESSAGE_STEPS_PER_SLICE // nodes.messages):
            for _, outcome in pool.step():
                if outcome.choices is not None:
                    yield instance.vectors[outcome.choices]
        yield Verdict.UNDECIDED
