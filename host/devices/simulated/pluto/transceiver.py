"""The settings of an AD9363, as the kernel's driver "ad9361-phy" offers them. Nothing analogue is modelled."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from .iiod import Attribute, IioChannel, IioDevice, refuse

_CARRIERS, _TRANSMIT_GAINS = (325e6, 3800e6), (-89.75, 0)
_SLOWEST_WITHOUT_FIR, _FASTEST = 25_000_000 // 12, 61_440_000
#: The receive gains below each frequency: the chip has a table for each of its bands.
_RECEIVE_GAINS = ((1300e6, (-1, 73)), (4000e6, (-3, 71)))


def _within(value: float, low: float, high: float) -> Any:
    return value if low <= value <= high else refuse()


def setting(owner: object, name: str, parse: Callable[[str], object]) -> Attribute:
    """An attribute that is kept in one of an object's own."""
    return Attribute(lambda: getattr(owner, name), lambda text: setattr(owner, name, parse(text)))


@dataclass
class Side:
    """What the receiver and the transmitter each have."""

    frequency: int
    #: In dB, for each channel.
    gains: list[float]
    powerdown: int = 0
    bandwidth: int = 18_000_000


@dataclass
class Transceiver:
    """It starts as a Pluto does. With two `channels` it is in 2R2T mode."""

    channels: int = 1
    sample_rate: int = 30_720_000
    gain_control_mode: str = "slow_attack"
    fir_is_loaded: bool = False
    fir_is_on: int = 0
    rx: Side = field(init=False)
    tx: Side = field(init=False)

    def __post_init__(self) -> None:
        self.rx, self.tx = Side(2_400_000_000, [71] * self.channels), Side(2_450_000_000, [-10] * self.channels)

    def reported_rate(self) -> int:
        """The driver works the rate out again from its PLL, and rounds down: 1,920,000 may read as 1,919,999."""
        return self.sample_rate - (self.sample_rate != Transceiver.sample_rate)

    def _parse_rate(self, text: str) -> int:
        return _within(int(text), _SLOWEST_WITHOUT_FIR // (4 if self.fir_is_on else 1), _FASTEST)

    def _parse_fir_switch(self, text: str) -> int:
        is_possible = self.fir_is_loaded if int(text) else self.sample_rate >= _SLOWEST_WITHOUT_FIR
        return int(text) if is_possible else refuse()

    def _receive_gains(self) -> tuple[int, int]:
        return next(gains for top, gains in _RECEIVE_GAINS if self.rx.frequency <= top)

    def _set_gain(self, side: Side, channel: int, gain: float) -> None:
        if side is self.tx:
            side.gains[channel] = int(4 * _within(gain, *_TRANSMIT_GAINS)) / 4
        elif self.gain_control_mode == "manual":
            side.gains[channel] = _within(int(gain), *self._receive_gains())
        else:
            refuse()

    def _signal_channel(self, side: Side, number: int) -> IioChannel:
        attributes = {
            "hardwaregain": Attribute(
                lambda: f"{side.gains[number]:.6f} dB", lambda text: self._set_gain(side, number, float(text))
            ),
            "rf_bandwidth": setting(side, "bandwidth", int),
            "sampling_frequency": Attribute(self.reported_rate, setting(self, "sample_rate", self._parse_rate).write),
        }
        if side is self.rx:
            modes = ("manual", "fast_attack", "slow_attack", "hybrid")
            attributes["gain_control_mode"] = setting(self, "gain_control_mode", lambda text: modes[modes.index(text)])
            attributes["hardwaregain_available"] = Attribute(lambda: "[{} 1 {}]".format(*self._receive_gains()))
        return IioChannel(f"voltage{number}", side is self.tx, attributes)

    def iio_device(self) -> IioDevice:
        channels = [self._signal_channel(side, n) for side in (self.rx, self.tx) for n in range(self.channels)]
        for number, side in enumerate((self.rx, self.tx)):
            frequency = setting(side, "frequency", lambda text: _within(int(text), *_CARRIERS))
            oscillator = {"frequency": frequency, "powerdown": setting(side, "powerdown", int)}
            channels.append(IioChannel(f"altvoltage{number}", True, oscillator))
        # libiio takes the file in_out_voltage_filter_fir_en for an attribute of an input named "out".
        fir_switch = setting(self, "fir_is_on", self._parse_fir_switch)
        channels.append(IioChannel("out", False, {"voltage_filter_fir_en": fir_switch}))
        rates = "BBPLL:{0} DAC:{1} T2:{1} T1:{2} TF:{3} TXSAMP:{3}"
        attributes = {
            "filter_fir_config": setting(self, "fir_is_loaded", bool),
            "tx_path_rates": Attribute(lambda: rates.format(*(self.sample_rate * n for n in (32, 4, 2, 1)))),
        }
        return IioDevice("ad9361-phy", channels, attributes)
