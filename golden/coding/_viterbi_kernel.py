"""The compiled tail-biting Viterbi search. Importing this imports numba.

A state is the last six inputs, with the newest in the top bit. One pass that may start anywhere bounds the
metric of every path that ends in each state. Only the states whose bound beats the best tail-biting path so
far need a pass of their own, so the result is exact, and a clean signal takes a single pass.
"""

import numpy as np

from ..compiled import kernel
from .convolutional import GENERATORS, MEMORY

STATES = 1 << MEMORY
HALF = STATES // 2
#: ±1 for each stream on the branch from state 2j to state j. Every generator has its first and last tap, so
#: the other three branches of the butterfly carry the same signs or their opposites.
SIGNS = np.array([[1.0 - 2 * ((2 * j & g).bit_count() & 1) for j in range(HALF)] for g in GENERATORS])


@kernel()
def _forward(soft: np.ndarray, metrics: np.ndarray, from_odd: np.ndarray) -> None:
    following = np.empty(STATES)
    for step in range(soft.shape[1]):
        d0, d1, d2 = soft[0, step], soft[1, step], soft[2, step]
        for j in range(HALF):
            branch = SIGNS[0, j] * d0 + SIGNS[1, j] * d1 + SIGNS[2, j] * d2
            even, odd = metrics[2 * j], metrics[2 * j + 1]
            from_odd[step, j] = odd - branch > even + branch
            following[j] = max(odd - branch, even + branch)
            from_odd[step, j + HALF] = odd + branch > even - branch
            following[j + HALF] = max(odd + branch, even - branch)
        for state in range(STATES):
            metrics[state] = following[state]


@kernel()
def _trace_back(from_odd: np.ndarray, state: int, bits: np.ndarray) -> int:
    """Fill in the survivor's bits, and return the state in which it began."""
    for step in range(len(bits) - 1, -1, -1):
        bits[step] = state >> (MEMORY - 1)
        state = (2 * state + from_odd[step, state]) % STATES
    return state


@kernel()
def search(soft: np.ndarray, floors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    count, _, size = soft.shape
    bits, correlations = np.zeros((count, size), np.uint8), np.full(count, -np.inf)
    from_odd, bounds, metrics = np.empty((size, STATES), np.uint8), np.empty(STATES), np.empty(STATES)
    for n in range(count):
        bounds[:] = 0.0
        _forward(soft[n], bounds, from_odd)
        state, best = int(np.argmax(bounds)), floors[n]
        if bounds[state] > best and _trace_back(from_odd, state, bits[n]) == state:
            correlations[n] = bounds[state]
            continue
        while bounds[state] > best:
            metrics[:] = -np.inf
            metrics[state] = 0.0
            _forward(soft[n], metrics, from_odd)
            if metrics[state] > best:
                correlations[n] = best = metrics[state]
                _trace_back(from_odd, state, bits[n])
            bounds[state] = -np.inf
            state = int(np.argmax(bounds))
    return bits, correlations
