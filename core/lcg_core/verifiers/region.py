"""Check a region: its inequalities by their proofs, its corners by their schemes, and that the two meet."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from lcg_core.problem.network import Network
from lcg_core.verifiers.proof import inequality
from lcg_core.verifiers.scheme import acyclic_bound_fault, decoding_fault, entry_fault, membership_fault

Fields = Mapping[str, Any]
TOLERANCE = 1e-9  # Qhull's vertices are in floating point. Two different ones of a region are much further apart.


def region_fault(
    network: Network, inequalities: Sequence[Fields], corners: Sequence[Fields], exact: bool
) -> str | None:
    """Say what is wrong with a region as JSON spells it, or return None."""
    network = replace(network, weights=None)
    for kind, check, parts in (("inequality", _inequality_fault, inequalities), ("corner", _corner_fault, corners)):
        for number, part in enumerate(parts):
            if fault := check(network, part):
                return f"{kind} {number}: {fault}"
    points = np.array([[float(Fraction(dof)) for dof in corner["dof"]] for corner in corners])
    for number, point in enumerate(points):
        if np.count_nonzero((points >= point).all(axis=1)) > 1:
            return f"corner {number} lies below another"
    rows = np.array([[*one["coefficients"], -one["limit"]] for one in inequalities], float)
    if not rows[:, :-1].any(axis=0).all():
        return f"no inequality limits message {rows[:, :-1].any(axis=0).argmin()}"
    vertices = _vertices(rows)
    faces = [frozenset(np.flatnonzero(abs(vertices @ row[:-1] + row[-1]) < TOLERANCE).tolist()) for row in rows]
    for number, face in enumerate(faces):
        if (
            face in faces[:number]
            or not face
            or np.linalg.matrix_rank(vertices[list(face)], TOLERANCE) < network.messages
        ):
            return f"inequality {number} follows from the others"
    unreached = [vertex for vertex in vertices if not (points > vertex - TOLERANCE).all(axis=1).any()]
    if exact and unreached:
        return f"'exact' is claimed, and no corner reaches ({', '.join(f'{x:.3g}' for x in unreached[0].round(9) + 0)})"
    return None if exact or unreached else "'exact' is false, and the corners reach all that the inequalities allow"


def _inequality_fault(network: Network, stated: Fields) -> str | None:
    bound, coefficients = stated["bound"], stated["coefficients"]
    if len(coefficients) != network.messages:
        return f"it has {len(coefficients)} coefficients, and the network has {network.messages} messages"
    if fault := membership_fault(network, bound["messages"]):
        return fault
    if bound["kind"] == "star":
        return "a region is for one antenna, and so has no star"
    if bound["kind"] == "acyclic":
        proved = acyclic_bound_fault(network, bound["messages"], Fraction(1)) or (Counter(bound["messages"]), 1)
    else:
        proved = inequality(network, bound["messages"], bound.get("proof") or ())
    if isinstance(proved, str):
        return proved
    if any(c * proved[1] > proved[0][v] * stated["limit"] for v, c in enumerate(coefficients)):
        return "it does not follow from its bound"
    return None


def _corner_fault(network: Network, corner: Fields) -> str | None:
    counts, dimensions = [len(vectors) for vectors in corner["precoders"]], corner["dimensions"]
    vectors = [vector for own in corner["precoders"] for vector in own]
    if len(counts) != network.messages or {len(vector) for vector in vectors} != {dimensions}:
        return f"it needs a list of vectors of length {dimensions} for each of {network.messages} messages"
    if [Fraction(dof) for dof in corner["dof"]] != [Fraction(count, dimensions) for count in counts]:
        return "its precoders do not have its 'dof'"
    sent = np.array(vectors)[:, None]
    return entry_fault(network, sent) or decoding_fault(replace(network, weights=np.array(counts)), sent)


def _vertices(rows: np.ndarray) -> np.ndarray:
    """Return the vertices of the points x ≥ 0 with rows · (x, 1) ≤ 0."""
    from scipy.spatial import HalfspaceIntersection

    size, reach = rows.shape[1] - 1, (-rows[:, -1] / np.maximum(rows[:, :-1].sum(axis=1), 1e-300)).min()
    if size == 1:
        return np.array([[0], [reach]])
    return HalfspaceIntersection(np.vstack([rows, -np.eye(size, size + 1)]), np.full(size, reach / 2)).intersections
