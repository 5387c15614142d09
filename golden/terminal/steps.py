"""What a terminal and a base station report, and ask to have sent."""

from dataclasses import dataclass, field

from ..downlink.cell import HYPERFRAME
from ..timing import Placement
from ..uplink import SAMPLE_RATE
from ..uplink.bursts import SentBurst
from .pdu import MacElement


def brief_hex(pdu: bytes) -> str:
    """A block for people to read, without a long tail of padding.

    >>> brief_hex(b"=\x1f" + bytes(75))
    '3d1f and 75 zero bytes'
    """
    head = pdu.rstrip(b"\0")
    return f"{head.hex()} and {len(pdu) - len(head)} zero bytes" if head and len(pdu) - len(head) > 8 else pdu.hex()


@dataclass(frozen=True, eq=False)
class ExchangeStep:
    """One thing that happened, or that is about to. A step with a `burst` is an order to send it."""

    #: "preamble", "response", "Msg3", "Msg4", "DCI", "data", "ACK" or "NACK"; "MIB", "SIB1-NB" or "SI"; or "note"
    #: for what is not on the air.
    kind: str
    text: str
    #: The times of its first and last subframe.
    time: int
    end: int
    #: None for a note.
    uplink: bool | None = None
    rnti: int = 0
    #: The transport block, and the SDUs in it that go up to the user.
    payload: bytes | None = None
    delivered: tuple[MacElement, ...] = ()
    burst: SentBurst | None = field(default=None, repr=False)
    #: The burst's timing advance, in samples.
    advance: int = 0
    #: Which try this is, of a preamble or of a block.
    attempt: int = 1
    #: Set by the `Modem`: the sample of its input at which subframe `time` begins, and when and how the burst leaves.
    sample: float = 0.0
    placement: Placement | None = None

    @classmethod
    def note(cls, time: int, text: str) -> "ExchangeStep":
        return cls("note", text, time, time)

    @property
    def frame(self) -> int:
        return self.time % HYPERFRAME // 10

    @property
    def start_s(self) -> float:
        """When it begins at the antenna. A burst leaves its timing advance early."""
        return (round(self.sample) - self.advance) / SAMPLE_RATE

    def __str__(self) -> str:
        direction = {True: "up", False: "down", None: ""}[self.uplink]
        kind = "" if self.uplink is None else self.kind
        return f"{self.frame:4}.{self.time % 10}  {direction:5}{kind:9}{self.text}"
