"""Cell identities, and the frame number modulo 8, from NSSS."""

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from ...dsp import power
from ...uplink.grant import CELL_IDS
from ..cell import LTE_CONTROL_SYMBOLS, SUBCARRIERS
from ..signals import nsss
from .npss_fit import significance, unit_energy

_ELEMENTS = 132
#: Noise passes for NSSS at one candidate less than once in 10^this. Chernoff's bound is itself ten times too high.
_SIGNIFICANCE = 4
#: Cells that share one NPSS, as the sectors of a site do.
_MOST_CELLS = 3
#: What a stronger cell leaves behind is not noise, so a further one must be this clear, and this share of its power.
_FURTHER_SIGNIFICANCE, _FURTHER_SHARE = 8, 0.02


class Identity(NamedTuple):
    cell_id: int
    #: The number, modulo 8, of the frame that the search counts as 0.
    frame_mod_8: int
    #: The mean correlation, which is 1 for noise and 132 at most.
    level: float
    significance: float
    #: Of one element, in the units of the samples.
    power: float


@cache
def _templates() -> np.ndarray:
    """``[132, 4 shifts, 504 cells]``, conjugated."""
    grids = nsss(np.arange(len(CELL_IDS)), np.arange(0, 8, 2)[:, None])
    return np.ascontiguousarray(
        grids[..., LTE_CONTROL_SYMBOLS:, :].reshape(4, -1, _ELEMENTS).conj().transpose(2, 0, 1), np.complex64
    )


def _levels(symbols: np.ndarray, templates: np.ndarray) -> np.ndarray:
    flat = unit_energy(symbols).reshape(len(symbols), -1).astype(np.complex64)
    return power(flat @ templates.reshape(_ELEMENTS, -1)).reshape(len(symbols), *templates.shape[1:])


def _strongest(symbols: np.ndarray, frames: np.ndarray) -> Identity | None:
    levels, energy, found = _levels(symbols, _templates()), power(symbols).mean(axis=(1, 2)), []
    for phase in range(8):
        own, is_even = levels[np.arange(len(frames)), (frames + phase) // 2 % 4], (frames + phase) % 2 == 0
        if is_even.any():
            best = int(own[is_even].sum(axis=0).argmax())
            even, odd = own[is_even, best], own[~is_even, best]
            # Steady interference is not noise: it correlates alike in every frame, where NSSS skips the odd ones.
            if not len(odd) or odd.mean() - 1 < (even.mean() - 1) / 2:
                sureness = significance(float(even.sum()), len(even), 8 * len(CELL_IDS))
                strength = float(np.mean((even - 1) * energy[is_even])) / (_ELEMENTS - 1)
                found.append(Identity(best, phase, float(even.mean()), sureness, strength))
    return max(found, key=lambda one: one.significance, default=None)


def _without(symbols: np.ndarray, frames: np.ndarray, cell: Identity) -> np.ndarray:
    """`symbols` less the NSSS of `cell`, through a channel that may bend across subcarriers and turn in time."""
    symbol, subcarrier = np.divmod(np.arange(_ELEMENTS), SUBCARRIERS)
    shapes = np.linalg.qr(np.transpose([subcarrier**0, subcarrier, subcarrier**2, subcarrier**3, symbol]))[0]
    numbers = frames + cell.frame_mod_8
    conjugate = _templates()[:, numbers // 2 % 4, cell.cell_id].T
    channel = symbols.reshape(len(frames), -1) * conjugate @ shapes @ shapes.T * (numbers % 2 == 0)[:, None]
    return np.asarray(symbols - (channel * conjugate.conj()).reshape(symbols.shape))


def identify(elements: np.ndarray, frames: np.ndarray) -> Iterator[Identity]:
    """Each NSSS that stands out in the ``[N, 14, 12]`` elements of subframe 9 of `frames`, the strongest first."""
    symbols = elements[:, LTE_CONTROL_SYMBOLS:]
    cell = first = _strongest(symbols, frames)
    if first is None or first.significance < _SIGNIFICANCE:
        return
    for _ in range(_MOST_CELLS):
        assert cell is not None
        yield cell
        symbols = _without(symbols, frames, cell)
        cell = _strongest(symbols, frames)
        if cell is None or cell.significance < _FURTHER_SIGNIFICANCE or cell.power < _FURTHER_SHARE * first.power:
            return


def has_slipped(elements: np.ndarray, frames: np.ndarray, cell_id: int) -> bool:
    """Whether the NSSS of `cell_id` clearly says that `frames` are not the frames' numbers modulo 8."""
    levels = _levels(elements[:, LTE_CONTROL_SYMBOLS:], _templates()[..., cell_id])
    numbers = frames + np.arange(8)[:, None]
    totals = ((levels[np.arange(len(frames)), numbers // 2 % 4] - 1) * (numbers % 2 == 0)).sum(axis=1)
    terms, best = -(-len(frames) // 2), float(totals.max())
    return totals[0] < best / 4 and significance(best + terms, terms, 8) > _SIGNIFICANCE
