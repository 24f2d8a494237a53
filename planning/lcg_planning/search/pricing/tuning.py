"""Tune the vectors of an aligned block to the gains, for the highest weighted sum of rates.

Stream s is sent along exp(−t_s² / 2) · u_s, where the u of one link come from T·z_s by Gram and Schmidt's process.
So any t, z and T keep to full power. The common map T is redundant, but it moves all the vectors without breaking their
alignment, which steps in z alone cannot do at a high SNR. The method is L-BFGS.
"""

import numpy as np

from lcg_core.problem.network import Ints
from lcg_core.problem.propagation import Floats
from lcg_planning.search.medium import Medium, vector_kernel

MEMORY = 20  # L-BFGS remembers so many steps, twice the usual number, as the problem is badly conditioned.
LEAST_BACKOFF = 0.05  # At t = 0 a power has no gradient and could never fall, so t starts no lower than this.
SETTLED_GAIN = 1e-5  # Tuning ends when `MEMORY` steps together raise the sum by less than this share of it.
HALVINGS = 40  # A step that does not help at 2^−40 of its length is lost in rounding.


@vector_kernel
def tune(medium: Medium, weights: Floats, owners: Ints, vectors: Floats, steps: int) -> Floats:
    """Return better vectors for the streams. Their `owners` ascend, and each link has a source of its own."""
    streams, size = vectors.shape
    point = np.zeros(streams + (streams + size) * size)
    backoff, directions, common = _parts(point, streams, size)
    for s in range(streams):
        power = _dot(vectors[s], vectors[s])
        backoff[s] = max(np.sqrt(-np.log(min(power, 1.0))), LEAST_BACKOFF)
        for a in range(size):
            directions[s, a], common[a, a] = vectors[s, a] / np.sqrt(power), 1.0
    tuned, slope, next_slope = np.empty_like(vectors), np.empty_like(point), np.empty_like(point)
    moves, changes = np.zeros((MEMORY, len(point))), np.zeros((MEMORY, len(point)))
    value = earlier = _value(medium, weights, owners, point, tuned, slope)
    remembered = np.int64(0)
    for step in range(1, steps + 1):
        move, trial, reached = _ascent(slope, moves, changes, remembered), point.copy(), value
        for _ in range(HALVINGS):
            for k in range(len(point)):
                trial[k] = point[k] + move[k]
            reached = _value(medium, weights, owners, trial, tuned, next_slope)
            if reached > value + 1e-4 * _dot(slope, move):
                break
            _add(move, -0.5, move)
        if not reached > value:
            break
        if _dot(move, slope) > _dot(move, next_slope):
            for k in range(len(point)):
                moves[remembered % MEMORY, k], changes[remembered % MEMORY, k] = move[k], slope[k] - next_slope[k]
            remembered += 1
        point, value, slope, next_slope = trial, reached, next_slope, slope
        if step % MEMORY == 0:
            if value - earlier < SETTLED_GAIN * value:
                break
            earlier = value
    _value(medium, weights, owners, point, tuned, slope)
    return tuned


@vector_kernel
def _ascent(slope: Floats, moves: Floats, changes: Floats, remembered: int) -> Floats:
    """Return the quasi-Newton step, by the two-loop recursion. The first step has a length of 0.01."""
    move, amounts, curvatures = slope.copy(), np.empty(MEMORY), np.empty(MEMORY)
    oldest, newest = max(0, remembered - MEMORY), (remembered - 1) % MEMORY
    for number in range(remembered - 1, oldest - 1, -1):
        k = number % MEMORY
        curvatures[k] = _dot(moves[k], changes[k])
        amounts[k] = _dot(moves[k], move) / curvatures[k]
        _add(move, -amounts[k], changes[k])
    if remembered:
        move *= curvatures[newest] / _dot(changes[newest], changes[newest])
    else:
        move *= 0.01 / np.sqrt(_dot(slope, slope) + 1e-300)
    for number in range(oldest, remembered):
        k = number % MEMORY
        _add(move, amounts[k] - _dot(changes[k], move) / curvatures[k], moves[k])
    return move


@vector_kernel
def _value(medium: Medium, weights: Floats, owners: Ints, point: Floats, vectors: Floats, slope: Floats) -> float:
    """Return the weighted sum at a point, in nats for each block. Fill in its `vectors`, and its gradient `slope`."""
    streams, size = vectors.shape
    backoff, directions, common = _parts(point, streams, size)
    mapped, units, lengths = np.zeros((streams, size)), np.empty((streams, size)), np.empty(streams)
    for s in range(streams):
        for a in range(size):
            for b in range(size):
                mapped[s, a] += common[a, b] * directions[s, b]
            units[s, a] = mapped[s, a]
        for k in range(s):
            if owners[k] == owners[s]:
                _add(units[s], -_dot(mapped[s], units[k]), units[k])
        lengths[s], amplitude = np.sqrt(_dot(units[s], units[s])), np.exp(-(backoff[s] ** 2) / 2)
        for a in range(size):
            units[s, a] /= lengths[s]
            vectors[s, a] = amplitude * units[s, a]
    value, pulls = _weighted_sum(medium, weights, owners, vectors)
    slope[:] = 0
    backoff_slope, direction_slope, common_slope = _parts(slope, streams, size)
    for s in range(streams):
        backoff_slope[s], amplitude = -backoff[s] * _dot(pulls[s], vectors[s]), np.exp(-(backoff[s] ** 2) / 2)
        for a in range(size):
            pulls[s, a] *= amplitude
    for s in range(streams - 1, -1, -1):  # The chain rule runs back through the process above.
        radial = _dot(pulls[s], units[s])
        for a in range(size):
            pulls[s, a] = (pulls[s, a] - radial * units[s, a]) / lengths[s]
        for k in range(s):
            if owners[k] == owners[s]:
                _add(pulls[k], -_dot(mapped[s], units[k]), pulls[s])
                _add(pulls[k], -_dot(pulls[s], units[k]), mapped[s])
        for k in range(s):
            if owners[k] == owners[s]:
                _add(pulls[s], -_dot(pulls[s], units[k]), units[k])
        for a in range(size):
            for b in range(size):
                direction_slope[s, b] += common[a, b] * pulls[s, a]
                common_slope[a, b] += pulls[s, a] * directions[s, b]
    return value


@vector_kernel
def _weighted_sum(medium: Medium, weights: Floats, owners: Ints, vectors: Floats) -> tuple[float, Floats]:
    """Return Σ_j w_j (log det(all that j receives) − log det(that without its own)), and its gradient by vector."""
    cross, direct, (streams, size), links = medium.cross, medium.direct, vectors.shape, len(weights)
    others = np.zeros((size, size, links))  # Covariances have the link last, so that the inner loops are long.
    for a in range(size):
        others[a, a] = 1
        for b in range(a + 1):
            for s in range(streams):
                source, entry = owners[s], vectors[s, a] * vectors[s, b]
                for j in range(links):
                    others[a, b, j] += entry * cross[source, j]
            for j in range(links):
                others[b, a, j] = others[a, b, j]
    whole = others.copy()
    for s in range(streams):
        for a in range(size):
            for b in range(size):
                whole[a, b, owners[s]] += direct[owners[s]] * vectors[s, a] * vectors[s, b]
    above, below, value = _invert(whole), _invert(others), 0.0
    for j in range(links):
        value += weights[j] * np.log(above[j] / below[j])
    pulls, prices = np.zeros((streams, size)), np.empty(links)
    for a in range(size):
        for b in range(a + 1):
            for j in range(links):
                prices[j] = weights[j] * (others[a, b, j] - whole[a, b, j])
            for s in range(streams):
                source = owners[s]
                entry = weights[source] * direct[source] * whole[a, b, source]
                for j in range(links):
                    entry -= cross[source, j] * prices[j]
                pulls[s, a] += 2 * entry * vectors[s, b]
                if a != b:
                    pulls[s, b] += 2 * entry * vectors[s, a]
    return value, pulls


@vector_kernel
def _invert(matrices: Floats) -> Floats:
    """Invert each covariance in place, by Gauss and Jordan's elimination, and return the determinants."""
    size, _, links = matrices.shape
    determinants, factors = np.ones(links), np.empty(links)
    for k in range(size):
        for j in range(links):
            pivot = max(matrices[k, k, j], 1.0)  # The noise alone makes it 1, whatever rounding has done.
            determinants[j] *= pivot
            factors[j], matrices[k, k, j] = 1 / pivot, 1.0
        for b in range(size):
            for j in range(links):
                matrices[k, b, j] *= factors[j]
        for a in range(size):
            if a != k:
                for j in range(links):
                    factors[j], matrices[a, k, j] = matrices[a, k, j], 0.0
                for b in range(size):
                    for j in range(links):
                        matrices[a, b, j] -= factors[j] * matrices[k, b, j]
    return determinants


@vector_kernel
def _parts(point: Floats, streams: int, size: int) -> tuple[Floats, Floats, Floats]:
    """Return t, z and T as views of one vector."""
    end = streams * (1 + size)
    return point[:streams], point[streams:end].reshape(streams, size), point[end:].reshape(size, size)


@vector_kernel
def _dot(left: Floats, right: Floats) -> float:
    total = 0.0
    for k in range(len(left)):
        total += left[k] * right[k]
    return total


@vector_kernel
def _add(target: Floats, factor: float, source: Floats) -> None:
    for k in range(len(target)):
        target[k] += factor * source[k]
