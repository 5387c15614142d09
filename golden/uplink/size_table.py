"""Transport block sizes and the modulation and coding schemes that reach them (TS 36.213 §16.5.1.2)."""

from functools import cache
from typing import NamedTuple

from ..checks import one_of

#: N_RU by I_RU (Table 16.5.1.1-2).
RESOURCE_UNITS = (1, 2, 3, 4, 5, 6, 8, 10)

#: Bits by I_TBS and I_RU (Table 16.5.1.2-2). The rows for 16QAM end early.
TBS_TABLE = (
    (16, 32, 56, 88, 120, 152, 208, 256),
    (24, 56, 88, 144, 176, 208, 256, 344),
    (32, 72, 144, 176, 208, 256, 328, 424),
    (40, 104, 176, 208, 256, 328, 440, 568),
    (56, 120, 208, 256, 328, 408, 552, 680),
    (72, 144, 224, 328, 424, 504, 680, 872),
    (88, 176, 256, 392, 504, 600, 808, 1000),
    (104, 224, 328, 472, 584, 712, 1000, 1224),
    (120, 256, 392, 536, 680, 808, 1096, 1384),
    (136, 296, 456, 616, 776, 936, 1256, 1544),
    (144, 328, 504, 680, 872, 1000, 1384, 1736),
    (176, 376, 584, 776, 1000, 1192, 1608, 2024),
    (208, 440, 680, 1000, 1128, 1352, 1800, 2280),
    (224, 488, 744, 1032, 1256, 1544, 2024, 2536),
    (256, 552, 840, 1128, 1416, 1736, 2280),
    (280, 600, 904, 1224, 1544, 1800, 2472),
    (328, 632, 968, 1288, 1608, 1928, 2536),
    (336, 696, 1064, 1416, 1800, 2152),
    (376, 776, 1160, 1544, 1992, 2344),
    (408, 840, 1288, 1736, 2152, 2536),
    (440, 904, 1384, 1864, 2344),
    (488, 1000, 1480, 1992, 2536),
)

#: (modulation, I_TBS) by I_MCS on one tone (Table 16.5.1.2-1).
_SINGLE_TONE = (("bpsk", 0), ("bpsk", 2), ("qpsk", 1), *(("qpsk", row) for row in range(3, 11)))
_FIRST_16QAM_ROW = 14


class BlockSize(NamedTuple):
    """One legal way to send a transport block. With 16QAM, `mcs` is the standard's I'_MCS."""

    tbs: int
    resource_units: int
    modulation: str
    mcs: int
    tbs_index: int


@cache
def block_sizes(tones: int) -> tuple[BlockSize, ...]:
    """Every legal size on 1, 3, 6 or 12 `tones` (TS 36.213 §16.5.1.2): smallest first, and then shortest first."""
    if one_of("tones", tones, (1, 3, 6, 12)) == 1:
        schemes = [(modulation, mcs, row) for mcs, (modulation, row) in enumerate(_SINGLE_TONE)]
    else:
        schemes = [("qpsk", row, row) for row in range(_FIRST_16QAM_ROW)]
        schemes += [("16qam", mcs, _FIRST_16QAM_ROW + mcs) for mcs in range(8)]
    return tuple(
        sorted(
            BlockSize(tbs, units, modulation, mcs, row)
            for modulation, mcs, row in schemes
            for units, tbs in zip(RESOURCE_UNITS, TBS_TABLE[row], strict=False)
        )
    )
