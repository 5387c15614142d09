"""What a Zynq's processor sees at each address: the simulated core, a model of the AXI DMA, and memory."""

from collections import defaultdict
from pathlib import Path

import jinja2
import numpy as np

from ....cocotb_tests.live import AxiModel, ShellModel
from ....gateware import Core
from ....gateware.core.vivado import CORE_MODULE, axi_rtlil
from ....golden import LutDesign
from ....golden.core.registers import ADDRESS_BITS, CORE_CELL, DMA_CELL
from ....golden.shell.registers import SHELL_REGISTERS
from ....platforms.conversion import cached_conversion
from ....platforms.vivado.zynq import DMA_SETTINGS, SHELL_DMA_SETTINGS
from ..pynq import DMA_CONTROL, DMA_HALTED, DMA_RESET, DMA_RUN, DMA_SENDING, DMA_STATUS
from ..shell_build import ShellBuild

CORE_BASE, DMA_BASE = 0x4000_0000, 0x4040_0000
_DMA_ADDRESS, _DMA_LENGTH, _DMA_IDLE, _DMA_INTERNAL_ERROR = 0x48, 0x58, 1 << 1, 1 << 4
#: The three PLLs' control registers (UG585), which pynq reads to set the fabric's clock: 20 × 50 MHz.
_PLLS = dict.fromkeys((0xF800_0100, 0xF800_0104, 0xF800_0108), 20 << 12)
#: How far the core runs on each time that the driver looks at the DMA.
_CYCLES_FOR_POLL = 100_000


def write_overlay(folder: Path, *, is_shell: bool = False) -> Path:
    """A .hwh with the cells of a real build, and beside it a .bit that has only a header. Gives the latter."""
    text = Path(__file__).with_name("overlay.hwh.j2").read_text(encoding="utf-8")
    cells = [(CORE_CELL, "s_axi", CORE_BASE), (DMA_CELL, "S_AXI_LITE", DMA_BASE)]
    settings = SHELL_DMA_SETTINGS if is_shell else DMA_SETTINGS
    hwh = jinja2.Template(text, trim_blocks=True).render(cells=cells, module=CORE_MODULE, dma_settings=settings)
    (folder / "simulated.hwh").write_text(hwh, encoding="utf-8")
    (folder / "simulated.bit").write_bytes(b"\0\0\0\1e\0\0\0\0")
    return folder / "simulated.bit"


class ZynqModel:
    """The DMA follows PG021's direct register mode. As in the real one, a packet that overruns its buffer halts it."""

    def __init__(self, design: LutDesign | ShellBuild, *, timed: bool = False) -> None:
        self.core: AxiModel
        if isinstance(design, ShellBuild):
            verilog = cached_conversion(lambda: axi_rtlil(design.axi()))
            self.core = ShellModel(verilog + "".join(design.files.values()), CORE_MODULE)
        else:
            verilog = cached_conversion(lambda: axi_rtlil(Core(design, dac=False, timed=timed)))
            self.core = AxiModel(verilog, CORE_MODULE)
        self._registers = defaultdict(int, _PLLS)
        self._buffers: dict[int, np.ndarray] = {}
        self._next_address = 0x1000_0000
        self._status, self._received, self._sending_status = DMA_HALTED, -1, DMA_HALTED

    def allocate(self, size: int) -> int:
        """The address of `size` new bytes."""
        address, self._next_address = self._next_address, self._next_address + size + -size % 4096
        self._buffers[address] = np.zeros(size, np.uint8)
        return address

    def memory(self, address: int) -> np.ndarray:
        """The bytes that were allocated at `address`."""
        return self._buffers[address]

    def _transfer(self) -> None:
        length = self._registers[DMA_BASE + _DMA_LENGTH]
        words, is_last = self.core.drain(_CYCLES_FOR_POLL, (length - self._received) // 4)
        memory = self.memory(self._registers[DMA_BASE + _DMA_ADDRESS])
        memory[self._received : self._received + words.nbytes] = words.view(np.uint8)
        self._received += words.nbytes
        if is_last or self._received == length:
            self._status = _DMA_IDLE if is_last else DMA_HALTED | _DMA_INTERNAL_ERROR
            self._registers[DMA_BASE + _DMA_LENGTH], self._received = self._received, -1

    def _write_sending(self, offset: int, word: int) -> None:
        """A write to the channel towards a shell. Its transfer is over before the processor looks again."""
        if offset == DMA_CONTROL:
            self._sending_status = self._sending_status & ~DMA_HALTED if word & DMA_RUN else DMA_HALTED
        elif offset == _DMA_LENGTH and not self._sending_status & DMA_HALTED and isinstance(self.core, ShellModel):
            self.core.feed(self.memory(self._registers[DMA_BASE + DMA_SENDING + _DMA_ADDRESS])[:word].view("<u4"))
            self._sending_status = _DMA_IDLE

    def read(self, address: int) -> int:
        if address >> ADDRESS_BITS == CORE_BASE >> ADDRESS_BITS:
            if isinstance(self.core, ShellModel) and address == CORE_BASE + SHELL_REGISTERS["STATUS"].offset:
                self.core.wait(_CYCLES_FOR_POLL)
            return self.core.read(address - CORE_BASE)
        if address == DMA_BASE + DMA_SENDING + DMA_STATUS:
            return self._sending_status
        if address == DMA_BASE + DMA_STATUS:
            if self._received >= 0:
                self._transfer()
            return self._status
        return self._registers[address]

    def write(self, address: int, word: int) -> None:
        if address >> ADDRESS_BITS == CORE_BASE >> ADDRESS_BITS:
            self.core.write(address - CORE_BASE, word)
            self.core.drain(16, 0)  # a processor is slower than the core's answer to a command
            return
        self._registers[address] = word
        if 0 <= address - DMA_BASE < DMA_CONTROL:
            self._write_sending(address - DMA_BASE - DMA_SENDING, word)
        elif address == DMA_BASE + DMA_CONTROL and word & DMA_RESET:
            self._registers[address], self._status, self._received = 0, DMA_HALTED, -1
            self._sending_status = DMA_HALTED  # either channel's reset is that of both
        elif address == DMA_BASE + DMA_CONTROL and not self._status & _DMA_INTERNAL_ERROR:
            self._status = self._status & ~DMA_HALTED if word & DMA_RUN else DMA_HALTED
        elif address == DMA_BASE + _DMA_LENGTH and not self._status & DMA_HALTED:
            self._status, self._received = 0, 0
