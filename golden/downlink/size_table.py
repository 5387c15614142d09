"""Transport block sizes of NPDSCH (TS 36.213 §16.4.1.3, §16.4.1.5.1)."""

from functools import cache
from typing import NamedTuple

from ..checks import describe, one_of

MODULATIONS = ("qpsk", "16qam")
#: N_SF by I_SF and N_Rep by I_Rep (Tables 16.4.1.3-1 and 16.4.1.3-2).
SUBFRAME_COUNTS = (1, 2, 3, 4, 5, 6, 8, 10)
NPDSCH_REPETITIONS = (1, 2, 4, 8, 16, 32, 64, 128, 192, 256, 384, 512, 768, 1024, 1536, 2048)

#: Bits by I_TBS and I_SF (Table 16.4.1.5.1-1). Several entries differ from the uplink's table.
TBS_TABLE = (
    (16, 32, 56, 88, 120, 152, 208, 256),
    (24, 56, 88, 144, 176, 208, 256, 344),
    (32, 72, 144, 176, 208, 256, 328, 424),
    (40, 104, 176, 208, 256, 328, 440, 568),
    (56, 120, 208, 256, 328, 408, 552, 680),
    (72, 144, 224, 328, 424, 504, 680, 872),
    (88, 176, 256, 392, 504, 600, 808, 1032),
    (104, 224, 328, 472, 584, 680, 968, 1224),
    (120, 256, 392, 536, 680, 808, 1096, 1352),
    (136, 296, 456, 616, 776, 936, 1256, 1544),
    (144, 328, 504, 680, 872, 1032, 1384, 1736),
    (176, 376, 584, 776, 1000, 1192, 1608, 2024),
    (208, 440, 680, 904, 1128, 1352, 1800, 2280),
    (224, 488, 744, 1032, 1256, 1544, 2024, 2536),
    (256, 552, 840, 1128, 1416, 1736, 2280, 2856),
    (280, 600, 904, 1224, 1544, 1800, 2472, 3112),
    (296, 632, 968, 1288, 1608, 1928, 2600, 3240),
    (336, 696, 1064, 1416, 1800, 2152, 2856, 3624),
    (376, 776, 1160, 1544, 1992, 2344, 3112, 4008),
    (408, 840, 1288, 1736, 2152, 2600, 3496, 4264),
    (440, 904, 1384, 1864, 2344, 2792, 3752, 4584),
    (488, 1000, 1480, 1992, 2472, 2984, 4008, 4968),
)


class NpdschSize(NamedTuple):
    """One legal way to send a transport block. With 16QAM, `mcs` is the standard's I'_MCS."""

    tbs: int
    subframes: int
    modulation: str
    mcs: int


@cache
def npdsch_sizes(in_band: bool) -> tuple[NpdschSize, ...]:
    """Every legal size (TS 36.213 Table 16.4.1.5.1-1): smallest first, and then shortest first."""
    rows = {"qpsk": TBS_TABLE[:11], "16qam": TBS_TABLE[11:18]}
    if not in_band:
        rows = {"qpsk": TBS_TABLE[:14], "16qam": TBS_TABLE[14:]}
    return tuple(
        sorted(
            NpdschSize(tbs, subframes, modulation, mcs)
            for modulation, table in rows.items()
            for mcs, row in enumerate(table)
            for subframes, tbs in zip(SUBFRAME_COUNTS, row, strict=True)
        )
    )


def choose_npdsch_size(
    in_band: bool,
    *,
    modulation: str = "qpsk",
    mcs: int | None = None,
    subframes: int | None = None,
    tbs: int | None = None,
    payload_bytes: int = 0,
) -> NpdschSize:
    """The smallest legal size that agrees with the arguments and holds the payload, or else the largest."""
    if mcs is not None and tbs is not None:
        raise ValueError("give either mcs or tbs, not both")
    one_of("modulation", modulation, MODULATIONS, "on the downlink")
    sizes = [size for size in npdsch_sizes(in_band) if size.modulation == modulation]
    context = f"with {modulation}{' in-band' * in_band}"
    if mcs is not None:
        one_of("mcs", mcs, range(sizes[-1].mcs + 1), context)
        sizes = [size for size in sizes if size.mcs == mcs]
    if subframes is not None:
        one_of("subframes", subframes, SUBFRAME_COUNTS)
        sizes = [size for size in sizes if size.subframes == subframes]
        context += f" in {subframes} subframe{'s' * (subframes > 1)}"
    if tbs is not None:
        allowed = {size.tbs for size in sizes}
        if tbs not in allowed:
            nearest = describe(sorted(sorted(allowed, key=lambda size: abs(size - tbs))[:4]))
            raise ValueError(
                f"tbs must be a size of TS 36.213 Table 16.4.1.5.1-1 {context}, such as {nearest}, not {tbs}"
            )
        sizes = [size for size in sizes if size.tbs == tbs]
    wanted = min(8 * payload_bytes, sizes[-1].tbs)
    return next(size for size in sizes if size.tbs >= wanted)
