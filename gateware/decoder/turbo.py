"""The turbo decoder (TS 36.212 §5.1.3.2)."""

from amaranth import Array, Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.memory import ReadPort

from ...golden.coding import CRC24A
from ...golden.decoder import DEFAULT_DECODER, DecoderDesign
from ...golden.decoder.design import ITERATION_BITS
from ...golden.decoder.turbo import CRC_BITS, TAIL_TRIPLES
from ..coding.turbo import MAX_BLOCK
from ..parts import fires, named, ram, registered, sink, source
from .constituent import ConstituentDecoder
from .permutation import INDEX_BITS, QppCounter
from .words import soft_triple_layout

SETTINGS = data.StructLayout({"iterations": ITERATION_BITS})
DECISION = data.StructLayout({"bit": 1, "crc_ok": 1, "iterations": ITERATION_BITS, "last": 1})
_TAIL_STEPS = 3


def decoding_cycles(size: int, iterations: int, design: DecoderDesign = DEFAULT_DECODER) -> int:
    """From the first beat of a block of K = `size` bits to the last of its payload, if nothing stalls.

    That is if `iterations` are all that it may run. One that stops before takes up to K cycles more for as many.

    >>> decoding_cycles(40, 8) / 40
    39.8
    """
    windows, steps = -(-size // design.window), size + _TAIL_STEPS
    half = 2 * steps + 3 * windows + ConstituentDecoder.LATENCY - 1
    return size + TAIL_TRIPLES + 2 * iterations * half + steps + 1 + size - CRC_BITS


class TurboDecoder(wiring.Component):
    """Decodes K + 4 soft triples into the payload. Bit-exact with `golden.decoder.fixed_turbo_decode`.

    Each of the two encoders gives evidence about every bit. The :class:`ConstituentDecoder` weighs that of one, and
    leaves for each bit an extrinsic value: what it has learnt beyond what it was told. It then does the same for the
    other encoder, reading the block in permuted order and taking those values as priors. That is an iteration. The
    second half also leaves decisions, and their CRC is checked while the next first half reads the block in order.

    Ports:
    - `settings` (stream in): one beat for each block, which must be valid throughout its input and is taken at the
      end of that. `iterations` is the most that may be run; 0 counts as 1.
    - `i` (stream in): `soft0`, `soft1` and `soft2` are the encoder's three streams, positive for a 0, with `last` on
      the final tail triple. K must be a size of Table 5.1.3-3 up to 2560.
    - `o` (stream out): the K − 24 bits of the payload, with `last` on the final one. Each beat has `crc_ok` and the
      `iterations` that were run.

    Timing: it takes a triple in every cycle and sends a bit in every cycle. Between the two an iteration takes a
    little over 4·K cycles: `decoding_cycles` gives the exact figure. `i` waits until the payload has gone.
    """

    def __init__(self, design: DecoderDesign = DEFAULT_DECODER) -> None:
        self._design = design
        super().__init__({"settings": sink(SETTINGS), "i": sink(soft_triple_layout(design)), "o": source(DECISION)})

    def _feed(self, m: Module, decoder: ConstituentDecoder, index: Signal, address: Value, is_tail: Value) -> ReadPort:
        """Store the block, give `decoder` each step's values a cycle after its `address`, and store the results.

        The decisions share a memory with the extrinsic values, whose read port is returned.
        """
        soft, triple, half = signed(self._design.soft_bits), self.i.p, decoder.half
        write_systematic, systematic = ram(m, "systematic", soft, MAX_BLOCK + TAIL_TRIPLES)
        write_parities, parities = ram(m, "parities", data.ArrayLayout(soft, 2), MAX_BLOCK + TAIL_TRIPLES)
        belief = data.StructLayout({"extrinsic": decoder.extrinsic.shape(), "bit": 1})
        write_belief, beliefs = ram(m, "beliefs", belief, MAX_BLOCK)
        # The latest twelve values, which in the end are x z x z x z of one encoder's tail and then of the other's.
        tails = Signal(data.ArrayLayout(soft, 3 * TAIL_TRIPLES), reset_less=True)
        with m.If(fires(self.i)):
            m.d.sync += tails.eq(Cat(tails.as_value()[3 * soft.width :], triple.soft0, triple.soft1, triple.soft2))
        pairs = [tails.as_value().word_select(n, 2 * soft.width) for n in (0, 1, 2, 2, 3, 4, 5, 5)]
        tail = registered(m, Array(pairs)[Cat(index[:2], half)], "tail")
        has_prior = registered(m, half | ~decoder.is_first, "has_prior")
        m.d.sync += [decoder.place.address.eq(address), decoder.place.is_tail.eq(is_tail)]
        m.d.comb += [
            *(port.addr.eq(index) for port in (write_systematic, write_parities, parities)),
            *(port.en.eq(fires(self.i)) for port in (write_systematic, write_parities)),
            write_systematic.data.eq(triple.soft0),
            write_parities.data.eq(Cat(triple.soft1, triple.soft2)),
            systematic.addr.eq(address),
            beliefs.addr.eq(address),
            write_belief.addr.eq(decoder.address),
            write_belief.data.eq(Cat(decoder.extrinsic, decoder.bit)),
            write_belief.en.eq(decoder.result),
            decoder.place.bit.eq(beliefs.data.bit),
            decoder.x.eq(systematic.data + Mux(has_prior, beliefs.data.extrinsic, 0)),
            decoder.p.eq(Mux(half, parities.data[1], parities.data[0])),
        ]
        with m.If(decoder.place.is_tail):
            m.d.comb += [decoder.x.eq(tail[: soft.width].as_signed()), decoder.p.eq(tail[soft.width :])]
        return beliefs

    @staticmethod
    def _crc_holds(m: Module, bit: Value, counts: Value, restart: Value) -> Signal:
        """Two cycles after the last `bit` that `counts`."""
        remainder = Signal(CRC_BITS)
        with m.If(restart):
            m.d.sync += remainder.eq(0)
        with m.Elif(counts):
            m.d.sync += remainder.eq(remainder << 1 ^ Mux(bit ^ remainder[-1], CRC24A, 0))
        return registered(m, remainder == 0, "crc_holds")

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.constituent = decoder = ConstituentDecoder(self._design)
        m.submodules.permutation = permutation = QppCounter()
        index = Signal(INDEX_BITS)  # of the triple being stored, the next step forwards, or the next bit to send
        eighths = Signal.like(permutation.eighths)  # K / 8
        limit = Signal(ITERATION_BITS)
        iterations = Signal(ITERATION_BITS)  # that are complete
        half = Signal()  # the second constituent code has its turn
        only_checks = Signal()  # the iterations are used up, and this pass is for the CRC alone
        rested = Signal(range(decoder.LATENCY))  # cycles since the last step of a half
        is_tail = named(m, index[3:] == eighths)
        tail_ends = named(m, is_tail & index[1])
        tail_is_near = registered(m, index[3:] + 1 == eighths, "tail_is_near")
        window_ends = named(m, index[: self._design.window.bit_length() - 1].all() & ~tail_is_near & ~only_checks)
        beliefs = self._feed(m, decoder, index, Mux(half, permutation.permuted, index), is_tail)
        is_checked = registered(m, decoder.forward & ~is_tail, "is_checked")
        crc_holds = self._crc_holds(m, beliefs.data.bit, is_checked, half)
        m.d.comb += [
            decoder.half.eq(half),
            decoder.is_first.eq(iterations == 0),
            permutation.eighths.eq(eighths),
            permutation.restart.eq(~half),
            permutation.step.eq(decoder.forward),
            self.o.p.bit.eq(beliefs.data.bit),
            self.o.p.iterations.eq(iterations),
            self.o.p.last.eq(index[3:] + CRC_BITS // 8 == eighths),
        ]

        with m.FSM():
            with m.State("Store"):
                m.d.comb += [
                    self.i.ready.eq(self.settings.valid),
                    self.settings.ready.eq(self.i.valid & self.i.p.last),
                    decoder.restart.eq(1),
                ]
                m.d.sync += [limit.eq(self.settings.p.iterations), eighths.eq(index[3:])]
                m.d.sync += [iterations.eq(0), only_checks.eq(0)]
                with m.If(fires(self.i)):
                    m.d.sync += index.eq(index + 1)
                    with m.If(self.i.p.last):
                        m.d.sync += index.eq(0)
                        m.next = "Go forward"
            with m.State("Go forward"):
                m.d.comb += decoder.forward.eq(1)
                m.d.sync += [index.eq(Mux(tail_ends, 0, index + 1)), self.o.p.crc_ok.eq(crc_holds)]
                with m.If(tail_ends & ~half & (only_checks | crc_holds & ~decoder.is_first)):
                    m.next = "Fetch first bit"
                with m.Elif(tail_ends | window_ends):
                    m.next = "Finish steps"
            with m.State("Finish steps"):
                m.next = "Turn"
            with m.State("Turn"):
                m.next = "Go back"
            with m.State("Go back"):
                m.d.comb += decoder.backward.eq(1)
                m.d.sync += rested.eq(0)
                with m.If(decoder.at_bottom):
                    m.next = "Rest"
            with m.State("Rest"):
                m.d.sync += rested.eq(rested + 1)
                with m.If(~decoder.at_tail):
                    m.next = "Go forward"
                with m.Elif(rested == decoder.LATENCY - 1):  # the other half starts with this one's last result
                    m.d.sync += [half.eq(~half), iterations.eq(iterations + half)]
                    m.d.sync += only_checks.eq(half & (iterations + 1 >= limit))
                    m.next = "Go forward"
            with m.State("Fetch first bit"):
                m.d.sync += index.eq(index + 1)
                m.next = "Send"
            with m.State("Send"):
                m.d.comb += [self.o.valid.eq(1), beliefs.en.eq(self.o.ready)]
                with m.If(self.o.ready):
                    m.d.sync += index.eq(index + 1)
                    with m.If(self.o.p.last):
                        m.d.sync += index.eq(0)
                        m.next = "Store"
        return m
