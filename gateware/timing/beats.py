"""What travels between the timing blocks. `golden.timing.marks.BEAT` says what each mark means."""

from amaranth import signed
from amaranth.lib import data

from ...golden.core.timing_registers import TIMING_REGISTERS
from ...golden.lut.design import OUTPUT_BITS
from ...golden.timing.stamps import COUNTER_BITS
from ..layouts import MARKED_SAMPLE, SAMPLE

_WIDTHS = {field.name: field.width for register in TIMING_REGISTERS.values() for field in register.fields}
_TUNING = {"step": signed(_WIDTHS["step"]), "shifted": 1}
#: One entry of a burst's list. First `slip` samples are dropped, or zeros sent, or neither. Then `length` pass.
SEGMENT = data.StructLayout(
    {"length": _WIDTHS["length"], "slip": _WIDTHS["slip"], "drop": 1, "pad": 1, **_TUNING, "last": 1}
)
TUNED_SAMPLE = data.StructLayout({**MARKED_SAMPLE.members, **_TUNING})
#: When a burst is due. Without `timed` it leaves as soon as it can. `more` says that another will follow it.
START = data.StructLayout({"time": COUNTER_BITS, "advance": _WIDTHS["advance"], "timed": 1, "more": 1})
#: What a converter is told beside each sample, as TUSER. `mark` and `digit` are those of `golden.timing.stamps`.
USER = data.StructLayout({"idle": 1, "amplifier": 1, "mark": 1, "digit": 1})
#: A sample in its place. It has a bit more, since it may be the sum of two bursts.
LAID_SAMPLE = data.StructLayout(
    {"i": signed(OUTPUT_BITS + 1), "q": signed(OUTPUT_BITS + 1), "last": 1, **USER.members, **_TUNING}
)
SENT_SAMPLE = data.StructLayout({**SAMPLE.members, **USER.members})
