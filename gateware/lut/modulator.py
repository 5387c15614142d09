"""The LUT-OFDM modulator (after Loulou et al., ISWCS 2019): filtered SC-FDMA with no multiplier and no FFT."""

from amaranth import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.fifo import SyncFIFOBuffered

from ...golden.lut import DEFAULT_DESIGN, LutDesign
from ...golden.uplink.numerology import NUMEROLOGIES, SYMBOLS_PER_SLOT
from ..layouts import ELEMENT, MARKED_SAMPLE, SAMPLE
from ..parts import fires, may_refuse, named, registered, sink, source
from .accumulator import Accumulator
from .loader import SymbolLoader
from .lookup import SETTINGS, stages
from .oscillator import Oscillator
from .sequencer import Sequencer
from .tables import SampleTables

_TO_TABLES = Oscillator.LATENCY
_TO_ACCUMULATOR = _TO_TABLES + SampleTables.LATENCY - 1
_PIPELINE = _TO_ACCUMULATOR + Accumulator.LATENCY
_SYMBOL_OVERHEAD = _PIPELINE + 3
#: The bitwise stages count their way to some remainders, and at fewer cycles a symbol would not cover that.
_MIN_CYCLES_PER_SAMPLE = 4


def check_buildable(design: LutDesign) -> None:
    """Refuse a design that only the model covers."""
    if design.group_size not in (1, 3):
        raise ValueError(f"the gateware builds group_size 1 or 3, not {design.group_size}")


def cycles_per_sample(design: LutDesign = DEFAULT_DESIGN) -> int:
    """The least ratio of clock to sample rate at which a burst never underruns.

    >>> cycles_per_sample()
    16
    """
    grid, tail = NUMEROLOGIES[15], design.tail
    tones = max((tones for tones, _ in design.multi_tone_allocations), default=1)
    length = grid.fft_size + grid.prefixes[0]
    tone_symbol = tones * (length + 3 * tail) + max(tail, design.delay + grid.prefixes[0])
    data_symbol = tones * (length + tail) * min(2, design.group_size) // design.group_size if tones > 1 else tone_symbol
    slot = tone_symbol + (SYMBOLS_PER_SLOT - 1) * data_symbol + SYMBOLS_PER_SLOT * _SYMBOL_OVERHEAD
    return max(_MIN_CYCLES_PER_SAMPLE, -(-slot // grid.slot_samples))


def buffer_depth(design: LutDesign) -> int:
    """The samples that the output buffer holds: enough to bridge the pause between two symbols."""
    return max(128, 1 << (4 * design.tail - 1).bit_length())


class LutModulator(wiring.Component):
    """Turns elements into 12-bit samples at 1.92 MS/s. Bit-exact with `golden.lut_waveform`.

    The DFT, the inverse FFT, the cyclic prefix and the filter are all linear. So a symbol's waveform is the sum of
    what each of its points would make alone, and that can be worked out beforehand and stored. A point only turns
    and weights its stored waveform, which needs no multiplier. docs/lut-modulator.md has the theory.

    The :class:`SymbolLoader` holds a symbol's points, and the :class:`Sequencer` lists the look-ups for each sample.
    They pass through the :class:`Oscillator`, which finds the phase of a plain tone, the :class:`SampleTables` and
    the :class:`Accumulator`, and the finished samples wait in a buffer.

    Ports:
    - `settings` (stream in): one beat for each burst, which must be valid throughout and is taken with its last
      sample. `tones` is 0 to 3 for 1, 3, 6 or 12, and `qam16` says that the data is 16QAM.
    - `i` (stream in): one element for each tone of each symbol or silence, from the :class:`ResourceMapper` or the
      :class:`PreambleGenerator`. `last` marks the burst's final one.
    - `o` (stream out): signed `i` and `q`, with `last` on the final sample of the filter's tail. It may stall for
      any time.

    With `timed`, a symbol whose `detune` is `MUTED` is silent, and each sample has the marks `amplifier` and `tail`.

    Timing: it makes one look-up in each cycle, and a sample needs more of them the more tones there are. The work is
    uneven over a symbol, so a burst's first sample waits until the buffer is nearly full. From then on a sample is
    ready every :func:`cycles_per_sample` cycles.
    """

    @may_refuse
    def __init__(self, design: LutDesign = DEFAULT_DESIGN, *, timed: bool = False) -> None:
        check_buildable(design)
        self._design, self._is_timed = design, timed
        samples = source(MARKED_SAMPLE if timed else SAMPLE)
        super().__init__({"settings": sink(SETTINGS), "i": sink(ELEMENT), "o": samples})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        design = self._design
        m.submodules.loader = loader = SymbolLoader(design)
        m.submodules.sequencer = sequencer = Sequencer(design, timed=self._is_timed)
        m.submodules.oscillator = oscillator = Oscillator(design)
        m.submodules.tables = tables = SampleTables(design)
        m.submodules.accumulator = accumulator = Accumulator(design, timed=self._is_timed)
        depth = buffer_depth(design)
        # One word of the library's buffer is its output register.
        m.submodules.buffer = buffer = SyncFIFOBuffered(width=self.o.p.shape().size, depth=depth + 1)

        settings = Signal(SETTINGS)  # all zeros in a build for one tone
        if design.multi_tone_allocations:
            m.d.comb += settings.eq(self.settings.payload)
        # The next burst waits until this one has left, since it may have other settings.
        ending = Signal()  # the burst's last element has been taken
        flowing = Signal()  # the buffer has filled, and samples may leave
        is_open = named(m, self.settings.valid & ~ending)
        lookups = stages(m, sequencer.lookup, _TO_ACCUMULATOR, "lookup")
        points = stages(m, loader.point, _TO_TABLES - 1, "point")
        # Every look-up in the pipeline may still become a sample; 16 covers them, and is cheap to compare.
        is_full = registered(m, buffer.level >= depth - 16, "is_full")
        wiring.connect(m, loader.o, sequencer.i)
        m.d.comb += [
            loader.tones.eq(settings.tones),
            loader.i.payload.eq(self.i.payload),
            loader.i.valid.eq(self.i.valid & is_open),
            self.i.ready.eq(loader.i.ready & is_open),
            loader.index.eq(sequencer.lookup.index),
            sequencer.settings.eq(settings),
            sequencer.room.eq(~is_full),
            sequencer.drained.eq(accumulator.drained),
            *(part.symbol.eq(sequencer.symbol) for part in (oscillator, tables, accumulator)),
            oscillator.lookup.eq(lookups[0]),
            oscillator.point.eq(points[0]),
            oscillator.restart.eq(sequencer.restart),
            oscillator.rewind.eq(sequencer.rewind),
            tables.starting.eq(registered(m, fires(sequencer.i), "starting")),
            tables.lookup.eq(lookups[_TO_TABLES]),
            tables.point.eq(points[-1]),
            tables.phase.eq(oscillator.phase),
            accumulator.lookup.eq(lookups[_TO_ACCUMULATOR]),
            accumulator.term.eq(tables.term),
            buffer.w_data.eq(accumulator.sample),
            buffer.w_en.eq(accumulator.valid),
            self.o.payload.eq(buffer.r_data),
            self.o.valid.eq(buffer.r_rdy & flowing),
            buffer.r_en.eq(self.o.ready & flowing),
            self.settings.ready.eq(fires(self.o) & self.o.p.last),
        ]
        with m.If(fires(self.i) & self.i.p.last):
            m.d.sync += ending.eq(1)
        with m.If(is_full | accumulator.valid & accumulator.sample.last):
            m.d.sync += flowing.eq(1)
        with m.If(self.settings.ready):
            m.d.sync += [ending.eq(0), flowing.eq(0)]
        return m
