"""The decoder's blocks, wired together for one transmission."""

from itertools import pairwise

from amaranth import Cat, Module, Mux, ResetInserter, Signal, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...golden.decoder import DecoderDesign
from ...golden.decoder.design import ITERATION_BITS
from ...golden.uplink.numerology import REPETITIONS
from ..grant import GRANT
from ..layouts import Modulation, Tones
from ..parts import named, registered, sink, source, table
from ..uplink.scheduler import Scheduler
from . import rate_recover
from .combiner import CopyCombiner
from .deinterleaver import ChannelDeinterleaver
from .demapper import SoftDemapper
from .descrambler import Descrambler
from .turbo import DECISION, TurboDecoder
from .words import symbol_layout

#: The transmitter's grant, and above it the most iterations and what to do with the soft buffer.
JOB = data.StructLayout({**GRANT.members, "iterations": ITERATION_BITS, "combine": 1, "keep": 1})


class DecodingChain(wiring.Component):
    """The decoder's blocks, joined. The transmitter's :class:`Scheduler` tells when each codeword was sent.

    Ports:
    - `job`, `modulation` and `size_bytes` (in, levels): a valid job, its modulation and K / 8. They stand still while
      `running`.
    - `running` (in, level): while it is low, everything but the soft buffer is held in reset.
    - `forget` (in, strobe): drop the soft buffer too.
    - `i` (stream in): the symbols, with `last` on the final one of each codeword.
    - `more_copies` and `last_codeword` (out, levels): the copies of each pair of slots after the first, and the
      number of the final codeword.
    - `is_scheduled` and `no_room` (out, levels): the scheduler has an answer, and it is that NPRACH fills the calendar.
    - `o` (stream out): the turbo decoder's, in format 1.
    - `ack_sum` and `ack_is_whole` (out, levels): the sum of the soft bits of format 2, and that all are in it.

    Timing: each stage waits for its neighbours. The de-interleaver sets the rate, of a soft bit in two cycles.
    """

    def __init__(self, design: DecoderDesign) -> None:
        self._design = design
        super().__init__(
            {
                "job": In(JOB),
                "modulation": In(Modulation),
                "size_bytes": In(rate_recover.SETTINGS["size_bytes"].shape),
                "running": In(1),
                "forget": In(1),
                "i": sink(symbol_layout(design)),
                "more_copies": Out(2),
                "last_codeword": Out(range(max(REPETITIONS))),
                "is_scheduled": Out(1),
                "no_room": Out(1),
                "o": source(DECISION),
                "ack_sum": Out(signed(design.ack_bits)),
                "ack_is_whole": Out(1),
            }
        )

    def _count_repetitions(self, m: Module) -> None:
        """M_identical, and how many codewords that leaves (TS 36.211 §10.1.3.6)."""
        cases = [(n, min(4, -(-n // 2)) if several_tones else 1) for several_tones in (0, 1) for n in REPETITIONS]
        case = Cat(self.job.repetitions, self.job.tones != Tones.ONE)
        m.d.sync += [
            self.more_copies.eq(table(case, (copies - 1 for _, copies in cases))),
            self.last_codeword.eq(table(case, (n // copies - 1 for n, copies in cases))),
        ]

    def _seed(self, m: Module, scheduler: Scheduler, descrambler: Descrambler) -> None:
        """Of the scheduler's slots, only those that open a codeword matter here."""
        slots = scheduler.o
        m.d.comb += [
            descrambler.settings.valid.eq(slots.valid & slots.p.new_codeword),
            slots.ready.eq(Mux(slots.p.new_codeword, descrambler.settings.ready, ~slots.p.last)),
        ]
        with m.If(slots.valid & ~self.is_scheduled):
            m.d.sync += [self.is_scheduled.eq(1), self.no_room.eq(slots.p.silent & slots.p.last)]

    def elaborate(self, platform: object) -> Module:
        m = Module()
        design, job = self._design, self.job
        stages: dict[str, wiring.Component] = {
            "scheduler": (scheduler := Scheduler()),
            "demapper": (demapper := SoftDemapper(design)),
            "combiner": CopyCombiner(design),
            "descrambler": (descrambler := Descrambler(design)),
            "deinterleaver": (deinterleaver := ChannelDeinterleaver(design)),
            "rate_recover": (recovery := rate_recover.RateRecovery(design)),
            "turbo_decoder": (turbo := TurboDecoder(design)),
        }
        is_ack = named(m, job.channel[0])
        codeword = Signal.like(self.last_codeword)  # the one that is leaving the chain
        is_final = registered(m, codeword == self.last_codeword, "is_final")
        slot = scheduler.o.p
        values = {name: job[name] for name in JOB.members} | {
            "format_2": is_ack,
            "modulation": self.modulation,
            "more_copies": self.more_copies,
            # n_RNTI·2^14 + (n_f mod 2)·2^13 + ⌊n_s/2⌋·2^9 + N_ID (TS 36.211 §10.1.3.1)
            "c_init": Cat(job.cell_id, slot.number[1:], slot.odd_frame, job.rnti),
            "size_bytes": self.size_bytes,
            "rv2": job.rv2 ^ codeword[0],
            "send": is_final,
            "last": 0,
        }
        for name, stage in stages.items():
            m.submodules[name] = ResetInserter(self.forget if stage is recovery else ~self.running)(stage)
            m.d.comb += [stage.settings.p[field].eq(values[field]) for field in stage.settings.p.shape().members]
        for name in ("scheduler", "demapper", "combiner", "deinterleaver", "turbo_decoder"):
            m.d.comb += stages[name].settings.valid.eq(1)  # these simply wait for their data
        # From a codeword's first soft bit on, so that the buffer is at rest between transmissions.
        with m.If(deinterleaver.o.valid | recovery.settings.ready | self.forget):
            m.d.sync += recovery.settings.valid.eq(~recovery.settings.ready & ~self.forget)
        self._count_repetitions(m)
        self._seed(m, scheduler, descrambler)

        wiring.connect(m, wiring.flipped(self.i), demapper.i)
        for names in (("demapper", "combiner", "descrambler"), ("deinterleaver", "rate_recover", "turbo_decoder")):
            for earlier, later in pairwise(names):
                wiring.connect(m, stages[earlier].o, stages[later].i)
        wiring.connect(m, turbo.o, wiring.flipped(self.o))
        soft = descrambler.o
        m.d.comb += [
            deinterleaver.i.payload.eq(soft.payload),
            deinterleaver.i.valid.eq(soft.valid & ~is_ack),
            soft.ready.eq(deinterleaver.i.ready),
        ]
        ack_codeword_ends = named(m, is_ack & soft.valid & soft.p.last)
        with m.If(is_ack & soft.valid):
            m.d.sync += [self.ack_sum.eq(self.ack_sum + soft.p.soft), self.ack_is_whole.eq(soft.p.last & is_final)]
        with m.If(ack_codeword_ends | recovery.settings.ready):
            m.d.sync += codeword.eq(codeword + 1)
        with m.If(~self.running):
            m.d.sync += [each.eq(0) for each in (codeword, self.ack_sum, self.ack_is_whole, self.is_scheduled)]
        return m
