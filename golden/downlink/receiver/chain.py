"""The receiver on a whole recording, with a verdict on how far it got."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ...dsp import Readable
from ..cell import HYPERFRAME
from ..ofdm import SAMPLE_RATE, SAMPLES_PER_MS
from .control_search import Control
from .decoding import Block
from .estimation import LONGEST_STEP
from .events import DownlinkEvent, Locked, LockLost, MibRead, Sib1Read, SignalLevel, SiRead
from .hints import Hints
from .lock import CellLock
from .npss_search import METHODS
from .reception import Reception
from .source import PIECE_SAMPLES, SampleHistory, checked_samples
from .stream import DownlinkReceiver
from .synchronisation import StageFailure
from .tracking import Synchronisation


def _pieces(samples: np.ndarray | Readable) -> Iterator[np.ndarray]:
    if isinstance(samples, Readable):
        antennas, length = samples.antennas, samples.length
    else:
        samples = np.atleast_2d(samples)
        if samples.ndim != 2 or samples.dtype.kind != "c":
            raise ValueError("samples must be a complex array [samples] or [1, samples]")
        antennas, length = samples.shape
    if antennas != 1:
        raise ValueError(f"samples must come from one antenna, not {antennas}")
    if length < SAMPLES_PER_MS:
        raise ValueError(f"the recording must last at least 1 ms, not {length / SAMPLE_RATE:.6g} s")
    for start in range(0, length, PIECE_SAMPLES):
        count = min(PIECE_SAMPLES, length - start)
        yield samples[0, start : start + count] if isinstance(samples, np.ndarray) else samples.read(start, count)[0]


class _Summary:
    """Gathers a receiver's events into a :class:`Reception`."""

    def __init__(self, hints: Hints) -> None:
        self.hints, self.found = hints, Reception()
        #: The subframes measured, and over them the sums of NRS power, noise power and carrier offset.
        self._levels = np.zeros(4)
        self._lost_at: float | None = None

    def add(self, event: DownlinkEvent) -> None:
        found = self.found
        if isinstance(event, Control):
            found.controls.append(event)
        elif isinstance(event, Block):
            found.blocks.append(event)
        elif isinstance(event, SignalLevel):
            self._levels += event.subframes * np.array([1, event.nrs_power, event.noise_power, event.cfo_hz])
        elif isinstance(event, MibRead | Locked):
            self._note_return()
            if isinstance(event, Locked):
                found.cells = found.cells or list(event.cells)
            elif found.mib is None:
                found.mib, found.frames = event.mib, event.frames
                found.time, found.start_sample = event.time, event.start_sample
        elif isinstance(event, Sib1Read) and found.sib1 is None:
            found.sib1, found.cell = event.sib1, event.cell
        elif isinstance(event, SiRead):
            found.si_messages.append(event)
        elif isinstance(event, LockLost):
            self._lost_at = event.sample

    def _note_return(self) -> None:
        if self._lost_at is not None:
            self.found.notes.append(
                f"samples are missing near {self._lost_at / SAMPLE_RATE:.2f} s, or the cell was gone there; "
                "it was found again"
            )
            self._lost_at = None

    def complete(self, receiver: DownlinkReceiver) -> None:
        found, origin = self.found, receiver.origin
        if origin is None:
            found.failure = receiver.search_failure
            return
        found.synchronisation, found.half_shift_removed = receiver.synchronisation, receiver.half_shift_removed
        found.cell_id = found.synchronisation.cell_id if found.synchronisation else self.hints.cell_id
        found.cell = found.cell or receiver.cell
        if found.mib is None:
            found.time, found.start_sample, found.frames = origin
        subframes, signal, noise, offsets = self._levels.tolist()
        if subframes:
            found.snr_db, found.cfo_hz = float(10 * np.log10(signal / noise)), offsets / subframes
        if found.start_sample > 2 * SAMPLES_PER_MS:
            found.notes.insert(0, f"nothing of the cell before {found.start_sample / SAMPLE_RATE:.2f} s")
        if self._lost_at is not None:
            found.notes.append(f"the cell is lost after {self._lost_at / SAMPLE_RATE:.2f} s")
        found.notes += sorted(receiver.notes)
        if any(block.crc_ok and block.npdcch is None for block in found.data):
            # The block that was asked for has no DCI, so the failures of those that have do not matter.
            found.blocks = [block for block in found.blocks if block.crc_ok or block.npdcch is None]
        found.controls.sort(key=lambda control: (control.npdcch.start, control.npdcch.ncce or 0))
        found.blocks.sort(key=lambda block: int(block.received.min()))
        found.failure = self._verdict(round(subframes))

    def _verdict(self, subframes: int) -> StageFailure | None:
        """The first stage that failed on something that the recording holds in full."""
        found, hints = self.found, self.hints
        if found.snr_db is None:
            return StageFailure("NPBCH", "the recording holds no whole subframe of the cell")
        snr = f"at an SNR of {found.snr_db:.1f} dB"
        if found.mib is None and (hints.subframe, hints.tbs, hints.frame) == (None, None, None):
            return StageFailure("NPBCH", f"no MIB passes its CRC in {subframes // 10} frames {snr}")
        if found.mib and found.sib1_bytes is None:
            if any(block.carries == "SIB1-NB" and block.is_whole for block in found.blocks):
                return StageFailure("SIB1-NB", f"its CRC fails with the repetitions apart and added up, {snr}")
            if found.cell and found.cell.sib1_scheduling is not None and subframes > 1 and not hints.cell:
                found.notes.append("too little of SIB1-NB was heard to decode it, so every subframe is taken as valid")
        if bad := [one for one in found.blocks if one.is_whole and not one.crc_ok and one.carries != "SIB1-NB"]:
            frame, subframe = divmod(bad[0].npdsch.start % HYPERFRAME, 10)
            return StageFailure(
                "NPDSCH", f"the CRC of {bad[0].carries} in frame {frame}, subframe {subframe} fails {snr}"
            )
        if hints.tbs is not None and not any(block.crc_ok for block in found.data):
            return StageFailure(
                "NPDSCH", f"no block of {hints.tbs} bits for RNTI {hints.rnti:#06x} passes its CRC {snr}"
            )
        if hints.rnti is not None and not found.controls and not found.data:
            return StageFailure("NPDCCH", f"no DCI for RNTI {hints.rnti:#06x} {snr}")
        if found.mib or found.controls or found.data:
            return None
        if found.snr_db < 0:
            reason = f"too weak ({found.snr_db:.1f} dB) for cell {found.cell_id} from subframe {hints.subframe}"
            return StageFailure("NRS", f"{reason}; check both, and that the capture starts on a subframe")
        has_npbch = -found.time % 10 < subframes
        return StageFailure("NPBCH" if has_npbch else "NPDCCH", f"neither a MIB nor a DCI decodes {snr}")


def receive_downlink(
    samples: np.ndarray | Readable, *, progress: Callable[[str], object] = lambda stage: None, **hints: Any
) -> Reception:
    """Find a cell in complex samples from one antenna at 1.92 MS/s, and decode all that it sends.

    A stage that fails does not raise: the result names it and holds what came before. `hints` are the fields
    of :class:`Hints`, and `progress` is told the name of the stage once for every 160 ms.
    """
    receiver, summary = DownlinkReceiver(delay_ms=LONGEST_STEP, **hints), _Summary(Hints(**hints))
    for piece in _pieces(samples):
        progress(receiver.stage)
        for event in receiver.push(piece):
            summary.add(event)
    for event in receiver.finish():
        summary.add(event)
    summary.complete(receiver)
    return summary.found


def synchronise(
    samples: np.ndarray | Readable, *, cell_id: int | None = None, method: str = METHODS[0]
) -> Synchronisation:
    """Find the strongest cell, or cell `cell_id`, in samples at 1.92 MS/s, or raise :class:`StageFailure`.

    The carrier may be ±42 kHz off and the sample clock ±50 ppm. `method` finds NPSS: "matched-filter", or
    "autocorrelation" as in SoftNB (Zheng et al. 2024, §IV-A), which needs a stronger signal.
    """
    source = SampleHistory()
    lock = CellLock(source, Hints(cell_id=cell_id, method=method))

    def catch_up() -> None:
        while source.advance(lock.due):
            lock.work()

    for piece in _pieces(samples):
        source.append(checked_samples(piece))
        catch_up()
    source.is_closed = True
    catch_up()
    if (found := lock.synchronisation) is None:
        assert lock.search is not None
        raise lock.search.failure()
    return found
