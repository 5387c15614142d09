"""A drawing of a block: its streams, the parts between them, and any shift registers with their taps."""

from collections.abc import Sequence
from typing import NamedTuple

from ...golden.coding import CRC24A
from ...golden.coding.gold import X1_TAPS, X2_TAPS
from .assignment import LabSetup
from .rendering import render

#: One way to build each block, from its input to its output. A lab that is not here is drawn as one part.
_PARTS = {
    "crc": (
        "Divide the block|by g(D) as it passes",
        "Count out|24 parity bits",
        "Choose the block's|bit, or the parity",
    ),
    "block_code": ("Hold the bit", "Count 16 beats"),
    "scrambler": ("Load x1 and x2", "Run 1600 steps", "XOR each bit|with x1 ⊕ x2"),
    "constellation": ("Gather a|symbol's bits", "Look up|its point"),
    "interleaver": ("Write a unit|along the rows", "Memory", "Read it down|the columns"),
    "turbo": ("Store the block,|and count K", "Read bit i,|and bit Π(i)", "Two encoders", "Twelve|tail bits"),
    "rate_match": ("Store the|three streams", "Walk the|circular buffer", "Skip the|dummy bits", "Count E bits"),
    "dmrs": ("Gold sequence", "Sequence|number u", "Look up φ(n),|or w(n)", "Add the|cyclic shift"),
    "nprach": ("Count the|symbol groups", "Gold sequence", "Hop to the|next subcarrier"),
    "scheduler": ("Count slots|and frames", "Gaps, and|NPRACH occasions", "Count the|repetitions"),
    "mapper": ("Store data|for replays", "Choose data,|DMRS or silence", "Add the tone|and its phase"),
    "modulator": ("Hold a|symbol's points", "Look up|the tables", "Add the tones", "Overlap the|symbols' edges"),
    "transmitter": ("Channel|coding", "Scrambler and|constellation", "Scheduler, DMRS|and mapper", "Modulator"),
    "demapper": ("Choose I or Q", "Compare it with|the threshold", "Add, and|saturate"),
    "rate_recover": (
        "Empty the|soft buffer",
        "Walk the|circular buffer",
        "Add, and|saturate",
        "Round, and|send triples",
    ),
    "turbo_decoder": ("Store the|soft bits", "Forward|metrics", "Backward metrics,|extrinsic values", "Check the CRC"),
    "polar_encoder": ("Place the bits|among the frozen", "XOR stages,|in memory", "Read out|E bits"),
    "polar_decoder": ("Store the LLRs", "Pass messages|left and right", "Decide, and|check the CRC"),
}


class ShiftRegister(NamedTuple):
    caption: str
    #: From where bits enter to where they leave.
    cells: Sequence[str]
    #: The places of the cells that the feedback is XORed into, if `feeds_in`; or else of those that make it.
    taps: Sequence[int]
    feeds_in: bool = False


def _gold(name: str, taps: Sequence[int]) -> ShiftRegister:
    caption = f"{name}: the XOR of the marked cells enters at the left. Cell k holds {name}(n + k)."
    return ShiftRegister(caption, [str(k) for k in range(30, -1, -1)], [30 - k for k in taps])


_REGISTERS = {
    "crc": [
        ShiftRegister(
            "The register: the input bit XOR cell 23 is XORed into each marked cell, as the bits move right.",
            [str(k) for k in range(24)],
            [k for k in range(24) if CRC24A >> k & 1],
            feeds_in=True,
        )
    ],
    "scrambler": [_gold("x1", X1_TAPS), _gold("x2", X2_TAPS)],
    "turbo": [
        ShiftRegister(
            "Each encoder: a = x ⊕ s2 ⊕ s3 enters at the left, and z = a ⊕ s1 ⊕ s3.", ("s1", "s2", "s3"), (1, 2)
        )
    ],
}


def structure_drawing(assignment: LabSetup) -> str:
    """As SVG, which needs no font or script from elsewhere."""
    name = None if assignment.own else assignment.name
    return render(
        "templates/structure.svg.j2",
        name=assignment.name,
        inputs=[port for port in assignment.streams if port.is_input],
        outputs=[port for port in assignment.streams if not port.is_input],
        parts=[part.split("|") for part in _PARTS.get(str(name), ("Your design",))],
        registers=_REGISTERS.get(str(name), ()),
    )
