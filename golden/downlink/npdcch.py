"""The control channel (TS 36.211 §10.2.5), and what its messages schedule (TS 36.213 §16.4, §16.5.1)."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..checks import one_of
from ..coding import convolutional_encode, convolutional_rate_match, gold_sequence, modulate
from ..uplink import Grant
from .cell import HYPERFRAME, Cell, next_times, previous_times
from .dci import Assignment, Dci, DciN0, DciN1
from .npbch import attach_masked_crc
from .npdsch import RNTIS, Npdsch
from .search_space import SearchSpace
from .signals import precode

#: The scrambler restarts after this many subframes of a search space.
GROUP = 4
#: k0 by I_Delay: of NPUSCH (Table 16.5.1-1), and of NPDSCH with R_max below 128 and from 128 (Table 16.4.1-1).
UPLINK_DELAYS = (8, 16, 32, 64)
DOWNLINK_DELAYS = ((0, 4, 8, 12, 16, 32, 64, 128), (0, 16, 32, 64, 128, 256, 512, 1024))
#: Subcarrier and k0 by the HARQ-ACK resource field, for each spacing (Tables 16.4.2-1 and 16.4.2-2).
ACK_RESOURCES = {
    15: tuple((subcarrier, k0) for k0 in (13, 15, 17, 18) for subcarrier in range(4)),
    3.75: tuple((subcarrier, k0) for k0 in (13, 21) for subcarrier in range(38, 46)),
}


def npdcch_elements(cell: Cell, ncce: int | None) -> np.ndarray:
    """The ``[14, 12]`` mask of NCCE 0 or 1 (format 0), or of both (None, format 1)."""
    mask = cell.data_elements()
    return mask if ncce is None else mask & (np.arange(12) // 6 == ncce)


def npdcch_scrambling(cell_id: int, subframe: int, bits: int) -> np.ndarray:
    """The ``[4, bits]`` scrambling of a group of subframes whose first is `subframe` (TS 36.211 §10.2.5.2).

    The standard leaves two things implicit, and they are decided here alone: the sequence runs on through
    the group, and each NCCE of format 0 starts it from the beginning.
    """
    return gold_sequence((subframe << 9) + cell_id, GROUP * bits).reshape(GROUP, bits)


def is_paging(dci: Dci) -> bool:
    return dci.format.startswith("N2")


@dataclass(frozen=True, eq=False)
class Npdcch:
    """One DCI in its place. :meth:`place` chooses a place, and the receiver reports one."""

    cell: Cell
    dci: Dci
    rnti: int
    space: SearchSpace
    #: The time of the first subframe, and R.
    start: int
    repetitions: int = 1
    #: 0 or 1 for format 0; None for format 1, which takes both.
    ncce: int | None = None
    #: How many subframes of the search space come before the first, modulo 4.
    position: int = 0

    @classmethod
    def place(
        cls,
        cell: Cell,
        dci: Dci,
        rnti: int,
        earliest: int,
        *,
        space: SearchSpace | None = None,
        repetitions: int | None = None,
        candidate: int = 0,
        ncce: int | None = None,
    ) -> "Npdcch":
        """`dci` in the first search space that opens at `earliest` or later, with its repetition field set.

        By default it fills the space, and the space is the smallest that holds `repetitions`.
        """
        space = space or SearchSpace(r_max=repetitions or 1)
        allowed, context = space.repetitions(is_paging(dci)), f"with r_max {space.r_max}"
        count = one_of("NPDCCH repetitions", space.r_max if repetitions is None else repetitions, allowed, context)
        candidates = range(1 if is_paging(dci) else space.r_max // count)
        first = count * one_of("candidate", candidate, candidates, f"for DCI {dci.format} {context}")
        if ncce is not None:
            ncce = one_of("ncce", ncce, (0, 1))
            if count > 1 or space.r_max > 2 or is_paging(dci):
                raise ValueError("a single ncce needs DCI N0 or N1, no NPDCCH repetition, and an r_max of 1 or 2")
        if isinstance(dci, DciN0 | Assignment):
            dci = replace(dci, dci_repetition=allowed.index(count))
        start = int(space.next_times(cell, earliest)[first])
        return cls(cell, dci, one_of("rnti", rnti, RNTIS), space, start, count, ncce, first % GROUP)

    @property
    def times(self) -> np.ndarray:
        """The ``[R]`` times of its subframes."""
        return next_times(self.space.usable(self.cell), self.start, self.repetitions)

    @property
    def end(self) -> int:
        """The time of the last subframe."""
        return int(self.times[-1])

    @property
    def elements(self) -> np.ndarray:
        """The ``[14, 12]`` mask of what it fills in each subframe."""
        return npdcch_elements(self.cell, self.ncce)

    def symbols(self) -> np.ndarray:
        """The ``[ports, R, elements]`` symbols."""
        bits = 2 * int(self.elements.sum())
        codeword = convolutional_rate_match(convolutional_encode(attach_masked_crc(self.dci.bits, self.rnti)), bits)
        earlier = previous_times(self.space.usable(self.cell), self.start, self.position)
        group_starts = np.r_[earlier, self.times][::GROUP]
        scrambling = np.concatenate([npdcch_scrambling(self.cell.cell_id, int(t % 10), bits) for t in group_starts])
        return precode(modulate(codeword ^ scrambling[self.position :][: self.repetitions], "qpsk"), self.cell.ports)

    def npdsch(self) -> Npdsch:
        """The NPDSCH that a DCI N1 or N2 schedules (TS 36.213 §16.4.1)."""
        if not isinstance(self.dci, Assignment):
            raise ValueError(f"DCI {self.dci.format} schedules no NPDSCH")
        k0 = DOWNLINK_DELAYS[self.space.r_max >= 128][self.dci.i_delay] if isinstance(self.dci, DciN1) else 0
        start = int(next_times(self.space.usable(self.cell), self.end + 5, k0 + 1)[-1])
        tbs, subframes, modulation, _ = self.dci.size(self.cell)
        size: dict[str, Any] = {"tbs": tbs, "subframes": subframes, "modulation": modulation}
        return Npdsch.starting(
            self.cell, start, rnti=self.rnti, repetitions=self.dci.repetitions, space=self.space, **size
        )

    def uplink_time(self, spacing: float = 15) -> int:
        """When the answer begins: the NPUSCH of a DCI N0 (§16.5.1), or the ACK of a DCI N1 (§16.4.2)."""
        resources = ACK_RESOURCES[one_of("spacing", spacing, tuple(ACK_RESOURCES), "kHz")]
        if isinstance(self.dci, DciN0):
            time = self.end + UPLINK_DELAYS[self.dci.i_delay] + 1
        elif isinstance(self.dci, DciN1):
            time = self.npdsch().end + resources[self.dci.harq_ack_resource][1]
        else:
            raise ValueError(f"DCI {self.dci.format} schedules no NPUSCH")
        return time if spacing == 15 else time + time % 2  # a slot lasts 2 ms

    def uplink_grant(self, spacing: float = 15, **fields: Any) -> Grant:
        """The format 1 grant of a DCI N0, or the format 2 resource of a DCI N1, with its frame and slot.

        `spacing` and `fields` are what higher layers configure, such as hopping or the ACK's repetitions.
        """
        frame, subframe = divmod(self.uplink_time(spacing) % HYPERFRAME, 10)
        slot = 2 * subframe if spacing == 15 else subframe // 2
        fields |= {"cell_id": self.cell.cell_id, "rnti": self.rnti, "frame": frame, "slot": slot}
        if isinstance(self.dci, DciN0):
            return self.dci.grant(spacing, **fields)
        assert isinstance(self.dci, DciN1)
        return Grant(
            format=2, spacing=spacing, subcarrier=ACK_RESOURCES[spacing][self.dci.harq_ack_resource][0], **fields
        )

    def __str__(self) -> str:
        place = "both NCCEs" if self.ncce is None else f"NCCE {self.ncce}"
        return f"RNTI {self.rnti:#06x}, {place}, {self.repetitions} repetition{'s' * (self.repetitions > 1)}"
