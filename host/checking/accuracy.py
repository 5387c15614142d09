"""How far a fixed-point design may be from the ideal values."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ...cocotb_tests import Frame, Mismatch, Outcome
from ...cocotb_tests.harness.beats import pack_fields, unpack
from ...cocotb_tests.harness.ports import Port
from ...golden.checks import check_number
from .adapter import judged

#: With no limit given, the largest error must be within either: the first suits a design that scales, and the second,
#: a share of the output's RMS, one that grows. An EVM would hide one wrong value among many.
DEFAULT_LSB, DEFAULT_PEAK_PERCENT = 4.0, 0.2
#: TS 36.101 §6.5.2.1F. An output so coarse that it passes on LSBs alone is still held to this.
_WORST_EVM_PERCENT = 17.5


@dataclass(frozen=True)
class Accuracy:
    #: The largest error of any real or imaginary part.
    peak_lsb: float
    #: The same, as a share of the ideal output's RMS.
    peak_percent: float
    evm_percent: float

    @classmethod
    def of(cls, actual: np.ndarray, ideal: np.ndarray) -> "Accuracy":
        error = (actual - ideal).astype(complex)
        peak, size = float(np.abs(error.view(float)).max(initial=0)), max(float(np.linalg.norm(ideal)), 1e-30)
        return cls(peak, 100 * peak * ideal.size**0.5 / size, float(100 * np.linalg.norm(error) / size))

    def __str__(self) -> str:
        return f"within {self.peak_lsb:.1f} LSB, with an EVM of {self.evm_percent:.2g} %"


@dataclass(frozen=True)
class ErrorLimits:
    """Each one that is given must hold."""

    lsb: float | None = None
    evm_percent: float | None = None

    def __post_init__(self) -> None:
        for name, most in (("lsb", 1e9), ("evm_percent", 100)):
            if getattr(self, name) is not None:
                check_number(self, name, 0, most)

    def allow(self, accuracy: Accuracy) -> bool:
        if self.lsb is None and self.evm_percent is None:
            is_near = accuracy.peak_lsb <= DEFAULT_LSB and accuracy.evm_percent <= _WORST_EVM_PERCENT
            return is_near or accuracy.peak_percent <= DEFAULT_PEAK_PERCENT
        pairs = ((accuracy.peak_lsb, self.lsb), (accuracy.evm_percent, self.evm_percent))
        return all(limit is None or value <= limit for value, limit in pairs)

    def __str__(self) -> str:
        if self.lsb is None and self.evm_percent is None:
            return f"{DEFAULT_LSB:g} LSB, or {DEFAULT_PEAK_PERCENT:g} % of the RMS"
        return " and ".join(
            f"{n:g} {unit}" for n, unit in ((self.lsb, "LSB"), (self.evm_percent, "%")) if n is not None
        )


def iq_beats(port: Port, values: np.ndarray, last: np.ndarray | None = None) -> np.ndarray:
    parts = {"i": np.rint(values.real), "q": np.rint(values.imag)}
    return pack_fields(port.fields, parts | ({} if last is None else {"last": last}))


def complex_of(columns: Mapping[str, np.ndarray]) -> np.ndarray:
    return columns["i"] + 1j * columns["q"]


def samples_in(outcome: Outcome, port: Port) -> np.ndarray:
    return complex_of(unpack(port.fields, outcome.records[port.name]["beat"]))


@dataclass(frozen=True)
class Tolerance:
    """Reviews an outcome that was judged bit for bit, and forgives the errors that the limits allow."""

    port: Port
    #: Each frame's exact output, on the design's scale.
    ideal: Mapping[Frame, np.ndarray]
    limits: ErrorLimits

    def pairs(self, outcome: Outcome) -> tuple[np.ndarray, np.ndarray]:
        """The values that came, and the ideal ones for them."""
        actual, ideal = samples_in(outcome, self.port), np.concatenate([self.ideal[f] for f in outcome.scenario.frames])
        return actual[: len(ideal)], ideal[: len(actual)]

    def _worst(self, outcome: Outcome, actual: np.ndarray, ideal: np.ndarray) -> Mismatch:
        """The first value that is nearly as wrong as any."""
        errors = np.abs(actual - ideal)
        place = index = int(
            np.argmax(errors >= min(errors.max(), max(errors.max() / 2, self.limits.lsb or DEFAULT_LSB)))
        )
        for frame in outcome.scenario.frames:
            if index < len(self.ideal[frame]):
                break
            index -= len(self.ideal[frame])
        wanted, got = ({"i": round(z[place].real), "q": round(z[place].imag)} for z in (ideal, actual))
        where = {"stage": self.port.name, "scenario": outcome.scenario.name, "frame": frame.label}
        cycle = int(outcome.records[self.port.name]["cycle"][place])
        return Mismatch(kind="value", index=index, cycle=cycle, expected=wanted, actual=got, **where)  # type: ignore[arg-type]

    def __call__(self, outcome: Outcome) -> Outcome:
        actual, ideal = self.pairs(outcome)
        records = np.array(outcome.records[self.port.name])
        last = unpack(self.port.fields, records["beat"])["last"][: len(ideal)]
        records["beat"][: len(ideal)] = iq_beats(self.port, ideal, last)
        # With the values put right, what is left is any beat that is missing, extra or wrongly marked.
        others = [
            m for m in outcome.mismatches if m.stage != self.port.name or m.kind not in ("value", "missing", "extra")
        ]
        shape = judged(outcome.scenario, [self.port], {self.port.name: records}, outcome.cycles, []).mismatches
        wrong = (
            []
            if not len(actual) or self.limits.allow(Accuracy.of(actual, ideal))
            else [self._worst(outcome, actual, ideal)]
        )
        breaches = [mismatch for mismatch in others if mismatch.transfers is None]
        return replace(outcome, mismatches=[*breaches, *wrong, *shape, *(m for m in others if m.transfers)])
