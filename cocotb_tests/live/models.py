"""Verilator's model of a design, loaded into this process. It advances only when it is called."""

import ctypes
from ctypes import byref, c_bool, c_double, c_uint32, c_void_p
from pathlib import Path

import numpy as np

from ...platforms.tools.processes import ToolError
from ..harness.simulators import choose_simulator
from ..harness.verilator import build_library

# Verilator evaluates all that depends on an input twice in each cycle, and everything depends on the reset.
_POWERED_UP = """
module powered_up(input clk, input rx, output tx, output [11:0] data, output clock, output frame, output active);
  {top} board(.clk(clk), .rst(1'b0), .rx(rx), .tx(tx),
              .bus__data(data), .bus__clock(clock), .bus__frame(frame), .bus__active(active));
endmodule
"""
# A shell has no sample bus.
_POWERED_UP_SHELL = """
module powered_up(input clk, input rx, output tx, output [11:0] data, output clock, output frame, output active);
  {top} board(.clk(clk), .rst(1'b0), .rx(rx), .tx(tx), .active());
  assign {{data, clock, frame, active}} = 0;
endmodule
"""
# The registers that feed the core in the reference design: its reset, the GPIO word and the DMA's sample.
_REFERENCE_DESIGN = """
module reference_design(input aclk, input l_clk, input dac_valid, input [31:0] next_command, input [31:0] next_stock,
                        output [31:0] answer, output [31:0] dac, output [31:0] adc, output amplifier);
  wire [1:0] stamp;
  reg [7:0] started = 0;
  reg [31:0] command = 0, stock = 0;
  always @(posedge aclk) {{started, command}} <= {{started[6:0], 1'b1, next_command}};
  always @(posedge l_clk) if (dac_valid) stock <= next_stock;
  {top} core(.aclk(aclk), .aresetn(started[7]), .command(command), .answer(answer),
             .l_clk(l_clk), .dac_valid(dac_valid), .stock_i(stock[15:0]), .stock_q(stock[31:16]),
             .dac_i(dac[15:0]), .dac_q(dac[31:16]){timing}
endmodule
"""
# The ADC gives zeros, since the caller makes its signal later. What comes out is the bits that the stamper inverts.
_TIMED = """, .amplifier(amplifier), .stamp(stamp));
  {stamper} stamper(.stamp(stamp), .adc_i(16'd0), .adc_q(16'd0), .stamped_i(adc[15:0]), .stamped_q(adc[31:16]));"""
_UNTIMED = """);
  assign {adc, amplifier, stamp} = 0;"""


class _Model:
    def __init__(self, shim: str, verilog: str, top: str, *arguments: int) -> None:
        choose_simulator("verilator")
        main = "".join(Path(__file__).with_name(name).read_text(encoding="utf-8") for name in shim.split())
        self._library = ctypes.CDLL(str(build_library({f"{top}.v": verilog}, top, main)))
        self._library.model_open.restype = c_void_p
        self._pointer: c_void_p | None = c_void_p(self._library.model_open(*arguments))

    @property
    def _model(self) -> c_void_p:
        if self._pointer is None:
            raise ToolError("the simulation has been closed")
        return self._pointer

    def close(self) -> None:
        if self._pointer is not None:
            pointer, self._pointer = self._pointer, None
            self._library.model_close(pointer)


class AxiModel(_Model):
    """The Verilog of `gateware.axi_verilog(Core(...))`."""

    _SHIMS = "axi.cpp"

    def __init__(self, verilog: str, top: str) -> None:
        super().__init__(self._SHIMS, verilog, top)
        self._library.model_read.restype = self._library.model_write.restype = c_bool

    def read(self, offset: int) -> int:
        word = c_uint32()
        if not self._library.model_read(self._model, offset, byref(word)):
            raise ToolError(f"the simulated core did not answer a read at 0x{offset:X}")
        return word.value

    def write(self, offset: int, word: int) -> None:
        if not self._library.model_write(self._model, offset, c_uint32(word)):
            raise ToolError(f"the simulated core did not answer a write at 0x{offset:X}")

    def drain(self, cycles: int, room: int) -> tuple[np.ndarray, bool]:
        """Run, taking up to `room` words from `m_axis`. Gives them, and whether TLAST stopped the run."""
        words, last = np.empty(min(room, cycles), "<u4"), c_bool()
        count = self._library.model_drain(self._model, cycles, c_void_p(words.ctypes.data), len(words), byref(last))
        return words[:count], last.value


class ShellModel(AxiModel):
    """The same for the general shell, which has a stream towards it too."""

    _SHIMS = "axi.cpp shell.cpp"

    def feed(self, words: np.ndarray) -> None:
        words = np.ascontiguousarray(words, "<u4")
        self._library.model_feed(self._model, c_void_p(words.ctypes.data), len(words))

    def wait(self, cycles: int) -> None:
        """Run for so many cycles, or until the shell needs its host."""
        self._library.model_wait(self._model, cycles)


class _Traffic(ctypes.Structure):
    _fields_ = (("taken", c_uint32), ("heard", c_uint32), ("probed", c_uint32))


class SerialModel(_Model):
    """The Verilog of a `platforms.tops.SerialTop` or a `SerialShellTop`, whose bits last `divisor` cycles."""

    def __init__(self, verilog: str, top: str, divisor: int, *, is_shell: bool = False) -> None:
        board = (_POWERED_UP_SHELL if is_shell else _POWERED_UP).format(top=top)
        super().__init__("serial.cpp", verilog + board, "powered_up", divisor)
        self._library.model_run.restype = _Traffic

    def run(self, cycles: int, to_board: bytes) -> tuple[int, bytes, np.ndarray]:
        """Gives how many of the bytes were sent, those that came back, and the words seen on the sample bus.

        Each word has the data pins in bits 11:0, `frame` in bit 15, and the cycle's number above them.
        """
        heard, probed = np.empty(cycles, np.uint8), np.empty(cycles, np.uint64)
        buffers = (c_void_p(array.ctypes.data) for array in (heard, probed))
        traffic = self._library.model_run(self._model, cycles, to_board, len(to_board), *buffers)
        return traffic.taken, heard[: traffic.heard].tobytes(), probed[: traffic.probed].copy()


class Ad9361Model(_Model):
    """The Verilog of a `platforms.tops.Ad9361Top`, whose core runs at `core_hz`.

    If it was built with `timed`, `stamper` names the module of a `Stamper`, which must be in the Verilog too.
    """

    def __init__(self, verilog: str, top: str, core_hz: float, *, stamper: str | None = None) -> None:
        timing = _TIMED.format(stamper=stamper) if stamper else _UNTIMED
        super().__init__("ad9361.cpp", verilog + _REFERENCE_DESIGN.format(top=top, timing=timing), "reference_design")
        self._library.model_run.restype = c_uint32
        self.core_hz = core_hz
        #: The GPIO word from the core, as it stood at the end of the latest run.
        self.answer = 0
        #: For each sample of the latest run: the amplifier's enable, and the bits of the ADC's word that are inverted.
        self.amplifier, self.stamps = np.zeros(0, bool), np.zeros(0, np.uint32)

    def run(self, command: int, converter_hz: float, strobes: np.ndarray, stock: np.ndarray) -> np.ndarray:
        """Run for one cycle of the converter's clock for each of `strobes`, which is true where it takes a sample.

        `stock` has the reference design's own word for each such cycle, with I in the low half. Gives the DAC's.
        """
        strobes, words = np.ascontiguousarray(strobes, bool), np.array(stock, np.uint32)
        if np.count_nonzero(strobes) != len(words):
            raise ValueError(f"{np.count_nonzero(strobes)} strobes need as many words, not {len(words)}")
        timing = (c_double(self.core_hz / converter_hz), c_void_p(strobes.ctypes.data), len(strobes))
        marks = np.zeros_like(words)
        outputs = (c_void_p(array.ctypes.data) for array in (words, marks))
        self.answer = self._library.model_run(self._model, c_uint32(command), *timing, *outputs)
        self.amplifier, self.stamps = (marks & 1).astype(bool), marks & ~np.uint32(1)
        return words
