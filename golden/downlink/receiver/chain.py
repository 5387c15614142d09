"""The whole receiver, stage by stage."""

from collections.abc import Callable
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from ...receiver.source import Readable
from ..cell import HYPERFRAME, NSSS_SUBFRAME, Cell, always_has_nrs
from ..dci import Assignment
from ..npbch import MIB_FRAMES
from ..npdsch import SI_RNTI, Npdsch
from ..ofdm import SAMPLE_RATE, SAMPLES_PER_MS
from ..si_schedule import CYCLE
from ..sib1 import Sib1
from ..size_table import SUBFRAME_COUNTS
from .control_search import search_npdcch
from .decoding import Block, Broadcast, decode_npbch, decode_npdsch
from .estimation import Carrier, estimate
from .hints import Hints
from .known_start import known_start
from .reception import Reception
from .source import Source
from .synchronisation import StageFailure, acquire, identify

#: The elements and the channel of the whole recording are held, at 8 MB a second.
MAX_SECONDS = 60
#: Subframes that share one carrier offset and one choice of smoothing.
_SEGMENT = 320
#: How far the carrier may be from where NPSS put it.
_REACH_HZ = 190
#: Segments in which NPBCH is tried at a time: enough to hold one whole MIB.
_MIB_SEGMENTS = 4
#: A block without a DCI is looked for from each of the first so many free subframes.
_UNANNOUNCED_STARTS = 16

STAGES = ("NPSS", "OFDM", "NPBCH", "SIB1-NB", "NPDCCH", "NPDSCH")
Progress = Callable[[str], object]


class _Receiver:
    """Times are the track's own until the MIB or the user tells the `shift` to the cell's."""

    def __init__(self, hints: Hints, progress: Progress) -> None:
        self.hints, self.progress, self.found = hints, progress, Reception()
        self.shift = 0
        self.knows_frame_mod_8 = False

    def run(self, source: Source) -> None:
        found, hints = self.found, self.hints
        self.synchronise(source)
        self.progress("NPBCH")
        broadcast = self.read_mib()
        self.set_frame(broadcast)
        if broadcast is not None:
            found.mib, found.cell = (
                broadcast.mib,
                broadcast.mib.cell(self.cell_id, broadcast.ports, early=broadcast.early),
            )
            self.read_cell(found.cell)
        elif hints.subframe is None and hints.tbs is None and hints.frame is None:
            self.measure(self.carrier(self.segments, 1, always_has_nrs))
            frames = len(self.span) // 10
            raise StageFailure("NPBCH", f"no MIB passes its CRC in {frames} frames at an SNR of {found.snr_db:.1f} dB")
        else:
            self.guess_cell()
        found.blocks.sort(key=lambda block: int(block.received.min()))
        self.judge()

    def synchronise(self, source: Source) -> None:
        found, hints = self.found, self.hints
        if hints.subframe is None:
            found.synchronisation, self.track, identity = acquire(
                source, hints.cell_id, hints.method, lambda samples: self.progress("NPSS")
            )
            self.cell_id = identity.cell_id
            self.shift, self.knows_frame_mod_8 = 10 * identity.frame_mod_8, True
        else:
            assert hints.cell_id is not None
            self.cell_id = hints.cell_id
            source, self.track, found.half_shift_removed = known_start(source, self.cell_id, hints.subframe)
        self.span = self.track.span(source.length)
        found.cell_id, found.start_sample = self.cell_id, float(self.track.start(self.span.start))
        for edge, text in zip(self.track.heard, ("nothing of the cell before", "the cell is lost after"), strict=True):
            if edge is not None:
                found.notes.append(f"{text} {self.track.start(edge) / SAMPLE_RATE:.2f} s")

        self.segments = []
        for times in np.array_split(np.array(self.span), max(1, round(len(self.span) / _SEGMENT))):
            self.progress("OFDM")
            cfo_hz = self.track.cfo_hz(times.mean())
            self.segments.append((int(times[0]), source.run(self.track.start(times), cfo_hz)))
        first, elements = self.segments[0]
        ninth = np.arange(first + (NSSS_SUBFRAME - first) % 10, first + len(elements), 10)
        if not self.knows_frame_mod_8 and len(ninth):
            if own := identify(elements[ninth - first], ninth // 10, self.cell_id):
                self.shift, self.knows_frame_mod_8 = 10 * own.frame_mod_8, True
            else:
                self.shift = 10 * (1 - int(ninth[0]) // 10 % 2)

    def carrier(
        self, segments: list[tuple[int, np.ndarray]], ports: int, has_nrs: Callable[..., np.ndarray]
    ) -> Carrier:
        pieces = []
        for first, elements in segments:
            present = has_nrs(first + self.shift + np.arange(len(elements)))
            pieces.append(estimate(elements, first + self.shift, present, self.cell_id, ports, _REACH_HZ))
        return Carrier.join(pieces)

    def measure(self, carrier: Carrier) -> Carrier:
        self.found.snr_db = carrier.snr_db
        self.found.cfo_hz = self.track.cfo_hz((self.span.start + self.span.stop) / 2) + carrier.offset_hz
        return carrier

    def read_mib(self) -> Broadcast | None:
        phases = range(0, MIB_FRAMES, 8 if self.knows_frame_mod_8 else 1)
        for first in range(0, len(self.segments), _MIB_SEGMENTS):
            segments = self.segments[first : first + _MIB_SEGMENTS]
            carriers = [self.carrier(segments, ports, always_has_nrs) for ports in (1, 2)]
            if decoded := [one for carrier in carriers if (one := decode_npbch(carrier, self.cell_id, phases))]:
                return max(decoded, key=lambda broadcast: broadcast.strength)
        return None

    def set_frame(self, broadcast: Broadcast | None) -> None:
        found, time = self.found, self.span.start + self.shift
        if broadcast is not None:
            times = [(time + shift) % CYCLE for shift in broadcast.shifts]
            time, found.frames = times[0], tuple(one // 10 % 1024 for one in times)
        if (given := self.hints.frame) is not None:
            if found.frames and given not in found.frames:
                found.notes.append(f"the MIB says frame {found.frames[0]}, and not the given {given}")
            time, found.frames = time + 10 * (given - time // 10 % 1024), (given,)
        found.time, self.shift = time, time - self.span.start

    def read_cell(self, cell: Cell) -> None:
        """SIB1-NB, and then everything that it helps to find."""
        found = self.found
        self.progress("SIB1-NB")
        carrier = self.carrier(self.segments, cell.ports, cell.has_nrs_by_mib)
        if found.frame is not None:
            found.blocks += [
                _decode_bcch(carrier, one, "SIB1-NB") for one in Npdsch.sib1(cell, carrier.start, carrier.stop)
            ]
        del carrier
        if (message := found.sib1_bytes) is not None:
            try:
                sib1 = Sib1.from_bytes(message)
                found.sib1, found.cell = sib1, sib1.complete(cell)
            except ValueError as error:
                found.notes.append(f"SIB1-NB passes its CRC but cannot be read: {error}")
        found.cell = found.cell if found.sib1 else self.hints.cell or cell
        assert found.cell is not None
        carrier = self.measure(self.carrier(self.segments, cell.ports, found.cell.has_nrs))
        for index in range(len(found.sib1.si.messages) if found.sib1 else 0):
            windows = Npdsch.si(found.cell, index, carrier.start, carrier.stop)
            found.blocks += [_decode_bcch(carrier, one, f"SI message {index + 1}") for one in windows]
        self.read_traffic(carrier, [found.cell] if found.sib1 else self.control_regions(found.cell))

    def guess_cell(self) -> None:
        for cell in self.hints.guesses(self.cell_id):
            carrier = self.carrier(self.segments, cell.ports, cell.has_nrs)
            if self.found.snr_db is None:
                self.measure(carrier)
            if self.read_traffic(carrier, self.control_regions(cell)):
                self.measure(carrier)
                return

    def control_regions(self, cell: Cell) -> list[Cell]:
        """What `cell` may be while SIB1-NB is unknown."""
        is_open = cell.in_band and self.hints.cell is None
        return [replace(cell, control_symbols=symbols) for symbols in (3, 2, 1)] if is_open else [cell]

    def read_traffic(self, carrier: Carrier, cells: list[Cell]) -> bool:
        """NPDCCH and NPDSCH, in whichever of `cells` explains them best. Returns whether there were any."""
        found, hints = self.found, self.hints
        self.progress("NPDCCH")
        searches = [(search_npdcch(carrier, cell, hints.rnti, hints.space), cell) for cell in cells]
        controls, cell = max(searches, key=lambda pair: sum(0.5 - control.bit_error_rate for control in pair[0]))
        self.progress("NPDSCH")
        blocks = []
        for npdcch in (control.npdcch for control in controls if isinstance(control.npdcch.dci, Assignment)):
            try:
                npdsch = npdcch.npdsch()
            except ValueError:
                continue  # a reserved MCS, which the DCI's own entry reports
            if carrier.holds(npdsch.times).any():
                tries = [npdsch, replace(npdsch, tbs=hints.tbs)] if hints.tbs else [npdsch]
                blocks.append(replace(self.decode_data(carrier, tries), npdcch=npdcch))
        wants_block = hints.tbs is not None and not any(block.crc_ok for block in blocks)
        if wants_block and (block := self.find_unannounced(carrier, cells)):
            blocks, cell = [block], block.npdsch.cell
        if controls or blocks:
            found.controls, found.cell = controls, cell
            found.blocks += blocks
        return bool(controls or blocks)

    def find_unannounced(self, carrier: Carrier, cells: list[Cell]) -> Block | None:
        hints, times = self.hints, np.arange(carrier.start, carrier.stop)
        size: dict[str, Any] = {name: getattr(hints, name) for name in ("rnti", "tbs", "repetitions", "modulation")}
        for time in times[cells[0].free_subframes[times % CYCLE]][:_UNANNOUNCED_STARTS].tolist():
            blocks = [
                self.decode_data(carrier, [Npdsch.starting(cell, time, subframes=count, space=hints.space, **size)])
                for cell, count in product(cells, [hints.subframes] if hints.subframes else SUBFRAME_COUNTS)
            ]
            # The start of a codeword decodes by itself, so the right length is the one with the clearest agreement.
            if good := [block for block in blocks if block.crc_ok]:
                return max(good, key=lambda block: block.received.size * (0.5 - (block.bit_error_rate or 0)) ** 2)
        return None

    def decode_data(self, carrier: Carrier, tries: list[Npdsch]) -> Block:
        """The first of `tries` to pass its CRC, or the first. Scrambling depends on whether the frame is odd."""
        shifts = [0] if self.found.frame is not None or self.knows_frame_mod_8 else [0, 10]
        blocks = []
        for npdsch, shift in product(tries, shifts):
            moved = replace(carrier, start=carrier.start + shift), replace(npdsch, times=npdsch.times + shift)
            block = _decode_bcch(*moved, "data") if npdsch.rnti == SI_RNTI else decode_npdsch(*moved)
            blocks.append(replace(block, npdsch=npdsch, received=block.received - shift))
            if block.crc_ok:
                return blocks[-1]
        return blocks[0]

    def judge(self) -> None:
        """Raise for the first stage that failed on something that the recording holds in full."""
        found, hints = self.found, self.hints
        snr = f"at an SNR of {found.snr_db:.1f} dB"
        if found.mib and found.sib1_bytes is None:
            if any(block.carries == "SIB1-NB" and block.is_whole for block in found.blocks):
                raise StageFailure("SIB1-NB", f"its CRC fails with every repetition added up, {snr}")
            if found.cell and found.cell.sib1_scheduling is not None and len(self.span) > 1 and not hints.cell:
                found.notes.append("too little of SIB1-NB was heard to decode it, so every subframe is taken as valid")
        if bad := [
            block for block in found.blocks if block.is_whole and not block.crc_ok and block.carries != "SIB1-NB"
        ]:
            frame, subframe = divmod(bad[0].npdsch.start % HYPERFRAME, 10)
            raise StageFailure(
                "NPDSCH", f"the CRC of {bad[0].carries} in frame {frame}, subframe {subframe} fails {snr}"
            )
        if hints.tbs is not None and not any(block.crc_ok for block in found.data):
            raise StageFailure(
                "NPDSCH", f"no block of {hints.tbs} bits for RNTI {hints.rnti:#06x} passes its CRC {snr}"
            )
        if hints.rnti is not None and not found.controls and not found.data:
            raise StageFailure("NPDCCH", f"no DCI for RNTI {hints.rnti:#06x} {snr}")
        if not (found.mib or found.controls or found.data):
            assert found.snr_db is not None
            if found.snr_db < 0:
                reason = f"too weak ({found.snr_db:.1f} dB) for cell {self.cell_id} from subframe {hints.subframe}"
                raise StageFailure("NRS", f"{reason}; check both, and that the capture starts on a subframe")
            has_npbch = any(time % 10 == 0 for time in self.span[:10])
            raise StageFailure("NPBCH" if has_npbch else "NPDCCH", f"neither a MIB nor a DCI decodes {snr}")


def _decode_bcch(carrier: Carrier, npdsch: Npdsch, carries: str) -> Block:
    """System information, scrambled first as the NPBCH suggests and then the other way."""
    block = decode_npdsch(carrier, npdsch, carries)
    if block.crc_ok:
        return block
    other = decode_npdsch(carrier, replace(npdsch, cell=replace(npdsch.cell, early=not npdsch.cell.early)), carries)
    return other if other.crc_ok else block


def receive_downlink(
    samples: np.ndarray | Readable, *, progress: Progress = lambda stage: None, **hints: Any
) -> Reception:
    """Find a cell in up to 60 s of complex samples from one antenna at 1.92 MS/s, and decode all that it sends.

    A stage that fails does not raise: the result names it and holds what came before. `hints` are the fields
    of :class:`Hints`, and `progress` is told the name of the stage now and then.
    """
    receiver, source = _Receiver(Hints(**hints), progress), Source(samples)
    if not SAMPLES_PER_MS <= source.length <= MAX_SECONDS * SAMPLE_RATE:
        raise ValueError(
            f"the recording must last from 1 ms to {MAX_SECONDS} s, not {source.length / SAMPLE_RATE:.6g} s"
        )
    try:
        receiver.run(source)
    except StageFailure as failure:
        receiver.found.failure = failure.with_traceback(None)
    return receiver.found
