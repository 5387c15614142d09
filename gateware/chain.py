"""The transmitter's blocks, wired together for one transmission."""

from collections.abc import Callable, Mapping
from itertools import pairwise

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ..golden.lut import LutDesign
from ..golden.uplink.grant import CODES
from ..golden.uplink.size_table import RESOURCE_UNITS
from .coding.block_code import BlockEncoder
from .coding.constellation import ConstellationMapper
from .coding.crc import CrcAttacher
from .coding.interleaver import ChannelInterleaver
from .coding.rate_match import RateMatcher
from .coding.scrambler import Scrambler
from .coding.turbo import TurboEncoder
from .grant import GRANT, PUNCTURED_GRANT
from .layouts import BIT, MARKED_SAMPLE, SAMPLE, Modulation, Tones
from .lut.modulator import LutModulator
from .parts import fires, named, registered, sink, source, table
from .polar.encoder import PolarEncoder
from .polar.frozen_sets import FrozenSets
from .uplink.dmrs import DmrsGenerator
from .uplink.mapper import ResourceMapper
from .uplink.nprach import PreambleGenerator
from .uplink.puncturer import Puncturer
from .uplink.scheduler import Scheduler

#: By name, in the order of the data.
STAGES: dict[str, Callable[[LutDesign], wiring.Component]] = {
    "crc": lambda design: CrcAttacher(CODES[design.code]),
    "turbo": lambda design: TurboEncoder(),
    "rate_match": lambda design: RateMatcher(),
    "interleaver": lambda design: ChannelInterleaver(),
    "block_code": lambda design: BlockEncoder(),
    "scheduler": lambda design: Scheduler(),
    "scrambler": lambda design: Scrambler(),
    "constellation": lambda design: ConstellationMapper(),
    "dmrs": lambda design: DmrsGenerator(),
    "mapper": lambda design: ResourceMapper(),
    "nprach": lambda design: PreambleGenerator(),
    "modulator": LutModulator,
}
#: What a transmitter built with `timed` has besides, or in their place.
_TIMED_STAGES: dict[str, Callable[[LutDesign], wiring.Component]] = {
    "puncturer": lambda design: Puncturer(),
    "mapper": lambda design: ResourceMapper(timed=True),
    "modulator": lambda design: LutModulator(design, timed=True),
}
#: The stages between the CRC and the interleaver, for each kind of code. The last of them makes the codewords.
_TURBO_CODERS, _POLAR_CODERS = ("turbo", "rate_match"), ("polar_encoder",)
#: Coded bits in a resource unit, by modulation, on one tone and on several.
_UNIT_BITS = (96, 192, 0, 0, 0, 288, 576, 0)


def stages_of(design: LutDesign) -> dict[str, Callable[[LutDesign], wiring.Component]]:
    """:data:`STAGES`, or with a polar code its encoder in place of the turbo encoder and the rate matcher."""
    if design.code == "turbo":
        return STAGES
    shared = {name: make for name, make in STAGES.items() if name not in _TURBO_CODERS}
    return {"crc": STAGES["crc"], "polar_encoder": lambda design: PolarEncoder()} | shared


def _select(m: Module, choice: Value, chosen: stream.Interface, other: stream.Interface, to: stream.Interface) -> None:
    """Join one of two streams to `to`. The one that is not chosen never has a beat."""
    m.d.comb += [
        to.payload.eq(Mux(choice, chosen.payload, other.payload)),
        to.valid.eq(chosen.valid | other.valid),
        chosen.ready.eq(to.ready),
        other.ready.eq(to.ready),
    ]


def _offer_once(m: Module, name: str, port: stream.Interface, wanted: Value, *, again: Value | int = 0) -> None:
    """Offer one beat while `wanted`, and another only after `again`."""
    taken = Signal(name=f"{name}_taken")
    m.d.comb += port.valid.eq(wanted & ~taken)
    m.d.sync += taken.eq((taken | fires(port)) & ~Value.cast(again))


class Chain(wiring.Component):
    """The transmitter's blocks, joined: it codes a payload, and once `start` is high sends the burst.

    Bits flow through the coding stages and the scrambler to the constellation. The scheduler sets the pace: for each
    slot it tells the scrambler when to start afresh, the DMRS generator which slot it is, and the mapper what to
    fill. A preamble goes straight to the modulator. The coding stages are not told when to stop: they wait with a
    further codeword that nothing takes. So the chain must be reset after each burst.

    Ports:
    - `grant` and `modulation` (in, levels): a valid grant and its modulation, which stand still from the end of the
      reset.
    - `i` (stream in): the transport block of format 1, with `last` on its final bit.
    - `ack` (in, level): the bit of format 2.
    - `start` (in, level): the payload is all in, so send it.
    - `o` (stream out): the modulator's samples.
    - `no_room` (out, level): NPRACH fills the calendar, and no sample will come.

    Timing: each stage waits for its neighbours, and all are quick enough for the modulator to set the rate.
    """

    def __init__(self, design: LutDesign, replacements: Mapping[str, wiring.Component], *, timed: bool = False) -> None:
        self._design = design
        self._coders = _TURBO_CODERS if design.code == "turbo" else _POLAR_CODERS
        makers = stages_of(design) | (_TIMED_STAGES if timed else {})
        self.stages = {name: replacements.get(name) or make(design) for name, make in makers.items()}
        super().__init__(
            {
                "grant": In(PUNCTURED_GRANT if timed else GRANT),
                "modulation": In(Modulation),
                "ack": In(1),
                "start": In(1),
                "i": sink(BIT),
                "o": source(MARKED_SAMPLE if timed else SAMPLE),
                "no_room": Out(1),
            }
        )

    def _give_settings(self, m: Module, is_ack: Value) -> None:
        """Fill each stage's `settings`, field by field, from the grant's field of that name or from a value below."""
        stages, grant, slot = self.stages, self.grant, self.stages["scheduler"].o.p
        second_version = Signal()  # the redundancy version changes with each codeword
        m.d.sync += second_version.eq(second_version ^ fires(stages[self._coders[-1]].settings))
        lengths = (bits * units for bits in _UNIT_BITS for units in RESOURCE_UNITS)
        by_size = Cat(grant.resource_units, self.modulation, grant.tones != Tones.ONE)
        values = {name: grant[name] for name in grant.shape().members} | {
            "format_2": is_ack,
            "modulation": self.modulation,
            "qam16": self.modulation[1],
            "length": registered(m, table(by_size, lengths), "coded_bits"),
            "rv2": grant.rv2 ^ second_version,
            "last": 0,
            # n_RNTI·2^14 + (n_f mod 2)·2^13 + ⌊n_s/2⌋·2^9 + N_ID (TS 36.211 §10.1.3.1)
            "c_init": Cat(grant.cell_id, slot.number[1:], slot.odd_frame, grant.rnti),
        }
        if "polar_encoder" in stages:
            m.submodules.frozen_sets = frozen_sets = FrozenSets(self._design)
            m.d.comb += frozen_sets.grant.eq(grant)
            wiring.connect(m, frozen_sets.o, stages["polar_encoder"].pattern)
            values["shortened"] = frozen_sets.shortened
        for stage in stages.values():
            if hasattr(stage, "settings"):
                settings = stage.settings.payload
                m.d.comb += [settings[name].eq(values[name]) for name in settings.shape().members]

    def _start_stages(self, m: Module, is_ack: Value, is_preamble: Value) -> None:
        stages = self.stages
        for name in (self._coders[-1], "interleaver", "constellation", "dmrs", "mapper"):
            m.d.comb += stages[name].settings.valid.eq(1)  # these simply wait for their data
        m.d.comb += [
            stages["modulator"].settings.valid.eq(self.start),
            stages["block_code"].i.p.ack.eq(self.ack),
            stages["block_code"].i.valid.eq(self.start & is_ack),
        ]
        _offer_once(m, "schedule", stages["scheduler"].settings, self.start & ~is_preamble)
        _offer_once(m, "preamble", stages["nprach"].settings, self.start & is_preamble)

    def _share_slots(self, m: Module) -> None:
        """Show each slot to three stages. The mapper finishes last, since it needs what the other two make of it."""
        slots, scrambler = self.stages["scheduler"].o, self.stages["scrambler"]
        dmrs, mapper = self.stages["dmrs"], self.stages["mapper"]
        if puncturer := self.stages.get("puncturer"):
            wiring.connect(m, slots, puncturer.i)
            m.d.comb += puncturer.settings.valid.eq(1)
            slots = puncturer.o
        is_refusal = named(m, slots.p.silent & slots.p.last)
        _offer_once(m, "seed", scrambler.settings, slots.valid & slots.p.new_codeword, again=slots.ready)
        _offer_once(m, "slot_number", dmrs.i, slots.valid & ~slots.p.silent, again=slots.ready)
        m.d.comb += [
            dmrs.i.p.number.eq(slots.p.number),
            dmrs.i.p.last.eq(slots.p.last),
            mapper.slots.payload.eq(slots.payload),
            mapper.slots.valid.eq(slots.valid & ~is_refusal),
            slots.ready.eq(fires(mapper.slots)),
            self.no_room.eq(slots.valid & is_refusal),
        ]

    def _join_data(self, m: Module, is_ack: Value, is_preamble: Value) -> None:
        stages = self.stages
        wiring.connect(m, wiring.flipped(self.i), stages["crc"].i)
        for earlier, later in pairwise(["crc", *self._coders, "interleaver"]):
            wiring.connect(m, stages[earlier].o, stages[later].i)
        _select(m, is_ack, stages["block_code"].o, stages["interleaver"].o, stages["scrambler"].i)
        wiring.connect(m, stages["scrambler"].o, stages["constellation"].i)
        wiring.connect(m, stages["constellation"].o, stages["mapper"].i)
        wiring.connect(m, stages["dmrs"].o, stages["mapper"].reference)
        _select(m, is_preamble, stages["nprach"].o, stages["mapper"].o, stages["modulator"].i)
        wiring.connect(m, stages["modulator"].o, wiring.flipped(self.o))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        for name, stage in self.stages.items():
            m.submodules[name] = stage
        # A valid channel is 0, 1 or 2, so one bit tells each of these.
        is_ack = named(m, self.grant.channel[0])
        is_preamble = named(m, self.grant.channel[1] if "nprach" in self._design.allocations else Const(0))
        self._give_settings(m, is_ack)
        self._start_stages(m, is_ack, is_preamble)
        self._share_slots(m)
        self._join_data(m, is_ack, is_preamble)
        return m
