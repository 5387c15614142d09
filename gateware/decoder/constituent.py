"""One constituent decoder of the turbo code, which the two halves of an iteration share."""

from amaranth import Cat, Module, Mux, Signal, signed
from amaranth.lib import data, wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from ...golden.decoder import DecoderDesign
from ..coding.turbo import MAX_BLOCK
from ..parts import named, ram, registered
from .permutation import INDEX_BITS
from .trellis import SoftOutput, advance, input_shape, metrics_layout

#: Where a step's results belong in the block, and the decision that stands there. A step of the tail has neither.
PLACE = data.StructLayout({"address": INDEX_BITS, "bit": 1, "is_tail": 1})


class ConstituentDecoder(wiring.Component):
    """Max-log-MAP over a window of the trellis: forwards as the steps come, and then backwards.

    On the way forward each step goes on a stack, with the metrics before it. On the way back it is taken off, and
    meets the backward metrics in the :class:`SoftOutput`. One set of adders serves both ways. The backward metrics at
    a window's end are not known yet, so those that the next window found there in the iteration before are used.

    Ports:
    - `forward` (in, strobe): take a step forwards. Its `x`, `p` and `place` come a cycle later.
    - `backward` (in, strobe): take one back. A window's steps back come without a gap, after 2 cycles of rest. The
      next window may start after 1 more.
    - `restart` (in, level): a block is being loaded, so forget the one before.
    - `half` (in, level): which of the two constituent codes this is. `is_first` (in, level): in the first iteration.
    - `at_bottom` (out, level): a step back would be the window's last.
    - `at_tail` (out, level): the latest step forwards was of the tail, so this window is the last.
    - `result` (out, strobe): `extrinsic` and `bit` belong at `address`. The first half leaves the bit as it was.

    Timing: a result follows its `backward` by :attr:`LATENCY` cycles.
    """

    LATENCY = 2 + SoftOutput.LATENCY

    def __init__(self, design: DecoderDesign) -> None:
        self._design = design
        super().__init__(
            {name: In(1) for name in ("forward", "backward", "restart", "half", "is_first")}
            | {"x": In(input_shape(design)), "p": In(signed(design.soft_bits)), "place": In(PLACE)}
            | {name: Out(1) for name in ("at_bottom", "at_tail", "result", "bit")}
            | {"extrinsic": Out(signed(design.extrinsic_bits)), "address": Out(INDEX_BITS)}
        )

    def _turn_around(
        self, m: Module, metrics: data.View, goes_forward: Signal, turns_back: Signal, turns_forward: Signal
    ) -> None:
        """Exchange the metrics with those in the store of borders, at either end of a window.

        Entry n has the backward metrics at the start of window n. No window needs entry 0, so the forward metrics
        wait there meanwhile.
        """
        windows = -(-MAX_BLOCK // self._design.window)
        window = Signal(range(windows + 1))
        m.submodules.borders = borders = Memory(shape=metrics.shape(), depth=2 * (windows + 1), init=[])
        write, read = borders.write_port(), borders.read_port()
        m.d.comb += [
            write.addr.eq(Cat(self.half, Mux(turns_back, 0, window))),
            write.data.eq(metrics),
            write.en.eq(turns_back | turns_forward),
            read.addr.eq(Cat(self.half, Mux(goes_forward, window + 1, 0))),
        ]
        with m.If(turns_back | turns_forward):
            m.d.sync += metrics.eq(read.data)
        with m.If(turns_forward):
            m.d.sync += window.eq(window + 1)
        is_terminated = named(m, self.restart | self.at_tail & (turns_back | turns_forward))
        with m.If(is_terminated | turns_back & self.is_first):
            m.d.sync += metrics.eq(Mux(is_terminated, self._design.head_start, 0))
        with m.If(self.restart | self.at_tail & turns_forward):
            m.d.sync += window.eq(0)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        design = self._design
        m.submodules.output = output = SoftOutput(design)
        # A step is asked for, its values are fetched a cycle later, and a cycle after that it is taken.
        fetches_forward = registered(m, self.forward, "fetches_forward")
        fetches_backward = registered(m, self.backward, "fetches_backward")
        goes_forward = registered(m, fetches_forward, "goes_forward")
        goes_backward = registered(m, fetches_backward, "goes_backward")
        turns_back = registered(m, goes_forward & ~fetches_forward, "turns_back")
        turns_forward = registered(m, goes_backward & ~fetches_backward, "turns_forward")

        metrics = Signal(metrics_layout(design))
        first_input = Signal(input_shape(design))  # x on the way forward, and p on the way back
        second_input = Signal(input_shape(design))  # and the other
        place = Signal(PLACE)
        entry = data.StructLayout({"alpha": metrics.shape(), "x": self.x.shape(), "p": self.p.shape(), "place": PLACE})
        push, pop = ram(m, "stack", entry, 2 * design.window)  # the last window has the tail's three steps too
        height = Signal(range(2 * design.window))
        m.d.comb += [
            push.addr.eq(height),
            push.data.alpha.eq(metrics),
            push.data.x.eq(first_input),
            push.data.p.eq(second_input),
            push.data.place.eq(place),
            push.en.eq(goes_forward),
            pop.addr.eq(height),
            self.at_bottom.eq(height == 0),
        ]
        with m.If(self.restart):
            m.d.sync += height.eq(0)
        with m.Elif(goes_forward & fetches_forward | self.backward & ~self.at_bottom):
            m.d.sync += height.eq(height + Mux(self.backward, -1, 1))
        m.d.sync += [
            first_input.eq(Mux(fetches_backward, pop.data.p, self.x)),
            second_input.eq(Mux(fetches_backward, pop.data.x, self.p)),
            place.eq(self.place),
        ]
        with m.If(goes_forward):
            m.d.sync += self.at_tail.eq(place.is_tail)
        with m.If(goes_forward | goes_backward):
            m.d.sync += metrics.eq(advance(metrics, first_input, second_input))
        self._turn_around(m, metrics, goes_forward, turns_back, turns_forward)

        m.d.sync += output.alpha.eq(pop.data.alpha)
        m.d.comb += [output.beta.eq(metrics), output.x.eq(second_input), output.p.eq(first_input)]
        has_result, destination = fetches_backward & ~pop.data.place.is_tail, pop.data.place
        for cycle in range(2, self.LATENCY + 1):
            has_result = registered(m, has_result, f"has_result_{cycle}")
            destination = registered(m, destination, f"destination_{cycle}")
        m.d.comb += [
            self.result.eq(has_result),
            self.address.eq(destination.address),
            self.extrinsic.eq(output.extrinsic),
            self.bit.eq(Mux(self.half, output.bit, destination.bit)),
        ]
        return m
