"""What each word length of the turbo decoder costs, in SNR and in area."""

from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass, replace
from typing import Any

from ..cocotb_tests import BLOCKS
from ..golden.decoder import DEFAULT_DECODER, DecoderDesign
from ..platforms import Cost
from .link import DecoderLoss, Link, decoder_losses
from .synthesis import synthesize_blocks


@dataclass(frozen=True)
class WordLengthResult:
    """The whole integer chain's loss, and the cost of `turbo_decoder`."""

    loss: DecoderLoss
    cost: Cost

    def to_dict(self) -> dict[str, Any]:
        design, loss = self.loss.design, self.loss
        snrs = {"floating_db": loss.floating_db, "fixed_db": loss.fixed_db, "loss_db": loss.loss_db}
        area = {name: getattr(self.cost, name) for name in ("lut", "ff", "ram_kbit")}
        return asdict(design) | {"metric_bits": design.metric_bits} | snrs | area


def study_word_lengths(
    link: Link,
    soft_bits: Iterable[int],
    design: DecoderDesign = DEFAULT_DECODER,
    *,
    bler: float = 0.1,
    blocks: int = 1000,
    target: str = "xc7",
    advance: Callable[[int], object] = lambda steps: None,
) -> list[WordLengthResult]:
    """`design` with each of the `soft_bits`. `advance` is told of two steps for each, and of one more."""
    designs = [replace(design, soft_bits=bits) for bits in soft_bits]
    losses = decoder_losses(link, designs, [bler], blocks, advance=advance)
    results = []
    for loss in losses:
        block = BLOCKS["turbo_decoder"].with_parameters(**asdict(loss.design))
        results.append(WordLengthResult(loss, *synthesize_blocks([block], target, place=False)))
        advance(1)
    return results
