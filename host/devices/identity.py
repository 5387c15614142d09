"""Refusing a wrong or stale bitstream, by reads alone."""

from ...golden import LutDesign
from ...golden.core import REGISTERS, build_hash
from ...golden.core.identity import recognise_design
from ...golden.core.registers import MAGIC, REVISION
from ...golden.shell.registers import SHELL_MAGIC
from .device import Device, WrongBitstream


def identify(device: Device, design: LutDesign | None) -> LutDesign:
    """The design that `device` holds, which must be `design` if that is given."""
    word = device.read(REGISTERS["ID"].offset)
    identity = REGISTERS["ID"].unpack(word)
    if identity["magic"] == SHELL_MAGIC:
        raise WrongBitstream(
            f"{device.name} holds one block in a shell, and not the transmitter's core; "
            "build the bitstream without --block, or name that block to `narrowgate verify`"
        )
    if identity["magic"] != MAGIC:
        raise WrongBitstream(f"{device.name} holds no narrowgate core (ID reads 0x{word:08X}); load its bitstream")
    if identity["revision"] != REVISION:
        remedy = "upgrade narrowgate" if identity["revision"] > REVISION else "build the bitstream again"
        raise WrongBitstream(f"{device.name} holds core revision {identity['revision']}, not {REVISION}; {remedy}")
    build = device.read(REGISTERS["BUILD"].offset)
    if design is not None and build == build_hash(design):
        return design
    found = recognise_design(device.read(REGISTERS["DESIGN"].offset), build)
    if found is None:
        raise WrongBitstream(
            f"{device.name} holds build {build:08x}, which is stale or has a filter of its own; "
            "build the bitstream again, or give the design that it was built from"
        )
    if design is not None:
        raise WrongBitstream(
            f"{device.name} holds build {build:08x} ({found}), and not {build_hash(design):08x} ({design})"
        )
    return found
