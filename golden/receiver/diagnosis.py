"""Why a burst failed, found by trying the mistakes that people make: I and Q swapped, or another cell's identity."""

from dataclasses import dataclass, replace

import numpy as np

from ..dsp import Readable, Source
from ..uplink import SAMPLE_RATE, Grant
from ..uplink.grant import CELL_IDS
from .burst import Burst
from .codes import code_for
from .dmrs_search import find_dmrs
from .npusch import NpuschReader
from .receiver import Advance, Receiver
from .search import Shape, Window
from .slots import alternatives
from .synchronisation import sent_pilots

#: A longer burst would make the user wait, and a weaker one has most likely failed for its weakness.
_LONGEST, _LEAST_SNR_DB = SAMPLE_RATE, -8.0
_MARGIN = SAMPLE_RATE // 100
#: The right cell's DMRS fits about as well as the best one does.
_LEAST_SCORE = 0.85


@dataclass(frozen=True)
class Diagnosis:
    """The one change with which the burst is received."""

    is_swapped: bool = False
    cell_id: int | None = None


def _classes(grant: Grant) -> dict[int, list[int]]:
    """The cell identities in groups that share a DMRS, by the first of each."""
    groups: dict[bytes, list[int]] = {}
    for cell_id in CELL_IDS:
        groups.setdefault(sent_pilots(replace(grant, cell_id=cell_id)).tobytes(), []).append(cell_id)
    return {cells[0]: cells for cells in groups.values()}


def _right_cell(source: Source, failed: Burst, receiver: Receiver, advance: Advance) -> int | None:
    """The DMRS narrows the cells down, and the scrambler tells which it is."""
    grant = failed.signal
    assert isinstance(grant, Grant)
    shape = Shape(grant, receiver.max_offset_hz)
    window = Window(source, shape, -(shape.frames // 2), source.length // shape.frame)
    if (candidate := window.candidate(desperate=True)) is None:
        return None
    settings = receiver.tracker, code_for(grant, receiver.code), receiver.max_offset_hz, receiver.search_frame
    # Where the DMRS depends on the slot, each is tried in turn, unless the DMRS has matched already.
    is_open = (
        receiver.search_slot and (grant.format == 2 or grant.group_hopping) and failed.failure == "synchronisation"
    )
    for placed in (places := alternatives(grant, False, is_open)):
        classes = _classes(placed)
        matches = find_dmrs(source, [replace(placed, cell_id=first) for first in classes], candidate, each_cell=True)
        for found in (match.grant for match in matches if match.score >= _LEAST_SCORE * matches[0].score):
            any_slot = receiver.search_slot and not is_open
            reader = NpuschReader(source, found, *settings, any_slot, False, cells=classes[found.cell_id])
            if (burst := reader.examine(candidate)) and burst.ok:
                return burst.signal.cell_id
        advance(1 / len(places))
    return None


def diagnose(
    samples: np.ndarray | Readable, failed: Burst, receiver: Receiver, advance: Advance = lambda share: None
) -> Diagnosis | None:
    """What makes the `failed` burst of these samples decode, if anything simple does."""
    signal, source = failed.signal, Source(samples)
    if signal.samples > _LONGEST or failed.snr_db < _LEAST_SNR_DB:
        return None
    margin = max(signal.samples // 2, _MARGIN)
    first = max(0, round(failed.start) - margin)
    excerpt = source.read(first, min(round(failed.start) + signal.samples + margin, source.length) - first)
    if any(burst.ok for burst in receiver.find_bursts(excerpt.conj(), signal)):
        return Diagnosis(is_swapped=True)
    cell_id = _right_cell(Source(excerpt), failed, receiver, advance) if isinstance(signal, Grant) else None
    return None if cell_id in (None, signal.cell_id) else Diagnosis(cell_id=cell_id)
