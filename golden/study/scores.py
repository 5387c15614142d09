"""The three figures by which the study judges a transmitter."""

from dataclasses import dataclass

import numpy as np

from ..measure import MaskResult, emission_mask, power_spectrum
from ..measure.limits import in_band_limit_db
from ..measure.npusch_quality import equalise, in_band_emission_db, slot_errors, slot_grids
from ..measure.quality import percent
from ..measure.spectrum import DEFAULT_POWER_DBM
from ..uplink import SAMPLE_RATE
from .stimulus import GRID, Output


@dataclass(frozen=True)
class Score:
    """Margins are in dB within the limits of TS 36.101, and negative beyond them."""

    mask_margin_db: float
    #: None if no subcarrier is left free.
    in_band_margin_db: float | None
    evm_percent: float


def spectrum_of(output: Output, power_dbm: float = DEFAULT_POWER_DBM) -> MaskResult:
    return emission_mask(power_spectrum(output.waveform, SAMPLE_RATE), power_dbm)


def score(output: Output, power_dbm: float = DEFAULT_POWER_DBM) -> Score:
    """Measure with an ideal receiver: known timing and frequency, and the window and equaliser of TS 36.101 Annex F.

    In-band emission is the mean over the whole signal, not that of the worst slot.
    """
    sent, allocated = output.stimulus.grid, output.stimulus.subcarriers
    grids = slot_grids(output.waveform, output.delay + GRID.slot_samples * np.arange(len(sent)), GRID)
    margins = in_band_limit_db(GRID, allocated, power_dbm) - in_band_emission_db(
        grids.reshape(1, -1, GRID.subcarriers), allocated
    )
    return Score(
        spectrum_of(output, power_dbm).margin_db,
        None if np.isnan(margins).all() else float(np.nanmin(margins)),
        percent(slot_errors(equalise(grids[..., allocated], sent), sent)),
    )
