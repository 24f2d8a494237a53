"""Build Δ streams in 2Δ + 1 dimensions along the alignment sets (Jafar, arXiv:1301.3106).

The alignment graph joins two messages if some receiver hears both, and its components are the alignment sets. Messages
on a cycle of it are given the same vectors, so what remains is a forest. Along each edge of the forest one of the Δ
vectors is exchanged for a new one. A receiver then hears at most Δ + 1 dimensions, and messages that are Δ edges apart
have no direction in common. So Δ is the least distance between two messages of one set that conflict.
"""

from itertools import pairwise

import numpy as np

from lcg_core.answers.scheme import Scheme
from lcg_core.problem.network import Ints, Network
from lcg_core.verifiers.scheme import decoding_fault
from lcg_solvers.context import MOST_STREAMS, Context, Steps
from lcg_solvers.state import Kind, Target

LARGEST_DRAWS = 2, 10, 100, 10_000  # Small entries read best, and large ones are surest to be in general position.
WORK_PER_MESSAGE = 100_000  # This is the nominal cost of drawing and checking one message's vectors.


def along_alignment_sets(context: Context) -> Steps:
    """Offer the scheme, unless a DoF above 1/3 is already ruled out."""
    state, network = context.state, context.reduction.network
    if 3 * state.bound.dof <= 1:
        return
    group, parent, distance = _forest(network)
    streams = min(distance, state.question.streams or MOST_STREAMS)
    for largest in LARGEST_DRAWS:
        if not streams or not state.beaten_by(Target(Kind.SUBSPACE, streams, 2 * streams + 1)):
            return
        precoders = _drawn(parent, streams, largest, context.rng)[group]
        if decoding_fault(network, precoders) is None:
            context.offer_built(Scheme(precoders), Kind.SUBSPACE)
        yield WORK_PER_MESSAGE * network.messages


def _forest(network: Network) -> tuple[Ints, Ints, int]:
    """Return each message's node in the forest, each node's parent or −1, and Δ. Parents come before their children."""
    import networkx as nx

    graph = nx.empty_graph(network.messages)
    for v in range(network.messages):
        heard = network.heard.row(v).tolist()
        graph.add_edges_from(pairwise(heard + heard[:1] if len(heard) > 2 else heard))  # A cycle stands for the clique.
    bridges = list(nx.bridges(graph))
    graph.remove_edges_from(bridges)
    leader = {v: min(members) for members in nx.connected_components(graph) for v in members}
    forest = nx.empty_graph(sorted(set(leader.values())))
    forest.add_edges_from((leader[u], leader[v]) for u, v in bridges)
    parents = nx.dfs_predecessors(forest)
    number = {node: i for i, node in enumerate(nx.dfs_preorder_nodes(forest))}
    near = dict(nx.all_pairs_shortest_path_length(forest, cutoff=MOST_STREAMS))
    distance = min((near[leader[u]].get(leader[v], MOST_STREAMS) for u, v in network.arcs.tolist()), default=0)
    group = np.array([number[leader[v]] for v in range(network.messages)])
    return group, np.array([number[parents[node]] if node in parents else -1 for node in number]), distance


def _drawn(parent: Ints, streams: int, largest: int, rng: np.random.Generator) -> Ints:
    """Give each node a random hyperplane of its parent's space, and a new vector, which comes last.

    The hyperplane mixes the parent's newest vector into its others, so entries grow by sums and never by products.
    """
    vectors = rng.integers(-largest, largest + 1, (len(parent), streams, 2 * streams + 1))
    for node in np.flatnonzero(parent >= 0):
        inherited = vectors[parent[node]]
        vectors[node, :-1] = inherited[:-1] + rng.integers(-largest, largest + 1, (streams - 1, 1)) * inherited[-1]
    return vectors
