"""The registers that a core has only if it was built with `timed`, and the words that a burst's plan puts in them.

They lie at offsets that any other core reads as zero, and they reset to what that core does.
"""

from collections.abc import Mapping, Sequence

from ..timing import BurstPlan
from ..timing.segmenter import SegmentEntry
from ..timing.stamps import COUNTER_BITS
from ..uplink import Grant, Preamble
from ..uplink.puncturing import SEGMENT_GAPS, SEGMENT_MS, SOUNDING_SUBFRAMES
from .registers import Register, make_register

#: The entries in one burst's list.
MAX_SEGMENTS = 512

#: By name, in the order of their offsets.
TIMING_REGISTERS: Mapping[str, Register] = {
    register.name: register
    for register in (
        make_register(
            "TIMING",
            0x80,
            "r",
            ("present", 0, 1, "The core has the registers from here to SEGMENT"),
            ("waiting", 1, 1, "A burst has been started, and its settings and payload are still needed"),
            ("late", 2, 1, "A burst's time was past, and nothing of it was sent"),
        ),
        make_register("NOW", 0x84, "r", ("count", 0, COUNTER_BITS, "Of the next sample; an abort restarts it")),
        make_register(
            "MODE",
            0x88,
            "rw",
            ("run", 0, 1, "With OUTPUT.dac, fill m_dac with idle beats between bursts, so that NOW keeps time"),
            ("stamp", 1, 1, "Spell NOW out in TUSER"),
            ("queue", 2, 1, "Take the next burst unless TIMING.waiting, and keep counts and faults until acknowledged"),
        ),
        make_register("START", 0x8C, "s", ("time", 0, COUNTER_BITS, "When the nominal first sample is due, by NOW")),
        make_register(
            "LAUNCH",
            0x90,
            "s",
            ("advance", 0, 21, "The timing advance, in samples before START"),
            ("timed", 24, 1, "Wait for that time, rather than leave as soon as can be"),
            ("more", 25, 1, "Without MODE.run, hold the filter's tail until the next burst is ready"),
        ),
        make_register(
            "PUNCTURE",
            0x94,
            "s",
            ("sounding", 0, 10, "Bit n: subframe n has a sounding symbol"),
            ("segment", 12, 3, "A segment lasts 2^(n + 1) ms"),
            ("gap", 16, 2, "Segments open with 0 no gap, 1 a symbol, 2 a slot, 3 two slots"),
        ),
        make_register(
            "SHIFT",
            0x98,
            "s",
            ("step", 0, 22, "Of the next entry: its frequency, signed, in units of 1.92 MHz / 2^25"),
            ("shifted", 24, 1, "Apply it"),
        ),
        make_register(
            "SEGMENT",
            0x9C,
            "w",
            ("length", 0, 20, "Samples after the slip; the final entry lasts until the burst ends"),
            ("slip", 20, 9, "Samples to drop, or zeros to send, first"),
            ("drop", 29, 1, "Drop them"),
            ("pad", 30, 1, "Send them"),
            ("add", 31, 1, f"Add this and SHIFT to the next burst's list, of at most {MAX_SEGMENTS} entries"),
        ),
    )
}


def puncturing_fields(signal: Grant | Preamble) -> dict[str, int]:
    """The fields of PUNCTURE."""
    if isinstance(signal, Preamble):
        return dict.fromkeys(("sounding", "segment", "gap"), 0)
    return {
        "sounding": 0 if signal.sounding is None else sum(1 << n for n in SOUNDING_SUBFRAMES[signal.sounding]),
        "segment": SEGMENT_MS.index(signal.segment_ms or SEGMENT_MS[0]),
        "gap": SEGMENT_GAPS.index(signal.segment_gap),
    }


def start_fields(plan: BurstPlan, *, origin: int = 0, timed: bool = True, more: bool = False) -> dict[str, int]:
    """The fields of START and LAUNCH, for a counter that reads 0 at the plan's time `origin`."""
    time = (plan.start - origin) % (1 << COUNTER_BITS)
    return {"time": time, "advance": plan.advance, "timed": int(timed), "more": int(more)}


def segment_fields(entries: Sequence[SegmentEntry]) -> list[dict[str, int]]:
    """For each entry of the list, the fields of SHIFT and SEGMENT. `step` is signed."""
    if len(entries) > MAX_SEGMENTS:
        raise ValueError(
            f"the core holds {MAX_SEGMENTS} segments of a burst, and this one has {len(entries):,}; make them longer"
        )
    return [
        {"step": int(entry.step or 0), "shifted": int(entry.step is not None), "length": entry.length}
        | {"slip": abs(entry.slip), "drop": int(entry.slip > 0), "pad": int(entry.slip < 0)}
        for entry in entries
    ]


def timing_words(names: tuple[str, ...], fields: Mapping[str, int]) -> list[int]:
    """The words of these registers, each with its own of `fields`. A negative value is in two's complement."""
    registers = [TIMING_REGISTERS[name] for name in names]
    return [r.pack(**{f.name: fields[f.name] % (1 << f.width) for f in r.fields}) for r in registers]
