"""How much more SNR the integer decoder needs than the floating one."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from math import log10

from ...golden import Grant, Receiver
from ...golden.decoder import DecoderDesign
from ...golden.decoder.chain import threshold_snr
from ...golden.receiver import ChannelCode, FixedTurboCode, TurboCode
from .curves import snr_at
from .scenario import Link
from .sweeps import sweep
from .tally import Point

#: So few blocks find the curve, in steps so much longer than those that then measure it.
_ROUGH_BLOCKS, _ROUGH_STEPS = 100, 3
_MOST_POINTS = 60


@dataclass(frozen=True)
class DecoderLoss:
    """The SNRs in dB at which two decoders reach a block error rate."""

    design: DecoderDesign
    bler: float
    floating_db: float
    fixed_db: float

    @property
    def loss_db(self) -> float:
        return self.fixed_db - self.floating_db


def _crossings(link: Link, start_db: float, step_db: float, levels: Sequence[float], **options: int) -> list[float]:
    """Measure outwards from `start_db`, at whole steps, until the points span every level."""
    points: dict[int, Point] = {}
    number = round(start_db / step_db)
    while len(points) < _MOST_POINTS:
        (points[number],) = sweep(link, number * step_db, **options)  # type: ignore[arg-type]
        if points[min(points)].bler <= max(levels):
            number = min(points) - 1
        elif points[max(points)].bler > min(levels):
            number = max(points) + 1
        else:
            return [snr for level in levels if (snr := snr_at(list(points.values()), level)) is not None]
    raise ValueError(f"{link.receiver.code} does not reach a block error rate of {min(levels):g} on this link")


def decoder_losses(
    link: Link,
    designs: Sequence[DecoderDesign],
    levels: Sequence[float] = (0.1,),
    blocks: int = 1000,
    *,
    seed: int = 0,
    advance: Callable[[int], object] = lambda decoders: None,
) -> list[DecoderLoss]:
    """For each design and each block error rate of `levels`, against max-log in floating point at 8 iterations.

    Every decoder meets the same `blocks` payloads, channels and noise at each SNR, so a difference is far surer
    than either of its terms. `advance` is told of each decoder that is done, the floating one included.
    """
    grant = link.signal
    if not isinstance(grant, Grant) or grant.format != 1 or grant.is_polar:
        raise ValueError("the integer decoder's loss needs a grant of format 1 with the turbo code")
    if not levels or not all(1 / max(blocks, 1) <= level < 1 for level in levels):
        raise ValueError(f"a block error rate must be below 1, and with {blocks} blocks at least 1 / {blocks}")
    # A longer block has a steeper curve, and fading a far shallower one.
    step_db = max(0.1, round(3 / grant.tbs**0.5, 1)) if link.channel == "awgn" else 1.0

    def measure(code: ChannelCode) -> list[float]:
        decoding = replace(link, receiver=Receiver(tracker=link.receiver.tracker, code=code))
        guess_db, rough = 10 * log10(threshold_snr(grant)), [sum(levels) / len(levels)]
        (guess_db,) = _crossings(decoding, guess_db, _ROUGH_STEPS * step_db, rough, blocks=_ROUGH_BLOCKS, workers=1)
        found = _crossings(decoding, guess_db, step_db, levels, blocks=blocks, seed=seed, workers=1)
        advance(1)
        return found

    floating = measure(TurboCode())
    return [
        DecoderLoss(design, *figures)
        for design in designs
        for figures in zip(levels, floating, measure(FixedTurboCode(design=design)), strict=True)
    ]
