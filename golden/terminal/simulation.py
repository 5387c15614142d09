"""The air between our base station and any number of terminals, each with its own distance, crystal and SNR."""

from dataclasses import dataclass

import numpy as np

from ..channel.front_end import complex_noise, interpolate
from ..checks import check_number
from ..receiver.estimation import phasor
from ..uplink import SAMPLE_RATE, Grant, Preamble
from ..uplink.numerology import SAMPLES_PER_MS
from .station import BaseStation
from .steps import ExchangeStep
from .tape import Tape

_LIGHT_KM_PER_S = 299_792.458
#: The station transmits this many subframes at a time, and has by then heard all but the last so many.
_BATCH_MS = 4
#: The level at a terminal's converter, with 1 as full scale.
_RECEIVED_RMS = 0.125
#: A resource element's bandwidth is this small a part of the sample rate.
_FFT_SIZE = 128


@dataclass(frozen=True, kw_only=True)
class RadioPath:
    """What lies between one terminal and the base station. There is one ray, and white noise."""

    #: In the band that a signal occupies. So the terminal's power follows its allocation, as under power control.
    snr_db: float = 20.0
    #: None is the same as the downlink's.
    uplink_snr_db: float | None = None
    distance_km: float = 0.0
    #: The terminal's crystal is this much too fast, for its sample clock and both of its oscillators.
    crystal_ppm: float = 0.0
    downlink_hz: float = 945e6
    uplink_hz: float = 900e6

    def __post_init__(self) -> None:
        check_number(self, "snr_db", -60, 100)
        if self.uplink_snr_db is not None:
            check_number(self, "uplink_snr_db", -60, 100)
        check_number(self, "distance_km", 0, 100)
        check_number(self, "crystal_ppm", -100, 100)
        for name in ("downlink_hz", "uplink_hz"):
            check_number(self, name, 1e6, 1e10)

    @property
    def delay(self) -> float:
        """One way, in samples."""
        return self.distance_km / _LIGHT_KM_PER_S * SAMPLE_RATE


def _resampled(tape: Tape, at: np.ndarray, cycles: np.ndarray) -> np.ndarray:
    """What is on the tape at the fractional places `at`, turned by `cycles`."""
    first = int(at[0]) - 2
    samples = tape.read(first, int(at[-1]) + 4 - first)
    return (
        interpolate(samples[None], at - first)[0] * phasor(cycles) if samples.any() else np.zeros(len(at), np.complex64)
    )


class SimulatedCell:
    """A base station that runs as far as its terminals listen. `steps` has all that it has heard and sent."""

    def __init__(self, station: BaseStation | None = None, seed: int | None = None) -> None:
        self.station, self.rng = station or BaseStation(), np.random.default_rng(seed)
        self.steps: list[ExchangeStep] = []
        self.antennas: list[SimulatedAntenna] = []
        self.downlink = Tape()
        self._sent = 0

    def run_until(self, sample: float) -> None:
        """Have the downlink made up to this sample of the station's."""
        batch = _BATCH_MS * SAMPLES_PER_MS
        while self._sent < sample:
            if self._sent >= 2 * batch:
                first = self._sent - 2 * batch
                heard = sum((antenna.arriving(first, batch) for antenna in self.antennas), np.complex64(0))
                self.steps += self.station.receive(heard + complex_noise((batch,), 1, self.rng))
            self.downlink.add(self._sent, self.station.transmit(_BATCH_MS))
            self._sent += batch
        self.downlink.forget(int(min(antenna.heard_until for antenna in self.antennas)) - 4)


class SimulatedAntenna:
    """One terminal's end of a `SimulatedCell`. Its samples count by its own clock, from when the station started.

    Attach every terminal before any listens, and keep them within 3 ms of each other: the station does not wait.
    """

    def __init__(self, cell: SimulatedCell, path: RadioPath) -> None:
        self.cell, self.path, self.heard_until = cell, path, 0.0
        self._uplink, self._gain = Tape(), 0.0
        self._clock, self._phases = 1 + path.crystal_ppm * 1e-6, cell.rng.random(2)
        cell.antennas.append(self)

    def receive(self, first: int, count: int) -> np.ndarray:
        """The downlink as its converter has it. A fast oscillator makes the carrier seem low."""
        path, true = self.path, np.arange(first, first + count) / self._clock
        self.cell.run_until(true[-1] + 3)
        offset_hz, noise = -path.downlink_hz * (self._clock - 1), _FFT_SIZE / 10 ** (path.snr_db / 10)
        signal = _resampled(self.cell.downlink, true - path.delay, self._phases[0] + offset_hz / SAMPLE_RATE * true)
        self.heard_until = true[-1] - path.delay
        return (signal + complex_noise((count,), noise, self.cell.rng)) * np.float32(
            _RECEIVED_RMS / (12 + noise) ** 0.5
        )

    def set_power(self, signal: Grant | Preamble, samples: np.ndarray) -> None:
        """From now on, a burst like these `samples` arrives at the path's SNR."""
        occupied_hz = 3750 if isinstance(signal, Preamble) else 1000 * signal.spacing * signal.tones
        snr_db = self.path.snr_db if self.path.uplink_snr_db is None else self.path.uplink_snr_db
        power = np.mean(abs(samples[samples != 0]) ** 2)
        self._gain = float(np.sqrt(10 ** (snr_db / 10) * occupied_hz / SAMPLE_RATE / power))

    def transmit(self, first: int, samples: np.ndarray) -> None:
        self._uplink.add(first, samples * self._gain)

    def arriving(self, first: int, count: int) -> np.ndarray:
        """What the station hears of this terminal."""
        true, offset_hz = np.arange(first, first + count), self.path.uplink_hz * (self._clock - 1)
        own = (true - self.path.delay) * self._clock
        self._uplink.forget(int(own[0]) - 2)
        return _resampled(self._uplink, own, self._phases[1] + offset_hz / SAMPLE_RATE * true)
