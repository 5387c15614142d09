"""Every NB-IoT carrier in a wide recording: downlink cells, and uplink activity."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np

from ..golden import SAMPLE_RATE, Resampler
from ..golden.checks import check_type, one_of
from ..golden.downlink import SI_RNTI, Reception, receive_downlink
from ..golden.downlink.receiver.screening import SPAN_S, channel_centres, npss_prominence
from ..golden.dsp import power
from ..golden.measure.analyser import blind_quality, is_mirror_image
from ..golden.measure.occupancy import Activity, Occupancy
from ..golden.measure.quality import Signal
from .iq import Recording

Advance = Callable[[float], object]
MAX_SAMPLE_RATE = 125e6
#: A cell is always on, so this much from the middle of a recording shows it.
_SCREENED_FRAMES, _FRAME_S = 32, 0.01
_LEAST_PROMINENCE = 5.3
#: So many places that turn out to hold no cell, or no uplink, are tried at most. That bounds the time.
_MOST_MISSES, _MOST_UPLINK_MISSES = 16, 6
#: A weaker burst cannot be demodulated blind, and a wider one is not worth trying.
_LEAST_SNR, _WIDEST_HZ = 4, 200e3
_SURE_SNR_DB = -3
#: A carrier, and what a cell search is given: room for a carrier that is 42 kHz off, and for the search's own filter.
_CARRIER_HZ, _CHANNEL_HZ = 180e3, 330e3
#: A burst is cut out at a rate that leaves its neighbours behind, with this margin, and up to this length.
_ISOLATED_RATE, _MARGIN_S, _LONGEST_S = 320e3, 1.5e-3, 0.04
#: With this share of its power at one frequency, a signal is a bare carrier or a spur.
_UNMODULATED = 0.4
#: Less than half of the finest subcarrier.
_SAME_CARRIER_HZ = 600


@dataclass(frozen=True, kw_only=True)
class FoundCarrier:
    #: "downlink" or "uplink".
    direction: str
    #: Of its centre, from the recording's.
    offset_hz: float
    #: In dB of full scale; of an uplink, that of its strongest burst.
    power_db: float
    #: Of a downlink, the strongest first, with that one's mode and SNR. An uplink does not show its cell.
    cell_ids: tuple[int, ...] = ()
    mode: str | None = None
    snr_db: float | None = None
    #: Of an uplink: each kind of burst, how many there are in all, and when the first begins.
    signals: tuple[Signal, ...] = ()
    bursts: int = 0
    first_s: float | None = None
    #: Whether it is the mirror image of a carrier, as when I and Q are swapped.
    is_swapped: bool = False

    @property
    def offset_is_assumed(self) -> bool:
        """One tone does not show which subcarrier it is."""
        return bool(self.signals) and all(signal.tones == 1 for signal in self.signals)


@dataclass(eq=False)
class BandScan:
    occupancy: Occupancy
    #: The strongest first.
    carriers: list[FoundCarrier] = field(default_factory=list)
    #: Narrow signals that are not NB-IoT's, or too weak to tell.
    others: list[Activity] = field(default_factory=list)

    def to_dict(self) -> dict[str, Any]:
        """Plain values for JSON."""
        return {
            "carriers": [asdict(c) | {"offset_is_assumed": c.offset_is_assumed} for c in self.carriers],
            "other_signals": [
                {"low_hz": float(other.low_hz), "high_hz": float(other.high_hz), "first_s": float(other.first_s)}
                for other in self.others
            ],
        }


def _decibels(level: float) -> float:
    return round(float(10 * np.log10(level + 1e-30)), 1)


def survey_band(recording: Recording, antenna: int = 0, advance: Advance = lambda share: None) -> Occupancy:
    """The spectrum, the spectrogram and the narrow signals of a whole recording, in one pass."""
    recording = recording.resampled(min(recording.sample_rate, MAX_SAMPLE_RATE))
    occupancy = Occupancy(recording.sample_rate, recording.length)
    for chunk in recording.chunks(occupancy.piece):
        occupancy.add(chunk[antenna])
        advance(chunk.shape[1] / recording.length)
    return occupancy


def _channel(spectrum: np.ndarray, sample_rate: float, centre_hz: float) -> tuple[np.ndarray, float]:
    """One channel of a long stretch's `spectrum` as samples at 1.92 MS/s, and its exact centre."""
    from scipy import fft

    bin_hz = sample_rate / len(spectrum)
    centre, reach = round(centre_hz / bin_hz), round(_CHANNEL_HZ / 2 / bin_hz)
    bins = np.arange(-reach, reach + 1)
    bins = bins[abs(centre + bins) < len(spectrum) / 2]
    narrow = np.zeros(round(SAMPLE_RATE / bin_hz), np.complex64)
    narrow[bins] = spectrum[centre + bins]
    return fft.ifft(narrow, norm="forward"), centre * bin_hz


def _cell_in(samples: np.ndarray) -> tuple[Reception, bool] | None:
    """A cell whose MIB decodes or that is strong, and whether finding it took swapping I and Q."""
    for is_swapped in (False, True):
        found = receive_downlink(samples.conj() if is_swapped else samples, rnti=SI_RNTI)
        # Beside a strong cell, its side lobes may pass for another's NSSS.
        if found.mib is not None or (found.snr_db is not None and found.snr_db > _SURE_SNR_DB):
            return found, is_swapped
    return None


def _downlinks(recording: Recording, antenna: int, occupancy: Occupancy, advance: Advance) -> list[FoundCarrier]:
    from scipy import fft
    from scipy.ndimage import maximum_filter1d

    rate, frames = recording.sample_rate, min(_SCREENED_FRAMES, int(recording.duration / _FRAME_S))
    if frames < 2:
        return []
    first, count = round((recording.duration - frames * _FRAME_S) / 2 * rate), round(frames * _FRAME_S * rate)
    samples, centres = recording.read(first, count + round(SPAN_S * rate))[antenna], channel_centres(rate)

    def span(frame: int) -> np.ndarray:
        advance(1 / frames)
        return np.asarray(samples[round(frame * _FRAME_S * rate) :][: round(SPAN_S * rate)])

    prominence, carriers, misses = npss_prominence(map(span, range(frames)), centres), list[FoundCarrier](), 0
    spectrum = fft.fft(samples[:count], norm="forward", overwrite_x=True)
    # A strong cell's side lobes show far around it, so the summits go first and the slopes get fewer tries.
    is_slope = prominence < maximum_filter1d(prominence, 5)
    for channel in np.lexsort((-prominence, is_slope)).tolist():
        if prominence[channel] < _LEAST_PROMINENCE or misses >= _MOST_MISSES:
            continue
        if any(abs(centres[channel] - carrier.offset_hz) < 0.8 * _CARRIER_HZ for carrier in carriers):
            continue
        narrow, centre_hz = _channel(spectrum, rate, centres[channel])
        if (cell := _cell_in(narrow)) is None:
            misses += 3 if is_slope[channel] else 1
            continue
        found, is_swapped = cell
        offset_hz = round(centre_hz + (found.cfo_hz or 0) * (-1 if is_swapped else 1))
        carrier = FoundCarrier(
            direction="downlink",
            offset_hz=offset_hz,
            power_db=_decibels(occupancy.power_within(offset_hz, _CARRIER_HZ)),
            cell_ids=tuple(heard.cell_id for heard in found.cells),
            mode=found.cell.mode if found.mib and found.cell else None,
            snr_db=found.snr_db and round(found.snr_db, 1),
            is_swapped=is_swapped,
        )
        carriers.append(carrier)
    return carriers


def _recognised(recording: Recording, antenna: int, activity: Activity) -> FoundCarrier | None:
    """Demodulate its strongest burst, as `measure` does."""
    narrow = recording.shifted(activity.centre_hz).resampled(_ISOLATED_RATE)
    first = max(0, round((activity.start_s - _MARGIN_S) * _ISOLATED_RATE))
    stop = round((min(activity.end_s, activity.start_s + _LONGEST_S) + _MARGIN_S) * _ISOLATED_RATE)
    samples = narrow.read(first, min(stop, narrow.length) - first)[antenna].astype(complex)
    spectrum = power(np.fft.fft(samples, 2 * len(samples)))
    if 2 * spectrum.max() >= _UNMODULATED * spectrum.sum():
        return None
    baseband = Resampler(_ISOLATED_RATE, SAMPLE_RATE)(samples / abs(samples).max())
    quality, is_swapped = blind_quality(baseband), False
    if quality is None or is_mirror_image(baseband, quality):
        quality, is_swapped = blind_quality(baseband.conj()), True
    if quality is None:
        return None
    return FoundCarrier(
        direction="uplink",
        offset_hz=round(activity.centre_hz + quality.carrier_offset * (-1 if is_swapped else 1)),
        power_db=_decibels(activity.power),
        signals=(quality.signal,),
        bursts=int(activity.count),
        first_s=round(float(activity.first_s), 4),
        is_swapped=is_swapped,
    )


def _possible_offsets(burst: FoundCarrier) -> np.ndarray:
    """Where its carrier would lie, for each subcarrier from 0 up that its tones might be on."""
    signal = burst.signals[0]
    step_hz = 1000 * signal.spacing
    return burst.offset_hz + step_hz * (signal.subcarrier - np.arange(round(_CARRIER_HZ / step_hz) - signal.tones + 1))


def _as_one(bursts: list[FoundCarrier], offsets: np.ndarray) -> FoundCarrier:
    """Several tones show which of the `offsets` is right. Otherwise the radio was most likely tuned to the carrier."""
    shown = [burst.offset_hz for burst in bursts if not burst.offset_is_assumed]
    is_tuned = abs(offsets).min() < _CARRIER_HZ / 4
    likely = shown[0] if shown else 0 if is_tuned else np.mean([burst.offset_hz for burst in bursts])
    offset_hz = float(offsets[abs(offsets - likely).argmin()])
    signals = (replace(b.signals[0], subcarrier=int(abs(_possible_offsets(b) - offset_hz).argmin())) for b in bursts)
    return replace(
        bursts[0],
        offset_hz=round(offset_hz),
        signals=tuple(dict.fromkeys(signals)),
        bursts=sum(burst.bursts for burst in bursts),
        first_s=min(burst.first_s or 0 for burst in bursts),
    )


def _merged(found: list[FoundCarrier]) -> list[FoundCarrier]:
    """Bursts, the strongest first, are of one carrier if there is a place for it that suits them all."""
    groups: list[tuple[list[FoundCarrier], np.ndarray]] = []
    for burst in found:
        own = _possible_offsets(burst)
        for number, (members, offsets) in enumerate(groups):
            if len(shared := offsets[abs(offsets[:, None] - own).min(axis=1) < _SAME_CARRIER_HZ]):
                groups[number] = [*members, burst], shared
                break
        else:
            groups.append(([burst], own))
    return [_as_one(*group) for group in groups]


def scan_recording(recording: Recording, *, antenna: int = 0, advance: Advance = lambda share: None) -> BandScan:
    """Find the cells by NPSS and NSSS, and the uplinks by demodulating narrow bursts, which takes an SNR of 12 dB.

    Its memory does not depend on the recording's length. `advance` is told the share of the work that each step did.
    """
    check_type("recording", recording, Recording, "open_iq makes one")
    antenna = one_of("antenna", antenna, range(recording.antennas), f"in {recording.path}")
    if recording.sample_rate > MAX_SAMPLE_RATE:
        raise ValueError(f"a scan takes up to {MAX_SAMPLE_RATE / 1e6:g} MS/s, not {recording.sample_rate / 1e6:g}")
    scan = BandScan(survey_band(recording, antenna, lambda share: advance(0.4 * share)))
    downlinks = _downlinks(recording, antenna, scan.occupancy, lambda share: advance(0.4 * share))
    uplinks, activities, misses = list[FoundCarrier](), scan.occupancy.activities, 0
    for activity in sorted(activities, key=lambda activity: -activity.power):
        advance(0.2 / len(activities))
        if any(abs(activity.centre_hz - carrier.offset_hz) < 0.8 * _CARRIER_HZ for carrier in downlinks):
            continue
        is_likely = activity.snr >= _LEAST_SNR and activity.high_hz - activity.low_hz <= _WIDEST_HZ
        if is_likely and misses < _MOST_UPLINK_MISSES and (carrier := _recognised(recording, antenna, activity)):
            uplinks.append(carrier)
        else:
            scan.others.append(activity)
            misses += is_likely
    scan.carriers = sorted(downlinks + _merged(uplinks), key=lambda carrier: -carrier.power_db)
    return scan
