"""Recording from a radio."""

import shutil
import weakref
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from tempfile import mkdtemp
from typing import Any

import numpy as np

from ..iq import Recording, Waveform, open_iq, write_iq
from ..iq.formats import SIGMF_DATA, SIGMF_META, output_suffix
from .addresses import open_radio
from .radio import Radio, Tuning
from .safety import ending_with

MAX_SECONDS = 600
#: What a radio gives first is dropped: its oscillator and gain control are still settling.
SETTLING_S = 0.05
_CLIPPED_LEVEL, _CLIPPED_SHARE = 0.98, 1e-3
#: This many clipped samples can spoil a short burst, however long the capture around it.
_MANY_CLIPPED = 100


class _Capture:
    """A fixed number of samples from a radio, and what went wrong on the way."""

    def __init__(self, radio: Radio, rate: float, length: int) -> None:
        self.radio, self.length = radio, length
        self.skipped = round(SETTLING_S * rate) if radio.on_air else 0
        self.overflows: list[dict[str, Any]] = []
        self.clipped = 0
        self.gain: float | None = None
        self.tells_losses = True

    def chunks(self) -> Iterator[np.ndarray]:
        self.gain = self.radio.start()
        at = -self.skipped
        while at < self.length:
            samples = self.radio.read()
            gaps = self.radio.gaps()
            self.tells_losses = gaps is not None
            if gaps and at > 0:
                self.overflows.append({"core:sample_start": at, "core:sample_count": 1, "core:label": "overflow"})
            kept = samples[max(0, -at) : self.length - at]
            self.clipped += int((np.maximum(abs(kept.real), abs(kept.imag)) > _CLIPPED_LEVEL).sum())
            at += len(samples)
            yield kept

    def notes(self) -> tuple[str, ...]:
        notes = []
        if count := len(self.overflows):
            first = self.overflows[0]["core:sample_start"]
            notes.append(f"samples were lost in {count} overflow{'s' * (count > 1)}, the first near sample {first:,}")
        if self.radio.on_air and not self.tells_losses:
            notes.append("this radio does not report lost samples")
        if self.radio.on_air and self.clipped > min(_CLIPPED_SHARE * self.length, _MANY_CLIPPED):
            remedy = "lower the gain" + (f" from {self.gain:g} dB" if self.gain is not None else "")
            notes.append(f"{self.clipped:,} of the samples are clipped; {remedy}")
        return tuple(notes)


def _check_new(path: Path) -> None:
    is_pair = output_suffix(path) in (SIGMF_META, SIGMF_DATA)
    for file in (path.with_suffix(SIGMF_META), path.with_suffix(SIGMF_DATA)) if is_pair else (path,):
        if file.exists():
            raise ValueError(f"{file} exists, and a capture never replaces a file; choose another name")


def _record(radio: str, seconds: float, tuning: Tuning, path: Path, advance: Callable[[float], object]) -> Recording:
    device = open_radio(radio, tuning, transmit=False)
    with ending_with(device.close):
        actual = device.tune(tuning)
        rate = actual.sample_rate
        assert rate is not None
        stream = _Capture(device, rate, round(seconds * rate))
        frequency = actual.frequency or tuning.frequency
        waveform = Waveform(
            stream.chunks, stream.length, rate, annotations=stream.overflows, centre_frequency=frequency
        )
        files = write_iq(path, waveform, lambda samples: advance(samples / rate))
    recording = open_iq(files[0], rate)
    return replace(recording, centre_frequency=frequency, notes=recording.notes + stream.notes())


def capture(
    radio: str,
    seconds: float,
    tuning: Tuning | None = None,
    *,
    keep: str | Path | None = None,
    advance: Callable[[float], object] = lambda seconds: None,
) -> Recording:
    """Record `seconds` from `radio`, at whatever rate it says it runs at. Its `notes` tell of overflows and clipping.

    The samples go to the new IQ file `keep`, or to a temporary one that lasts as long as the recording does.
    """
    if not 0.001 <= seconds <= MAX_SECONDS:
        raise ValueError(f"seconds must be from 0.001 to {MAX_SECONDS}, not {seconds:g}")
    tuning = tuning or Tuning()
    if keep is not None:
        _check_new(Path(keep))
        return _record(radio, seconds, tuning, Path(keep), advance)
    folder = mkdtemp(prefix="narrowgate-")
    try:
        recording = _record(radio, seconds, tuning, Path(folder, f"capture{SIGMF_META}"), advance)
    except BaseException:
        shutil.rmtree(folder, ignore_errors=True)
        raise
    weakref.finalize(recording, shutil.rmtree, folder, ignore_errors=True)
    return recording
