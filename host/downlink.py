"""The downlink's way to and from IQ files."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..golden import SAMPLE_RATE
from ..golden.checks import check_type, one_of
from ..golden.downlink import Downlink, Reception, StageFailure, SystemInformation, receive_downlink, synchronise
from ..golden.uplink.numerology import SAMPLES_PER_MS
from .iq import Recording, Waveform
from .payload import MAX_SECONDS

#: Twelve tones in phase, at 16QAM's corner.
_PEAK = 12 * 1.8**0.5
_MIRRORED_SAMPLES = 640 * SAMPLES_PER_MS


def downlink_waveform(downlink: Downlink, start: int, stop: int) -> Waveform:
    """Subframes ``range(start, stop)`` with the ports added together, for :func:`write_iq` or a radio."""
    if not 0 <= start < stop <= start + 1000 * MAX_SECONDS:
        raise ValueError(f"the downlink must last from 1 ms to {MAX_SECONDS} s, not {(stop - start) / 1000:g} s")
    length, (frame, subframe) = (stop - start) * SAMPLES_PER_MS, divmod(start % 10240, 10)
    label = f"NB-IoT downlink of {downlink.cell}, from frame {frame}, subframe {subframe}"
    return Waveform(
        lambda: downlink.waveform_chunks(start, stop),
        length=length,
        sample_rate=SAMPLE_RATE,
        full_scale=_PEAK * downlink.cell.ports**0.5,
        metadata={"narrowgate:engine": "ideal"},
        annotations=[{"core:sample_start": 0, "core:sample_count": length, "core:label": label}],
    )


@dataclass(frozen=True)
class Excerpt:
    """Part of one antenna's recording at 1.92 MS/s, read when it is needed."""

    recording: Recording
    antenna: int
    start: int
    length: int
    antennas = 1

    @classmethod
    def of(
        cls, recording: Recording, *, antenna: int = 0, start_s: float = 0, duration_s: float = math.inf
    ) -> "Excerpt":
        """At most `duration_s` from `start_s`."""
        check_type("recording", recording, Recording, "open_iq makes one")
        antenna = one_of("antenna", antenna, range(recording.antennas), f"in {recording.path}")
        if not 0 <= start_s < recording.duration:
            raise ValueError(f"start must be from 0 to the recording's {recording.duration:g} s, not {start_s:g}")
        if not duration_s >= 0.001:
            raise ValueError(f"duration must be at least 0.001 s, not {duration_s:g}")
        recording, start = recording.resampled(SAMPLE_RATE), round(start_s * SAMPLE_RATE)
        return cls(recording, antenna, start, round(min(recording.length - start, duration_s * SAMPLE_RATE)))

    def read(self, start: int, count: int) -> np.ndarray:
        return self.recording.read(self.start + start, count)[self.antenna, None]


def search_recording(
    recording: Recording | Excerpt, *, progress: Callable[[str], object] = lambda stage: None, **hints: Any
) -> Reception:
    """:func:`receive_downlink` on a recording of any rate. Samples count at 1.92 MS/s from the excerpt's start."""
    excerpt = recording if isinstance(recording, Excerpt) else Excerpt.of(recording)
    return receive_downlink(excerpt, progress=progress, **hints)


def mirrored_cell(excerpt: Excerpt, cell_id: int | None = None) -> int | None:
    """The cell that the excerpt's start holds if I and Q are swapped."""
    try:
        return synchronise(excerpt.read(0, min(excerpt.length, _MIRRORED_SAMPLES)).conj(), cell_id=cell_id).cell_id
    except StageFailure:
        return None


def read_system_information(found: Reception) -> SystemInformation:
    """The first SIB2-NB and SIB31-NB among the SI messages. What keeps one from being read goes into `found.notes`."""
    sib2 = satellite = None
    for message in found.si_messages:
        if not any(message.payload):
            continue  # a test signal's filler
        try:
            blocks = SystemInformation.from_bytes(message.payload, message.window_end)
        except ValueError as error:
            found.notes.append(f"SI message {message.index + 1} cannot be read: {error}")
        except ModuleNotFoundError as error:
            found.notes.append(str(error))
            break
        else:
            sib2, satellite = sib2 or blocks.sib2, satellite or blocks.satellite
    return SystemInformation(sib2=sib2, satellite=satellite)
