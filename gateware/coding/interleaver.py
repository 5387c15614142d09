"""The NPUSCH channel interleaver (TS 36.212 §6.3.2)."""

from amaranth import Cat, Module, Signal
from amaranth.lib import data, stream, wiring

from ...golden.coding.interleaver import INTERLEAVER_COLUMNS
from ...golden.coding.modulation import BITS_PER_SYMBOL
from ...golden.uplink.grant import TONES
from ..layouts import BIT, Modulation, Tones
from ..parts import count, fires, has_room, named, ram, sink, source, table

SETTINGS = data.StructLayout({"tones": Tones, "modulation": Modulation})
# One tone is a single row and comes out unchanged, so a short row does as well as the standard's.
_COLUMNS = INTERLEAVER_COLUMNS | {1: 12}


def transpose_units(
    settings: stream.Interface, i: stream.Interface, o: stream.Interface, field: str, *, inverse: bool
) -> Module:
    """Store each resource unit's values of `field` by rows and send them by columns, or the `inverse`."""
    m = Module()
    bit = Signal(2)  # within a modulation symbol
    column = Signal(range(max(_COLUMNS.values())))
    row = Signal(range(max(TONES)))
    sending = Signal()  # the matrix is being read, not written
    is_final_unit = Signal()  # it ends the codeword
    last_bit = named(m, bit == table(settings.p.modulation, (bits - 1 for bits in BITS_PER_SYMBOL.values())))
    last_column = named(m, column == table(settings.p.tones, (_COLUMNS[tones] - 1 for tones in TONES)))
    last_row = named(m, row == table(settings.p.tones, (tones - 1 for tones in TONES)))
    unit_ends = named(m, last_bit & last_column & last_row)
    by_columns = ~sending if inverse else sending
    sends = named(m, sending & has_room(o))

    address, depth = Cat(bit, column, row), max(TONES) << len(bit) + len(column)
    if len(i.p[field]) > 1:
        # Wide words are worth packing. More rows mean fewer columns, so the two numbers share eight bits, which they
        # fill from opposite ends.
        address, depth = Cat(bit, column | row[::-1] << 4), 1 << len(bit) + 8
    write, read = ram(m, "unit", i.p[field].shape(), depth)
    m.d.comb += [
        i.ready.eq(settings.valid & ~sending),
        settings.ready.eq(sends & unit_ends & is_final_unit),
        write.addr.eq(address),
        write.data.eq(i.p[field]),
        write.en.eq(fires(i)),
        read.addr.eq(write.addr),
        read.en.eq(sends),
        o.p[field].eq(read.data),
    ]
    with m.If(has_room(o)):
        m.d.sync += [o.valid.eq(sending), o.p.last.eq(unit_ends & is_final_unit)]
    with m.If(fires(i)):
        m.d.sync += is_final_unit.eq(i.p.last)
    with m.If(fires(i) | sends):
        count(m, bit, last_bit)
        with m.If(last_bit & (~by_columns | last_row)):
            count(m, column, last_column)
        with m.If(last_bit & (by_columns | last_column)):
            count(m, row, last_row)
        with m.If(unit_ends):
            m.d.sync += sending.eq(~sending)
    return m


class ChannelInterleaver(wiring.Component):
    """Reorders a codeword. Bit-exact with `golden.coding.channel_interleave`.

    The mapper fills a symbol's tones before it moves on in time, but the standard wants neighbouring coded bits in
    different symbols. So each resource unit is written into a matrix along its rows, one row for each tone, and read
    down its columns. An entry is the bits of one modulation symbol, which stay together. The same three counters
    make the address for both passes; only the order of their carries differs.

    Ports:
    - `settings` (stream in): one beat for each codeword, which must be valid throughout and is taken at its end.
      `tones` is 0 to 3 for 1, 3, 6 or 12 tones, and `modulation` 0 to 2 for BPSK, QPSK or 16QAM.
    - `i` (stream in): a whole number of resource units, with `last` on the final bit.
    - `o` (stream out): the same bits in their new order, with `last` on the final one.

    Timing: a unit is stored at a bit in every cycle and then sent at the same rate, and the two do not overlap. So
    the output pauses for the length of a unit, and the mean throughput is half a bit in a cycle.
    """

    def __init__(self) -> None:
        super().__init__({"settings": sink(SETTINGS), "i": sink(BIT), "o": source(BIT)})

    def elaborate(self, platform: object) -> Module:
        return transpose_units(self.settings, self.i, self.o, "bit", inverse=False)
