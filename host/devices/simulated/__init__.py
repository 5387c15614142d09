"""Boards that are not there: the real drivers, on the simulated Verilog."""

from typing import Any

from ....golden import LutDesign
from ....golden.checks import one_of
from ....golden.lut import DEFAULT_DESIGN
from ..device import Device
from ..shell_build import ShellBuild


def open_device(kind: str, *, built: LutDesign | ShellBuild = DEFAULT_DESIGN, **options: Any) -> Device:
    """A simulated board whose bitstream was `built` from a design or a shell. `options` are the real one's.

    `timed` says whether the core was built with that option. As with `build`, only the Pluto's is unless told.
    """
    one_of("a simulated device", f"sim:{kind}", ("sim:pluto", "sim:pynq", "sim:uart"))
    if kind == "pluto":
        if isinstance(built, ShellBuild):
            raise ValueError("a Pluto holds only the whole transmitter; a block runs on sim:pynq or sim:uart")
        from .pluto.device import SimulatedPluto

        return SimulatedPluto(built, **options)
    if kind == "uart":
        from .uart import SimulatedUart

        return SimulatedUart(built, **options)
    from ..pynq import import_pynq

    import_pynq()
    from .pynq import SimulatedPynq

    return SimulatedPynq(built, **options)
