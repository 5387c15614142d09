"""Why no metric of the turbo decoder can overflow, for any input and any number of iterations.

The gateware never rescales its metrics. It lets them wrap around, and compares two by the sign of their difference.
That is right as long as the true difference fits in the word, so a bound on differences gives the word length.

The code is linear: the XOR of two paths through the trellis is a path too. Take the best path to state s, and XOR it
with any path that ends in state d. The result ends in s ⊕ d. Its metric is less by at most the largest systematic
value for each input bit that changed, and the largest parity value for each parity bit. So the cheapest path to d, at
those prices, bounds the difference between the metrics of any two states s and s ⊕ d. The same holds backwards.
"""

from functools import cache
from typing import NamedTuple

STATES = 8


class Branch(NamedTuple):
    """One step of a constituent encoder (TS 36.212 §5.1.3.2.1). A state is 4·s1 + 2·s2 + s3."""

    start: int
    end: int
    bit: int
    parity: int


def _branch(state: int, bit: int) -> Branch:
    s1, s2, s3 = state >> 2, state >> 1 & 1, state & 1
    feedback = bit ^ s2 ^ s3
    return Branch(state, 4 * feedback + (state >> 1), bit, feedback ^ s1 ^ s3)


TRELLIS = tuple(_branch(state, bit) for state in range(STATES) for bit in (0, 1))


def state_spreads(systematic: int, parity: int, head_start: int, *, backwards: bool) -> list[int]:
    """For each d, the most by which the metrics of states s and s ⊕ d can differ, after any number of steps.

    `systematic` and `parity` are the largest magnitudes of the two inputs. A recursion starts with equal metrics, with
    `head_start` for state 0, or with the metrics at which an earlier one ended, which only makes that one longer.
    """
    branches = [b._replace(start=b.end, end=b.start) for b in TRELLIS] if backwards else TRELLIS
    spreads, seen = (0, *[head_start] * (STATES - 1)), set()
    while spreads not in seen:  # once a step repeats, all later ones do
        seen.add(spreads)
        spreads = tuple(
            min(spreads[b.start] + b.bit * systematic + b.parity * parity for b in branches if b.end == state)
            for state in range(STATES)
        )
    return [max(each) for each in zip(*seen, strict=True)]


@cache
def largest_difference(systematic: int, parity: int, head_start: int) -> int:
    """The most by which two numbers can differ that the decoder compares or subtracts.

    A recursion compares two branches into one state. The soft output compares whole paths through two branches,
    without their systematic value. Either pair of branches has another branch as its XOR.
    """
    alpha = state_spreads(systematic, parity, head_start, backwards=False)
    beta = state_spreads(systematic, parity, head_start, backwards=True)
    recursions = (
        alpha[b.start] + b.bit * systematic + b.parity * parity + beta[b.end] for b in TRELLIS if 0 in (b.start, b.end)
    )
    outputs = (alpha[b.start] + b.parity * parity + beta[b.end] for b in TRELLIS)
    return max(*recursions, *outputs)
