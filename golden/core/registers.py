"""The core's register map. The gateware, the driver, the C header and the manual's table all come from it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from ..lut import ALLOCATIONS
from ..uplink.nprach_resource import MAX_NPRACH_RESOURCES

ADDRESS_BITS = 12
#: "NGT" in ASCII.
MAGIC = 0x4E4754
#: Raise it with any change to the map, or to the samples that a design sends: older bitstreams are then refused.
REVISION = 1
#: A write-only window. The block's first byte is at the lowest address, in bits 7:0 of its word.
PAYLOAD_OFFSET = 0x200
PAYLOAD_BYTES = 512
#: In a Zynq's block design: the names under which the driver finds the cells, and their clock.
CORE_CELL, DMA_CELL, CONVERTER_CELL = "narrowgate", "dma", "rfdc"
FABRIC_HZ = 100_000_000
#: The settings that give that clock in megahertz, on a Zynq-7000 and on an UltraScale+. A block may have a slower one.
FABRIC_CLOCK_SETTINGS = ("PCW_FPGA0_PERIPHERAL_FREQMHZ", "PSU__CRL_APB__PL0_REF_CTRL__FREQMHZ")

Access = Literal["r", "rw", "s", "w"]


@dataclass(frozen=True)
class Field:
    """`width` bits of a register, from bit `shift` upwards."""

    name: str
    shift: int
    width: int
    meaning: str

    @property
    def mask(self) -> int:
        return (1 << self.width) - 1 << self.shift


@dataclass(frozen=True)
class Register:
    """A 32-bit word. Bits outside its fields read as zero.

    "r" is read-only. "rw" is a setting, zero after reset, and "s" one that reads as zero. In "w", a one is a
    command, and reading gives zero.
    """

    name: str
    offset: int
    access: Access
    fields: tuple[Field, ...]

    def pack(self, **values: int) -> int:
        """The word with these fields, and zeros in the others."""
        fields, word = {field.name: field for field in self.fields}, 0
        for name, value in values.items():
            if name not in fields:
                raise ValueError(f"{self.name} has the fields {', '.join(fields)}, and no {name}")
            if not 0 <= value < 1 << fields[name].width:
                raise ValueError(f"{self.name}.{name} must be 0 to {(1 << fields[name].width) - 1}, not {value}")
            word |= int(value) << fields[name].shift
        return word

    def unpack(self, word: int) -> dict[str, int]:
        """Each field of `word`, by name."""
        return {field.name: (word & field.mask) >> field.shift for field in self.fields}


def make_register(name: str, offset: int, access: Access, *fields: tuple[str, int, int, str]) -> Register:
    """Each of `fields` is a name, a shift, a width and a meaning."""
    return Register(name, offset, access, tuple(Field(*field) for field in fields))


_RESOURCE_FIELDS = (
    ("format", 0, 2, "0 for no resource, or else its preamble format + 1"),
    ("period", 4, 3, "Position of its period among the format's eight"),
    ("start", 8, 3, "It starts 8 · 2^n ms into the period"),
    ("repetitions", 12, 3, "It has 2^n repetitions"),
)

#: By name, in the order of their offsets.
REGISTERS: Mapping[str, Register] = {
    register.name: register
    for register in (
        make_register(
            "ID",
            0x00,
            "r",
            ("revision", 0, 8, f"Of the register map and the waveforms: {REVISION}"),
            ("magic", 8, 24, f"0x{MAGIC:06X}"),
        ),
        make_register("BUILD", 0x04, "r", ("hash", 0, 32, "Of the revision, this map and the design, with its filter")),
        make_register(
            "DESIGN",
            0x08,
            "r",
            ("allocations", 0, 9, f"One bit for each of {', '.join(ALLOCATIONS)}"),
            ("exact_prefix", 9, 1, "The long prefix is stored"),
            ("dac", 10, 1, "The port m_dac exists"),
            ("group_size", 12, 4, "Inputs per look-up"),
            ("word_length", 16, 5, "Bits of a table entry"),
            ("code", 21, 2, "0 turbo; 1 polar and 2 polar-24a, which are not NB-IoT"),
            ("taps", 24, 8, "Length of the filter"),
        ),
        make_register(
            "CONTROL",
            0x0C,
            "w",
            ("start", 0, 1, "Send one burst"),
            ("abort", 1, 1, "End the burst; an open packet is closed by a zero sample with TLAST"),
            ("flush", 2, 1, "End it at once and withdraw TVALID; reset the stream's sink afterwards"),
            ("acknowledge", 3, 1, "Clear STATUS.done, and with it the interrupt"),
        ),
        make_register(
            "STATUS",
            0x10,
            "r",
            ("busy", 0, 1, "From start until the final sample has been taken"),
            ("done", 1, 1, "A burst has ended: sent, refused or aborted"),
            ("aborted", 2, 1, "It ended by abort or flush"),
            ("ignored", 3, 1, "A start, a setting or payload was written while busy, and had no effect"),
            ("fault", 4, 2, "0 none, 1 grant not allowed, 2 wrong LENGTH, 3 NPRACH leaves no room"),
        ),
        make_register("SAMPLES", 0x14, "r", ("count", 0, 32, "Samples taken from the core since start")),
        make_register(
            "CHECKSUM", 0x18, "r", ("crc", 0, 32, "Their CRC-32 as zlib computes it, over little-endian TDATA")
        ),
        make_register(
            "UNDERFLOWS", 0x1C, "r", ("count", 0, 16, "Times that the converter ran dry since start; it saturates")
        ),
        make_register(
            "INTERRUPT", 0x20, "rw", ("enable", 0, 1, "`irq` follows STATUS.done; may be written while busy")
        ),
        make_register(
            "OUTPUT",
            0x24,
            "rw",
            ("packet", 0, 24, "On m_axis, TLAST also after every so many samples; 0 for none"),
            ("dac", 31, 1, "Send to m_dac in place of m_axis"),
        ),
        make_register(
            "LENGTH", 0x28, "rw", ("bytes", 0, 9, "Of the payload: TBS / 8, or 1 in format 2 (ACK in bit 0)")
        ),
        make_register(
            "ALLOCATION",
            0x40,
            "rw",
            ("channel", 0, 2, "0 NPUSCH format 1, 1 format 2, 2 NPRACH"),
            ("narrow", 2, 1, "3.75 kHz spacing"),
            ("tones", 4, 2, "0 to 3 for 1, 3, 6 or 12 tones"),
            ("subcarrier", 8, 6, "The lowest; for NPRACH, that of the hopping band, in steps of 3.75 kHz"),
            ("preamble_format", 16, 2, "NPRACH format"),
            ("n_init", 24, 6, "NPRACH: the first subcarrier within the hopping band"),
        ),
        make_register(
            "BLOCK",
            0x44,
            "rw",
            ("tbs_index", 0, 5, "I_TBS, which with the tones also sets the modulation"),
            ("resource_units", 8, 3, "I_RU"),
            ("repetitions", 12, 3, "I_Rep: 2^n repetitions, also of a preamble"),
            ("rv2", 16, 1, "Start with redundancy version 2"),
            ("scheduling_request", 17, 1, "Format 2 carries a positive request"),
        ),
        make_register(
            "CELL",
            0x48,
            "rw",
            ("cell_id", 0, 9, "0 to 503"),
            ("group_hopping", 12, 1, "DMRS group hopping"),
            ("delta_ss", 16, 5, "Its group assignment, 0 to 29"),
            ("cyclic_shift", 22, 2, "Of the DMRS on 3 or 6 tones"),
            ("base_sequence", 24, 5, "The signalled DMRS sequence"),
            ("has_base_sequence", 29, 1, "Use it, rather than the cell identity's"),
        ),
        make_register(
            "SCRAMBLING",
            0x4C,
            "rw",
            ("rnti", 0, 16, "n_RNTI"),
            ("frame", 16, 10, "Frame number of the start"),
            ("slot", 26, 5, "Slot of the start"),
        ),
        *(make_register(f"NPRACH{n}", 0x50 + 4 * n, "rw", *_RESOURCE_FIELDS) for n in range(MAX_NPRACH_RESOURCES)),
    )
}
#: Together they hold a grant. Their fields have the names that `grant_fields` gives.
GRANT_REGISTERS = tuple(REGISTERS[name] for name in ("ALLOCATION", "BLOCK", "CELL", "SCRAMBLING"))
RESOURCE_REGISTERS = tuple(REGISTERS[f"NPRACH{n}"] for n in range(MAX_NPRACH_RESOURCES))
