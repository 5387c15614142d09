"""Link simulation: error rates against SNR, for any transmitter, channel, front end and receiver."""

from ..plots.error_rates import draw_curve, plot_sweep
from .curves import snr_at, write_csv
from .losses import DecoderLoss, decoder_losses
from .reference_channels import REFERENCE_CHANNELS
from .scenario import Link
from .sweeps import sweep
from .tally import Point

__all__ = [
    "REFERENCE_CHANNELS",
    "DecoderLoss",
    "Link",
    "Point",
    "decoder_losses",
    "draw_curve",
    "plot_sweep",
    "snr_at",
    "sweep",
    "write_csv",
]
