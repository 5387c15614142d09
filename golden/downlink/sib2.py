"""What SystemInformationBlockType2-NB tells a device about the uplink (TS 36.331 §6.7.3.1), as plain values."""

from dataclasses import asdict, dataclass, field, replace
from typing import Any

from ..checks import check_field, derived, one_of, set_default
from ..uplink import NprachResource
from ..uplink.numerology import REPETITIONS
from .search_space import SearchSpace

MAX_LEVELS = 3
MSG3_RANGE_STARTS = (0, 1 / 3, 2 / 3, 1)
CONTENTION_SUBCARRIERS = (8, 10, 11, 12, 20, 22, 23, 24, 32, 34, 35, 36, 40, 44, 46, 48)
ALPHAS = (0, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1)
_ATTEMPTS = (3, 4, 5, 6, 7, 8, 10)
_ALLOWED: dict[str, Any] = {
    "max_preambles": (*_ATTEMPTS, 20, 50, 100, 200),
    "nrs_power_dbm": range(-60, 51),
    "ramping_step_db": (0, 2, 4, 6),
    "target_power_dbm": range(-130, -79, 2),
    "p0_dbm": range(-126, 25),
    "alpha": ALPHAS,
    "msg3_delta_db": range(-2, 13, 2),
    "group_hopping": (False, True),
    "delta_ss": range(30),
    "three_tone_shift": range(3),
    "six_tone_shift": range(4),
    "gap_period": (64, 128, 256, 512),
    "gap_share": (0.125, 0.25, 0.375, 0.5),
    "uplink_offset": (*range(-10, 0), -0.5, *range(10)),
}
_ALLOWED_IF_GIVEN: dict[str, Any] = {
    "three_tone_sequence": range(12),
    "six_tone_sequence": range(14),
    "twelve_tone_sequence": range(30),
    "sounding": range(15),
    "gap_threshold": (32, 64, 128, 256),
    "alignment_timer_ms": (500, 750, 1280, 1920, 2560, 5120, 10240),
    "uplink_earfcn": range(262144),
    "npusch_segment_ms": (2, 4, 8, 16, 32, 64, 128, 256),
    "nprach_segment": (2, 4, 8, 16, 32, 64),
}


@dataclass(frozen=True, kw_only=True)
class CoverageLevel:
    """How a device at one coverage level does random access (TS 36.321 §5.1).

    >>> level = CoverageLevel(msg3_range_start=1 / 3)
    >>> level.single_tone_starts, level.multi_tone_starts, level.period_ms
    (range(0, 4), range(4, 12), 12)
    """

    nprach: NprachResource = field(default_factory=NprachResource)
    #: The common search space of the response and of Msg4.
    space: SearchSpace = field(default_factory=lambda: SearchSpace(r_max=8))
    #: The share of the start subcarriers that ask for a Msg3 on one tone: 0, 1/3, 2/3 or 1.
    msg3_range_start: float = 0
    #: ``nprach-NumCBRA-StartSubcarriers``: those from which a device may choose, by default all.
    contention_subcarriers: int = derived()
    #: Preambles at this level, before the device moves up to the next.
    max_attempts: int = 10
    #: Both in periods of the search space.
    response_window: int = 10
    contention_timer: int = 32
    #: Of the acknowledgement of Msg4.
    ack_repetitions: int = 1

    def __post_init__(self) -> None:
        one_of("the NPRACH format", self.nprach.format, (0, 1), "of a coverage level")
        # A third is written as 0.33 as often as not.
        thirds = [start for start in MSG3_RANGE_STARTS if abs(start - self.msg3_range_start) < 0.01]
        if not thirds:
            raise ValueError(f"msg3_range_start must be 0, 1/3, 2/3 or 1, not {self.msg3_range_start!r:.40}")
        object.__setattr__(self, "msg3_range_start", thirds[0])
        count = self.nprach.subcarriers
        set_default(self, "contention_subcarriers", count)
        allowed = [choice for choice in CONTENTION_SUBCARRIERS if choice <= count]
        check_field(self, "contention_subcarriers", allowed, f"of {count} subcarriers")
        check_field(self, "max_attempts", _ATTEMPTS)
        check_field(self, "response_window", (2, 3, 4, 5, 6, 7, 8, 10), "periods")
        check_field(self, "contention_timer", (1, 2, 3, 4, 8, 16, 32, 64), "periods")
        check_field(self, "ack_repetitions", REPETITIONS)

    @property
    def period_ms(self) -> int:
        """From one opening of the search space to the next."""
        return int(self.space.r_max * self.space.start_factor)

    @property
    def single_tone_starts(self) -> range:
        """The values of n_init that ask for a Msg3 on one tone (TS 36.211 §10.1.6.1)."""
        return range(self.contention_subcarriers * round(3 * self.msg3_range_start) // 3)

    @property
    def multi_tone_starts(self) -> range:
        """Those that offer a Msg3 on several."""
        return range(self.single_tone_starts.stop, self.contention_subcarriers)


@dataclass(frozen=True, kw_only=True)
class Sib2:
    """A cell's common settings for random access and the uplink. Any that SIB2-NB cannot carry raise ValueError."""

    #: One to three, from the best coverage to the worst. Their search spaces are given the gaps below.
    levels: tuple[CoverageLevel, ...] = (CoverageLevel(),)
    #: ``preambleTransMax-CE``: preambles at all levels together, before the device gives up.
    max_preambles: int = 10
    #: The received NRS power below which a device starts at the second level, and at the third.
    rsrp_thresholds_dbm: tuple[int, ...] = ()
    #: What the cell sends in one NRS element, from which a device learns the path loss.
    nrs_power_dbm: int = 0
    #: Power control of the preamble (TS 36.321 §5.1.3) and of NPUSCH (TS 36.213 §16.2.1.1).
    ramping_step_db: int = 2
    target_power_dbm: int = -104
    p0_dbm: int = -100
    alpha: float = 1
    msg3_delta_db: int = 0
    #: The DMRS, as in :class:`Grant`. A sequence of None follows the cell identity.
    group_hopping: bool = False
    delta_ss: int = 0
    three_tone_shift: int = 0
    six_tone_shift: int = 0
    three_tone_sequence: int | None = None
    six_tone_sequence: int | None = None
    twelve_tone_sequence: int | None = None
    #: ``srs-SubframeConfig``, if an LTE cell's sounding symbols must be left silent.
    sounding: int | None = None
    #: Search spaces whose r_max reaches the threshold pause, as in :class:`SearchSpace`. None never pauses.
    gap_threshold: int | None = None
    gap_period: int = 64
    gap_share: float = 0.125
    #: How long a timing advance holds. None is for ever.
    alignment_timer_ms: int | None = None
    #: The uplink's channel number and its M_UL, in steps of 5 kHz. None is the band's usual duplex distance.
    uplink_earfcn: int | None = None
    uplink_offset: float = 0
    #: A satellite cell's segments: in ms for NPUSCH, and in repetitions for NPRACH.
    npusch_segment_ms: int | None = None
    nprach_segment: int | None = None

    def __post_init__(self) -> None:
        for name, allowed in _ALLOWED.items():
            check_field(self, name, allowed)
        for name, allowed in _ALLOWED_IF_GIVEN.items():
            if getattr(self, name) is not None:
                check_field(self, name, allowed)
        one_of("the number of levels", len(self.levels), range(1, MAX_LEVELS + 1))
        if len({level.nprach.format for level in self.levels}) > 1:
            raise ValueError("every level must have the same NPRACH format")
        one_of("the number of rsrp_thresholds_dbm", len(self.rsrp_thresholds_dbm), range(MAX_LEVELS))
        thresholds = [one_of("an RSRP threshold", dbm, range(-140, -42), "dBm") for dbm in self.rsrp_thresholds_dbm]
        object.__setattr__(self, "rsrp_thresholds_dbm", tuple(thresholds))
        levels = tuple(replace(level, space=self.with_gaps(level.space)) for level in self.levels)
        object.__setattr__(self, "levels", levels)

    def __str__(self) -> str:
        repetitions = ", ".join(str(level.nprach.repetitions) for level in self.levels)
        return f"SIB2-NB, with NPRACH format {self.nprach[0].format} in {repetitions} repetitions"

    @property
    def nprach(self) -> tuple[NprachResource, ...]:
        """Every level's resource."""
        return tuple(level.nprach for level in self.levels)

    def with_gaps(self, space: SearchSpace) -> SearchSpace:
        """`space` with the gaps that this cell gives a space of its length (TS 36.211 §10.2.3.4)."""
        if self.gap_threshold is None or space.r_max < self.gap_threshold:
            return SearchSpace(r_max=space.r_max, start_factor=space.start_factor, offset=space.offset)
        return replace(space, gap_period=self.gap_period, gap_share=self.gap_share)

    def grant_fields(self, tones: int) -> dict[str, Any]:
        """The keywords of a :class:`Grant` on `tones` tones that the cell decides."""
        sequences = {3: self.three_tone_sequence, 6: self.six_tone_sequence, 12: self.twelve_tone_sequence}
        return {
            "nprach": self.nprach,
            "group_hopping": self.group_hopping,
            "delta_ss": self.delta_ss,
            "cyclic_shift": {3: self.three_tone_shift, 6: self.six_tone_shift}.get(tones, 0),
            "base_sequence": None if self.group_hopping else sequences.get(tones),
            "sounding": self.sounding,
        }

    def to_dict(self) -> dict[str, Any]:
        """Plain values for JSON."""
        return asdict(self)
