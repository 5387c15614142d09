"""What waits for an uplink grant, and what goes into one (TS 36.321 §5.4.3, §5.4.5)."""

from collections import deque

from ..checks import one_of
from .pdu import LOGICAL_CHANNELS, MacElement, buffer_report, pack_pdu, pdu_bytes

#: The largest block of 2536 bits, less a subheader and a buffer status report.
MAX_SDU_BYTES = 314


def checked_sdu(sdu: bytes, lcid: int, most: int = MAX_SDU_BYTES) -> MacElement:
    if not 0 < len(sdu) <= most:
        raise ValueError(f"an SDU must have 1 to {most} bytes, not {len(sdu)}; cutting up a longer one is RLC's job")
    return MacElement(one_of("lcid", lcid, LOGICAL_CHANNELS), bytes(sdu))


class UplinkQueue(deque[MacElement]):
    """SDUs leave whole and in order. One that is too large for a grant waits, and the report asks for a larger."""

    def report(self, skipped: int = 0) -> MacElement:
        return buffer_report(sum(len(sdu.data) for sdu in list(self)[skipped:]))

    def take(self, size: int) -> bytes:
        """A PDU of `size` bytes, with as many SDUs as fit."""
        count = 0
        while count < len(self) and self._contents(count + 1, size):
            count += 1
        pdu = pack_pdu(self._contents(count, size), size, uplink=True)
        for _ in range(count):
            self.popleft()
        return pdu

    def _contents(self, count: int, size: int) -> list[MacElement]:
        """The first `count` SDUs after a report of the rest, or nothing if that does not fit.

        A report of an empty queue is sent only in place of padding.
        """
        sdus = list(self)[:count]
        choices = [[self.report(count), *sdus], *[sdus] * (count == len(self))]
        return next((elements for elements in choices if pdu_bytes(elements, uplink=True) <= size), [])
