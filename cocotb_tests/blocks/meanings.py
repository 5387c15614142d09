"""What each field of a beat means, for handouts and map files."""

from ...golden.core import REGISTERS

_MEANINGS = {
    **{
        field.name: field.meaning
        for name in ("ALLOCATION", "BLOCK", "CELL", "SCRAMBLING")
        for field in REGISTERS[name].fields
    },
    "valid": "There is a beat",
    "ready": "A beat can be taken",
    "last": "The final beat of a frame",
    "bit": "One bit",
    "bits": "The bits of all the fields, in turn",
    "ack": "1 for ACK",
    "c_init": "The Gold sequence's seed",
    "data": "One byte",
    **{f"d{n}": f"A bit of stream {n}" for n in range(3)},
    "length": "E, the bits of the codeword",
    "rv2": "Redundancy version 2, and not 0",
    "modulation": "0 BPSK, 1 QPSK, 2 16QAM",
    "resource_units": "0 to 7 for 1 to 6, 8 or 10",
    "format_2": "NPUSCH format 2",
    "qam16": "The burst's data is 16QAM",
    "nprach": "Six resources of 11 bits, from the lowest: format + 1 or 0 (2 bits), period's place in its list (3), "
    "start of 8·2^n ms (3), 2^n repetitions (3)",
    "number": "n_s, the slot's number in its frame",
    "odd_frame": "The frame's number is odd",
    "silent": "Nothing is sent in this slot",
    "new_codeword": "A codeword begins",
    "replay": "The slot repeats earlier data",
    "outer": "Quarter turns",
    "inner": "Quarter turns of 16QAM's smaller part",
    "eighth": "A further eighth of a turn",
    "thirds": "Further thirds of a turn",
    "kind": "Of symbol or silence",
    "tone": "The lowest subcarrier, counted from the centre",
    "detune": "Steps of 1.25 kHz from it",
    "i": "The real part",
    "q": "The imaginary part",
    "shortened": "Which end of x is left out",
    "llr": "Positive for a 0",
    "information": "This bit of u is not frozen",
    "iterations": "Allowed, or used",
    "crc24a": "CRC24A, and not CRC24B",
    "crc_ok": "The CRC holds",
    "threshold": "The magnitude between 16QAM's inner and outer points",
    "soft": "A soft bit, or a sum of them: positive for a 0",
    **{f"soft{n}": f"A soft bit of stream {n}" for n in range(3)},
    "more_copies": "Of each pair of slots after the first: 0, 1 or 3",
    "size_bytes": "K / 8",
    "send": "Send the soft buffer after this codeword",
    "combine": "Add to the soft buffer that was kept",
    "keep": "Keep the soft buffer for a retransmission",
    "fault": "0 none, 1 the grant is not allowed, 2 the input's length is wrong, 3 NPRACH leaves no room",
}


def meaning_of(field: str) -> str:
    return _MEANINGS.get(field, field)
