"""What SoapySDR's interface cannot tell of a driver. It is taken from each driver's source."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Quirks:
    #: As :attr:`Radio.queue`.
    queue: int = 0
    #: The fixed receive gain in dB, where the middle of the range is not safe.
    receive_gain: float | None = None
    #: Whether its analogue filter stays wide open, and so passes images and aliases, unless it is set.
    needs_bandwidth: bool = False
    #: Without these the driver is silent about lost samples, which is not the same as losing none.
    tells_underflows: bool = True
    tells_overflows: bool = True


_HACKRF_TRANSFER = 131_072
QUIRKS = {
    "hackrf": Quirks(
        # SoapyHackRF's 15 buffers, libhackrf's 4 transfers and the radio's own 32 KiB. It ignores END_BURST.
        queue=(15 + 4) * _HACKRF_TRANSFER + 16_384,
        # 24 dB in the LNA and 10 in the VGA. Above 51 the driver turns on an amplifier that strong signals destroy.
        receive_gain=34,
    ),
    "bladerf": Quirks(needs_bandwidth=True, tells_underflows=False),
    "plutosdr": Quirks(tells_underflows=False, tells_overflows=False),
}
