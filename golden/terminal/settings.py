"""What the user decides about a terminal."""

from dataclasses import dataclass

from ..checks import check_field, check_number
from ..downlink import SearchSpace, Sib2
from ..uplink.numerology import REPETITIONS
from .pdu import MSG3_BYTES


@dataclass(frozen=True, kw_only=True)
class TerminalSettings:
    """A setting that no cell could allow raises ValueError. So does one that this cell does not, on camping."""

    #: The whole MAC PDU, which is padded with zeros to 11 bytes. :func:`ccch_msg3` makes one of an RRC message.
    msg3: bytes
    #: The first preamble's subcarrier, counted from the resource's lowest. Later ones, and None, are drawn at random.
    n_init: int | None = None
    #: The coverage level to start at. None chooses it by `rsrp_dbm` and the cell's thresholds, or else is 0.
    level: int | None = None
    #: The power of the reference signal at the antenna, which only a calibrated radio can tell.
    rsrp_dbm: float | None = None
    #: Whether to offer a Msg3 of several tones.
    multi_tone: bool = True
    #: What RRC configures in Msg4: the terminal's own search space, and the repetitions of an ACK. Without them every
    #: space is searched, and an ACK is repeated as Msg4's is.
    space: SearchSpace | None = None
    ack_repetitions: int | None = None
    #: Search every space for Msg4 too, and not only the common one.
    any_space: bool = False
    #: Seeds the choice of preambles and backoffs. None differs from run to run, as terminals must.
    seed: int | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.msg3, bytes | bytearray):
            raise ValueError(f"msg3 must be bytes, not {self.msg3!r:.40}")
        if not 0 < len(self.msg3) <= MSG3_BYTES:
            raise ValueError(f"Msg3 must have 1 to {MSG3_BYTES} bytes, not {len(self.msg3)}")
        object.__setattr__(self, "msg3", bytes(self.msg3).ljust(MSG3_BYTES, b"\0"))
        choices = {"n_init": range(48), "level": range(3), "ack_repetitions": REPETITIONS, "seed": range((1 << 31) - 1)}
        for name, allowed in choices.items():
            if getattr(self, name) is not None:
                check_field(self, name, allowed)
        if self.rsrp_dbm is not None:
            check_number(self, "rsrp_dbm", -180, 0)
        for name in ("multi_tone", "any_space"):
            check_field(self, name, (False, True))

    def first_level(self, sib2: Sib2) -> int:
        """One level up for each threshold that the signal is below (TS 36.321 §5.1.1)."""
        if self.level is not None:
            check_field(self, "level", range(len(sib2.levels)), "in this cell")
            return self.level
        below = sum(self.rsrp_dbm is not None and self.rsrp_dbm < limit for limit in sib2.rsrp_thresholds_dbm)
        return min(below, len(sib2.levels) - 1)
