"""The result of demodulating a burst."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..uplink import Grant

#: Half the distance between neighbouring points, at unit mean power.
_DECISION_MARGIN = {"bpsk": 1.0, "qpsk": 0.5**0.5, "16qam": 0.1**0.5}
#: Above this EVM, decisions would be wrong too often to serve as the reference.
BLIND_EVM_PERCENT = {"bpsk": 25.0, "qpsk": 25.0, "16qam": 17.0}


def decision_risk(evm_percent: float, modulation: str) -> float:
    """EVM on a scale on which constellations can be compared: a denser one fits any signal better."""
    return evm_percent / 100 / _DECISION_MARGIN[modulation]


@dataclass(frozen=True)
class Signal:
    """What a burst is, as far as its modulation shows."""

    #: "npusch" or "nprach".
    channel: str
    format: int
    #: In kHz.
    spacing: float
    tones: int
    #: The lowest of NPUSCH; the first of NPRACH.
    subcarrier: int
    #: NPRACH counts as "qpsk", whose limit it shares.
    modulation: str

    @classmethod
    def of(cls, grant: Grant) -> "Signal":
        return cls("npusch", grant.format, grant.spacing, grant.tones, grant.subcarrier, grant.modulation)

    def __str__(self) -> str:
        if self.channel == "nprach":
            return f"NPRACH format {self.format} from subcarrier {self.subcarrier}"
        return (
            f"NPUSCH format {self.format}, {self.tones} tone{'s' * (self.tones > 1)} at {self.spacing} kHz "
            f"from subcarrier {self.subcarrier}, {self.modulation.upper()}"
        )


@dataclass(frozen=True, eq=False)
class Quality:
    """Modulation quality by the method of TS 36.101 Annex F."""

    signal: Signal
    #: Where the carrier lies, in Hz from the centre of the waveform.
    carrier_offset: float
    #: The slots, or NPRACH repetitions, that were measured, and how many the standard asks for.
    periods: int
    periods_wanted: int
    evm_percent: float
    #: None for NPRACH.
    dmrs_evm_percent: float | None
    #: In the worst slot or repetition.
    carrier_leakage_dbc: float
    #: Each subcarrier's power in its worst slot, relative to an allocated one. None for NPRACH.
    in_band_db: np.ndarray | None
    #: The equalised data symbols.
    symbols: np.ndarray
    #: The sample, at 1.92 MS/s, at which its first slot or symbol group begins.
    start: int = 0


def percent(errors: Any) -> float:
    """From each period's mean square error to the RMS over the periods."""
    return float(100 * np.sqrt(np.mean(errors)))
