"""What a base station makes of the uplink, which it hears at times that it chose itself."""

from dataclasses import dataclass

import numpy as np

from ..dsp import Source, power
from ..receiver import TurboCode, demodulate_grid, demodulate_preamble, detect_ack, detect_preamble
from ..receiver.estimation import peak, phasor
from ..receiver.synchronisation import Lock, read_grid, tone_frequencies
from ..receiver.trackers import first_pilots
from ..uplink import Grant, NprachResource
from .access import preamble_of

#: The samples that the functions below take on each side of a burst's nominal span.
MARGIN = 64
#: How far off its time a burst of several tones is sought, in samples.
_TIMING_REACH = 24
_CODE = TurboCode()


def hear_preambles(samples: np.ndarray, resource: NprachResource, cell_id: int) -> dict[int, int]:
    """The timing advance of each preamble in one occasion, by its n_init."""
    found = {}
    for first in range(0, resource.subcarriers, 12):
        preamble = preamble_of(resource, cell_id, first)
        detection = detect_preamble(demodulate_preamble(samples[None, MARGIN:], preamble), preamble)
        for index in np.flatnonzero(detection.present).tolist():
            found[first + index] = max(0, round(float(detection.delay[index])))
    return found


def hear_ack(samples: np.ndarray, grant: Grant) -> bool | None:
    """True for an ACK, False for a NACK, and None if nothing was sent."""
    detection = detect_ack(read_grid(Source(samples), grant, Lock(MARGIN, 0)), grant)
    return bool(detection.ack) if detection.present else None


@dataclass(frozen=True, eq=False)
class HeardBlock:
    #: None if the CRC failed.
    payload: bytes | None
    #: The soft bits so far, to add to those of the next transmission.
    buffer: np.ndarray
    #: How many samples late it came. One tone cannot tell, and gives 0.
    late: float


def _lateness(grid: np.ndarray, grant: Grant) -> float:
    """A delay turns each tone by its own angle. This is the delay that lines the DMRS's tones up again."""
    delays = np.arange(-_TIMING_REACH, _TIMING_REACH + 1)
    lined_up = first_pilots(grid, grant) @ phasor(np.outer(tone_frequencies(grant), delays))
    return float(peak(power(lined_up).sum(axis=(0, 1)))) - _TIMING_REACH


def hear_block(samples: np.ndarray, grant: Grant, earlier: np.ndarray | float = 0) -> HeardBlock:
    """Decode format 1, together with the buffer of its `earlier` transmissions."""
    source = Source(samples)
    late = _lateness(read_grid(source, grant, Lock(MARGIN, 0)), grant) if grant.tones > 1 else 0.0
    heard = demodulate_grid(read_grid(source, grant, Lock(MARGIN + late, 0)), grant)
    buffer = earlier + _CODE.combine(grant, heard.soft_bits)
    decoded = _CODE.decode(grant, buffer)
    # Silence decodes to zeros, whose CRC is zero too.
    is_good = decoded.crc_ok and buffer.any()
    return HeardBlock(np.packbits(decoded.bits).tobytes() if is_good else None, buffer, late)
