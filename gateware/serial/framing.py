"""Frames on a stream of bytes, as `golden.core.links` describes them."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.crc.catalog import CRC16_IBM_3740
from amaranth.lib.wiring import In, Out

from ...golden.core.links import CRC_BYTES, END, ESCAPE, ESCAPED_END, ESCAPED_ESCAPE
from ..parts import fires, named


class FrameReader(wiring.Component):
    """Finds the frames in a stream of bytes, and checks their length and their CRC.

    One value of a byte is kept to end a frame, so a reader that has lost its place finds it again at the next. Where
    the contents have that value, or that of the escape, they are sent as the escape and a second byte.

    Ports:
    - `i` (stream in, always ready): the bytes from the line.
    - `contents` (out): the frame without its CRC, the first byte lowest. It stands until the next frame's first
      byte.
    - `good` (out, strobe): a frame of `length` bytes has ended, and its CRC holds.
    - `bad` (out, strobe): any other frame has ended. An empty one is neither good nor bad.

    Timing: it can take a byte in every cycle, and the verdict comes in the cycle after the end.
    """

    def __init__(self, length: int) -> None:
        self._length = length
        results = {"contents": Out(8 * length), "good": Out(1), "bad": Out(1)}
        super().__init__({"i": In(stream.Signature(8, always_ready=True)), **results})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.crc = crc = CRC16_IBM_3740(data_width=8).create()
        whole = self._length + CRC_BYTES
        count = Signal(range(whole + 2))  # bytes of this frame so far; it stops at one too many
        escaped = Signal()
        byte = Mux(escaped, Mux(self.i.payload == ESCAPED_END, END, ESCAPE), self.i.payload)
        m.d.comb += crc.data.eq(byte)
        m.d.sync += [self.good.eq(0), self.bad.eq(0)]
        with m.If(self.i.valid):
            m.d.sync += escaped.eq(self.i.payload == ESCAPE)
            with m.If(self.i.payload == END):
                is_good = (count == whole) & crc.match_detected
                m.d.sync += [self.good.eq(is_good), self.bad.eq(~is_good & count.any()), count.eq(0)]
            with m.Elif((self.i.payload != ESCAPE) & (count <= whole)):
                m.d.comb += [crc.valid.eq(1), crc.start.eq(count == 0)]
                m.d.sync += count.eq(count + 1)
                with m.If(count < self._length):
                    m.d.sync += self.contents.eq(Cat(self.contents[8:], byte))
        return m


class FrameWriter(wiring.Component):
    """Makes the frames that a :class:`FrameReader` reads: it escapes the bytes, and adds the CRC and the end.

    Ports:
    - `i` (stream in): the frame's contents.
    - `close` (in, level): held in place of a byte, it ends the frame.
    - `closed` (out, strobe): the end is being taken, and `close` must fall.
    - `o` (stream out): the bytes for the line.

    Timing: `o` follows `i` within the cycle. A byte that needs an escape takes two beats, and leaves `i` with the
    second.
    """

    def __init__(self) -> None:
        byte_stream = stream.Signature(8)
        super().__init__({"i": In(byte_stream), "close": In(1), "closed": Out(1), "o": Out(byte_stream)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.crc = crc = CRC16_IBM_3740(data_width=8).create()
        trailer = Signal(range(CRC_BYTES + 1))  # bytes of the CRC that have been sent
        escaped = Signal()
        byte = Mux(self.close, Mux(trailer[0], crc.crc[:8], crc.crc[8:]), self.i.payload)
        is_special = named(m, (byte == END) | (byte == ESCAPE))
        is_ending = named(m, trailer == CRC_BYTES)
        m.d.comb += [self.o.valid.eq(self.i.valid | self.close), self.o.payload.eq(byte)]
        with m.If(is_ending):
            m.d.comb += self.o.payload.eq(END)
        with m.Elif(is_special):
            m.d.comb += self.o.payload.eq(Mux(escaped, Mux(byte == END, ESCAPED_END, ESCAPED_ESCAPE), ESCAPE))
        with m.If(fires(self.o)):
            m.d.sync += escaped.eq(is_special & ~escaped & ~is_ending)
            with m.If(is_ending):
                m.d.comb += self.closed.eq(1)
                m.d.sync += trailer.eq(0)
            with m.Elif(~is_special | escaped):
                m.d.comb += self.i.ready.eq(~self.close)
                m.d.sync += trailer.eq(trailer + self.close)
        m.d.comb += [crc.data.eq(self.i.payload), crc.valid.eq(self.i.ready), crc.start.eq(self.closed)]
        return m
