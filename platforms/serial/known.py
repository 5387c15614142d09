"""The serial boards whose sample pins, loader and port we know."""

from collections.abc import Callable
from importlib import import_module
from typing import Any

from amaranth.build import Attrs

from .flow import ONE_TONE, SerialBoard
from .pins import Pinout

_TWO_PMODS = tuple(f"pmod_{connector}:{pin}" for connector in (0, 1) for pin in (1, 2, 3, 4, 7, 8, 9, 10))[:15]
_LAST_PMOD_PIN = "pmod_1:10"
_DIGILENT = Pinout(samples=_TWO_PMODS, amplifier=_LAST_PMOD_PIN, standard=Attrs(IOSTANDARD="LVCMOS33"))
_ULX3S = Pinout(
    # gp and gn 11 to 13 are shared with the ESP32.
    samples=tuple(f"gpio_0:{pair}{side}" for pair in range(8) for side in "+-")[:15],
    amplifier="gpio_0:7-",
    standard=Attrs(IO_TYPE="LVCMOS33"),
    # The ESP32's boot pin. If it is left to float, that chip may restart the board.
    held_high=[("esp32", "gpio0")],
)
_TANG_NANO = Pinout(
    # Fifteen in a row on the long header, all at 3.3 V.
    samples=tuple(map(str, (25, 26, 27, 28, 29, 30, 33, 34, 40, 35, 41, 42, 51, 53, 54))),
    amplifier="55",
    standard=Attrs(IO_TYPE="LVCMOS33"),
)


def _platform(module: str, name: str) -> Callable[[], Any]:
    return lambda: getattr(import_module(f"amaranth_boards.{module}"), name)()


KNOWN_BOARDS = (
    SerialBoard(
        name="icebreaker",
        title="iCEBreaker",
        platform=_platform("icebreaker", "ICEBreakerPlatform"),
        design=ONE_TONE,
        pinout=Pinout(samples=_TWO_PMODS, amplifier=_LAST_PMOD_PIN, standard=Attrs(IO_STANDARD="SB_LVCMOS")),
        loader="ice40_generic",
        port="/dev/ttyUSB1",
    ),
    *(
        SerialBoard(
            name="ulx3s" + f"-{size}f" * (size != 85),
            title=f"ULX3S with an LFE5U-{size}F",
            platform=_platform("ulx3s", f"ULX3S_{size}F_Platform"),
            pinout=_ULX3S,
            loader="ulx3s",
            port="/dev/ttyUSB0",
        )
        for size in (85, 45, 25, 12)
    ),
    SerialBoard(
        name="tang-nano-9k",
        title="Tang Nano 9K",
        platform=_platform("tang_nano_9k", "TangNano9kPlatform"),
        pinout=_TANG_NANO,
        loader="tangnano9k",
        port="/dev/ttyUSB1",
    ),
    *(
        SerialBoard(
            name="arty-a7" + f"-{size}" * (size != 35),
            title=f"Arty A7-{size}T",
            platform=_platform("arty_a7", f"ArtyA7_{size}Platform"),
            pinout=_DIGILENT,
            loader=f"arty_a7_{size}t",
            port="/dev/ttyUSB1",
        )
        for size in (35, 100)
    ),
    SerialBoard(
        name="nexys4-ddr",
        title="Nexys 4 DDR, or Nexys A7-100T",
        platform=_platform("nexys4ddr", "Nexys4DDRPlatform"),
        pinout=_DIGILENT,
        loader="nexys_a7_100",
        port="/dev/ttyUSB1",
    ),
)
