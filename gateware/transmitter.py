"""The whole transmitter: a grant and payload bytes in, IQ samples out."""

from collections.abc import Mapping

from amaranth import Module, Mux, ResetInserter, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import Out

from ..golden.checks import one_of
from ..golden.core import Fault
from ..golden.lut import DEFAULT_DESIGN, LutDesign
from .chain import Chain, stages_of
from .grant import GRANT, PUNCTURED_GRANT, Channel
from .grant_check import GrantCheck
from .layouts import BYTE, MARKED_SAMPLE, SAMPLE, Tones
from .lut.modulator import check_buildable
from .parts import fires, may_refuse, registered, sink, source


class Transmitter(wiring.Component):
    """NPUSCH and NPRACH at 1.92 MS/s. Bit-exact with `golden.lut_waveform`.

    It works on one transmission at a time. It takes a grant, has the :class:`GrantCheck` judge it, feeds the payload
    bit by bit into the :class:`Chain` of blocks, and lets the samples out. The chain is then reset, so nothing of
    one burst can reach the next. `replacements` stand in for the stages of the same name.

    Ports:
    - `grant` (stream in): each beat starts a transmission, and is taken as soon as the one before is over. Its
      fields mean what the registers' fields of the same names do.
    - `i` (stream in): `data`, highest bit first, with `last` on the final byte. Format 1 takes TBS/8 bytes, format 2
      one byte whose lowest bit is the ACK, and NPRACH none.
    - `o` (stream out): signed `i` and `q`, with `last` on the burst's final sample. It may stall for any time.
    - `busy` (out, level): from a grant until its end.
    - `done` (out, strobe): one cycle at the end of each grant, sent or not.
    - `error` and `fault` (out, levels): the grant was refused, because it is not allowed (1), its payload has the
      wrong length (2), or NPRACH leaves no room (3). They hold until the next grant is taken. A refused grant sends
      no sample, and its payload is discarded up to `last`.

    With `timed`, as the :class:`TimedTransmitter` builds it, `grant` has the :class:`Puncturer`'s fields too, and each
    sample has the marks `amplifier` and `tail`.

    Timing: the first sample waits until the whole block has been taken and coded, so that wait grows with the block.
    From then on a sample is ready every `cycles_per_sample` cycles until `last`, silences included.
    """

    @may_refuse
    def __init__(
        self,
        design: LutDesign = DEFAULT_DESIGN,
        *,
        replacements: Mapping[str, wiring.Component] | None = None,
        timed: bool = False,
    ) -> None:
        check_buildable(design)  # before any stage is made, only to go unused
        for name in replacements or {}:
            one_of("a replaced stage", name, tuple(stages_of(design)))
        self._design = design
        self._chain = Chain(design, replacements or {}, timed=timed)
        super().__init__(
            {
                "grant": sink(PUNCTURED_GRANT if timed else GRANT),
                "i": sink(BYTE),
                "o": source(MARKED_SAMPLE if timed else SAMPLE),
                "busy": Out(1),
                "done": Out(1),
                "error": Out(1),
                "fault": Out(Fault),
            }
        )

    @property
    def stages(self) -> Mapping[str, wiring.Component]:
        """The inner blocks by name, which is also their name below ``chain`` in the Verilog."""
        return self._chain.stages

    def elaborate(self, platform: object) -> Module:
        m = Module()
        clear = Signal(init=1)  # holds the chain in reset between transmissions
        m.submodules.check = check = GrantCheck(self._design)
        m.submodules.chain = ResetInserter(clear)(chain := self._chain)
        grant = Signal(self.grant.p.shape(), reset_less=True)
        bit = Signal(3)  # within the byte on `i`
        taken = Signal.like(check.payload_bytes)  # that byte's number, from 1
        final_byte = registered(m, taken == check.payload_bytes, "final_byte")
        m.d.comb += [
            check.grant.eq(grant.as_value()[: GRANT.size]),
            chain.grant.eq(grant),
            chain.modulation.eq(check.modulation),
            chain.i.p.bit.eq(self.i.p.data.bit_select(~bit, 1)),
            chain.i.p.last.eq(bit.all() & final_byte),
            self.busy.eq(~self.grant.ready),
            self.error.eq(self.fault != Fault.NONE),
        ]
        with m.If((grant.channel == Channel.NPRACH) | (not self._design.multi_tone_allocations)):
            m.d.comb += chain.grant.tones.eq(Tones.ONE)
        m.d.comb += [self.o.payload.eq(chain.o.payload), chain.o.ready.eq(self.o.ready)]

        with m.FSM():
            with m.State("Idle"):
                m.d.comb += self.grant.ready.eq(1)
                m.d.sync += [grant.eq(self.grant.payload), bit.eq(0), taken.eq(1)]
                with m.If(self.grant.valid):
                    m.d.sync += self.fault.eq(Fault.NONE)
                    m.next = "Look up size"
            with m.State("Look up size"):
                m.next = "Check"
            with m.State("Check"):
                m.next = "Decide"
            with m.State("Decide"):
                m.d.sync += [clear.eq(~check.is_valid), self.fault.eq(Mux(check.is_valid, Fault.NONE, Fault.GRANT))]
                with m.If((grant.channel == Channel.NPRACH) & check.is_valid):
                    m.next = "Send"
                with m.Elif(grant.channel == Channel.NPRACH):
                    m.next = "Finish"
                with m.Elif(check.is_valid):
                    m.next = "Take payload"
                with m.Else():
                    m.next = "Discard payload"
            with m.State("Take payload"):
                is_ack = grant.channel == Channel.FORMAT_2
                moves = self.i.valid & (is_ack | chain.i.ready)
                m.d.comb += [chain.i.valid.eq(self.i.valid & ~is_ack), self.i.ready.eq(moves & bit.all())]
                with m.If(moves):
                    m.d.sync += bit.eq(bit + 1)
                with m.If(self.i.ready):
                    m.d.sync += [taken.eq(taken + 1), chain.ack.eq(self.i.p.data[0])]
                    with m.If(final_byte & self.i.p.last):
                        m.next = "Send"
                    with m.Elif(final_byte | self.i.p.last):
                        m.d.sync += self.fault.eq(Fault.PAYLOAD_LENGTH)
                        m.next = "Discard payload"
                        with m.If(self.i.p.last):
                            m.next = "Finish"
            with m.State("Discard payload"):
                m.d.comb += self.i.ready.eq(1)
                with m.If(self.i.valid & self.i.p.last):
                    m.next = "Finish"
            with m.State("Send"):
                m.d.comb += [chain.start.eq(1), self.o.valid.eq(chain.o.valid)]
                # A refusal comes before any sample. Saying so here lets induction prove the handshake.
                is_refused = chain.no_room & ~self.o.valid
                with m.If(is_refused):
                    m.d.sync += self.fault.eq(Fault.NPRACH_RESOURCES)
                with m.If(is_refused | fires(self.o) & self.o.p.last):
                    m.next = "Finish"
            with m.State("Finish"):
                m.d.comb += self.done.eq(1)
                m.d.sync += clear.eq(1)
                m.next = "Idle"
        return m
