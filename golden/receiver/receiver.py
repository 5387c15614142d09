"""The whole uplink receiver: every burst of a recording, with no shared clock and no calibration."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..checks import check_field, check_number, check_type
from ..dsp import Readable, Source
from ..uplink import SAMPLE_RATE, Grant, Preamble, Transmission
from .burst import Burst
from .codes import TURBO, ChannelCode, code_for
from .dmrs_search import search_range
from .nprach import NprachReader
from .npusch import NpuschReader
from .quality import decibels
from .search import Candidate, Shape, Window
from .trackers import TRACKERS

MAX_OFFSET_HZ = 100e3
#: Energy that stands out by this many standard deviations is not noise, and is reported if nothing else is.
_UNMISTAKABLE = 8.0
Advance = Callable[[float], object]


@dataclass(frozen=True, kw_only=True)
class Receiver:
    """The receiver's settings. Samples are at 1.92 MS/s, as ``[samples]``, ``[antennas, samples]`` or a `Readable`."""

    #: How format 1 follows the channel: "adaptive", "costas" or "mmse".
    tracker: str = "adaptive"
    #: The decoder of format 1. A grant of another code gets that code's default.
    code: ChannelCode = TURBO
    #: The carrier is sought this far on either side of the centre.
    max_offset_hz: float = 40e3
    #: Try both frame parities, and every slot, rather than trust the grant's.
    search_frame: bool = False
    search_slot: bool = False
    #: Try both redundancy versions, and combine a burst with up to three failed ones before it.
    harq: bool = False

    def __post_init__(self) -> None:
        check_field(self, "tracker", TRACKERS)
        check_number(self, "max_offset_hz", 0, MAX_OFFSET_HZ)
        for name in ("search_frame", "search_slot", "harq"):
            check_field(self, name, (False, True))

    def find_bursts(
        self,
        samples: np.ndarray | Readable,
        signals: Grant | Preamble | Sequence[Grant | Preamble],
        advance: Advance = lambda share: None,
    ) -> list[Burst]:
        """Every burst of each grant, and every preamble in each preamble's hop band, in order of time.

        A grant's frame and slot are those of its first burst. Bursts that are found but fail are listed too, and
        if there is none, so is the strongest energy. `advance` is told of each share of the work that is done.
        """
        wanted = wanted_signals(signals)
        if not wanted:
            raise ValueError("there must be at least one grant or preamble to look for")
        if (self.search_frame or self.search_slot) and any(isinstance(s, Grant) and s.nprach for s in wanted):
            raise ValueError("a grant that is postponed around NPRACH needs its frame and slot")
        source, found, strays = Source(samples), list[Burst](), list[Burst]()
        # Those that can be proved go first and claim their energy: by CRC, and then the longest.
        for signal in sorted(wanted, key=lambda s: (not (isinstance(s, Grant) and s.format == 1), -s.samples)):
            claimed = [burst for burst in found if burst.ok]
            found += self._scan(source, signal, claimed, strays, lambda share: advance(share / len(wanted)))
        found = [burst for burst in found if burst.ok or not any(_overlap(burst, b) for b in found if b.ok)]
        return sorted(found, key=lambda burst: burst.start) or sorted(strays, key=lambda burst: -burst.snr_db)[:1]

    def _reader(self, source: Source, signal: Grant | Preamble) -> NpuschReader | NprachReader:
        if isinstance(signal, Preamble):
            return NprachReader(source, signal, self.max_offset_hz)
        code = code_for(signal, self.code)
        settings = self.tracker, code, self.max_offset_hz, self.search_frame, self.search_slot, self.harq
        return NpuschReader(source, signal, *settings)

    def _scan(
        self, source: Source, signal: Grant | Preamble, claimed: list[Burst], strays: list[Burst], advance: Advance
    ) -> list[Burst]:
        """Go through the recording in windows of a second or so, looking for one signal."""
        reader, shape = self._reader(source, signal), Shape(signal, self.max_offset_hz)
        found, examined = list[Burst](), list[tuple[float, float]]()
        first, end = -(shape.frames // 2), source.length // shape.frame
        while first < end:
            stop = min(first + max(SAMPLE_RATE // shape.frame, 2 * shape.frames), end)
            window = Window(source, shape, first, stop)
            window.blank(claimed, own=False)
            window.blank(found, own=True)
            examined = [span for span in examined if span[1] >= first * shape.frame]
            for span in examined:
                window.close(*span)
            hopeful = True
            while candidate := window.candidate() or (window.candidate(desperate=True) if hopeful else None):
                burst = reader.examine(candidate)
                rivals = [other for other in found if burst and _overlap(burst, other)]
                if burst is None or any(other.ok or not burst.ok for other in rivals):
                    hopeful &= not candidate.desperate
                    examined.append(_searched(shape.signal, candidate))
                    window.close(*examined[-1])
                    if candidate.prominence > _UNMISTAKABLE:
                        strays[:] = [max([*strays, _stray(signal, candidate)], key=lambda stray: stray.snr_db)]
                    continue
                found = [other for other in found if other not in rivals] if rivals else found
                found.append(burst)
                window.blank([burst], own=True)
                window.close(candidate.likeliest, candidate.likeliest)
                if isinstance(reader, NpuschReader) and reader.grant != shape.signal:
                    shape, stop = Shape(reader.grant, self.max_offset_hz), max(first, int(burst.end // shape.frame) - 2)
                    break
            advance((max(stop, 0) - max(first, 0)) / max(end, 1))
            first = stop
        return found


def wanted_signals(signals: Any) -> list[Grant | Preamble]:
    """One or several grants and preambles, each once. A `Transmission` stands for its grant."""
    listed = signals if isinstance(signals, Iterable) and not isinstance(signals, str | bytes) else [signals]
    wanted = [signal.grant if isinstance(signal, Transmission) else signal for signal in listed]
    for signal in wanted:
        check_type("signal", signal, Grant | Preamble)
    return list(dict.fromkeys(wanted))


def _searched(signal: Grant | Preamble, candidate: Candidate) -> tuple[float, float]:
    """The starts that a fruitless examination rules out."""
    if isinstance(signal, Grant) and signal.tones == 1:
        first, last = search_range(signal, candidate)
        return min(first, candidate.first), last
    return candidate.first - signal.samples / 4, candidate.likeliest + signal.samples / 2


def _stray(signal: Grant | Preamble, candidate: Candidate) -> Burst:
    start, cfo_hz = float(candidate.likeliest), float(candidate.offsets_hz[0])
    return Burst(signal=signal, start=start, cfo_hz=cfo_hz, snr_db=decibels(candidate.snr), failure="synchronisation")


def _overlap(one: Burst, other: Burst) -> bool:
    shared = min(one.end, other.end) - max(one.start, other.start)
    return shared > 0.2 * min(one.signal.samples, other.signal.samples)


def receive(samples: np.ndarray, signal: Grant | Preamble, **settings: Any) -> Burst | None:
    """The first burst in `samples` that decodes, or else the first that fails, or None if there is only noise.

    `samples` are at 1.92 MS/s and of any scale, and `settings` are those of :class:`Receiver`.

    >>> from narrowgate.golden import Grant, transmit
    >>> grant = Grant(tones=3, tbs=40)
    >>> receive(transmit(grant, b"hello").waveform, grant).payload
    b'hello'
    """
    return min(Receiver(**settings).find_bursts(samples, signal), key=lambda burst: not burst.ok, default=None)
