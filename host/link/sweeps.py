"""Error rates against SNR."""

from collections.abc import Callable, Iterable
from numbers import Real
from pathlib import Path

from ...golden import Grant, Preamble
from ...golden.checks import check_type, one_of
from .batches import batch_size
from .journal import Journal
from .scenario import Link
from .tally import Point, Tally
from .workers import run_locally, run_on_cluster

MAX_POINTS = 200
MAX_BLOCKS = 100_000_000
MAX_BATCHES = 2_000_000
SNR_LIMIT_DB = 100


def _checked_snrs(snrs_db: float | Iterable[float]) -> list[float]:
    snrs = list(dict.fromkeys(snrs_db)) if isinstance(snrs_db, Iterable) else [snrs_db]
    if not 1 <= len(snrs) <= MAX_POINTS:
        raise ValueError(f"snr must have 1 to {MAX_POINTS} values, not {len(snrs)}")
    for snr in snrs:
        if not isinstance(snr, Real) or not abs(snr) <= SNR_LIMIT_DB:
            raise ValueError(f"snr must be from -{SNR_LIMIT_DB} to {SNR_LIMIT_DB} dB, not {snr!r:.40}")
    return [float(snr) for snr in snrs]


def sweep(
    link: Link | Grant | Preamble,
    snrs_db: float | Iterable[float],
    blocks: int = 1000,
    *,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    resume: str | Path | None = None,
    advance: Callable[..., object] = lambda blocks, note=None: None,
) -> list[Point]:
    """Send `blocks` blocks at each SNR, which is Es/N0 in a resource element on one antenna. A bare grant gets AWGN.

    The result depends on the link, the blocks and the seed, and not on where the work is done: on `workers`
    local processes (by default one for each core), or on the Dask cluster at `scheduler`. With a `resume` folder,
    progress is kept there until the sweep ends. `advance` is told of the blocks that are done.
    """
    link = Link(signal=link) if isinstance(link, Grant | Preamble) else link
    check_type("link", link, Link)
    snrs, size = _checked_snrs(snrs_db), batch_size(link)
    blocks, seed = one_of("blocks", blocks, range(1, MAX_BLOCKS + 1)), one_of("seed", seed, range(1 << 32))
    if workers is not None:
        one_of("workers", workers, range(1, 1025))
        if scheduler is not None:
            raise ValueError("give either workers or a scheduler, not both")
    if getattr(link.receiver.code, "stages", None):
        if scheduler is not None or (workers or 1) > 1:
            raise ValueError("a decoder with a stage on a device runs in one process: give no workers or scheduler")
        # What a stand-in gave is no part of the link's name, and must not be taken for the model's progress.
        workers, resume = 1, None
    if len(snrs) * -(-blocks // size) > MAX_BATCHES:
        raise ValueError(f"blocks must be at most {MAX_BATCHES // len(snrs) * size:,} for this link and these SNRs")
    batches = [(snr, first // size, min(size, blocks - first)) for snr in snrs for first in range(0, blocks, size)]

    journal = None if resume is None else Journal(Path(resume), link, seed)
    saved = journal.read() if journal else {}
    totals = dict.fromkeys(snrs, Tally())
    for batch in saved.keys() & set(batches):
        totals[batch[0]] += saved[batch]
    if resumed := sum(tally.blocks for tally in totals.values()):
        advance(resumed, f"resuming after {resumed:,} blocks")
    left = [batch for batch in batches if batch not in saved]
    if scheduler is None:
        results = run_locally(link, seed, left, workers)
    else:
        results = run_on_cluster(link, seed, left, scheduler)
    for batch, tally in results:
        if journal:
            journal.add(batch, tally)
        total = totals[batch[0]] = totals[batch[0]] + tally
        advance(tally.blocks, f"{batch[0]:g} dB: {total.errors} wrong" if total.blocks == blocks else None)
    if journal:
        journal.discard()
    bits = link.signal.tbs if isinstance(link.signal, Grant) and link.carries_data else 0
    return [Point(snr, tally, bits) for snr, tally in totals.items()]
