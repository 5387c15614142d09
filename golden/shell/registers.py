"""The shell's register map. The gateware, the driver and the manual's table all come from it."""

from collections.abc import Mapping
from typing import Literal

from ..core.registers import Field, Register

#: "NGS" in ASCII. It stands where the transmitter's core has its own, so either driver can tell them apart.
SHELL_MAGIC = 0x4E4753
#: Raise it with any change to the map or to the words: older bitstreams are then refused.
SHELL_REVISION = 1
#: Stream number n has the :data:`STREAM_REGISTERS` at ``STREAMS_OFFSET + n * STREAM_BYTES``.
STREAMS_OFFSET, STREAM_BYTES, MAX_PORTS = 0x100, 0x20, 16
#: Static inputs are written here and status outputs are read, each from a word of its own, the lowest word first.
VALUES_OFFSET, VALUE_WORDS = 0x400, 256
#: Reading gives the description. A write to any of its words is taken like a word on `s_axis`.
WINDOW_OFFSET, WINDOW_WORDS = 0x800, 512
#: The most words that a queue holds, and that one transfer carries.
MAX_QUEUE_WORDS = 4096
#: Cycles for which a bench keeps watching after the last beat that it expects.
LINGER = 64
#: The codes of STATUS.breach, which are those of the simulators' bench. Hardware has no unknown values.
UNSTABLE, UNDERRUN, OVERRUN = 1, 3, 4
#: The fields that say where a beat stands in its frame.
STROBES = ("first", "last", "start")


def _map(*rows: tuple[str, Literal["r", "w"], list[tuple[str, int, int, str]]]) -> Mapping[str, Register]:
    """The registers follow each other. All that are written are write-only."""
    return {
        name: Register(name, 4 * number, access, tuple(Field(*field) for field in fields))
        for number, (name, access, fields) in enumerate(rows)
    }


SHELL_REGISTERS = _map(
    ("ID", "r", [("revision", 0, 8, f"Of this map: {SHELL_REVISION}"), ("magic", 8, 24, f"0x{SHELL_MAGIC:06X}")]),
    ("BUILD", "r", [("hash", 0, 32, "Of the revision and the description")]),
    ("SIZES", "r", [("queue", 0, 16, "Words that each queue holds"), ("description", 16, 12, "Its bytes")]),
    (
        "STATUS",
        "r",
        [
            ("busy", 0, 1, "From start until the run's last record is in the queue"),
            ("breach", 4, 3, "The rule whose breach ended the run: 0 none, 1 unstable, 3 underrun, 4 overrun"),
            ("stream", 8, 4, "On which stream"),
            ("waiting", 16, 16, "Words of records in the queue"),
        ],
    ),
    ("CYCLES", "r", [("count", 0, 32, "The block's own, since its reset ended")]),
    ("TARGET", "w", [("stream", 0, 4, "The input that gets the words of `s_axis`")]),
    ("FETCH", "w", [("words", 0, 16, "Send so many words of records on `m_axis`, as one packet")]),
    ("RESET", "w", [("cycles", 0, 32, "Of reset before the run; 0 to carry on from the run before")]),
    ("BUDGET", "w", [("cycles", 0, 32, "The run ends after so many")]),
    ("PATIENCE", "w", [("cycles", 0, 32, "It also ends after so many with no transfer; 0 for never")]),
    (
        "IDLE",
        "w",
        [
            ("share", 0, 17, "Of 65,536: how often an input with a beat to offer waits"),
            ("noisy", 24, 1, "Between beats the strobes carry noise, as the data does"),
        ],
    ),
    (
        "STALL",
        "w",
        [
            ("share", 0, 17, "Of 65,536: how often an output is not ready"),
            ("waits_for_valid", 24, 1, "Raise `ready` only on seeing `valid`"),
        ],
    ),
    (
        "CONTROL",
        "w",
        [
            ("start", 0, 1, "Empty the queues, and begin a run"),
            ("abort", 1, 1, "End any run, empty the queues, and put the block's registers as they were at power-up"),
        ],
    ),
)
STREAM_REGISTERS = _map(
    ("BEATS", "w", [("count", 0, 32, "To offer or to wait for in the run")]),
    ("PACE", "w", [("cycles", 0, 32, "From beat to beat, as a converter has them; 0 for no pace")]),
    ("DELAY", "w", [("cycles", 0, 32, "Before an input's first beat")]),
    ("SEED", "w", [("state", 0, 32, "Of the xorshift generator behind its pauses and its noise; not 0")]),
    ("ROOM", "r", [("words", 0, 16, "That an input's queue can take")]),
)


def stream_offset(number: int, name: str) -> int:
    """The byte offset of one of a stream's registers."""
    return STREAMS_OFFSET + number * STREAM_BYTES + STREAM_REGISTERS[name].offset
