"""The RF-DAC of an RFSoC, through the drivers in its PYNQ image."""

from typing import Any

from ...golden.core.interpolation import RF_DAC_HZ, RF_REFERENCE_HZ
from ..radios import Tuning
from ..radios.radio import check_gain
from ..radios.safety import warn_of_licence
from .device import DeviceError

#: The output current's range in microamperes (PG269), which spans 25 dB.
_LEAST_CURRENT, _MOST_GAIN = 2250, 25
#: The board's first synthesiser, from which the second makes the converter's reference.
_LMK_MHZ = 245.76


class RfConverter:
    """`gain` is in dB above the least output current.

    The current is set once, while the converter is given only zeros. It cannot serve as a mute: on its way to a new
    value, `XRFdc_SetDACVOP` of the images' driver (embeddedsw 2020.2) passes through the full current.
    """

    def __init__(self, frequency: float | None, gain: float | None) -> None:
        self._frequency, self._gain = Tuning(frequency=frequency).frequency, check_gain(gain or 0, 0, _MOST_GAIN)
        if self._frequency is not None and self._frequency >= RF_DAC_HZ:
            raise ValueError(
                f"frequency must be below {RF_DAC_HZ / 1e6:g} MHz on an RFSoC, not {self._frequency / 1e6:g}"
            )
        self._is_started = False

    def check_frequency(self) -> float:
        if self._frequency is None:
            raise ValueError("an RFSoC needs a frequency, and there is no default: give --frequency, such as 915M")
        return self._frequency

    def start(self, cell: dict[str, Any]) -> None:
        """Call this before each burst, with the core at rest. `cell` is the converter's entry in `ip_dict`."""
        frequency = self.check_frequency()
        if not self._is_started:
            self._set_up(cell, frequency)
            self._is_started = True
        warn_of_licence(frequency)

    def _set_up(self, cell: dict[str, Any], frequency: float) -> None:
        try:
            import xrfclk
            import xrfdc
        except ImportError:
            raise DeviceError("sending from an RFSoC needs xrfclk and xrfdc: run this on the board itself") from None
        xrfclk.set_ref_clks(lmk_freq=_LMK_MHZ, lmx_freq=RF_REFERENCE_HZ / 1e6)
        # The overlay chose its drivers when it was opened, perhaps before xrfdc had offered its own.
        tile = xrfdc.RFdc(cell).dac_tiles[0]
        tile.StartUp()  # it may have had no clock when the bitstream was loaded
        block = tile.blocks[0]
        block.SetDACVOP(round(_LEAST_CURRENT * 10 ** (self._gain / 20)))
        block.NyquistZone = 1 if frequency < RF_DAC_HZ / 2 else 2
        # UpdateEvent fails if the mixer is waiting for an event from outside the driver.
        block.MixerSettings = {**block.MixerSettings, "Freq": frequency / 1e6, "EventSource": xrfdc.EVNT_SRC_IMMEDIATE}
        block.UpdateEvent(xrfdc.EVENT_MIXER)
