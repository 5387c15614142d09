"""From payloads to what a receiver is given: resource grids or samples, through fading, noise and a front end."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...golden import SAMPLE_RATE, Grant, Preamble, Transmission, lut_waveform
from ...golden.channel import Fading, SegmentDrift, complex_noise
from ...golden.dsp import Source
from ...golden.lut import FULL_SCALE
from ...golden.receiver import demodulate_preamble
from ...golden.receiver.detection import preamble_windows
from ...golden.receiver.estimation import phasor, symbol_times
from ...golden.receiver.synchronisation import Lock, read_grid
from ...golden.timing import SHIFT_GAIN, Placement
from ...golden.uplink import demodulate
from ...golden.uplink.bursts import SentBurst, signal_of
from ..engines import make_waveform
from .passes import compensation
from .scenario import Link

#: Two frames, so that a burst moved by a whole number of these keeps its slot and its frame's parity.
FRAME_PAIR = SAMPLE_RATE // 50
_SCHEDULED_MARGIN = 256


@dataclass(frozen=True, eq=False)
class Air:
    """The channels and the noise that one batch of blocks meets. `noise` is the power in a resource element."""

    link: Link
    fading: Fading
    noise: float
    rng: np.random.Generator
    drift: SegmentDrift | None = None
    #: With a satellite: when each row's first transmission is due, in seconds from the epoch.
    due_s: np.ndarray | None = None

    def response(self, grant: Grant, rows: np.ndarray, start_s: float) -> np.ndarray:
        """``[rows, antennas, slots sent, 7, tones]``."""
        tones_hz = np.array([grant.numerology.half_steps(k) for k in grant.subcarriers]) * grant.spacing * 500
        response = self.fading[rows].response(start_s + symbol_times(grant), tones_hz)
        return response if self.drift is None else response * self.drift[rows].response(symbol_times(grant), tones_hz)

    def grids(self, grant: Grant, payloads: np.ndarray, rows: np.ndarray, start_s: float = 0.0) -> np.ndarray:
        """What a scheduled receiver's FFT gives: ``[rows, antennas, slots sent, 7, tones]``."""
        if self.link.on_grid:
            sent = self._transmit(grant, payloads).grid.astype(np.complex64)
            return self.noisy(self.response(grant, rows, start_s) * sent[:, None])
        captures = self.captures(grant, payloads, rows, start_s)
        return np.stack([read_grid(Source(samples), grant, Lock(start, 0)) for samples, start in captures])

    def noisy(self, elements: np.ndarray) -> np.ndarray:
        return elements + complex_noise(elements.shape, self.noise, self.rng)

    def captures(
        self, grant: Grant, payloads: np.ndarray, rows: np.ndarray, start_s: float = 0.0
    ) -> list[tuple[np.ndarray, int]]:
        """For each payload, samples ``[antennas, n]`` and where the burst was scheduled to start in them."""
        bursts = [self._transmit(grant, payload) for payload in payloads]
        waveforms = self._waveforms(bursts) if self.due_s is None else self._relayed(bursts, self.due_s[rows] + start_s)
        return [self._capture(waveform, row, start_s) for waveform, row in zip(waveforms, rows, strict=True)]

    def preamble_captures(self, preamble: Preamble, delays: np.ndarray) -> list[tuple[np.ndarray, int]]:
        if self.due_s is None:
            waveforms = self._waveforms([preamble]) * len(delays)
        else:
            waveforms = self._relayed([preamble] * len(delays), self.due_s)
        return [self._capture(waveforms[row], row, 0.0, delay) for row, delay in enumerate(delays)]

    def preamble_grids(self, preamble: Preamble, delays: np.ndarray) -> np.ndarray:
        """``[delays, antennas, groups, symbols, band]``."""
        if not self.link.on_grid:
            captures = self.preamble_captures(preamble, delays)
            return np.stack([demodulate_preamble(samples[:, start:], preamble) for samples, start in captures])
        shape, cfo_hz, windows = preamble.shape, self.link.front_end.cfo_hz, preamble_windows(preamble)
        size, hops = shape.fft_size, preamble.subcarriers - preamble.band_start
        tones = (preamble.band_start + np.arange(shape.hop_band) - shape.subcarriers / 2 + 0.5) / size
        response = self.fading.response(windows.mean(axis=1) / SAMPLE_RATE, tones * SAMPLE_RATE)
        response = response[..., np.arange(len(hops)), hops] * phasor(-delays[:, None, None] * tones[hops])
        # An offset carrier spills into the other subcarriers.
        apart = np.subtract.outer(tones, tones) + cfo_hz / SAMPLE_RATE
        spill = phasor(apart[..., None] * np.arange(size)).mean(axis=-1)[hops]
        return self.noisy(
            response[..., None, None] * (phasor(cfo_hz / SAMPLE_RATE * windows)[..., None] * spill[:, None])
        )

    def silence(self, like: np.ndarray) -> np.ndarray:
        """Samples of the same shape with noise alone."""
        return self.link.front_end.apply(np.zeros_like(like), self._sample_noise, self.rng)

    @property
    def _sample_noise(self) -> float:
        signal = self.link.signal
        return self.noise * (signal.shape if isinstance(signal, Preamble) else signal.numerology).fft_size

    @property
    def _delay(self) -> int:
        return 0 if self.link.engine == "ideal" else self.link.design.delay

    def _transmit(self, grant: Grant, payloads: np.ndarray) -> Transmission:
        return self.link.receiver.code.transmit(grant, payloads)

    def _gain(self, burst: SentBurst, samples: np.ndarray) -> complex:
        """What the engine's `samples` of a burst must be divided by, for unit power in a resource element."""
        if self.link.engine == "ideal":
            return 1
        aligned = samples[self._delay :][: signal_of(burst).samples]
        if isinstance(burst, Preamble):
            return np.vdot(burst.waveform, aligned) / np.vdot(burst.waveform, burst.waveform)
        return np.vdot(burst.grid, demodulate(aligned, burst.grant)) / np.vdot(burst.grid, burst.grid)

    def _waveforms(self, bursts: Sequence[SentBurst]) -> list[np.ndarray]:
        """The engine's output for each burst, scaled to unit power in a resource element."""
        link, length = self.link, signal_of(bursts[0]).samples
        samples = make_waveform(bursts, link.engine, design=link.design, simulator=link.simulator).to_array()
        tail = len(samples) - length * len(bursts)
        samples = samples / self._gain(bursts[0], samples)
        return [samples[n * length : (n + 1) * length + tail].astype(np.complex64) for n in range(len(bursts))]

    def _relayed(self, bursts: Sequence[SentBurst], due_s: np.ndarray) -> list[np.ndarray]:
        """As :meth:`_waveforms`, but as the satellite's reference point has them from the times they are due."""
        link, path, arrived = self.link, self.link.satellite, []
        assert path is not None
        is_integer = link.engine != "ideal"
        gain = self._gain(bursts[0], lut_waveform(bursts[0], link.design) / FULL_SCALE) if is_integer else 1
        for burst, due in zip(bursts, due_s.tolist(), strict=True):
            segments, late = compensation(link, signal_of(burst), due)
            placement = Placement(segments=tuple(segments))
            made = make_waveform(burst, link.engine, design=link.design, placement=placement, simulator=link.simulator)
            is_shifted = is_integer and any(segment.shift_hz for segment in segments)
            sent = (made.to_array() / (gain * SHIFT_GAIN**is_shifted)).astype(np.complex64)
            leaves_s = float(path.downlink_arrival(due)) - (segments[0].advance + self._delay) / SAMPLE_RATE
            count = len(sent) + late + _SCHEDULED_MARGIN
            arrived.append(path.propagate(sent, leaves_s, due - self._delay / SAMPLE_RATE, count))
        return arrived

    def _capture(self, waveform: np.ndarray, row: int, start_s: float, delay: float = 0.0) -> tuple[np.ndarray, int]:
        radio, lead = self.link.front_end, _SCHEDULED_MARGIN
        length = len(waveform) + 2 * lead + int(delay)
        if self.link.sync == "search":
            lead = max(SAMPLE_RATE // 250, len(waveform) // 8)
            length = len(waveform) + 2 * lead + int(delay + max(radio.timing_offset, 0))
            if self.link.transmissions > 1:
                length += -length % FRAME_PAIR
            lead += int(self.rng.integers(-400, 400))
        faded = self.fading[row : row + 1].apply(np.pad(waveform, 32), SAMPLE_RATE, start_s)
        if self.drift is not None:
            faded = self.drift[row : row + 1].apply(faded, 32 + self._delay)
        placed = np.pad(faded, ((0, 0), (lead - 32, length - lead - len(waveform) - 32)))
        received = replace(radio, timing_offset=radio.timing_offset + delay).apply(placed, self._sample_noise, self.rng)
        return received, lead + self._delay
