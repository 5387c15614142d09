"""The polar encoder and its rate matching."""

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, wiring

from ...golden.polar.construction import MAX_LENGTH, MAX_SIZE
from ..layouts import BIT
from ..parts import fires, has_room, named, ram, registered, sink, source

#: E; whether a partial pass keeps the start of x rather than its end; and whether this is the final codeword.
SETTINGS = data.StructLayout({"length": range(MAX_LENGTH + 1), "shortened": 1, "last": 1})
_WORD_STAGES = 4
_WORD = 1 << _WORD_STAGES


def _transform(word: Value) -> Value:
    if len(word) == 1:
        return word
    upper = _transform(word[: len(word) // 2])  # the address of a butterfly's upper word
    lower = _transform(word[len(word) // 2 :])
    return Cat(upper ^ lower, lower)


def next_upper(upper: Value, span: Value) -> Value:
    """The next index that lacks the one bit of `span`: the upper end of a stage's next butterfly."""
    return (upper | span) + 1 & ~span


class PolarEncoder(wiring.Component):
    """Stores a block, transforms it and sends codewords from it. Bit-exact with `golden.polar.polar_encode`.

    The message is spread over the reliable places of a vector u of N bits, and the other places are frozen at zero.
    log2 N stages of butterflies, each of which XORs one bit into another, turn u into the codeword x. The first four
    stages lie within a word of 16 bits, and are done on the way into the RAM; the others XOR whole words. To fill E
    bits, x is read in bit-reversed order, as often as it fits and then in part.

    Ports:
    - `pattern` (stream in): a beat for each bit of u, with `last` on the final one, so N is 32 to 4096 beats. A
      `bit` of 1 takes the next bit of `i`, and a 0 is frozen.
    - `i` (stream in): the message with its CRC. Its `last` is not read, since the pattern gives the length.
    - `settings` (stream in): each beat asks for one codeword, and is taken after its last bit. `length` is E.
      `shortened` makes a partial pass keep the start of x rather than its end. `last` frees the store for the next
      block.
    - `o` (stream out): `bit`, with `last` on each codeword's final one.

    Timing: it takes a beat of `pattern` in every cycle, and sends nothing until the transform is done, at 3 cycles
    for each pair of words in each stage. A whole pass then sends a bit in every cycle, and a partial one at least
    every other cycle on average.
    """

    def __init__(self) -> None:
        super().__init__({"settings": sink(SETTINGS), "pattern": sink(BIT), "i": sink(BIT), "o": source(BIT)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        write, read = ram(m, "words", _WORD, MAX_SIZE // _WORD)
        #: Ends at N − 1, and so is also the mask of an index.
        top = Signal(range(MAX_SIZE), init=MAX_SIZE - 1)
        word = Signal(_WORD, reset_less=True)  # the bits on their way in, or the lower word of a butterfly
        upper = Signal.like(write.addr)  # the address of a butterfly's upper word
        span = Signal.like(write.addr, init=1)  # and how far on its lower word is

        with m.If(fires(self.pattern)):
            m.d.sync += [top.eq(top + 1), word.eq(Cat(word[1:], self.pattern.p.bit & self.i.p.bit))]
        m.d.comb += [
            write.en.eq(registered(m, fires(self.pattern), "shifted") & top[:_WORD_STAGES].all()),
            write.addr.eq(top[_WORD_STAGES:]),
            write.data.eq(_transform(word)),
        ]

        # A pass counts in bit-reversed order through the `field` of low bits that covers its `window`.
        left = Signal.like(self.settings.p.length)  # bits of the codeword still to send
        window = Signal.like(self.settings.p.length)  # `left` at the start of this pass
        field = Signal.like(top)
        index = Signal.like(top)
        chosen = Signal(_WORD_STAGES)  # which bit of the word being read is on `o`
        shortened = self.settings.p.shortened
        is_sent = named(m, Mux(shortened, index, ~index & field) < window)
        position = named(m, index | Mux(shortened, 0, top & ~field))
        m.d.comb += self.o.p.bit.eq(read.data.bit_select(chosen, 1))
        with m.If(has_room(self.o)):
            m.d.sync += [self.o.valid.eq(0), self.o.p.last.eq(left == 1), chosen.eq(position)]

        m.d.comb += read.en.eq(has_room(self.o))
        with m.FSM():
            with m.State("Store"):
                m.d.comb += [
                    self.pattern.ready.eq(self.pattern.valid & (~self.pattern.p.bit | self.i.valid)),
                    self.i.ready.eq(self.pattern.valid & self.pattern.p.bit),
                ]
                with m.If(fires(self.pattern) & self.pattern.p.last):
                    m.next = "Drain"
            with m.State("Drain"):
                # The previous block's final bit stands in the RAM's output register until it is taken.
                m.d.sync += span.eq(1)
                with m.If(~self.o.valid):
                    m.next = "Read lower"
            with m.State("Read lower"):
                m.d.comb += read.addr.eq(upper | span)
                m.next = "Read upper"
            with m.State("Read upper"):
                m.d.comb += read.addr.eq(upper)
                m.d.sync += word.eq(read.data)
                m.next = "Write upper"
            with m.State("Write upper"):
                m.d.comb += [write.en.eq(1), write.addr.eq(upper), write.data.eq(read.data ^ word)]
                m.d.sync += upper.eq(next_upper(upper, span))
                m.next = "Read lower"
                with m.If(upper | span == top[_WORD_STAGES:]):
                    m.d.sync += [upper.eq(0), span.eq(span << 1)]
                    with m.If(~(span & top[_WORD_STAGES + 1 :]).any()):
                        m.next = "Seek"
            with m.State("Seek"):
                m.d.sync += left.eq(self.settings.p.length)
                with m.If(self.settings.valid):
                    m.next = "Start pass"
            with m.State("Start pass"):
                covering = Cat(left[bit:].any() for bit in range(len(top)))
                m.d.sync += [window.eq(left), field.eq(top & covering), index.eq(0)]
                m.next = "Send"
            with m.State("Send"):
                m.d.comb += read.addr.eq(position[_WORD_STAGES:])
                with m.If(has_room(self.o)):
                    following = (index | ~field)[::-1] + Const(1)
                    m.d.sync += index.eq(following[:-1][::-1])
                    with m.If(following[-1]):
                        m.next = "Start pass"
                    with m.If(is_sent):
                        m.d.sync += [self.o.valid.eq(1), left.eq(left - 1)]
                        with m.If(left == 1):
                            m.next = "Finish"
            with m.State("Finish"):
                m.d.comb += self.settings.ready.eq(1)
                m.next = "Seek"
                with m.If(self.settings.p.last):
                    m.d.sync += top.eq(top.init)
                    m.next = "Store"
        return m
