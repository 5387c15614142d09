"""Whether a grant is one that the standard and this build allow, and what follows from it."""

from amaranth import Cat, Module, Mux, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ..golden.lut import LutDesign
from ..golden.uplink.dmrs_tables import CYCLIC_SHIFT_SIXTHS, SEQUENCE_COUNTS
from ..golden.uplink.grant import CELL_IDS, TONES
from ..golden.uplink.nprach_formats import PREAMBLE_FORMATS
from ..golden.uplink.numerology import NUMEROLOGIES
from ..golden.uplink.size_table import RESOURCE_UNITS, TBS_TABLE, block_sizes
from .grant import GRANT, Channel
from .layouts import Modulation, Tones
from .parts import named, rom, table

_MAX_BYTES = max(map(max, TBS_TABLE)) // 8


def _block_bytes() -> list[int]:
    """By I_TBS and I_RU; zero where the table has no entry."""
    rows = (*TBS_TABLE, *[()] * (32 - len(TBS_TABLE)))
    return [bits // 8 for row in rows for bits in (*row, *[0] * (len(RESOURCE_UNITS) - len(row)))]


def _rows(tones: int, modulation: str | None = None) -> set[int]:
    return {size.tbs_index for size in block_sizes(tones) if modulation in (None, size.modulation)}


def _among(value: Value, allowed: set[int] | range) -> Value:
    return table(value, (n in allowed for n in range(1 << len(value))))


def _preamble_is_valid(grant: data.View, design: LutDesign) -> Value:
    def fits(n: int) -> Value:
        shape = PREAMBLE_FORMATS[n]
        starts = {
            start // shape.per_narrow_subcarrier
            for offset in shape.subcarrier_offsets
            for start in range(offset, shape.subcarriers - shape.hop_band + 1, shape.hop_band)
        }
        return _among(grant.subcarrier, starts) & _among(grant.n_init, range(shape.hop_band))

    is_known = grant.preamble_format < len(PREAMBLE_FORMATS)
    return is_known & Mux(grant.preamble_format[1], fits(2), fits(0)) & ("nprach" in design.allocations)


def _allocation_is_valid(grant: data.View, design: LutDesign) -> Value:
    wide, narrow = NUMEROLOGIES.values()
    has_one = "1" in design.allocations
    built = design.multi_tone_allocations + [(1, k) for k in range(wide.subcarriers) if has_one]
    on_wide_grid = _among(Cat(grant.subcarrier[:4], grant.tones), {TONES.index(n) << 4 | k for n, k in built})
    return Mux(
        grant.narrow,
        _among(grant.subcarrier, range(narrow.subcarriers * has_one))
        & (grant.tones == Tones.ONE)
        & _among(grant.slot, range(narrow.slots_per_frame)),
        on_wide_grid & (grant.subcarrier[4:] == 0) & _among(grant.slot, range(0, wide.slots_per_frame, 2)),
    )


def _dmrs_is_valid(grant: data.View) -> Value:
    shifts = {n << 2 | shift for n, tones in enumerate(TONES) for shift in range(len(CYCLIC_SHIFT_SIXTHS[tones]))}
    bases = {n << 5 | u for n, tones in enumerate(TONES) if tones > 1 for u in range(SEQUENCE_COUNTS[tones])}
    return (
        _among(grant.delta_ss, range(30))
        & _among(Cat(grant.cyclic_shift, grant.tones), shifts)
        & (~grant.has_base_sequence | _among(Cat(grant.base_sequence, grant.tones), bases))
    )


class GrantCheck(wiring.Component):
    """Says whether the transmitter can send a grant, and works out its modulation and the size of its payload.

    The other blocks trust their settings, so everything is checked here, once. Each rule is a small table of allowed
    values, made from the golden model's own. A ROM holds the standard's table of block sizes.

    Ports:
    - `grant` (in, level): the grant or preamble.
    - `is_valid` (out, level): the standard allows it, and this build has its allocation. The NPRACH resources are
      left to the scheduler.
    - `modulation` (out, level): it follows from the number of tones and I_TBS.
    - `payload_bytes` (out, level): TBS / 8, or 1 in format 2.

    Timing: the outputs are right from 2 cycles after `grant` last changed.
    """

    def __init__(self, design: LutDesign) -> None:
        self._design = design
        super().__init__(
            {
                "grant": In(GRANT),
                "is_valid": Out(1),
                "modulation": Out(Modulation),
                "payload_bytes": Out(range(_MAX_BYTES + 1)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        grant = self.grant
        sizes = rom(m, "sizes", len(self.payload_bytes), _block_bytes())
        m.d.comb += sizes.addr.eq(Cat(grant.resource_units, grant.tbs_index))
        single_tone, is_ack = grant.tones == Tones.ONE, grant.channel == Channel.FORMAT_2
        is_qam16 = named(m, (grant.channel == Channel.FORMAT_1) & _among(grant.tbs_index, _rows(12, "16qam")))
        is_bpsk = named(m, is_ack | single_tone & _among(grant.tbs_index, _rows(1, "bpsk")))
        size_is_valid = named(
            m,
            sizes.data.any()
            & (~single_tone | _among(grant.tbs_index, _rows(1)))
            & (~is_qam16 | (grant.repetitions == 0))
            & ~grant.scheduling_request,
        )
        allocation_is_valid = named(m, _allocation_is_valid(grant, self._design))
        dmrs_is_valid = named(m, _dmrs_is_valid(grant))
        preamble_is_valid = named(m, _preamble_is_valid(grant, self._design))
        npusch_is_valid = named(
            m,
            allocation_is_valid
            & dmrs_is_valid
            & Mux(
                is_ack, single_tone & (grant.resource_units == 0), size_is_valid & (grant.channel == Channel.FORMAT_1)
            ),
        )
        is_valid = Mux(grant.channel == Channel.NPRACH, preamble_is_valid, npusch_is_valid)
        m.d.sync += [
            self.is_valid.eq(is_valid & _among(grant.cell_id[3:], range(len(CELL_IDS) >> 3))),
            self.modulation.eq(Cat(~is_bpsk & ~is_qam16, is_qam16)),
            self.payload_bytes.eq(Mux(is_ack, 1, sizes.data)),
        ]
        return m
