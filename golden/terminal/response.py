"""The random access response (TS 36.321 §6.1.5, §6.2.3) and its grant (TS 36.213 §16.3.3)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from ..bits import as_bits
from ..checks import check_field, one_of
from ..downlink.cell import HYPERFRAME
from ..downlink.dci import ALLOCATIONS
from ..downlink.fields import FieldReader, pack
from ..uplink import Grant
from ..uplink.numerology import REPETITIONS
from .pdu import MSG3_BYTES

#: k0 by I_Delay, and N_RU by the MCS. The other MCS values are for early data.
MSG3_DELAYS, MSG3_RESOURCE_UNITS = (12, 16, 32, 64), (4, 3, 1)
#: By the backoff index (TS 36.321 Table 7.2-2). The three reserved indices count as the last.
BACKOFFS_MS = (0, *(256 << n for n in range(12)), *(256 << 11,) * 3)
MAX_ADVANCE = 1282
_MORE, _HAS_RAPID, _RESPONSE_BYTES = 0x80, 0x40, 6


@dataclass(frozen=True, kw_only=True)
class AccessResponse:
    """The answer to one preamble. Its fields are the numbers that are sent."""

    _widths: ClassVar = {
        **{"reserved": 1, "timing_advance": 11, "wide_spacing": 1, "i_sc": 6, "i_delay": 2, "i_rep": 3, "i_mcs": 3},
        **{"spare": 5, "rnti": 16},
    }

    #: The preamble's first subcarrier, with the resource's offset.
    rapid: int
    #: In samples at 1.92 MS/s.
    timing_advance: int = 0
    #: 1 for 15 kHz, 0 for 3.75 kHz. It holds for every later grant too.
    wide_spacing: int = 1
    i_sc: int = 0
    i_delay: int = 0
    i_rep: int = 0
    i_mcs: int = 0
    #: The temporary C-RNTI.
    rnti: int = 0
    reserved: int = 0
    spare: int = 0

    def __post_init__(self) -> None:
        for name, width in {"rapid": 6, **self._widths}.items():
            check_field(self, name, range(1 << width), "in a random access response")

    @property
    def spacing(self) -> float:
        """In kHz."""
        return 15 if self.wide_spacing else 3.75

    def msg3_time(self, end: int) -> int:
        """When Msg3 begins, if the response's NPDSCH ends at the time `end`."""
        time = end + MSG3_DELAYS[self.i_delay] + 1
        return time if self.wide_spacing else time + time % 2  # a slot lasts 2 ms

    def grant(self, end: int, **fields: Any) -> Grant:
        """Msg3's grant; `fields` are those that the cell decides. A reserved value raises ValueError."""
        allocations = ALLOCATIONS if self.wide_spacing else tuple((1, first) for first in range(48))
        tones, subcarrier = allocations[one_of("i_sc", self.i_sc, range(len(allocations)), f"at {self.spacing} kHz")]
        frame, subframe = divmod(self.msg3_time(end) % HYPERFRAME, 10)
        return Grant(
            spacing=self.spacing,
            tones=tones,
            subcarrier=subcarrier,
            tbs=8 * MSG3_BYTES,
            resource_units=MSG3_RESOURCE_UNITS[one_of("Msg3's MCS", self.i_mcs, range(len(MSG3_RESOURCE_UNITS)))],
            modulation="bpsk" if tones == 1 and self.i_mcs == 0 else "qpsk",
            repetitions=REPETITIONS[self.i_rep],
            rnti=self.rnti,
            frame=frame,
            slot=2 * subframe if self.wide_spacing else subframe // 2,
            **fields,
        )

    def to_bytes(self) -> bytes:
        """The six bytes that follow the header."""
        return np.packbits(pack((getattr(self, name), width) for name, width in self._widths.items())).tobytes()

    @classmethod
    def from_bytes(cls, rapid: int, body: bytes) -> "AccessResponse":
        reader = FieldReader(as_bits(body))
        return cls(rapid=rapid, **{name: reader.take(width) for name, width in cls._widths.items()})


def pack_responses(responses: Sequence[AccessResponse], backoff: int | None = None) -> bytes:
    """The PDU that goes to an RA-RNTI. `backoff` is an index into `BACKOFFS_MS`.

    >>> pack_responses([AccessResponse(rapid=41, timing_advance=5, i_sc=18, rnti=0x1001)]).hex()
    '69005a40001001'
    """
    header = [] if backoff is None else [one_of("backoff", backoff, range(len(BACKOFFS_MS)))]
    header += [_HAS_RAPID | response.rapid for response in responses]
    linked = [_MORE | subheader for subheader in header[:-1]] + header[-1:]
    return bytes(linked) + b"".join(response.to_bytes() for response in responses)


def unpack_responses(pdu: bytes) -> tuple[list[AccessResponse], int | None]:
    """The responses in a PDU, and its backoff index if it has one. One that is cut short raises ValueError."""
    count = next((n for n, subheader in enumerate(pdu, 1) if not subheader & _MORE), None)
    if count is None:
        raise ValueError("the random access response's header has no end")
    rapids = [subheader & 0x3F for subheader in pdu[:count] if subheader & _HAS_RAPID]
    bodies = (pdu[at : at + _RESPONSE_BYTES] for at in range(count, count + _RESPONSE_BYTES * 64, _RESPONSE_BYTES))
    responses = [AccessResponse.from_bytes(rapid, body) for rapid, body in zip(rapids, bodies, strict=False)]
    return responses, None if pdu[0] & _HAS_RAPID else pdu[0] & 0x0F
