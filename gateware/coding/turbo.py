"""The rate 1/3 turbo encoder (TS 36.212 §5.1.3.2)."""

from amaranth import Array, Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring

from ...golden.coding.qpp import QPP_PARAMETERS
from ..layouts import BIT, TRIPLE
from ..parts import fires, has_room, named, ram, rom, sink, source

MAX_BLOCK = max(QPP_PARAMETERS)


def qpp_differences() -> list[int]:
    """For K/8 − 1: Π(1) − Π(0), and then the constant second difference 2·f2, both modulo K."""
    words = []
    for size in range(8, MAX_BLOCK + 1, 8):
        f1, f2 = QPP_PARAMETERS.get(size, (0, 0))
        words += [(f1 + f2) % size, 2 * f2 % size]
    return words


def _encode(m: Module, state: Signal, bit: Value) -> Value:
    """Step one constituent encoder, and give its parity bit."""
    d1, d2, d3 = state
    feedback = bit ^ d2 ^ d3
    m.d.sync += state.eq(Cat(feedback, d1, d2))
    return feedback ^ d1 ^ d3


def _tail(state: Signal) -> Value:
    """The bits x z x z x z that would drive the state to zero."""
    d1, d2, d3 = state
    return Cat(d2 ^ d3, d1 ^ d3, d1 ^ d2, d2, d1, d1)


class TurboEncoder(wiring.Component):
    """Encodes K bits into K + 4 triples. Bit-exact with `golden.coding.turbo_encode`.

    Two small recursive encoders each make a parity bit for every input bit. The first reads the block in order. The
    second reads it in the order Π(i) = (f1·i + f2·i²) mod K, so the whole block must be stored first. Π needs no
    multiplier: the step from one value to the next grows by the constant 2·f2, so two additions modulo K give each
    new value, and one adder does both. Four more triples carry the bits that return both encoders to zero.

    Ports:
    - `i` (stream in): `bit`, with `last` on the block's final one. The block's length is K, which must be a size of
      Table 5.1.3-3 up to 2560.
    - `o` (stream out): `d0` is the input bit, and `d1` and `d2` are the two parities. `last` marks the final tail
      triple.

    Timing: it takes a bit in every cycle, and sends nothing until it has the whole block. A triple then follows
    every 3 cycles, since the one read port of the store serves both encoders, and the tail at one in every cycle.
    `i` waits meanwhile.
    """

    def __init__(self) -> None:
        super().__init__({"i": sink(BIT), "o": source(TRIPLE)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        index = Signal(range(MAX_BLOCK))  # i
        top = Signal.like(index)  # K − 1
        permuted = Signal.like(index)  # Π(i)
        stride = Signal.like(index)  # Π(i + 1) − Π(i)
        addend = Signal.like(index)  # what the adder adds to `stride`: Π(i) and the second difference, in turn
        natural_bit = Signal()  # bit i of the block
        seeded = Signal()  # the table now gives the second difference, not the first stride
        first = Signal(3)  # the constituent encoders' states
        second = Signal(3)
        write, read = ram(m, "block", 1, MAX_BLOCK)
        differences = rom(m, "qpp", len(index), qpp_differences())
        m.d.comb += [
            write.addr.eq(index),
            write.data.eq(self.i.p.bit),
            write.en.eq(fires(self.i)),
            read.addr.eq(permuted),
            differences.addr.eq(Cat(seeded, top[3:])),
        ]
        total = stride + addend
        excess = total - top - 1
        modular_sum = named(m, Mux(excess[-1], total, excess))

        m.d.sync += addend.eq(differences.data)
        with m.If(self.o.ready):
            m.d.sync += self.o.valid.eq(0)
        with m.FSM():
            with m.State("Store"):
                m.d.comb += self.i.ready.eq(1)
                m.d.sync += [signal.eq(0) for signal in (permuted, stride, seeded, first, second)]
                with m.If(self.i.valid):
                    m.d.sync += [top.eq(index), index.eq(index + 1)]
                    with m.If(self.i.p.last):
                        m.d.sync += index.eq(0)
                        m.next = "Look up stride"
            with m.State("Look up stride"):
                m.d.sync += seeded.eq(1)
                m.next = "Wait for stride"
            with m.State("Wait for stride"):
                m.next = "Take stride"
            with m.State("Take stride"):
                m.d.sync += stride.eq(modular_sum)
                m.next = "Read in order"
            with m.State("Read in order"):
                m.d.comb += read.addr.eq(index)
                m.d.sync += addend.eq(permuted)
                m.next = "Read permuted"
            with m.State("Read permuted"):
                m.d.sync += [natural_bit.eq(read.data), permuted.eq(modular_sum)]
                m.next = "Encode"
            with m.State("Encode"):
                m.d.comb += read.en.eq(0)
                with m.If(has_room(self.o)):
                    parities = _encode(m, first, natural_bit), _encode(m, second, read.data)
                    m.d.sync += [
                        self.o.valid.eq(1),
                        self.o.payload.eq(Cat(natural_bit, *parities, 0)),
                        stride.eq(modular_sum),
                        index.eq(index + 1),
                    ]
                    m.next = "Read in order"
                    with m.If(index == top):
                        m.next = "Terminate"
            with m.State("Terminate"):
                tails = Cat(_tail(first), _tail(second))
                beat = index[:2]  # K is a multiple of 8
                with m.If(has_room(self.o)):
                    m.d.sync += [
                        self.o.valid.eq(1),
                        self.o.payload.eq(Cat(Array(tails[n : n + 3] for n in range(0, 12, 3))[beat], beat.all())),
                        index.eq(index + 1),
                    ]
                    with m.If(beat.all()):
                        m.d.sync += index.eq(0)
                        m.next = "Store"
        return m
