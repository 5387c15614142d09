"""Choosing a transport block size from whatever part of it the user gave."""

from numbers import Integral

from ..checks import describe, one_of
from .size_table import RESOURCE_UNITS, BlockSize, block_sizes


def choose_size(
    tones: int,
    *,
    tbs: int | None = None,
    resource_units: int | None = None,
    modulation: str | None = None,
    mcs: int | None = None,
    payload_bytes: int = 0,
) -> BlockSize:
    """The smallest legal size that agrees with the arguments and holds the payload, or else the largest.

    16QAM is chosen only when asked for, because a cell has to enable it.
    """
    if mcs is not None and tbs is not None:
        raise ValueError("give either mcs or tbs, not both")
    sizes = list(block_sizes(tones))
    context = "on 1 tone" if tones == 1 else f"on {tones} tones"
    if modulation is None:
        sizes = [size for size in sizes if size.modulation != "16qam"]
        context += "" if tones == 1 else " with qpsk"
    else:
        one_of("modulation", modulation, ("bpsk", "qpsk") if tones == 1 else ("qpsk", "16qam"), context)
        sizes = [size for size in sizes if size.modulation == modulation]
        context += f" with {modulation}"

    if mcs is not None:
        schemes = sorted({size.mcs for size in sizes})
        is_run = schemes[-1] - schemes[0] == len(schemes) - 1
        one_of("mcs", mcs, range(schemes[0], schemes[-1] + 1) if is_run else schemes, context)
        sizes = [size for size in sizes if size.mcs == mcs]
        context += f" at mcs {mcs}"
    if resource_units is not None:
        possible = {size.resource_units for size in sizes}
        one_of("resource_units", resource_units, [n for n in RESOURCE_UNITS if n in possible], context)
        sizes = [size for size in sizes if size.resource_units == resource_units]
        context += f" in {resource_units} resource unit{'s' * (resource_units > 1)}"
    if tbs is not None:
        _check_tbs(tbs, sorted({size.tbs for size in sizes}), context)
        sizes = [size for size in sizes if size.tbs == tbs]

    wanted = min(8 * payload_bytes, sizes[-1].tbs)
    return next(size for size in sizes if size.tbs >= wanted)


def _check_tbs(tbs: int, allowed: list[int], context: str) -> None:
    if len(allowed) > 16 and isinstance(tbs, Integral) and tbs not in allowed:
        nearest = sorted(sorted(allowed, key=lambda size: abs(size - int(tbs)))[:4])
        raise ValueError(
            f"tbs must be a size of TS 36.213 Table 16.5.1.2-2 {context} ({allowed[0]} to {allowed[-1]}), "
            f"such as {describe(nearest)}, not {tbs}"
        )
    one_of("tbs", tbs, allowed, context)
