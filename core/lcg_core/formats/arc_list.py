"""This scans a request's arcs straight into an array, as Python's lists would cost most of the time and memory."""

import numpy as np
from numpy.typing import NDArray

from lcg_core.problem.network import Ints
from lcg_core.runtime.kernels import kernel

PAIR = np.frombuffer(b"[0,0],", np.uint8)  # A 0 stands for a number.
ZERO, CLOSE = ord("0"), ord("]")


@kernel
def scan_pairs(text: NDArray[np.uint8], pair: NDArray[np.uint8]) -> tuple[Ints, int]:
    """Read `[u, v], …]` up to its last bracket. Return the numbers, and where it ended: −1 if it is not just that."""
    numbers, count, at = np.empty(len(text) // 3 + 2, np.int64), 0, 0
    while True:
        for k in range(len(pair)):
            while at < len(text) and (text[at] == 32 or text[at] == 10 or text[at] == 9):
                at += 1
            if at == len(text):
                return numbers[:0], -1
            if k == len(pair) - 1 and text[at] == CLOSE:
                return numbers[:count], at + 1
            begin, value = at, 0
            while pair[k] == ZERO and at < len(text) and ZERO <= text[at] <= ZERO + 9:
                value = 10 * value + text[at] - ZERO
                at += 1
            if pair[k] != ZERO and text[at] == pair[k]:
                at += 1
            elif at == begin or at - begin > 15 or (text[begin] == ZERO and at - begin > 1):
                return numbers[:0], -1
            else:
                numbers[count] = value
                count += 1
