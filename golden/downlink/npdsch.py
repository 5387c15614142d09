"""The shared channel, with data or with system information (TS 36.211 §10.2.3, TS 36.212 §6.4.2)."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..bits import as_bits
from ..checks import one_of
from ..coding import attach_crc, convolutional_encode, convolutional_rate_match, gold_sequence, modulate
from ..coding.modulation import BITS_PER_SYMBOL
from .cell import LTE_CONTROL_SYMBOLS, SIB1_PERIOD, Cell, next_times
from .search_space import SearchSpace
from .si_schedule import CYCLE
from .signals import precode
from .size_table import MODULATIONS, NPDSCH_REPETITIONS, SUBFRAME_COUNTS

SI_RNTI, P_RNTI = 0xFFFF, 0xFFFE
RNTIS = range(1 << 16)
#: Test signals may leave the tables, up to LTE's largest code block.
MAX_TBS = 6120


def data_seed(cell: Cell, rnti: int, times: np.ndarray) -> np.ndarray:
    """c_init of a pass that begins at each of `times` (TS 36.211 §10.2.3.1)."""
    if rnti == SI_RNTI and not cell.early:
        return (rnti << 15) + (cell.cell_id + 1) * (times // 10 % 1024 % 61 + 1)
    return (rnti << 14) + (times // 10 % 2 << 13) + (times % 10 << 9) + cell.cell_id


@dataclass(frozen=True, eq=False)
class Npdsch:
    """Where and how one transport block is sent. The class methods make one."""

    cell: Cell
    rnti: int
    tbs: int
    modulation: str
    #: ``[passes, subframes]``: each pass sends the whole codeword under a scrambling of its own.
    times: np.ndarray
    #: Which subframe of the codeword each column of `times` carries.
    parts: np.ndarray
    first_symbol: int

    @classmethod
    def starting(
        cls,
        cell: Cell,
        time: int,
        *,
        rnti: int,
        tbs: int,
        subframes: int,
        repetitions: int = 1,
        modulation: str = "qpsk",
        space: SearchSpace | None = None,
    ) -> "Npdsch":
        """A block of any `tbs` from the first free subframe at or after `time`. `space` brings its gaps."""
        rnti, tbs = one_of("rnti", rnti, RNTIS), one_of("tbs", tbs, range(1, MAX_TBS + 1))
        subframes = one_of("subframes", subframes, SUBFRAME_COUNTS)
        repetitions = one_of("repetitions", repetitions, NPDSCH_REPETITIONS)
        one_of("modulation", modulation, MODULATIONS, "on the downlink")
        copies = 1 if rnti == SI_RNTI else min(repetitions, 4)
        times = next_times((space or SearchSpace()).usable(cell), time, subframes * repetitions)
        parts = np.arange(subframes).repeat(copies)
        return cls(cell, rnti, tbs, modulation, times.reshape(-1, len(parts)), parts, cell.control_symbols)

    @classmethod
    def sib1(cls, cell: Cell, start: int, stop: int) -> Iterator["Npdsch"]:
        """SIB1-NB in each period of 256 frames that has some of it in ``range(start, stop)``."""
        for period in range(start // SIB1_PERIOD, -(-stop // SIB1_PERIOD)):
            times = cell.sib1_times + period * SIB1_PERIOD
            if ((start <= times) & (times < stop)).any():
                parts = np.arange(times.shape[1])
                yield cls(cell, SI_RNTI, cell.sib1_tbs, "qpsk", times, parts, LTE_CONTROL_SYMBOLS * cell.in_band)

    @classmethod
    def si(cls, cell: Cell, index: int, start: int, stop: int) -> Iterator["Npdsch"]:
        """SI message `index` in each window that has some of it in ``range(start, stop)``."""
        windows = cell.si_times(index)
        assert cell.si is not None
        tbs, parts = cell.si.messages[index].tbs, np.arange(windows.shape[-1])
        for cycle in range(start // CYCLE - 1, -(-stop // CYCLE)):
            times = windows + cycle * CYCLE
            for window in times[((start <= times) & (times < stop)).any(axis=(1, 2))]:
                yield cls(cell, SI_RNTI, tbs, "qpsk", window, parts, cell.control_symbols)

    @property
    def start(self) -> int:
        return int(self.times.min())

    @property
    def end(self) -> int:
        """The time of the last subframe."""
        return int(self.times.max())

    @property
    def subframes(self) -> int:
        """N_SF."""
        return int(self.parts[-1]) + 1

    @property
    def repetitions(self) -> int:
        return self.times.size // self.subframes

    @property
    def elements(self) -> np.ndarray:
        """The ``[14, 12]`` mask of what it fills in each subframe."""
        return self.cell.data_elements(self.first_symbol)

    @property
    def coded_bits(self) -> int:
        """E, the length of the codeword."""
        return self.subframes * int(self.elements.sum()) * BITS_PER_SYMBOL[self.modulation]

    def scrambling(self, which: int) -> np.ndarray:
        """The ``[N_SF, bits]`` scrambling sequence of pass `which`."""
        c_init = int(data_seed(self.cell, self.rnti, self.times[which, 0]))
        return gold_sequence(c_init, self.coded_bits).reshape(self.subframes, -1)

    def codeword(self, payload: ArrayLike | bytes) -> np.ndarray:
        """The ``[N_SF, bits]`` codeword of `payload`, which is padded with zeros to the block's size."""
        bits = as_bits(payload, "payload")
        if bits.ndim != 1 or len(bits) > self.tbs:
            raise ValueError(f"the payload has {bits.size} bits, and the block holds {self.tbs}")
        streams = convolutional_encode(attach_crc(np.pad(bits, (0, self.tbs - len(bits)))))
        return convolutional_rate_match(streams, self.coded_bits).reshape(self.subframes, -1)

    def symbols(self, codeword: np.ndarray, which: int) -> np.ndarray:
        """The ``[ports, subframes, elements]`` symbols of pass `which`."""
        return precode(modulate(codeword ^ self.scrambling(which), self.modulation), self.cell.ports)[:, self.parts]

    def __str__(self) -> str:
        return (
            f"TBS {self.tbs} in {self.subframes} subframe{'s' * (self.subframes > 1)}, {self.modulation.upper()}, "
            f"{self.repetitions} repetition{'s' * (self.repetitions > 1)}"
        )
