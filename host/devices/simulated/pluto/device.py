"""The Pluto's driver, on a simulated Pluto whose firmware has the core."""

from contextlib import ExitStack
from functools import lru_cache
from typing import Any

import numpy as np

from .....cocotb_tests.live import Ad9361Model
from .....gateware.converter.stamper import STAMPER_MODULE, Stamper
from .....gateware.core.vivado import CORE_MODULE, axi_rtlil
from .....gateware.timing.transmitter import real_time_cycles
from .....golden import SAMPLE_RATE, LutDesign
from .....platforms.conversion import cached_conversion, cached_verilog
from .....platforms.tops import Ad9361Top
from ....radios.pluto import import_adi
from ...pluto import PlutoDevice
from .radio import PlutoModel

#: The core's clock over the slowest that keeps up: quick to simulate, and in no simple ratio to the converter's.
_CLOCK_MARGIN = 1.0371


@lru_cache(maxsize=4)
def _verilog(design: LutDesign, timed: bool) -> str:
    core = cached_conversion(lambda: axi_rtlil(Ad9361Top(design, timed=timed)))
    return core + cached_verilog(Stamper, STAMPER_MODULE) if timed else core


def simulate_core(design: LutDesign, *, timed: bool = True) -> Ad9361Model:
    core_hz = real_time_cycles(design, timed=timed) * SAMPLE_RATE * _CLOCK_MARGIN
    return Ad9361Model(_verilog(design, timed), CORE_MODULE, core_hz, stamper=STAMPER_MODULE if timed else None)


class SimulatedPluto(PlutoDevice):
    """pyadi-iio and libiio talk to `model` through a server on the loopback interface."""

    radiates = False

    def __init__(self, design: LutDesign, *, timed: bool = True, **options: Any) -> None:
        import_adi()  # before the wait for the compiler
        self._core = simulate_core(design, timed=timed)
        self.model = PlutoModel(self._core)
        self.server = self.model.serve()
        with ExitStack() as parts:
            parts.callback(self._switch_off)
            super().__init__(self.server.address, **options)
            self.name, self._parts = "sim:pluto", parts.pop_all()

    def _switch_off(self) -> None:
        self.server.server_close()
        with self.server.lock:  # a command that its client gave up on may still be running the core
            self._core.close()

    def transmitted(self) -> tuple[np.ndarray, np.ndarray]:
        """The 12-bit samples that have left the DAC since the last call, and the gain in dB of each."""
        with self.server.lock:
            return self.model.transmitted()

    def close(self) -> None:
        super().close()
        self._parts.close()
