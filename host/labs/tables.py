"""The standard's tables for a handout, and as files that HDL can load."""

import numpy as np

from ...golden.coding.qpp import QPP_PARAMETERS
from ...golden.lut import DEFAULT_DESIGN
from ...golden.lut.scaling import tables_for
from ...golden.lut.tables import edge_offsets
from ...golden.uplink.dmrs_tables import BASE_PHASES
from ...golden.uplink.grant import TONES

MODULATOR_TABLES = ("phasors.hex", "vectors.hex", "edges.hex")


def qpp_table() -> str:
    cells = [f"{size:>4}: {f1:>3} {f2:>3}" for size, (f1, f2) in QPP_PARAMETERS.items()]
    rows = ("    " + "    ".join(cells[first : first + 6]) for first in range(0, len(cells), 6))
    return "\n".join(["K: f1 f2 (TS 36.212 Table 5.1.3-3)\n", *rows])


def dmrs_table() -> str:
    rows = (
        f"    {tones:>2} tones, u = {u:>2}: {' '.join(f'{phase:>2}' for phase in phases)}"
        for tones, sequences in BASE_PHASES.items()
        for u, phases in enumerate(sequences)
    )
    return "\n".join(["φ(n) (TS 36.211 Tables 10.1.4.1.2-1, 10.1.4.1.2-2 and 5.5.1.2-1)\n", *rows])


def _complex_words(values: np.ndarray) -> str:
    return "".join(f"{int(z.imag) & 0xFFF:03x}{int(z.real) & 0xFFF:03x}\n" for z in values.ravel())


def modulator_tables() -> dict[str, str]:
    """Text for $readmemh, by file name."""
    design, parts = DEFAULT_DESIGN, "Q in bits 23:12 and I in 11:0, signed"
    phasors = np.stack([tables_for(design, tones).phasors for tones in TONES])
    vectors = [tables_for(design, tones).vectors[lowest, 9] for tones, lowest in design.multi_tone_allocations]
    allocations = ", ".join(f"{tones} tones from {lowest}" for tones, lowest in design.multi_tone_allocations)
    return {
        "phasors.hex": f"// [1, 3, 6 or 12 tones][phase 0 to 3071]; {parts}\n{_complex_words(phasors)}",
        "vectors.hex": f"// [{allocations}][input][169 samples]; {parts}\n{_complex_words(np.concatenate(vectors))}",
        "edges.hex": "// [row: t at 3.75 kHz, or 24 + t at 15 kHz][32 samples][2 offsets]\n"
        + "".join(f"{offset:03x}\n" for offset in edge_offsets(design.taps).ravel()),
    }


def _qpp_file() -> str:
    words = "".join(f"{size:03x}{f1:03x}{f2:03x}\n" for size, (f1, f2) in QPP_PARAMETERS.items())
    return f"// [{len(QPP_PARAMETERS)} sizes, the smallest first]; K in bits 35:24, f1 in 23:12 and f2 in 11:0\n{words}"


def _dmrs_files() -> dict[str, str]:
    return {
        f"dmrs_{tones}.hex": f"// [u = 0 to {len(sequences) - 1}][n = 0 to {tones - 1}]; the phase in 4 bits, signed\n"
        + "".join(f"{int(phase) & 0xF:x}\n" for phases in sequences for phase in phases)
        for tones, sequences in BASE_PHASES.items()
    }


def table_files(block: str, language: str) -> dict[str, str]:
    """The tables that a lab needs, by file name. Each has a line of comment, and then a word in hex on each line."""
    files = modulator_tables() if block in ("modulator", "transmitter") else {}
    if language != "python":
        files |= {"qpp.hex": _qpp_file()} if block in ("turbo", "transmitter") else {}
        files |= _dmrs_files() if block in ("dmrs", "transmitter") else {}
    return files
