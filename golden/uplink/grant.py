"""The one description of an NPUSCH transmission that models, gateware, commands and files share."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..checks import check_field, derived, set_default
from ..coding.crc import CRC24A, CRC24B
from ..coding.modulation import BITS_PER_SYMBOL
from .dmrs_tables import CYCLIC_SHIFT_SIXTHS, SEQUENCE_COUNTS
from .nprach_resource import MAX_NPRACH_RESOURCES, NprachResource
from .numerology import FRAMES, NUMEROLOGIES, REPETITIONS, SYMBOLS_PER_SLOT, Numerology
from .puncturing import SEGMENT_GAPS, SEGMENT_MS, SOUNDING_SUBFRAMES, punctured_symbols
from .schedule import Schedule, schedule
from .size_table import BlockSize
from .sizing import choose_size

TONES = (1, 3, 6, 12)
CELL_IDS = range(504)
#: The channel codes of format 1, each with its CRC. Only "turbo" is NB-IoT: the others are a research option.
CODES = {"turbo": CRC24A, "polar": CRC24B, "polar-24a": CRC24A}
#: N_slots^UL of format 1 by tones, and of format 2 (TS 36.211 Table 10.1.2.3-1).
SLOTS_PER_UNIT = {1: 16, 3: 8, 6: 4, 12: 2}
FORMAT_2_SLOTS = 4
#: By format and spacing (TS 36.211 Table 10.1.4.2-1).
DMRS_SYMBOLS: dict[tuple[int, float], tuple[int, ...]] = {
    (1, 15): (3,),
    (1, 3.75): (4,),
    (2, 15): (2, 3, 4),
    (2, 3.75): (0, 1, 2),
}
#: These fields and their defaults. A stored grant leaves them out unless they are set, so that any release opens it.
PUNCTURING_OFF = {"sounding": None, "segment_ms": None, "segment_gap": 0}


@dataclass(frozen=True, kw_only=True)
class Grant:
    """An NPUSCH transmission that the standard allows (TS 36.213 §16.5.1); any other raises ValueError.

    Fields that are left out follow from the rest: twelve tones unless something calls for one, and the
    smallest block that fits. :meth:`choose` also takes an MCS or a payload length.

    >>> Grant(tones=3, tbs=1000).resource_units
    4
    >>> Grant(tones=3, subcarrier=4)
    Traceback (most recent call last):
    ValueError: subcarrier must be 0, 3, 6 or 9 for 3 tones at 15 kHz, not 4
    """

    #: 1 for data, 2 for an ACK or NACK.
    format: int = 1
    #: Subcarrier spacing in kHz: 15 or 3.75.
    spacing: float = 15
    tones: int = derived()
    #: The lowest allocated subcarrier; 0 is the lowest in frequency.
    subcarrier: int = 0
    #: Transport block size in bits; 1 in format 2.
    tbs: int = derived()
    #: "bpsk", "qpsk" or "16qam".
    modulation: str = derived()
    resource_units: int = derived()
    repetitions: int = 1
    #: Redundancy version of the first repetition: 0 or 2.
    rv: int = 0
    cell_id: int = 0
    rnti: int = 0
    #: n_f and n_s of the scheduled start.
    frame: int = 0
    slot: int = 0
    #: DMRS group hopping and its Δ_ss. Format 2 never hops, whatever the cell sets.
    group_hopping: bool = False
    delta_ss: int = 0
    #: Index of the DMRS cyclic shift on 3 or 6 tones.
    cyclic_shift: int = 0
    #: The signalled DMRS sequence on several tones, used without hopping. None follows the cell identity.
    base_sequence: int | None = None
    #: A positive scheduling request carried by format 2 (Rel-15).
    scheduling_request: bool = False
    #: The cell's NPRACH resources, around which the transmission is postponed.
    nprach: tuple[NprachResource, ...] = ()
    #: The code of format 1: the standard's "turbo", or else "polar" (with CRC24B) or "polar-24a", which are not NB-IoT.
    code: str = "turbo"
    #: srs-SubframeConfig, 0 to 14, if the LTE cell's sounding symbols must be left silent.
    sounding: int | None = None
    #: To a satellite: timing and frequency are renewed this often (npusch-TxDuration).
    segment_ms: int | None = None
    #: The symbols that are left silent between segments: 0, 1, 7 (a slot) or 14.
    segment_gap: int = 0

    def __post_init__(self) -> None:
        self._check_allocation()
        self._check_size()
        self._check_cell_and_time()
        self._check_nprach()
        self._check_puncturing()

    @classmethod
    def choose(cls, *, mcs: int | None = None, payload_bytes: int = 0, **fields: Any) -> "Grant":
        """A grant sized by its I_MCS (I'_MCS with 16QAM), by the payload that it must hold, or by both.

        The largest block is chosen if none holds the payload.

        >>> Grant.choose(tones=1, mcs=1, payload_bytes=10).tbs
        144
        """
        given = {name: fields.pop(name, None) for name in ("tbs", "resource_units", "modulation")}
        if fields.get("format") == 2:
            if mcs is not None:
                raise ValueError("mcs applies to format 1 only; format 2 carries one bit")
            return cls(**fields, **given)
        smallest = cls(**fields, modulation=given["modulation"])
        size = choose_size(smallest.tones, mcs=mcs, payload_bytes=payload_bytes, **given)
        return replace(smallest, tbs=size.tbs, resource_units=size.resource_units, modulation=size.modulation)

    def _check_allocation(self) -> None:
        check_field(self, "format", (1, 2))
        check_field(self, "spacing", tuple(NUMEROLOGIES), "kHz")
        if self.format == 2 or self.spacing == 3.75:
            set_default(self, "tones", 1)
            check_field(self, "tones", (1,), "in format 2" if self.format == 2 else "at 3.75 kHz")
        set_default(self, "tones", 1 if self.modulation == "bpsk" or self.subcarrier else 12)
        check_field(self, "tones", TONES)
        starts = range(0, self.numerology.subcarriers, self.tones)
        check_field(self, "subcarrier", starts, f"for {self._tones_text} at {self.spacing} kHz")

    def _check_size(self) -> None:
        size: dict[str, Any] = {"tbs": 1, "resource_units": 1, "modulation": "bpsk"}
        if self.format == 1:
            chosen = choose_size(self.tones, **{name: getattr(self, name) for name in size})
            size = {name: getattr(chosen, name) for name in size}
        for name, value in size.items():
            set_default(self, name, value)
            check_field(self, name, (value,), f"in format {self.format}")
        check_field(self, "repetitions", REPETITIONS)
        if self.modulation == "16qam":
            check_field(self, "repetitions", (1,), "with 16qam")
        check_field(self, "rv", (0, 2))
        check_field(self, "code", tuple(CODES))
        check_field(self, "scheduling_request", (False, True))
        if self.scheduling_request and self.format != 2:
            raise ValueError("scheduling_request needs format 2")

    def _check_cell_and_time(self) -> None:
        check_field(self, "cell_id", CELL_IDS)
        check_field(self, "rnti", range(1 << 16))
        check_field(self, "frame", range(FRAMES))
        slots = range(0, self.numerology.slots_per_frame, self.numerology.unit_slots)
        check_field(self, "slot", slots, f"at {self.spacing} kHz")
        check_field(self, "group_hopping", (False, True))
        check_field(self, "delta_ss", range(30))
        context = f"for {self._tones_text}"
        check_field(self, "cyclic_shift", range(len(CYCLIC_SHIFT_SIXTHS[self.tones])), context)
        if self.base_sequence is not None:
            if self.tones == 1:
                raise ValueError("base_sequence needs 3, 6 or 12 tones")
            check_field(self, "base_sequence", range(SEQUENCE_COUNTS[self.tones]), context)

    def _check_nprach(self) -> None:
        if not isinstance(self.nprach, list | tuple):
            raise ValueError("nprach must be a list of NPRACH resources")
        if len(self.nprach) > MAX_NPRACH_RESOURCES:
            raise ValueError(f"nprach holds at most {MAX_NPRACH_RESOURCES} resources, not {len(self.nprach)}")
        resources = tuple(NprachResource(**r) if isinstance(r, Mapping) else r for r in self.nprach)
        if not all(isinstance(resource, NprachResource) for resource in resources):
            raise ValueError("nprach must be a list of NPRACH resources")
        object.__setattr__(self, "nprach", resources)
        if resources:
            _ = self.schedule  # raises if they leave no room

    def _check_puncturing(self) -> None:
        if self.sounding is not None:
            check_field(self, "sounding", range(len(SOUNDING_SUBFRAMES)))
        check_field(self, "segment_gap", SEGMENT_GAPS, "symbols")
        if self.segment_ms is None:
            if self.segment_gap:
                raise ValueError("segment_gap needs segment_ms")
            return
        check_field(self, "segment_ms", SEGMENT_MS)
        symbols = self.segment_ms // self.numerology.unit_ms * self.numerology.unit_slots * SYMBOLS_PER_SLOT
        shorter = [gap for gap in SEGMENT_GAPS if gap < symbols]
        check_field(self, "segment_gap", shorter, f"symbols in a segment of {self.segment_ms} ms at {self.spacing} kHz")
        if self.segment_gap and self.nprach and self.punctured.all():
            raise ValueError("nprach postpones the whole transmission into a gap between segments")

    @property
    def _tones_text(self) -> str:
        return "1 tone" if self.tones == 1 else f"{self.tones} tones"

    @property
    def is_polar(self) -> bool:
        """Format 2 keeps its block code, whatever `code` is."""
        return self.format == 1 and self.code != "turbo"

    @property
    def numerology(self) -> Numerology:
        return NUMEROLOGIES[self.spacing]

    @property
    def subcarriers(self) -> range:
        return range(self.subcarrier, self.subcarrier + self.tones)

    @property
    def size(self) -> BlockSize:
        """The entry of the standard's tables, with its I_MCS and I_TBS. Format 2 has none."""
        return choose_size(self.tones, tbs=self.tbs, resource_units=self.resource_units, modulation=self.modulation)

    @property
    def bits_per_symbol(self) -> int:
        """Q_m."""
        return BITS_PER_SYMBOL[self.modulation]

    @property
    def dmrs_symbols(self) -> tuple[int, ...]:
        """The symbols l of a slot that carry the reference signal."""
        return DMRS_SYMBOLS[self.format, self.spacing]

    @cached_property
    def data_symbols(self) -> tuple[int, ...]:
        return tuple(n for n in range(SYMBOLS_PER_SLOT) if n not in self.dmrs_symbols)

    @property
    def codeword_slots(self) -> int:
        """N_RU·N_slots^UL, the slots that one repetition fills."""
        return self.resource_units * (SLOTS_PER_UNIT[self.tones] if self.format == 1 else FORMAT_2_SLOTS)

    @cached_property
    def coded_bits(self) -> int:
        """G, the length of one codeword."""
        return self.codeword_slots * len(self.data_symbols) * self.tones * self.bits_per_symbol

    @property
    def identical_repetitions(self) -> int:
        """M_identical: how often each pair of slots is sent before the next (TS 36.211 §10.1.3.6)."""
        return 1 if self.tones == 1 else min(4, -(-self.repetitions // 2))

    @property
    def codewords(self) -> int:
        """How many times the block is rate-matched and scrambled afresh."""
        return self.repetitions // self.identical_repetitions

    @property
    def redundancy_versions(self) -> tuple[int, ...]:
        """The rv of each codeword (TS 36.213 §16.5.1.2)."""
        return tuple((self.rv + 2 * j) % 4 for j in range(self.codewords))

    @cached_property
    def schedule(self) -> Schedule:
        """When each slot is sent."""
        return schedule(self)

    @cached_property
    def punctured(self) -> np.ndarray:
        """``[slots sent, 7]``: True for each symbol that is mapped and counted, but silent (TS 36.211 §10.1.3.6)."""
        return punctured_symbols(self.schedule, self.numerology, **{key: getattr(self, key) for key in PUNCTURING_OFF})

    @cached_property
    def is_punctured(self) -> bool:
        """Whether any symbol is."""
        return (self.sounding is not None or self.segment_gap > 0) and bool(self.punctured.any())

    @property
    def samples(self) -> int:
        """Length of the ideal waveform at 1.92 MS/s, from the scheduled start, silences included."""
        return self.schedule.length * self.numerology.slot_samples

    def with_schedule(self, when: Schedule) -> "Grant":
        """A copy whose slots are sent as another scheduler says."""
        copy = replace(self)
        vars(copy)["schedule"] = when
        return copy

    def following(self) -> "Grant":
        """The same grant, scheduled for the slot after this one ends."""
        frames, slot = divmod(self.slot + self.schedule.length, self.numerology.slots_per_frame)
        return replace(self, frame=(self.frame + frames) % FRAMES, slot=slot)

    def to_dict(self) -> dict[str, Any]:
        """Plain values for JSON; ``Grant(**grant.to_dict())`` gives the grant back."""
        values = {key: value for key, value in asdict(self).items() if (key, value) not in PUNCTURING_OFF.items()}
        return values | {"nprach": [asdict(resource) for resource in self.nprach]}

    def __str__(self) -> str:
        size = f"TBS {self.tbs} in {self.resource_units} RU, " if self.format == 1 else ""
        return (
            f"format {self.format}, {self._tones_text} at {self.spacing} kHz from subcarrier "
            f"{self.subcarrier}, {self.modulation.upper()}, {size}"
            f"{self.repetitions} repetition{'s' * (self.repetitions > 1)}"
            + f", sounding configuration {self.sounding}" * (self.sounding is not None)
            + f", segments of {self.segment_ms} ms" * (self.segment_ms is not None)
            + f" with gaps of {self.segment_gap} symbol{'s' * (self.segment_gap > 1)}" * (self.segment_gap > 0)
            + f", {self.code} code (a research option, not NB-IoT)" * self.is_polar
        )
