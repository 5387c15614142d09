"""A core in a PYNQ overlay: on the board itself, or through pynq.remote."""

import hashlib
import os
import shutil
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from ...golden.checks import one_of
from ...golden.core.registers import CONVERTER_CELL, CORE_CELL, DMA_CELL, FABRIC_CLOCK_SETTINGS, FABRIC_HZ, REGISTERS
from ...golden.shell.registers import MAX_QUEUE_WORDS
from ..extras import how_to_install
from ..radios.safety import ending_with
from .device import DRAINING_S, Device, DeviceError, DeviceTimeout, WrongBitstream
from .rf_converter import RfConverter

REMEDY = f"{how_to_install('pynq')}, with Python 3.12 or older"
_AS_ROOT = (
    "on a PYNQ board, run `sudo -i` first, since plain sudo drops the image's Python, XILINX_XRT and BOARD; "
    "from another computer, give pynq:FILE.bit@HOST"
)
#: Linux has this on a Zynq, and not on a workstation.
_FPGA_MANAGER = Path("/sys/class/fpga_manager/fpga0")
#: The AXI DMA's receiving channel (PG021). That which sends has the same registers, at a lower offset.
DMA_SENDING = -0x30
DMA_CONTROL, DMA_STATUS, DMA_RUN, DMA_RESET, DMA_HALTED = 0x30, 0x34, 1 << 0, 1 << 2, 1 << 0
_DMA_TIMEOUT_S = 2
_REMOTE_PORT = 7967


def import_pynq() -> Any:
    try:
        import pynq
        import pynq.lib.dma
    except ImportError as error:
        # Installing pynq on a board would replace the image's own.
        remedy = _AS_ROOT if _FPGA_MANAGER.exists() else REMEDY
        raise DeviceError(f"pynq is not installed, or is broken ({error}): {remedy}") from None
    return pynq


def _this_board(pynq: Any) -> Any:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "No devices found")
        try:
            return pynq.Device.active_device
        except RuntimeError as error:
            raise DeviceError(f"pynq finds no board here ({error}): {_AS_ROOT}") from None


def _remote_board(address: str, timeout_s: float) -> Any:
    from pynq.pl_server.remote_device import RemoteDevice

    class PatientBoard(RemoteDevice):
        def get_arch(self) -> str:
            # This is the first use of the stubs, which would otherwise wait for ever.
            for stub in self._stub.values():
                for name, call in vars(stub).items():
                    setattr(stub, name, partial(call, timeout=timeout_s))
            return super().get_arch()

    host, _, port = address.partition(":")
    if not host or not (port or "0").isdigit():
        raise ValueError(f"the board's address must be HOST or HOST:PORT, not {address!r:.60}")
    return PatientBoard(0, host, int(port or _REMOTE_PORT))


def _fabric_mhz(cells: dict[str, Any]) -> float:
    """The clock that the overlay's timing was checked at."""
    settings = {name: value for cell in cells.values() for name, value in cell.get("parameters", {}).items()}
    return next((float(settings[name]) for name in FABRIC_CLOCK_SETTINGS if name in settings), FABRIC_HZ / 1e6)


class PynqDevice(Device):
    """Loads `bitstream`, which needs its .hwh beside it, on this board or on the one at the address `remote`.

    `board` is a ``pynq.Device`` to use in place of either. A DMA transfer carries `packet_samples`. `frequency`
    in Hz and `gain` in dB are for sending from an RFSoC.
    """

    def __init__(
        self,
        bitstream: str | Path,
        *,
        remote: str | None = None,
        board: Any = None,
        packet_samples: int = 1 << 18,
        remote_timeout_s: float = 30,
        frequency: float | None = None,
        gain: float | None = None,
    ) -> None:
        self.name = f"pynq:{bitstream}" + f"@{remote}" * (remote is not None)
        self.packet_samples = one_of("packet_samples", packet_samples, range(1, 1 << 24))
        self._converter = RfConverter(frequency, gain)
        self._channel: Any = None
        self._buffer: Any = None
        self._sender: Any = None
        self._sent: Any = None
        files = [Path(bitstream), Path(bitstream).with_suffix(".hwh")]
        if files[0].suffix != ".bit":
            raise ValueError(f"pynq needs a bitstream, such as pynq:narrowgate.bit, not {str(bitstream)!r:.60}")
        for path in files:
            if not path.is_file():
                raise DeviceError(f"{path} does not exist; an overlay is a .bit and a .hwh of the same name")
        self._check_cells(files[1])
        self._pynq = pynq = import_pynq()
        with self._explained("find the board"):
            self._board = board or (_this_board(pynq) if remote is None else _remote_board(remote, remote_timeout_s))
        with self._explained("load the overlay"):
            if self._board.has_capability("MEMORY_MAPPED"):
                self._load_here(files[0])
            else:
                self._load_elsewhere(files)

    def _check_cells(self, description: Path) -> None:
        """Refuse another design while whatever the board is running is still undisturbed."""
        try:
            cells = {module.get("INSTANCE") for module in ElementTree.parse(description).iter("MODULE")}
        except ElementTree.ParseError as error:
            raise DeviceError(f"{description} is damaged ({error}); copy it again") from None
        if missing := [name for name in (CORE_CELL, DMA_CELL) if name not in cells]:
            raise WrongBitstream(f"{self.name} is not from `narrowgate build`: it has no cell named {missing[0]}")

    def _load_here(self, bitstream: Path) -> None:
        """The user's own file is loaded, not a copy: before 3.1.1, pynq reads the last one again at every load."""
        if os.geteuid():
            raise DeviceError(f"{self.name} needs root: {_AS_ROOT}")
        # pynq's record of the last overlay can name a file that has gone, or pass an old .hwh off as that of a
        # rebuilt bitstream (PYNQ issue 1409). Before it is cleared, it tells pynq how to quieten that overlay.
        with suppress(OSError, ValueError):
            self._board.shutdown()
        self._pynq.pl_server.global_state.clear_global_state()
        self._load(str(bitstream.absolute()))

    def _load_elsewhere(self, files: Sequence[Path]) -> None:
        """A remote board keeps the first bitstream that it was sent under each name, so the name is the content's."""
        digest = hashlib.sha256(b"".join(path.read_bytes() for path in files)).hexdigest()[:16]
        with tempfile.TemporaryDirectory(prefix="narrowgate-") as folder:
            copies = [shutil.copy(path, Path(folder, f"narrowgate-{digest}{path.suffix}")) for path in files]
            try:
                self._load(str(copies[0]))
            finally:
                if self._board.has_capability("REMOTE"):  # its record, on this computer, names our copy
                    self._pynq.pl_server.global_state.clear_global_state()

    def _load(self, bitstream: str) -> None:
        pynq = self._pynq
        pynq.Device.active_device = self._board
        with suppress(AttributeError):
            del pynq.Clocks._real_instance  # it stays bound to the first board that it saw
        self._overlay = pynq.Overlay(bitstream, download=False, device=self._board)
        cells = self._overlay.ip_dict
        self._overlay.download()
        # The .hwh has only dividers, and those assume Vivado's PLL settings rather than the boot image's.
        pynq.Clocks.fclk0_mhz = _fabric_mhz(cells)
        self._core, self._dma = (
            pynq.MMIO(cells[name]["phys_addr"], cells[name]["addr_range"], device=self._board)
            for name in (CORE_CELL, DMA_CELL)
        )
        self.packet_samples = min(
            self.packet_samples, (2 ** int(cells[DMA_CELL]["parameters"]["c_sg_length_width"]) - 1) // 4
        )

    @contextmanager
    def _explained(self, action: str) -> Iterator[None]:
        """pynq and gRPC raise their own errors, or a bare RuntimeError."""
        try:
            yield
        except DeviceError:
            raise
        except Exception as error:
            cause = error.details() if hasattr(error, "details") else str(error)
            kind = DeviceTimeout if "Deadline" in cause else DeviceError
            raise kind(f"{self.name} failed to {action}: {cause or type(error).__name__}") from error

    def read(self, offset: int) -> int:
        with self._explained("read a register"):
            return self._core.read(offset) & 0xFFFF_FFFF  # pynq.remote carries a signed word

    def write(self, offset: int, words: Sequence[int]) -> None:
        with self._explained("write a register"):
            for number, word in enumerate(words):
                self._core.write(offset + 4 * number, int(word))

    def _await_dma(self, is_done: Callable[[], bool], what: str, register: int = DMA_STATUS) -> None:
        deadline = time.monotonic() + _DMA_TIMEOUT_S
        while not is_done():
            if time.monotonic() > deadline:
                status = self._dma.read(register)
                raise DeviceTimeout(f"{self.name}: the DMA did not {what}; its status is 0x{status:08X}")

    def reset_stream(self) -> None:
        # pynq's driver has no reset, and waits for the channel to start without a deadline.
        with self._explained("reset its DMA"):
            self._dma.write(DMA_CONTROL, DMA_RESET)
            self._await_dma(lambda: not self._dma.read(DMA_CONTROL) & DMA_RESET, "reset")
            sends = int(self._overlay.ip_dict[DMA_CELL]["parameters"].get("c_include_mm2s", 0))
            channels = (0, DMA_SENDING)[: 1 + sends]
            for channel in channels:
                self._dma.write(DMA_CONTROL + channel, DMA_RUN)
            self._await_dma(lambda: not any(self._dma.read(DMA_STATUS + n) & DMA_HALTED for n in channels), "start")
            dma = getattr(self._overlay, DMA_CELL)
            self._channel, self._sender = dma.recvchannel, dma.sendchannel if sends else None
            for driver in filter(None, (self._channel, self._sender)):
                driver.start()

    def _finish_transfer(self, channel: Any, status: int, what: str) -> None:
        self._await_dma(lambda: channel.error or channel.idle, what, status)
        if channel.error:
            raise DeviceError(f"{self.name}: the DMA failed; its status is 0x{self._dma.read(status):08X}")
        channel.wait()

    def feed(self, words: np.ndarray) -> None:
        if self._sender is None:
            raise WrongBitstream(f"{self.name} has no DMA channel towards the shell; build it again with --block")
        with self._explained("send beats"):
            if self._sent is None:
                self._sent = self._pynq.allocate(MAX_QUEUE_WORDS, "<u4", target=self._board)
            self._sent[: len(words)] = words
            self._sender.transfer(self._sent, 0, 4 * len(words))
            self._finish_transfer(self._sender, DMA_STATUS + DMA_SENDING, "send")

    def fetch(self, count: int) -> np.ndarray:
        with self._explained("receive records"):
            if self._buffer is None:
                self._buffer = self._pynq.allocate(MAX_QUEUE_WORDS, "<u4", target=self._board)
            self._channel.transfer(self._buffer, 0, 4 * count)
            self._finish_transfer(self._channel, DMA_STATUS, "receive")
            return np.array(self._buffer)[: self._channel.transferred // 4]

    def request(self, count: int) -> None:
        with self._explained("start its DMA"):
            if self._buffer is None:
                self._buffer = self._pynq.allocate(self.packet_samples, "<u4", target=self._board)
            self._channel.transfer(self._buffer, 0, 4 * count)

    def collect(self) -> np.ndarray | None:
        with self._explained("receive samples"):
            if self._channel.error:
                raise DeviceError(f"{self.name}: the DMA failed; its status is 0x{self._dma.read(DMA_STATUS):08X}")
            if not self._channel.idle:
                return None
            self._channel.wait()
            return np.array(self._buffer)[: self._channel.transferred // 4]

    @contextmanager
    def on_air(self) -> Iterator[None]:
        if CONVERTER_CELL not in self._overlay.ip_dict:
            yield
            return
        self._converter.check_frequency()
        with self._explained("start its RF converter"):
            self._converter.start(self._overlay.ip_dict[CONVERTER_CELL])
        # The converter is silent whenever the core is, so stopping the core is the mute.
        control = REGISTERS["CONTROL"]
        with ending_with(partial(self.write, control.offset, [control.pack(abort=1)])):
            yield
            time.sleep(DRAINING_S)

    def close(self) -> None:
        if buffers := [buffer for buffer in (self._buffer, self._sent) if buffer is not None]:
            self._buffer = self._sent = None
            # The DMA must not write to memory that has been given back.
            with suppress(DeviceError), self._explained("stop its DMA"):
                self._dma.write(DMA_CONTROL, DMA_RESET)
                for buffer in buffers:
                    buffer.freebuffer()


def open_device(place: str, **options: Any) -> PynqDevice:
    """`place` is FILE.bit, or FILE.bit@HOST for pynq.remote."""
    bitstream, at, remote = place.rpartition(".bit@")
    return PynqDevice(f"{bitstream}.bit", remote=remote, **options) if at else PynqDevice(place, **options)
