"""Which Fourier transform a design computes, told from its input and its output."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

ORDERS = ("natural", "centred", "bit-reversed")
#: TS 36.211 Table 5.6-1 gives the prefixes for 2048 points. NB-IoT's 3.75 kHz symbols have 16 for 512.
_PREFIXES_IN_2048 = ((160, *[144] * 6), (512,), (64,))


def _order(name: str, size: int) -> np.ndarray:
    """The bin or the sample that stands in each place."""
    places = np.arange(size)
    if name == "bit-reversed":
        return np.array([int(f"{place:0{size.bit_length() - 1}b}"[::-1], 2) for place in places])
    return (places - size // 2) % size if name == "centred" else places


@dataclass(frozen=True, kw_only=True)
class Transform:
    """A discrete Fourier transform with no 1/N, and the order in which it takes and gives its values."""

    size: int
    inverse: bool
    input_order: str = "natural"
    output_order: str = "natural"
    #: Subcarrier k lies at k + ½, as in TS 36.211 §5.6 and §10.1.5.
    half_shift: bool = False
    #: The prefix of each symbol in turn.
    prefixes: tuple[int, ...] = (0,)
    #: It takes only so many subcarriers, about the centre and the lowest first.
    tones: int | None = None

    def __call__(self, values: np.ndarray, number: int = 0) -> np.ndarray:
        """The output for symbol `number`.

        >>> Transform(size=4, inverse=False, output_order="bit-reversed")(np.array([0, 1, 0, 0])).round().tolist()
        [(1+0j), (-1+0j), -1j, 1j]
        """
        size, ordered = self.size, np.zeros(self.size, complex)
        ordered[np.arange(self.tones) - self.tones // 2 if self.tones else _order(self.input_order, size)] = values
        if not self.inverse:
            return np.fft.fft(ordered)[_order(self.output_order, size)]
        times = np.r_[np.arange(-self.prefixes[number % len(self.prefixes)], 0), _order(self.output_order, size)]
        return np.fft.ifft(ordered, norm="forward")[times] * np.exp(1j * np.pi * self.half_shift * times / size)

    def to_dict(self) -> dict[str, Any]:
        shape = {"size": self.size, "direction": "inverse" if self.inverse else "forward"}
        shape |= {"input_order": self.input_order, "output_order": self.output_order}
        return shape | (
            {"half_shift": self.half_shift, "prefixes": list(self.prefixes), "tones": self.tones}
            if self.inverse
            else {}
        )


def transforms_of(size: int, tones: int | None = None, known: Mapping[str, Any] | None = None) -> Iterator[Transform]:
    """Every usual transform of a size that agrees with what is `known`, the plainest first."""
    orders, known = ORDERS[: 3 if size > 2 and not size & size - 1 else 2], known or {}
    scaled = [tuple(n * size // 2048 for n in each) for each in _PREFIXES_IN_2048 if not each[-1] * size % 2048]
    for inverse, fed, sent, half_shift, prefixes in product(
        (False, True), orders, orders, (False, True), [(0,), *scaled]
    ):
        # Only frequencies are ever centred, and only an inverse transform makes a signal in time.
        is_usual = (sent if inverse else fed) != "centred" and (fed == "natural" or not tones)
        is_usual &= (inverse and (sent == "natural" or not any(prefixes))) or not (half_shift or any(prefixes) or tones)
        facts = {"input_order": fed, "output_order": sent, "half_shift": half_shift, "prefix": any(prefixes)}
        if is_usual and all(known.get(name, value) == value for name, value in facts.items()):
            yield Transform(
                size=size,
                inverse=inverse,
                input_order=fed,
                output_order=sent,
                half_shift=half_shift,
                prefixes=prefixes,
                tones=tones,
            )


def best_lag(reference: np.ndarray, seen: np.ndarray) -> tuple[int, float]:
    """Where `reference` lies whole within `seen`, and how alike they are there, from 0 to 1."""
    count = len(seen) - len(reference) + 1
    if count < 1 or not reference.any():
        return 0, 0.0
    size = 1 << len(seen).bit_length()
    products = np.abs(np.fft.ifft(np.fft.fft(seen, size) * np.fft.fft(reference, size).conj())[:count])
    energy = np.cumsum(np.r_[0, np.abs(seen) ** 2])
    # The floor keeps a stretch of silence from winning on rounding errors.
    energies = np.maximum(energy[len(reference) :] - energy[:count], 1e-6 * energy[-1] + 1e-30)
    likeness = products / np.sqrt(energies) / np.linalg.norm(reference)
    return int(likeness.argmax()), float(likeness.max())


def usual_scale(gain: float, size: int) -> float:
    """The fitted gain, or the power of two, perhaps over √N or N, that it is within 0.1 % of."""
    for divisor in (1, size, size**0.5):
        usual = 2.0 ** round(np.log2(gain * divisor)) / divisor
        if abs(usual / gain - 1) < 1e-3:
            return float(usual)
    return gain
