"""The compiled recursion behind the channel estimate. Importing this imports numba."""

import numpy as np

from ...compiled import kernel


@kernel()
def neighbours(
    values: np.ndarray, present: np.ndarray, constant: float, directions: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each row of ``[slots, columns]`` `values`, the other `present` rows' mean under exp(−distance/constant).

    One direction takes only the earlier rows, and two the later ones as well. The sums of the weights and of their
    squares come second and third.
    """
    slots, columns = values.shape
    decay = np.exp(-1 / constant)
    means, weights, squares = np.zeros((slots, columns), np.complex128), np.zeros(slots), np.zeros(slots)
    for direction in range(directions):
        running, weight, square = np.zeros(columns, np.complex128), 0.0, 0.0
        for step in range(slots):
            n = slots - 1 - step if direction else step
            for column in range(columns):
                means[n, column] += running[column]
                running[column] = (running[column] + values[n, column]) * decay
            weights[n] += weight
            squares[n] += square
            weight, square = (weight + present[n]) * decay, (square + present[n]) * decay * decay
    for n in range(slots):
        for column in range(columns):
            means[n, column] *= 1 / max(weights[n], 1e-100)
    return means, weights, squares
