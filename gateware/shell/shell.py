"""The shell as a whole."""

import numpy as np
from amaranth import Cat, Const, Module, Mux, ResetInserter, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.fifo import SyncFIFOBuffered
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from ...golden.core.registers import Register
from ...golden.shell.description import ShellDescription, ShellPort
from ...golden.shell.registers import (
    SHELL_MAGIC,
    SHELL_REGISTERS,
    SHELL_REVISION,
    VALUES_OFFSET,
    WINDOW_OFFSET,
    stream_offset,
)
from ...golden.shell.words import RecordFormat, slot_bits
from ..core.axi import AXI_LITE, AXI_STREAM
from ..parts import named, registered
from .ends import Drainer, Feeder, StreamEnd
from .gearbox import Gearbox
from .sequencer import RunSequencer
from .stepped import SteppedBlock
from .target import WordTarget


def _word(register: Register, **values: Value | int) -> Value:
    word = Const(0, 32)
    for field in register.fields:
        word |= (Const(0, field.width) | values[field.name])[: field.width] << field.shift
    return word


class Shell(wiring.Component):
    """A test bench in gateware, around any block. docs/co-design.md describes its registers.

    The host puts beats in a queue for each input, and fetches a record of every transfer from one more. Whenever a
    queue runs dry or fills up, the block's clock enable goes low and its time stands still. So the block sees exactly
    the cycles that it would in a simulator, with the same pauses and stalls, however slow the link is. The host sends
    only what there is room for and fetches only what is waiting, so a block that hangs cannot hold up a DMA.

    Ports:
    - `s_axi` (AXI4-Lite target): the registers and the description.
    - `s_axis` (AXI4-Stream in, 32 bits): beats for the input that TARGET names. It is always ready, and a word that
      finds no room is lost. TLAST is not read.
    - `m_axis` (AXI4-Stream out, 32 bits): the words of records that FETCH asks for, with TLAST on the final one.
    - `irq` (out, level): nothing more will happen until the host acts.

    Timing: while the queues keep up, the block has one cycle of its own in each of the clock's. A beat or a record of
    more than 32 bits takes one for each of its words. Each queue holds `queue_words`.
    """

    def __init__(self, block: SteppedBlock, description: ShellDescription, queue_words: int) -> None:
        self._block, self._description, self._queue_words = block, description, queue_words
        super().__init__({"s_axi": In(AXI_LITE), "s_axis": In(AXI_STREAM), "m_axis": Out(AXI_STREAM), "irq": Out(1)})

    def _is_written(self, offset: int) -> Value:
        return self._bus.writes & (self._bus.write_offset == offset)

    def _fields(self, m: Module, name: str, *, is_strobe: bool = False) -> dict[str, Signal]:
        """Registers that take the fields of a write. A strobe is zero again after one cycle."""
        register, stored = SHELL_REGISTERS[name], {}
        for field in register.fields:
            stored[field.name] = value = Signal(field.width, name=f"{name.lower()}_{field.name}")
            written = self._bus.word[field.shift :][: field.width]
            m.d.sync += value.eq(Mux(self._is_written(register.offset), written, 0 if is_strobe else value))
        return stored

    def _queue(self, m: Module, name: str, gearbox: Gearbox, empties: Value) -> SyncFIFOBuffered:
        # It has one more word in its output register, so that its memory is a power of two.
        queue = SyncFIFOBuffered(width=32, depth=self._queue_words + 1)
        m.submodules[f"{name}_queue"], m.submodules[f"{name}_gearbox"] = map(ResetInserter(empties), (queue, gearbox))
        return queue

    def _feed(self, m: Module, port: ShellPort, feeder: Feeder, empties: Value) -> SyncFIFOBuffered:
        queue = self._queue(m, f"{port.name}_beats", gearbox := Gearbox(32, slot_bits(port.width)), empties)
        wiring.connect(m, queue.r_stream, gearbox.i)
        m.d.comb += [
            feeder.i.payload.eq(gearbox.o.payload),
            feeder.i.valid.eq(gearbox.o.valid),
            gearbox.o.ready.eq(feeder.i.ready),
            self._block.pin(port, "payload").eq(feeder.o.payload),
            self._block.pin(port, "valid").eq(feeder.o.valid),
            feeder.o.ready.eq(self._block.pin(port, "ready")),
        ]
        return queue

    def _drain(self, m: Module, port: ShellPort, drainer: Drainer) -> None:
        m.d.comb += [
            drainer.i.payload.eq(self._block.pin(port, "payload")),
            drainer.i.valid.eq(self._block.pin(port, "valid")),
            self._block.pin(port, "ready").eq(drainer.i.ready),
        ]

    def _record(
        self, m: Module, run: RunSequencer, ends: list[StreamEnd], empties: Value
    ) -> tuple[SyncFIFOBuffered, Value]:
        """Gives the queue of records, and whether there is room for one more."""
        layout = RecordFormat(self._description.streams)
        queue = self._queue(m, "records", gearbox := Gearbox(layout.bits, 32), empties)
        wiring.connect(m, gearbox.o, queue.w_stream)
        gap = Signal(layout.gap_bits, init=1)
        record = Cat(gap, *(end.moves for end in ends), *(end.i.payload for end in ends if isinstance(end, Drainer)))
        is_made = named(m, run.moves | gap.all())
        with m.If(run.runs):
            m.d.sync += gap.eq(Mux(is_made, 1, gap + 1))
        with m.If(empties):
            m.d.sync += gap.eq(1)
        m.d.comb += [
            # A record of zeros means nothing, and so can fill the final word.
            gearbox.i.payload.eq(Mux(run.flushes, 0, record)),
            gearbox.i.valid.eq(run.runs & is_made | run.flushes & gearbox.is_partial),
            run.is_flushed.eq(~gearbox.is_partial & ~gearbox.o.valid),
        ]

        to_fetch = Signal(16)
        out = self.m_axis
        m.d.comb += [
            out.tdata.eq(queue.r_data),
            out.tvalid.eq(queue.r_rdy & to_fetch.any()),
            out.tlast.eq(to_fetch == 1),
        ]
        with m.If(out.tvalid & out.tready):
            m.d.comb += queue.r_en.eq(1)
            m.d.sync += to_fetch.eq(to_fetch - 1)
        with m.If(self._is_written(SHELL_REGISTERS["FETCH"].offset) | empties):
            m.d.sync += to_fetch.eq(Mux(empties, 0, self._bus.word))
        return queue, gearbox.i.ready

    def _values(self, m: Module, answers: dict[int, Value]) -> None:
        """The static inputs and the status outputs."""
        for port in (port for port in self._description.ports if not port.is_stream):
            pin = self._block.pin(port, "payload")
            for number, place in enumerate(self._description.value_words[port.name]):
                offset, part = VALUES_OFFSET + 4 * place, pin[32 * number :][:32]
                if port.role == "status":
                    answers[offset] = part
                else:
                    with m.If(self._is_written(offset)):
                        m.d.sync += part.eq(self._bus.word)

    def _answer(self, m: Module, answers: dict[int, Value], **own: Value) -> None:
        """What is read at each offset: `answers`, the registers that are `own`, and the shell's account of itself."""
        text, bus = self._description.encoded(), self._bus
        words = np.frombuffer(text + bytes(-len(text) % 4), "<u4").tolist()
        m.submodules.description = memory = Memory(shape=32, depth=len(words), init=words)
        table = memory.read_port()
        constants = {
            "ID": SHELL_REGISTERS["ID"].pack(magic=SHELL_MAGIC, revision=SHELL_REVISION),
            "BUILD": self._description.build,
            "SIZES": SHELL_REGISTERS["SIZES"].pack(queue=self._queue_words, description=len(text)),
        }
        m.d.comb += table.addr.eq(bus.read_offset[2:])
        with m.If(bus.read_offset & WINDOW_OFFSET):
            m.d.comb += bus.answer.eq(table.data)
        with m.Else(), m.Switch(bus.read_offset):
            for offset, word in (
                answers | {SHELL_REGISTERS[n].offset: w for n, w in (constants | own).items()}
            ).items():
                with m.Case(offset):
                    m.d.comb += bus.answer.eq(word)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.bus = bus = self._bus = WordTarget()
        wiring.connect(m, wiring.flipped(self.s_axi), bus.s_axi)
        control, answers = self._fields(m, "CONTROL", is_strobe=True), dict[int, Value]()
        idle, stall, target = (self._fields(m, name) for name in ("IDLE", "STALL", "TARGET"))
        aborts, empties = control["abort"], named(m, control["abort"] | control["start"])
        m.submodules.stepped = block = self._block
        m.submodules.sequencer = ResetInserter(aborts)(run := RunSequencer())

        by_window = bus.writes & (bus.write_offset & WINDOW_OFFSET).any()
        word = registered(m, Mux(by_window, bus.word, self.s_axis.tdata), "fed_word")
        has_word = registered(m, by_window | self.s_axis.tvalid, "has_word")
        ends, starved = list[StreamEnd](), []
        for number, port in enumerate(self._description.streams):
            ends.append(end := Feeder(port) if port.role == "in" else Drainer(port))
            m.submodules[f"{port.name}_end"] = ResetInserter(aborts)(end)
            m.d.comb += [end.word.eq(bus.word), end.runs.eq(run.runs), end.ends.eq(run.ends)]
            for name in ("BEATS", "PACE", "DELAY", "SEED"):
                m.d.comb += getattr(end, f"set_{name.lower()}").eq(self._is_written(stream_offset(number, name)))
            if isinstance(end, Feeder):
                queue = self._feed(m, port, end, empties)
                m.d.comb += [queue.w_data.eq(word), queue.w_en.eq(has_word & (target["stream"] == number))]
                m.d.comb += [end.share.eq(idle["share"]), end.noisy.eq(idle["noisy"])]
                answers[stream_offset(number, "ROOM")] = (self._queue_words - queue.level)[:16]
                starved.append(~end.is_fed & ~queue.level.any())
            elif isinstance(end, Drainer):
                self._drain(m, port, end)
                m.d.comb += [end.share.eq(stall["share"]), end.waits_for_valid.eq(stall["waits_for_valid"])]
                m.d.comb += end.lingers.eq(run.lingers)
        records, has_room = self._record(m, run, ends, empties)

        for name in ("RESET", "BUDGET", "PATIENCE"):
            m.d.comb += getattr(run, f"set_{name.lower()}").eq(self._is_written(SHELL_REGISTERS[name].offset))
        m.d.comb += [
            self.s_axis.tready.eq(1),
            run.word.eq(bus.word),
            run.start.eq(control["start"]),
            run.can_run.eq(has_room & Cat(end.is_fed for end in ends if isinstance(end, Feeder)).all()),
            run.moves.eq(Cat(end.moves for end in ends).any()),
            run.is_done.eq(Cat(end.is_done for end in ends).all()),
            run.fails.eq(Cat(*(e.breach for e in ends), *(e.is_extra for e in ends if isinstance(e, Drainer))).any()),
            block.step.eq(run.step | aborts),
            block.rst.eq(run.rst),
            block.power_up.eq(aborts),
        ]
        m.d.sync += self.irq.eq(~run.busy | ~records.w_rdy | Cat(starved).any())

        breach = Signal(3)
        culprit = Signal(4)
        for number, end in reversed(list(enumerate(ends))):  # the first stream's has the last word
            with m.If(run.runs & end.breach.any()):
                m.d.sync += [breach.eq(end.breach), culprit.eq(number)]
        with m.If(empties):
            m.d.sync += [breach.eq(0), culprit.eq(0)]
        self._values(m, answers)
        status = _word(SHELL_REGISTERS["STATUS"], busy=run.busy, breach=breach, stream=culprit, waiting=records.level)
        self._answer(m, answers, STATUS=status, CYCLES=run.cycles)
        return m
