"""The two ends of a bench: what feeds a block's input, and what drains its output.

Cycle for cycle, they do what the simulators' bench (`cocotb_tests/harness/bench.v.j2`) does.
"""

from amaranth import Module, Mux, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Member, Out

from ...golden.shell.description import ShellPort
from ...golden.shell.registers import OVERRUN, STROBES, UNDERRUN, UNSTABLE
from ..parts import named


def _at_most_one(counter: Value) -> Value:
    return ~counter[1:].any()


class StreamEnd(wiring.Component):
    """What the two ends share. They advance only in a cycle of the block's own, which `runs` marks.

    Ports:
    - `word` (in), with the strobes `set_beats`, `set_pace`, `set_delay` and `set_seed`: a write to a register.
    - `runs` (in): this is a cycle of the run. `ends` (in): and it is the final one.
    - `share` (in): of 65,536 cycles, how many are pauses.
    - `moves` (out): a beat moves in this cycle.
    - `is_done` (out): with this cycle, all that should move has moved.
    - `breach` (out): the rule that the block breaks in this cycle, or 0.

    Timing: its outputs describe the same cycle of the block's.
    """

    def __init__(self, port: ShellPort, own: dict[str, Member]) -> None:
        self._port = port
        writes = {"word": In(32), **{f"set_{name}": In(1) for name in ("beats", "pace", "delay", "seed")}}
        run = {"runs": In(1), "ends": In(1), "share": In(17), "moves": Out(1), "is_done": Out(1), "breach": Out(3)}
        super().__init__({**writes, **run, **own})
        self._left = Signal(32, name="left")  # beats that are still to be offered, or to come
        self._has_more = Signal(name="has_more")  # and whether there are any
        self._pace, self._is_paced = Signal(32, name="pace"), Signal(name="is_paced")
        self._wait = Signal(32, name="wait")  # cycles until the next beat is due
        self._random = Signal(32, init=1, name="random")

    def _count(self, m: Module, counts: Value) -> Value:
        """Keep the shared registers, in which a beat `counts` now. Gives whether chance allows a beat in this cycle."""
        left, wait, random = self._left, self._wait, self._random
        first = named(m, (random ^ random << 13)[:32])
        second = named(m, first ^ first >> 17)
        with m.If(self.runs):
            m.d.sync += [random.eq(second ^ second << 5), wait.eq(Mux(counts, self._pace, wait - wait.any()))]
            with m.If(counts & self._has_more):
                m.d.sync += [left.eq(left - 1), self._has_more.eq(~_at_most_one(left))]
        with m.If(self.set_beats):
            m.d.sync += [left.eq(self.word), self._has_more.eq(self.word.any())]
        with m.If(self.set_pace):
            m.d.sync += [self._pace.eq(self.word), self._is_paced.eq(self.word.any())]
        with m.If(self.set_delay):
            m.d.sync += wait.eq(self.word + 1)
        with m.If(self.set_seed):
            m.d.sync += random.eq(self.word)
        return random[16:] >= self.share


class Feeder(StreamEnd):
    """Offers beats to a block: at a pace, or with pauses at random. Between beats the payload is noise.

    Ports, beside those of every :class:`StreamEnd`:
    - `i` (stream in): the beats. `is_fed` (out) says that the next is there, or that none is needed.
    - `o` (stream out): to the block.
    - `noisy` (in, level): fields such as `last` are noise between beats too. Otherwise they are zero there.

    Timing: at most a beat in each of the block's cycles.
    """

    def __init__(self, port: ShellPort) -> None:
        beats = stream.Signature(port.width)
        super().__init__(port, {"i": In(beats), "is_fed": Out(1), "o": Out(beats), "noisy": In(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        port = self._port
        out = self.o
        payload = Signal(self._port.width)
        offers = Signal()
        is_lucky = self._count(m, offers)
        is_due = named(m, self._has_more & _at_most_one(self._wait))
        is_held_up = named(m, out.valid & ~out.ready)
        strobes = sum(1 << bit for bit in map(port.bit_of, STROBES) if bit is not None)
        m.d.comb += [
            offers.eq(~is_held_up & is_due & (is_lucky | self._is_paced | (not port.has_valid))),
            self.i.ready.eq(self.runs & offers),
            self.is_fed.eq(self.i.valid | ~self._has_more),
            out.payload.eq(Mux(out.valid | self.noisy, payload, payload & ~strobes)),
            self.moves.eq(out.valid & out.ready),
            self.is_done.eq(~self._has_more & ~is_held_up),
            self.breach.eq(Mux(is_held_up & is_due & self._is_paced, OVERRUN, 0)),
        ]
        with m.If(self.runs):
            with m.If(offers):
                m.d.sync += payload.eq(self.i.payload)
            with m.Elif(~is_held_up & (out.valid | self._has_more)):
                m.d.sync += payload.eq(self._random[:16].replicate(-(-port.width // 16)))
            m.d.sync += out.valid.eq((offers | is_held_up) & ~self.ends)
        return m


class Drainer(StreamEnd):
    """Takes a block's beats, at a pace or with stalls at random, and holds it to the rules of the handshake.

    Ports, beside those of every :class:`StreamEnd`:
    - `i` (stream in): from the block.
    - `waits_for_valid` (in, level): be ready only for a beat that has been seen waiting.
    - `lingers` (in, level): all that should come has come, so be ready for anything more.
    - `is_extra` (out): the beat that moves is one too many.

    Timing: at most a beat in each of the block's cycles.
    """

    def __init__(self, port: ShellPort) -> None:
        own = {"waits_for_valid": In(1), "lingers": In(1), "is_extra": Out(1)}
        super().__init__(port, {"i": In(stream.Signature(port.width)), **own})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        port, beat, last = self._port, self.i, self._port.bit_of("last")
        is_lucky = self._count(m, self.moves)
        was_held_up = Signal()
        before = Signal(port.width)
        ready = Signal()
        in_burst = Signal()  # a paced burst has begun, and has not ended
        is_held_up = named(m, beat.valid & ~beat.ready)
        goes_on = ~_at_most_one(self._left) if last is None else ~beat.payload[last]
        stays_in_burst = named(m, Mux(self.moves, self._is_paced & goes_on, in_burst))
        is_due_next = Mux(self.moves, _at_most_one(self._pace), self._wait <= 2)
        is_willing = is_lucky & (~self.waits_for_valid | is_held_up) | self.lingers
        m.d.comb += [
            beat.ready.eq(ready | (not port.has_ready)),
            # An output with no valid has a beat in every cycle, and only the wanted ones count.
            self.moves.eq(beat.valid & beat.ready & (self._has_more | port.has_valid)),
            self.is_extra.eq(self.moves & ~self._has_more),
            self.is_done.eq(~self._has_more | self.moves & _at_most_one(self._left)),
        ]
        with m.If(was_held_up & (~beat.valid | (beat.payload != before))):
            m.d.comb += self.breach.eq(UNSTABLE)
        with m.Elif(in_burst & _at_most_one(self._wait) & ~beat.valid):
            m.d.comb += self.breach.eq(UNDERRUN)
        with m.If(self.runs):
            m.d.sync += [
                was_held_up.eq(is_held_up & ~self.ends),
                before.eq(beat.payload),
                in_burst.eq(stays_in_burst & ~self.ends),
                ready.eq(Mux(stays_in_burst, is_due_next, is_willing) & ~self.ends),
            ]
        return m
