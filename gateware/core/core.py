"""The transmitter behind its registers."""

from amaranth import Cat, Const, Module, Mux, ResetInserter, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.crc.catalog import CRC32_ISO_HDLC
from amaranth.lib.wiring import In, Out

from ...golden.core import Fault
from ...golden.core.identity import identity_words
from ...golden.core.registers import GRANT_REGISTERS, RESOURCE_REGISTERS
from ...golden.core.timing_registers import TIMING_REGISTERS
from ...golden.core.words import SAMPLE_SHIFT
from ...golden.lut import DEFAULT_DESIGN, LutDesign
from ..parts import fires, may_refuse, registered
from ..timing.beats import USER
from ..transmitter import Transmitter
from .axi import AXI_LITE, AXI_STREAM, TIMED_STREAM
from .burst_queue import ENTRY, BurstQueue
from .payload import PayloadMemory
from .register_file import RegisterFile


class Core(wiring.Component):
    """The transmitter as an IP core, in one clock domain. docs/ip-core.md describes its registers.

    A processor writes a grant and a payload, and then `CONTROL.start`. The core hands both to the
    :class:`Transmitter`, packs each sample into a word, and counts and checksums what leaves, so that a driver can
    tell that nothing was lost. It can cut a long burst into packets that a DMA engine can take.

    Ports:
    - `s_axi` (AXI4-Lite target): the registers and the payload's window.
    - `m_axis` (AXI4-Stream out): samples for memory, with I in bits 15:4 and Q in bits 31:20. TLAST marks the final
      sample of a burst or a packet.
    - `m_dac` (AXI4-Stream out): the same for a converter, if `OUTPUT.dac` is set. It has no packets.
    - `underflow` (in, strobe): what paces `m_dac` has run dry. Without `dac`, this port and `m_dac` do not exist.
    - `irq` (out, level): `STATUS.done`, if the interrupt is enabled.

    With `timed`, a :class:`BurstQueue` takes the transmitter's place, the registers of `TIMING_REGISTERS` exist, and
    `m_dac` has TUSER. Until those registers are written, it sends what any other core does.

    Timing: that of the transmitter, except that samples are at least 2 cycles apart. Either stream may stall for any
    time without loss. No output depends on an input within a cycle.
    """

    @may_refuse
    def __init__(self, design: LutDesign = DEFAULT_DESIGN, *, dac: bool = True, timed: bool = False) -> None:
        self._design, self._has_dac, self._is_timed = design, dac, timed
        self._transmitter = BurstQueue(design) if timed else Transmitter(design)
        self._stream = TIMED_STREAM if timed else AXI_STREAM
        self._halt = Signal(name="halt")  # resets the transmitter, to abort a burst
        self._is_open = Signal(name="is_open")  # a packet has begun, and still needs its TLAST
        converter = {"m_dac": Out(self._stream), "underflow": In(1)} if dac else {}
        super().__init__({"s_axi": In(AXI_LITE), "m_axis": Out(AXI_STREAM), **converter, "irq": Out(1)})

    def _connect_settings(self, m: Module, registers: RegisterFile) -> None:
        for name, word in identity_words(self._design, dac=self._has_dac).items():
            m.d.comb += getattr(registers, name).as_value().eq(word)
        grant = self._transmitter.grant if self._is_timed else self._transmitter.grant.p
        parts = [(grant, r) for r in GRANT_REGISTERS] + [(grant.nprach[n], r) for n, r in enumerate(RESOURCE_REGISTERS)]
        if self._is_timed:
            parts += [(grant, TIMING_REGISTERS[name]) for name in ("START", "LAUNCH", "PUNCTURE")]
        for part, register in parts:
            m.d.comb += [part[f.name].eq(getattr(registers, register.name)[f.name]) for f in register.fields]

    def _connect_queue(self, m: Module, registers: RegisterFile) -> None:
        queue, control, status, mode = self._transmitter, registers.CONTROL, registers.STATUS, registers.MODE
        written = {
            name: registers.SHIFT if name in ("step", "shifted") else registers.SEGMENT for name in ENTRY.members
        }
        m.d.comb += [
            registers.locked.eq(Mux(mode.queue, queue.waiting, status.busy)),
            registers.output_locked.eq(status.busy),
            registers.TIMING.present.eq(1),
            registers.TIMING.waiting.eq(queue.waiting),
            registers.NOW.count.eq(queue.now),
            queue.clear.eq(control.abort | control.flush),
            queue.start.eq(control.start & ~registers.locked & ~queue.clear),
            queue.add.eq(registers.SEGMENT.add),
            *(queue.entry[name].eq(register[name]) for name, register in written.items()),
            queue.running.eq(mode.run & registers.OUTPUT.dac & self._has_dac),
            queue.stamping.eq(mode.stamp & self._has_dac),
        ]
        with m.If(queue.late):
            m.d.sync += registers.TIMING.late.eq(1)
        with m.If(queue.refusal != Fault.NONE):
            m.d.sync += status.fault.eq(queue.refusal)

    def _route(self, m: Module, registers: RegisterFile, out: wiring.PureInterface, starting: Value) -> None:
        """Offer `out` on the chosen port, and account for the samples taken since `starting`."""
        is_idle = USER(out.tuser).idle if self._is_timed else Const(0)
        to_dac = (registers.OUTPUT.dac | is_idle) & self._has_dac
        if self._is_timed and self._has_dac:
            m.d.comb += self.m_dac.tuser.eq(out.tuser)
        for port, chosen in [(self.m_axis, ~to_dac), *([(self.m_dac, to_dac)] if self._has_dac else [])]:
            m.d.comb += [port.tdata.eq(out.tdata), port.tlast.eq(out.tlast), port.tvalid.eq(out.tvalid & chosen)]
            with m.If(chosen):
                m.d.comb += out.tready.eq(port.tready)

        # The next sample is loaded a cycle after this one has gone, so TDATA still stands.
        taken = registered(m, out.tvalid & out.tready & ~is_idle, "taken")
        m.submodules.checksum = crc = CRC32_ISO_HDLC(data_width=32).create()
        m.d.comb += [crc.start.eq(starting), crc.data.eq(out.tdata), crc.valid.eq(taken)]
        m.d.comb += registers.CHECKSUM.crc.eq(crc.crc)
        samples, underflows = registers.SAMPLES.count, registers.UNDERFLOWS.count
        with m.If(taken):
            m.d.sync += samples.eq(samples + 1)
        if self._has_dac:
            with m.If(self.underflow & ~underflows.all()):
                m.d.sync += underflows.eq(underflows + 1)
        with m.If(starting):
            m.d.sync += [samples.eq(0), underflows.eq(0)]

    def _fill(self, m: Module, registers: RegisterFile, out: wiring.PureInterface) -> None:
        """Pack each sample that the state machine takes into `out`, and cut the packets."""
        sample, packet = self._transmitter.o, registers.OUTPUT.packet
        is_idle = sample.p.idle if self._is_timed else Const(0)
        place = Signal.like(packet)  # the next sample's number in its packet, from 1
        is_packed = registered(m, packet.any() & ~(registers.OUTPUT.dac & self._has_dac), "is_packed")
        # It has a cycle to settle, since samples are 2 cycles apart.
        ends_packet = registered(m, is_packed & (place == packet), "ends_packet")
        with m.If(out.tready):
            m.d.sync += out.tvalid.eq(0)
        with m.If(fires(sample)):
            low = Const(0, SAMPLE_SHIFT)
            m.d.sync += [
                out.tdata.eq(Cat(low, sample.p.i, low, sample.p.q)),
                out.tlast.eq(sample.p.last | ends_packet),
                out.tvalid.eq(1),
            ]
            if self._is_timed:
                m.d.sync += out.tuser.eq(Cat(sample.p[name] for name in USER.members))
            with m.If(~is_idle):
                m.d.sync += [self._is_open.eq(~sample.p.last & ~ends_packet), place.eq(Mux(ends_packet, 0, place) + 1)]
        with m.If(~registers.STATUS.busy):
            m.d.sync += place.eq(1)
        if self._is_timed:
            # Idle beats are only for a converter that keeps time. Otherwise they are dropped.
            with m.If(~self._transmitter.running & Mux(fires(sample), is_idle, USER(out.tuser).idle)):
                m.d.sync += out.tvalid.eq(0)

    def _stop_if_told(self, m: Module, registers: RegisterFile) -> None:
        with m.If(registers.CONTROL.abort | registers.CONTROL.flush):
            m.d.sync += [self._halt.eq(1), registers.STATUS.aborted.eq(1)]
            m.next = "Drain"

    def _drain(self, m: Module, registers: RegisterFile, out: wiring.PureInterface) -> None:
        with m.If(~out.tvalid & self._is_open):
            m.d.sync += [out.tdata.eq(0), out.tlast.eq(1), out.tvalid.eq(1), self._is_open.eq(0)]
            if self._is_timed:
                m.d.sync += out.tuser.eq(0)
        with m.Elif(~out.tvalid):
            m.d.sync += [registers.STATUS.busy.eq(0), registers.STATUS.done.eq(1)]
            m.next = "Idle"

    def _send_one(self, m: Module, registers: RegisterFile, out: wiring.PureInterface, starting: Signal) -> None:
        transmitter, control, status = self._transmitter, registers.CONTROL, registers.STATUS
        m.d.comb += registers.locked.eq(status.busy)
        with m.FSM():
            with m.State("Idle"), m.If(control.start & ~control.abort & ~control.flush):
                m.d.sync += [status.as_value().eq(0), status.busy.eq(1), starting.eq(1)]
                m.next = "Offer grant"
            with m.State("Offer grant"):
                m.d.comb += transmitter.grant.valid.eq(1)
                with m.If(transmitter.grant.ready):
                    m.next = "Send"
                self._stop_if_told(m, registers)
            with m.State("Send"):
                m.d.comb += transmitter.o.ready.eq(~out.tvalid)
                with m.If(transmitter.done):
                    m.d.sync += status.fault.eq(transmitter.fault)
                    m.next = "Drain"
                self._stop_if_told(m, registers)
            with m.State("Drain"):
                self._drain(m, registers, out)

    def _send_series(self, m: Module, registers: RegisterFile, out: wiring.PureInterface, starting: Signal) -> None:
        queue, status = self._transmitter, registers.STATUS
        self._connect_queue(m, registers)
        with m.FSM():
            with m.State("Idle"):
                m.d.comb += queue.o.ready.eq(~out.tvalid & queue.o.p.idle)
                with m.If(queue.start | queue.busy):
                    # A queue that has run empty goes on with the same series, so that no fault can pass unseen.
                    with m.If(~(registers.MODE.queue & status.done)):
                        m.d.sync += [status.as_value().eq(0), registers.TIMING.late.eq(0), starting.eq(1)]
                    m.d.sync += [status.busy.eq(1), status.done.eq(0)]
                    m.next = "Send"
            with m.State("Send"):
                m.d.comb += queue.o.ready.eq(~out.tvalid)
                with m.If(~queue.busy):
                    m.next = "Drain"
                self._stop_if_told(m, registers)
            with m.State("Drain"):
                self._drain(m, registers, out)
                with m.If(queue.busy):  # a burst that was started just as the last one ended
                    self._stop_if_told(m, registers)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.registers = registers = RegisterFile(timed=self._is_timed)
        m.submodules.payload_memory = payload = PayloadMemory()
        m.submodules.transmitter = ResetInserter(self._halt)(transmitter := self._transmitter)
        control, status = registers.CONTROL, registers.STATUS
        out = self._stream.create(path=("out",))
        starting = Signal()  # the first cycle of a burst, or of a series
        wiring.connect(m, wiring.flipped(self.s_axi), registers.s_axi)
        wiring.connect(m, payload.o, transmitter.i)
        self._connect_settings(m, registers)
        self._route(m, registers, out, starting)
        self._fill(m, registers, out)
        m.d.comb += [
            payload.write.eq(registers.payload),
            payload.length.eq(registers.LENGTH.bytes),
            payload.run.eq(transmitter.waiting if self._is_timed else status.busy),
        ]
        m.d.sync += [self.irq.eq(status.done & registers.INTERRUPT.enable), self._halt.eq(0), starting.eq(0)]
        with m.If(control.acknowledge):
            m.d.sync += status.done.eq(0)
        with m.If(registers.refused | control.start & registers.locked):
            m.d.sync += status.ignored.eq(1)
        (self._send_series if self._is_timed else self._send_one)(m, registers, out, starting)
        with m.If(control.flush & status.busy):
            m.d.sync += [out.tvalid.eq(0), self._is_open.eq(0), status.aborted.eq(1)]
        return m
