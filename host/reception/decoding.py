"""The receiver, applied to a file."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from ...golden import SAMPLE_RATE, Burst, Grant, Preamble, Receiver
from ...golden.checks import check_type
from ...golden.receiver.diagnosis import Diagnosis, diagnose
from ...golden.receiver.receiver import wanted_signals
from ..iq import Recording
from ..iq.reader import MIN_SAMPLE_RATE


def annotated_signals(recording: Recording) -> list[Grant | Preamble]:
    """The first of each kind of burst that the file describes, whatever their frames, slots and `n_init`."""
    kinds: dict[Grant | Preamble, Grant | Preamble] = {}
    for burst in recording.bursts:
        if burst.grant is not None:
            first = burst.grant
            kinds.setdefault(replace(first, frame=0, slot=0), first)
        elif burst.preamble is not None:
            band = burst.preamble.shape.hop_band
            kinds.setdefault(replace(burst.preamble, n_init=burst.preamble.n_init // band * band), burst.preamble)
    return list(kinds.values())


def decode_recording(
    recording: Recording,
    signals: Grant | Preamble | Sequence[Grant | Preamble] | None = None,
    receiver: Receiver | None = None,
    *,
    carrier_hz: float = 0.0,
    advance: Callable[[float], object] = lambda share: None,
) -> list[Burst]:
    """Find and decode the bursts of `signals`, or of those that the file's annotations describe.

    The default `receiver` searches for frame parity and slot. The carrier is sought around `carrier_hz` from the
    recording's centre, and each burst's `cfo_hz` counts from that centre. The file is read piece by piece.
    """
    check_type("recording", recording, Recording, "open_iq makes one")
    if recording.sample_rate < MIN_SAMPLE_RATE:
        raise ValueError(
            f"the sample rate must be at least {MIN_SAMPLE_RATE:,.0f} Hz, not {recording.sample_rate:,.10g}"
        )
    if signals is None:
        signals = annotated_signals(recording)
        if not signals:
            raise ValueError(f"{recording.path} does not describe its bursts, so it needs a grant or a preamble")
    signals = wanted_signals(signals)
    if receiver is None:
        free = not any(isinstance(signal, Grant) and signal.nprach for signal in signals)
        receiver = Receiver(search_frame=free, search_slot=free)
    bursts = receiver.find_bursts(recording.shifted(carrier_hz).resampled(SAMPLE_RATE), signals, advance)
    return [replace(burst, cfo_hz=burst.cfo_hz + carrier_hz) for burst in bursts]


def diagnose_failure(
    recording: Recording,
    failed: Burst,
    receiver: Receiver,
    *,
    carrier_hz: float = 0.0,
    advance: Callable[[float], object] = lambda share: None,
) -> Diagnosis | None:
    """Whether a burst that :func:`decode_recording` failed on has I and Q swapped, or is of another cell."""
    return diagnose(recording.shifted(carrier_hz).resampled(SAMPLE_RATE), failed, receiver, advance)


def _rounded(value: float | None, digits: int) -> float | None:
    return None if value is None else round(value, digits) + 0.0


def burst_to_dict(burst: Burst, origin_s: float = 0.0) -> dict[str, Any]:
    """Plain values for JSON. A preamble's timing advance counts from subframes that begin at `origin_s`."""
    row: dict[str, Any] = {
        "start_s": _rounded(burst.start_s, 8),
        "duration_s": burst.signal.samples / SAMPLE_RATE,
        "cfo_hz": _rounded(burst.cfo_hz, 2),
        "sfo_ppm": _rounded(burst.sfo_ppm, 1),
        "snr_db": _rounded(burst.snr_db, 2),
        "evm_percent": _rounded(burst.evm_percent, 3),
        "failure": burst.failure,
    }
    if isinstance(burst.signal, Preamble):
        advance = burst.timing_advance(origin_s) if burst.ok else None
        return {"type": "nprach", **row, "timing_advance": advance, "preamble": burst.signal.to_dict()}
    if burst.signal.format == 2:
        row["ack"] = burst.ack
    else:
        payload = None if burst.payload is None else burst.payload.hex()
        row |= {"crc_ok": burst.ok, "hex": payload, "transmissions": burst.transmissions}
    return {"type": f"format{burst.signal.format}", **row, "grant": burst.signal.to_dict()}
