"""Rate recovery for the turbo code, with the soft buffer (the inverse of TS 36.212 §5.1.4.1)."""

from amaranth import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import data, wiring

from ...golden.coding.rate_matching import COLUMNS
from ...golden.decoder import DEFAULT_DECODER, DecoderDesign
from ...golden.decoder.turbo import TAIL_TRIPLES
from ..coding.turbo import MAX_BLOCK
from ..parts import count, fires, has_room, named, ram, registered, sink, source
from .words import saturated, soft_layout, soft_triple_layout

#: K / 8; redundancy version 2 rather than 0; and whether to send the buffer after this codeword, and then to drop it.
SETTINGS = data.StructLayout({"size_bytes": (MAX_BLOCK // 8).bit_length(), "rv2": 1, "send": 1, "last": 1})
_PLACES = 3 * (MAX_BLOCK + TAIL_TRIPLES)


class RateRecovery(wiring.Component):
    """Adds codewords into the soft buffer, and sends that as triples. Bit-exact with `golden.decoder.recover_rate`.

    It walks the same circle as the :class:`RateMatcher`, and adds each soft bit to the place that its bit came from.
    So repetitions and redundancy versions add up, with saturation, and a place that was never sent stays zero: no
    knowledge. The buffer outlasts being sent unless it is told otherwise, which is all that HARQ needs.

    Ports:
    - `settings` (stream in): one beat for each codeword, which must be valid throughout and is taken at its end.
      `size_bytes` is K / 8, the same for all of a block's codewords. `rv2` chooses redundancy version 2 over 0. `send`
      asks for the buffer after this codeword. `last` ends the block: the next codeword starts an empty buffer.
    - `i` (stream in): `soft`, with `last` on each codeword's final one.
    - `o` (stream out): K + 4 triples `soft0`, `soft1` and `soft2`, rounded to the turbo decoder's word length, with
      `last` on the final one.

    Timing: emptying the buffer and sending it each take 3 cycles for a triple. It takes a soft bit in every cycle,
    less a cycle for each dummy that it passes.
    """

    def __init__(self, design: DecoderDesign = DEFAULT_DECODER) -> None:
        self._design = design
        super().__init__(
            {"settings": sink(SETTINGS), "i": sink(soft_layout(design)), "o": source(soft_triple_layout(design))}
        )

    def _walk(self, m: Module, length: Value, restart: Value, step: Value) -> tuple[Signal, Signal]:
        """The next address on the circle, and whether it holds a bit and not a dummy. A triple takes three in a row."""
        row = Signal(range(MAX_BLOCK // COLUMNS + 1))
        column = Signal(range(COLUMNS))
        in_parity = Signal()  # at d1 or d2, not d0
        in_d2 = Signal()
        address = Signal(range(_PLACES))
        is_real = Signal()
        last_row = named(m, row == length[5:])
        # The dummies come first, and are what the length lacks of whole rows. d2 is read one place further on.
        triple = named(m, Cat(column[::-1], row) + Cat(length[:5], 1).as_signed() + in_d2)
        with m.If(restart):
            # k0 = R·(24·rv + 2): two columns into d0, or nine into the parities, which come in pairs.
            rv2 = self.settings.p.rv2
            m.d.sync += [column.eq(Mux(rv2, 9, 2)), in_parity.eq(rv2), in_d2.eq(0), row.eq(0), is_real.eq(0)]
        with m.Elif(step | ~is_real):
            m.d.sync += [
                address.eq((triple << 1) + triple + Cat(in_parity & ~in_d2, in_d2)),
                is_real.eq(~triple[-1] & ~(in_d2 & last_row & column.all())),
                in_d2.eq(in_parity & ~in_d2),
            ]
            with m.If(in_d2 | ~in_parity):
                count(m, row, last_row)
                with m.If(last_row):
                    m.d.sync += Cat(column, in_parity).eq(Cat(column, in_parity) + 1)
        return address, is_real

    def elaborate(self, platform: object) -> Module:
        m = Module()
        design, settings = self._design, self.settings.p
        length = named(m, Cat(Const(TAIL_TRIPLES, 3), settings.size_bytes))
        final_place = registered(m, (length << 1) + length - 1, "final_place")
        place = Signal(range(_PLACES))  # that is being emptied or sent
        is_final = named(m, place == final_place)
        is_kept = Signal()  # the buffer holds this block's earlier codewords
        walks = Signal()
        address, is_real = self._walk(m, length, ~walks, self.i.valid)

        # A sum is read in one cycle and written in the next. The circle comes back to it only much later.
        write, read = ram(m, "buffer", signed(design.buffer_bits), _PLACES)
        term = registered(m, self.i.p.soft, "term")
        m.d.comb += [
            read.addr.eq(Mux(walks, address, place)),
            write.addr.eq(registered(m, address, "sum_address")),
            write.data.eq(saturated(read.data + term, design.buffer_bits)),
            write.en.eq(registered(m, fires(self.i), "adds")),
        ]

        # On the way out, values shift through the output's three fields, and every third completes a triple.
        fetched = Signal()  # `read` has a value to send
        fetched_final = Signal()
        stream = Signal(range(3))  # that it belongs to
        rounded = saturated(
            (read.data + (1 << design.fraction_bits >> 1)).shift_right(design.fraction_bits), design.soft_bits
        )
        triple = self.o.p
        with m.If(has_room(self.o)):
            m.d.sync += [fetched.eq(0), fetched_final.eq(is_final), self.o.valid.eq(fetched & stream[1])]
            m.d.sync += [triple.soft0.eq(triple.soft1), triple.soft1.eq(triple.soft2), triple.soft2.eq(rounded)]
            m.d.sync += triple.last.eq(fetched_final)
            with m.If(fetched):
                count(m, stream, stream[1])
        m.d.comb += read.en.eq(has_room(self.o))

        with m.FSM():
            with m.State("Idle"):
                with m.If(self.settings.valid & ~fetched & ~self.o.valid):
                    m.next = "Empty"
                    with m.If(is_kept):
                        m.next = "Add"
            with m.State("Empty"):
                m.d.comb += [write.addr.eq(place), write.data.eq(0), write.en.eq(1)]
                count(m, place, is_final)
                with m.If(is_final):
                    m.next = "Add"
            with m.State("Add"):
                m.d.comb += [walks.eq(1), self.i.ready.eq(is_real)]
                with m.If(fires(self.i) & self.i.p.last):
                    m.next = "Write last sum"
            with m.State("Write last sum"):
                m.next = "Finish"
                with m.If(settings.send):
                    m.next = "Send"
            with m.State("Send"):
                with m.If(has_room(self.o)):
                    m.d.sync += fetched.eq(1)
                    count(m, place, is_final)
                    with m.If(is_final):
                        m.next = "Finish"
            with m.State("Finish"):
                m.d.comb += self.settings.ready.eq(1)
                m.d.sync += is_kept.eq(~settings.last)
                m.next = "Idle"
        return m
