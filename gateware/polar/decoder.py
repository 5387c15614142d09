"""Belief propagation for the polar code, stopped by its CRC (Zakariyya et al. 2020, Algorithm 1)."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data, wiring

from ...golden.coding import CRC24A, CRC24B
from ...golden.polar.fixed_point import FIXED_SIZES, LIMIT, MAX_ITERATIONS
from ..parts import fires, has_room, named, ram, registered, sink, source
from .encoder import next_upper
from .processing_element import MESSAGE, ProcessingElement

_ITERATIONS = range(MAX_ITERATIONS + 1)
#: The most iterations, from 1; and CRC24A rather than CRC24B.
SETTINGS = data.StructLayout({"iterations": _ITERATIONS, "crc24a": 1})
#: Position j of the mother code: the LLR of x_j, within ±127, and whether u_j carries information.
POSITION = data.StructLayout({"llr": MESSAGE, "information": 1, "last": 1})
#: A bit of the message, with the CRC's verdict on the whole of it and the iterations that were run.
DECISION = data.StructLayout({"bit": 1, "crc_ok": 1, "iterations": _ITERATIONS, "last": 1})
_MAX_SIZE = max(FIXED_SIZES)
_MAX_STAGES = _MAX_SIZE.bit_length() - 1
_CRC_BITS = 24


class PolarDecoder(wiring.Component):
    """Decodes blocks of N = 32 to 256 positions to their K bits. Bit-exact with `golden.polar.fixed_point_bp`.

    The code's graph is log2 N stages of butterflies between the message u and the codeword x. Belief propagation
    passes soft opinions through it: what is known of the frozen bits goes from u towards x, and then what the
    channel says comes back. After each such iteration the signs at u are a guess at the message, and decoding stops
    as soon as a guess passes its CRC. One :class:`ProcessingElement` does every butterfly in turn.

    Ports:
    - `settings` (stream in): one beat for each block, which must be valid throughout and is taken with its last bit.
      `iterations` is the most to run, from 1, and `crc24a` chooses CRC24A over CRC24B.
    - `i` (stream in): for each position j, the `llr` of x_j, within ±127 and positive for 0, and whether u_j carries
      `information`. `last` marks the final position, and so gives N.
    - `o` (stream out): each information `bit`, the CRC's included, with `last` on the final one. Every beat has the
      verdict `crc_ok` and the `iterations` that were run.

    Timing: loading, decoding and sending do not overlap. The first and the last move a beat in every cycle. Decoding
    makes one message in each cycle, so an iteration is 2·log2 N − 1 passes of a little more than N cycles, and the
    noise decides how many iterations there are.
    """

    def __init__(self) -> None:
        super().__init__({"settings": sink(SETTINGS), "i": sink(POSITION), "o": source(DECISION)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.element = element = ProcessingElement()
        settings = self.settings.p
        #: Ends at N − 1.
        top = Signal(range(_MAX_SIZE))
        #: Columns count from x, so `stage` 0 lies between the channel's LLRs and the first column of messages.
        stage = Signal(range(_MAX_STAGES))
        span = Signal.like(top)  # the distance between a butterfly's two ends
        towards_u = Signal()  # the sweep's direction
        iteration = Signal(_ITERATIONS)
        at_u = named(m, span[0])

        # A stage reads one column from each bank. A new message takes the place of the one that it opposes.
        banks = [ram(m, f"bank_{n}", MESSAGE, _MAX_SIZE * _MAX_STAGES // 2) for n in range(2)]
        pattern_in, pattern = ram(m, "pattern", 1, _MAX_SIZE)
        decisions_in, decisions = ram(m, "decisions", 1, _MAX_SIZE)
        rows = (stage + 1)[1:3], stage[1:]
        target_bank = named(m, stage[0] ^ towards_u)
        reading = Signal()
        read_index, read_lower = _walk(m, "read", reading, span, top)
        m.d.comb += [port.addr.eq(Cat(read_index, row)) for (_, port), row in zip(banks, rows, strict=True)]
        m.d.comb += pattern.addr.eq(read_index)

        even, odd = banks[0][1].data, banks[1][1].data
        x_side = Mux(~towards_u & (iteration == 0), 0, Mux(stage[0], odd, even))
        u_side = Mux(at_u, Mux(pattern.data, 0, LIMIT), Mux(stage[0], even, odd))
        m.d.sync += [
            element.along.eq(Mux(towards_u, x_side, u_side)),
            element.against.eq(Mux(towards_u, u_side, x_side)),
            element.is_lower.eq(registered(m, read_lower, "was_lower")),
        ]
        valid = Signal(2 + element.latency)  # `reading`, as it passes through the pipeline
        informative = Signal(1 + element.latency)  # the pattern, likewise
        m.d.sync += [valid.eq(Cat(reading, valid)), informative.eq(Cat(pattern.data, informative))]
        writing = named(m, valid[-1])
        deciding = named(m, at_u & towards_u)
        write_index, _ = _walk(m, "write", writing, span, top)
        for n, ((port, _), row) in enumerate(zip(banks, rows, strict=True)):
            m.d.comb += [
                port.addr.eq(Cat(write_index, row)),
                port.data.eq(element.result),
                port.en.eq(writing & ~deciding & (target_bank == n)),
            ]

        # The stage next to u works in natural order, so its decisions can go straight into the CRC.
        remainder = Signal(_CRC_BITS)  # the CRC's
        undecided = Signal()  # some information bit has an LLR of zero
        final = Signal.like(top)  # the index of the latest decision
        sent = Signal.like(top)  # that of the next to send
        bit = element.result[-1]
        m.d.comb += [decisions_in.addr.eq(final + 1), decisions_in.data.eq(bit)]
        with m.If(writing & deciding & informative[-1]):
            polynomial = Mux(settings.crc24a, CRC24A, CRC24B)
            m.d.comb += decisions_in.en.eq(1)
            m.d.sync += [
                remainder.eq(Cat(bit, remainder) ^ Mux(remainder[-1], polynomial, 0)),
                undecided.eq(undecided | (element.result == 0)),
                final.eq(final + 1),
            ]
        crc_ok = registered(m, ~remainder.any() & ~undecided, "crc_ok")

        m.d.comb += [
            decisions.addr.eq(sent),
            decisions.en.eq(has_room(self.o)),
            self.o.p.bit.eq(decisions.data),
            self.o.p.crc_ok.eq(crc_ok),
            self.o.p.iterations.eq(iteration),
            pattern_in.addr.eq(top),
            pattern_in.data.eq(self.i.p.information),
            pattern_in.en.eq(fires(self.i)),
        ]
        with m.FSM():
            with m.State("Load"):
                channel = banks[0][0]
                m.d.comb += [
                    self.i.ready.eq(self.settings.valid),
                    channel.addr.eq(top),
                    channel.data.eq(self.i.p.llr),
                    channel.en.eq(fires(self.i)),
                ]
                m.d.sync += [iteration.eq(0), sent.eq(0)]
                with m.If(fires(self.i) & self.i.p.last):
                    m.next = "Start iteration"
                with m.Elif(fires(self.i)):
                    m.d.sync += top.eq(top + 1)
            with m.State("Start iteration"):
                m.d.sync += [stage.eq(sum(top[1:])), span.eq(1), towards_u.eq(0)]
                m.d.sync += [remainder.eq(0), undecided.eq(0), final.eq(-1)]
                m.next = "Read"
            with m.State("Read"):
                m.d.comb += reading.eq(1)
                with m.If(read_index == top):
                    m.next = "Drain"
            with m.State("Drain"):
                with m.If(~valid[-2] & writing):
                    m.next = "Next stage"
            with m.State("Next stage"):
                m.next = "Read"
                with m.If(~towards_u):
                    m.d.sync += [stage.eq(stage - 1), span.eq(span << 1), towards_u.eq(stage == 1)]
                with m.Elif(~at_u):
                    m.d.sync += [stage.eq(stage + 1), span.eq(span >> 1)]
                with m.Else():
                    m.d.sync += iteration.eq(iteration + 1)
                    m.next = "Judge"
            with m.State("Judge"):
                m.next = "Start iteration"
                with m.If(crc_ok | (iteration == settings.iterations)):
                    m.next = "Send"
            with m.State("Send"):
                with m.If(has_room(self.o)):
                    m.d.sync += [self.o.valid.eq(1), self.o.p.last.eq(sent == final), sent.eq(sent + 1)]
                    with m.If(sent == final):
                        m.next = "Finish"
            with m.State("Finish"):
                with m.If(self.o.ready):
                    m.d.comb += self.settings.ready.eq(1)
                    m.d.sync += [self.o.valid.eq(0), top.eq(0)]
                    m.next = "Load"
        return m


def _walk(m: Module, name: str, moves: Signal, span: Signal, top: Signal) -> tuple[Signal, Signal]:
    """An index that visits the two ends of each butterfly of a stage in turn, and whether it is at the lower."""
    index = Signal.like(top, name=f"{name}_index")
    is_lower = Signal(name=f"{name}_is_lower")
    with m.If(moves):
        m.d.sync += [is_lower.eq(~is_lower), index.eq(Mux(is_lower, next_upper(index, span) & top, index | span))]
    return index, is_lower
