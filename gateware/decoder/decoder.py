"""The uplink's whole receiving half: a grant and equalised symbols in, the payload out."""

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import data, wiring

from ...golden.coding.block_code import CODEWORD_BITS
from ...golden.coding.interleaver import INTERLEAVER_COLUMNS
from ...golden.core import Fault
from ...golden.decoder import DEFAULT_DECODER, DecoderDesign
from ...golden.decoder.design import ITERATION_BITS
from ...golden.decoder.turbo import CRC_BITS
from ...golden.lut import LutDesign
from ...golden.uplink.size_table import RESOURCE_UNITS
from ..grant_check import GrantCheck
from ..layouts import Tones
from ..parts import count, fires, has_room, named, registered, sink, source, table
from .chain import JOB, DecodingChain
from .words import symbol_layout

#: To the :class:`GrantCheck`, every NPUSCH allocation and no preamble.
_NPUSCH = LutDesign(allocations=("1", "3", "6", "12"))


def result_layout(design: DecoderDesign) -> data.StructLayout:
    return data.StructLayout(
        {"data": 8, "crc_ok": 1, "iterations": ITERATION_BITS, "fault": 2, "soft": signed(design.ack_bits), "last": 1}
    )


class UplinkDecoder(wiring.Component):
    """Decodes NPUSCH of either format, for any grant. Bit-exact with `golden.decoder.decode_symbols`.

    It works on one transmission at a time. It takes a grant, has the :class:`GrantCheck` judge it, and counts the
    symbols into the :class:`DecodingChain`. Every grant takes one packet of symbols and gives one packet of results,
    whether it is refused or not. Finding the burst and equalising it are not its work.

    Ports:
    - `grant` (stream in): the transmitter's fields, and three more. `iterations` is the most that may be run; 0 counts
      as 1. `keep` leaves the soft buffer for a retransmission. `combine` adds to the buffer that was kept, if there is
      one of this block size. Format 2 and a refused grant leave the buffer alone, and an input of the wrong length
      in format 1 drops it.
    - `i` (stream in): `i`, `q` and `threshold` of each data symbol in the order sent, with `last` on the final one.
    - `o` (stream out): in format 1, TBS / 8 beats of `data`, highest bit first, each with `crc_ok` and the `iterations`
      that were run. In format 2, one beat: `soft` is the sum of the soft bits, and `data` is 1 for an ACK, which is a
      negative sum. After a fault, one beat with only `fault`: the grant is not allowed (1), the input has the wrong
      length (2), or NPRACH leaves no room (3). `last` marks the final beat.

    Timing: it takes about 2 cycles for each soft bit of a codeword, 6·K for the soft buffer, and then the turbo
    decoder's time. A byte follows every 8 cycles. After a fault the input is discarded up to `last`.
    """

    def __init__(self, design: DecoderDesign = DEFAULT_DECODER) -> None:
        self._design = design
        super().__init__({"grant": sink(JOB), "i": sink(symbol_layout(design)), "o": source(result_layout(design))})

    @staticmethod
    def _count_symbols(m: Module, chain: DecodingChain) -> Value:
        """Mark each codeword's end for the chain, and tell whether the symbol on offer should be the last of all."""
        job, is_ack = chain.job, chain.job.channel[0]
        symbol = Signal(range(12 * INTERLEAVER_COLUMNS[12]))  # within a resource unit's worth of symbols
        copy = Signal.like(chain.more_copies)
        unit = Signal(range(max(RESOURCE_UNITS)))
        codeword = Signal.like(chain.last_codeword)
        in_unit = Mux(job.tones == Tones.ONE, INTERLEAVER_COLUMNS[1] - 1, 12 * INTERLEAVER_COLUMNS[12] - 1)
        last_symbol = named(m, symbol == registered(m, Mux(is_ack, CODEWORD_BITS - 1, in_unit), "final_symbol"))
        # These three change only once in many symbols, so they may be a cycle late.
        last_copy = registered(m, copy == chain.more_copies, "last_copy")
        last_unit = registered(m, unit == table(job.resource_units, (n - 1 for n in RESOURCE_UNITS)), "last_unit")
        last_codeword = registered(m, codeword == chain.last_codeword, "last_codeword")
        m.d.comb += chain.i.p.last.eq(last_symbol & last_copy & last_unit)
        with m.If(fires(chain.i)):
            count(m, symbol, last_symbol)
            with m.If(last_symbol):
                count(m, copy, last_copy)
            with m.If(last_symbol & last_copy):
                count(m, unit, last_unit)
            m.d.sync += codeword.eq(codeword + chain.i.p.last)
        with m.If(~chain.running):
            m.d.sync += [counter.eq(0) for counter in (symbol, copy, unit, codeword)]
        return chain.i.p.last & last_codeword

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.check = check = GrantCheck(_NPUSCH)
        m.submodules.chain = chain = DecodingChain(self._design)
        job = Signal(JOB, reset_less=True)
        kept_bytes = Signal.like(check.payload_bytes)  # TBS / 8 of the block in the soft buffer; 0 if none was kept
        fault = Signal(Fault)
        bit = Signal(3)  # within the byte
        result, decided, is_ack = self.o.p, chain.o.p, job.channel[0]
        m.d.comb += [check.grant.eq(job), chain.job.eq(job), chain.modulation.eq(check.modulation)]
        m.d.comb += [chain.i.p[name].eq(self.i.p[name]) for name in ("i", "q", "threshold")]
        m.d.sync += [chain.size_bytes.eq(check.payload_bytes + CRC_BITS // 8), chain.forget.eq(0)]
        is_final = named(m, self._count_symbols(m, chain))

        with m.If(self.o.ready):
            m.d.sync += self.o.valid.eq(0)
        with m.FSM():
            with m.State("Idle"):
                m.d.comb += self.grant.ready.eq(1)
                m.d.sync += [job.eq(self.grant.payload), fault.eq(Fault.NONE)]
                with m.If(self.grant.valid):
                    m.next = "Look up size"
            with m.State("Look up size"):
                m.next = "Check"
            with m.State("Check"):
                m.next = "Decide"
            with m.State("Decide"):
                m.d.sync += chain.running.eq(check.is_valid)
                m.next = "Look for room"
                with m.If(~check.is_valid):
                    m.d.sync += fault.eq(Fault.GRANT)
                    m.next = "Discard symbols"
            with m.State("Look for room"):
                with m.If(chain.is_scheduled & chain.no_room):
                    m.d.sync += fault.eq(Fault.NPRACH_RESOURCES)
                    m.next = "Discard symbols"
                with m.Elif(chain.is_scheduled):
                    with m.If(~is_ack):
                        m.d.sync += [chain.forget.eq(~job.combine | (kept_bytes != check.payload_bytes))]
                        m.d.sync += kept_bytes.eq(0)
                    m.next = "Take symbols"
            with m.State("Take symbols"):
                m.d.comb += [chain.i.valid.eq(self.i.valid), self.i.ready.eq(chain.i.ready)]
                with m.If(fires(self.i) & (is_final | self.i.p.last)):
                    m.next = "Send payload"
                    with m.If(is_final != self.i.p.last):
                        m.d.sync += [fault.eq(Fault.PAYLOAD_LENGTH), chain.running.eq(0)]
                        m.next = "Discard symbols"
                        with m.If(self.i.p.last):
                            m.next = "Report fault"
                    with m.Elif(is_ack):
                        m.next = "Send decision"
            with m.State("Discard symbols"):
                m.d.comb += self.i.ready.eq(1)
                with m.If(self.i.valid & self.i.p.last):
                    m.next = "Report fault"
            with m.State("Report fault"):
                with m.If(has_room(self.o)):
                    m.d.sync += [result.eq(0), result.fault.eq(fault), result.last.eq(1), self.o.valid.eq(1)]
                    m.next = "Finish"
            with m.State("Send decision"):
                with m.If(has_room(self.o) & chain.ack_is_whole):
                    m.d.sync += [result.eq(0), result.soft.eq(chain.ack_sum), result.data.eq(chain.ack_sum[-1])]
                    m.d.sync += [result.last.eq(1), self.o.valid.eq(1)]
                    m.next = "Finish"
            with m.State("Send payload"):
                m.d.comb += chain.o.ready.eq(has_room(self.o))
                m.d.sync += kept_bytes.eq(Mux(job.keep, check.payload_bytes, 0))
                with m.If(fires(chain.o)):
                    m.d.sync += [result.eq(0), result.data.eq(Cat(decided.bit, result.data))]
                    m.d.sync += [result[name].eq(decided[name]) for name in ("crc_ok", "iterations", "last")]
                    m.d.sync += [bit.eq(bit + 1), self.o.valid.eq(bit.all())]
                    with m.If(decided.last):
                        m.next = "Finish"
            with m.State("Finish"):
                m.d.sync += chain.running.eq(0)
                m.next = "Idle"
        return m
