"""A block within the general shell, as a board's flow or a simulated board needs it."""

import json
import zlib
from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass, is_dataclass
from pathlib import Path
from typing import Any

from amaranth import Fragment
from amaranth.lib import wiring

from ...cocotb_tests import Block
from ...cocotb_tests.harness.ports import Port, ports_of
from ...gateware.shell.shell import Shell
from ...gateware.shell.stepped import SteppedBlock
from ...golden import LutDesign
from ...golden.checks import one_of
from ...golden.core import build_hash
from ...golden.core.links import BAUD
from ...golden.lut import DEFAULT_DESIGN
from ...golden.shell.description import ShellDescription, ShellPort
from ...golden.shell.registers import MAX_QUEUE_WORDS
from ...platforms.board import NAME
from ...platforms.shell_top import SerialShellTop
from .device import Device
from .registry import open_device
from .shell import ShellDriver
from .shell_identity import check_same_shell
from .shell_record import recorded_shell

#: Words in each queue. On a Zynq that is four block RAMs of 36 kbit, and on an iCE40 two of 4 kbit.
AXI_QUEUE_WORDS, SERIAL_QUEUE_WORDS = MAX_QUEUE_WORDS, 256
_QUEUE_SIZES = tuple(1 << bits for bits in range(4, MAX_QUEUE_WORDS.bit_length()))


def shell_ports(ports: Iterable[Port]) -> tuple[ShellPort, ...]:
    return tuple(
        ShellPort(port.name, port.role, tuple(map(tuple, port.fields)), bool(port.valid), bool(port.ready))  # type: ignore[arg-type]
        for port in ports
    )


def plain_parameters(parameters: Any) -> dict[str, Any]:
    """A block's parameters as values for JSON. A filter's taps are known by the hash of their design."""
    if isinstance(parameters, LutDesign):
        return {"design": f"{build_hash(parameters):08x}"}
    if parameters is None:
        return {}
    values = asdict(parameters) if is_dataclass(parameters) else {"value": parameters}  # type: ignore[arg-type]
    text = json.dumps(values, default=repr)
    return json.loads(text) if len(text) < 500 else {"hash": f"{zlib.crc32(text.encode()):08x}"}


@dataclass(frozen=True)
class ShellBuild:
    """`narrowgate.host.codesign.shell_for` makes one. Nothing is elaborated or converted until it is asked for."""

    description: ShellDescription
    ports: tuple[Port, ...]
    #: Gives the Amaranth component, or the name of the Verilog module that is in :attr:`files`.
    make_block: Callable[[], wiring.Component | str]
    make_files: Callable[[], dict[str, str]] = dict

    @classmethod
    def of_block(cls, block: Block, design: Any = DEFAULT_DESIGN) -> "ShellBuild":
        parameters = block.parameters_for(design)
        ports = ports_of(component := block.component(parameters))
        Fragment.get(component, None)  # or Amaranth would warn that it and its parts were never used
        description = ShellDescription(
            block=block.name, ports=shell_ports(ports), parameters=plain_parameters(parameters)
        )
        return cls(description, ports, lambda: block.component(parameters))

    def open(self, device: Device | str, *, timeout_s: float = 5, **options: Any) -> ShellDriver:
        """The driver of this shell. A simulated board is built for it, and a real one must hold it already.

        `options` are those of the device's class. A device that came open is left open when the driver is closed.
        """
        is_named = isinstance(device, str)
        if isinstance(device, str):
            kind, _, place = device.partition(":")
            if kind == "pluto":
                raise ValueError("a Pluto holds only the whole transmitter; a block runs on a pynq: or a uart: device")
            bitstream = Path(place.rpartition(".bit@")[0] + ".bit" if ".bit@" in place else place)
            # Loading it would disturb whatever the board is running.
            if kind == "pynq" and bitstream.stem == NAME and (found := recorded_shell(bitstream.parent)):
                check_same_shell(str(bitstream), found, self.description)
            device = open_device(device, **options, **({"built": self} if kind == "sim" else {}))
        elif options:
            raise ValueError(f"an open device takes no options, such as {next(iter(options))}")
        return ShellDriver(device, self.description, ports=self.ports, timeout_s=timeout_s, owns_device=is_named)

    @property
    def build_hash(self) -> int:
        return self.description.build

    @property
    def files(self) -> dict[str, str]:
        """By name, the Verilog-2005 that must be compiled with either top. A catalogue block has none."""
        return self.make_files()

    def axi(self, queue_words: int = AXI_QUEUE_WORDS) -> Shell:
        """With `s_axi` (12 address bits), `s_axis` and `m_axis` (32 bits, with TLAST), and `irq`."""
        one_of("queue_words", queue_words, _QUEUE_SIZES)
        pins = [(port.payload, port.valid, port.ready) for port in self.ports]
        return Shell(SteppedBlock(self.make_block(), self.description.ports, pins), self.description, queue_words)

    def serial(self, clock_hz: int, baud: int = BAUD, queue_words: int = SERIAL_QUEUE_WORDS) -> SerialShellTop:
        """With `rx`, `tx` and `active`."""
        return SerialShellTop(self.axi(queue_words), clock_hz, baud)
