"""pynq's own Overlay, MMIO and DMA classes on a simulated Zynq."""

import ctypes
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pynq
from pynq.buffer import PynqBuffer
from pynq.metadata.runtime_metadata_parser import RuntimeMetadataParser
from pynqmetadata.frontends import Metadata

from ....golden import LutDesign
from ..pynq import PynqDevice
from ..shell_build import ShellBuild
from .zynq import ZynqModel, write_overlay


class SimulatedBoard(pynq.Device):
    """A buffer has a copy on each side, so a driver that forgets the cache sees stale samples here too."""

    arch = "armv7l"

    def __init__(self, zynq: ZynqModel) -> None:
        super().__init__("simulated")
        self.zynq, self.capabilities = zynq, {"REGISTER_RW": True}

    def get_bitfile_metadata(self, bitfile_name: str) -> Any:
        return RuntimeMetadataParser(Metadata(input=Path(bitfile_name).with_suffix(".hwh")))

    def download(self, bitstream: Any, parser: Any = None) -> None:
        self.post_download(bitstream, parser)

    def read_registers(self, address: int, length: int) -> bytes:
        return np.array([self.zynq.read(address + n) for n in range(0, length, 4)], "<u4").tobytes()

    def write_registers(self, address: int, data: bytes) -> None:
        for number, word in enumerate(np.frombuffer(data, "<u4").tolist()):
            self.zynq.write(address + 4 * number, word)

    def allocate(self, shape: Any, dtype: Any, **options: Any) -> PynqBuffer:
        address = self.zynq.allocate(int(np.prod(shape)) * np.dtype(dtype).itemsize)
        return PynqBuffer(shape, dtype, device=self, device_address=address, bo=address)

    def flush(self, address: int, offset: int, pointer: int, size: int) -> None:
        self.zynq.memory(address)[offset : offset + size] = np.frombuffer(ctypes.string_at(pointer, size), np.uint8)

    def invalidate(self, address: int, offset: int, pointer: int, size: int) -> None:
        ctypes.memmove(pointer, self.zynq.memory(address)[offset : offset + size].tobytes(), size)


class SimulatedPynq(PynqDevice):
    """A PYNQ-Z2, which has no converter."""

    def __init__(self, design: LutDesign | ShellBuild, *, timed: bool = False, **options: Any) -> None:
        self.zynq = ZynqModel(design, timed=timed)
        with tempfile.TemporaryDirectory(prefix="narrowgate-") as folder:
            bitstream = write_overlay(Path(folder), is_shell=isinstance(design, ShellBuild))
            super().__init__(bitstream, board=SimulatedBoard(self.zynq), **options)
        self.name = "sim:pynq"

    def close(self) -> None:
        super().close()
        self.zynq.core.close()
        # Leave pynq to look for a real board again.
        if vars(pynq.Device).get("_active_device") is self._board:
            del pynq.Device._active_device
