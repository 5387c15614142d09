"""Refusing a wrong or stale shell, by reads alone."""

import numpy as np

from ...golden.core.registers import MAGIC
from ...golden.shell.description import ShellDescription
from ...golden.shell.registers import SHELL_MAGIC, SHELL_REGISTERS, SHELL_REVISION, WINDOW_OFFSET, WINDOW_WORDS
from .device import Device, WrongBitstream


def _read(device: Device, *names: str) -> list[dict[str, int]]:
    words = device.read_each([SHELL_REGISTERS[name].offset for name in names])
    return [SHELL_REGISTERS[name].unpack(word) for name, word in zip(names, words, strict=True)]


def holds_shell(device: Device) -> bool:
    return _read(device, "ID")[0]["magic"] == SHELL_MAGIC


def check_same_shell(place: str, found: ShellDescription, expected: ShellDescription) -> None:
    """Raise WrongBitstream, and say how they differ, unless `place` holds what is expected."""
    if found == expected:
        return
    if found.block != expected.block or bool(found.top) != bool(expected.top):
        held, wanted = (str(each) if each.top else f"our own {each.block}" for each in (found, expected))
        what = f"{held}, and not {wanted}"
    elif changed := [name for name, value in expected.parameters.items() if found.parameters.get(name) != value]:
        what = f"{found} with {changed[0]} = {found.parameters.get(changed[0])}, not {expected.parameters[changed[0]]}"
    else:
        what = f"{found} from other sources, parameters or map" if found.top else f"a stale {found}"
    raise WrongBitstream(
        f"{place} holds {what} (build {found.build:08x}, not {expected.build:08x}); "
        f"build it with `narrowgate build BOARD --block {expected.block}{' FILE...' * bool(expected.top)}`, and load it"
    )


def identify_shell(device: Device, expected: ShellDescription | None) -> tuple[ShellDescription, int]:
    """What the shell in `device` says of itself, and the words that each of its queues holds."""
    identity, build, sizes = _read(device, "ID", "BUILD", "SIZES")
    if identity["magic"] != SHELL_MAGIC:
        held = "the transmitter's core" if identity["magic"] == MAGIC else "no narrowgate shell"
        raise WrongBitstream(
            f"{device.name} holds {held} (ID reads 0x{SHELL_REGISTERS['ID'].pack(**identity):08X}); "
            f"load a bitstream from `narrowgate build BOARD --block {expected.block if expected else 'BLOCK'}`"
        )
    if identity["revision"] != SHELL_REVISION:
        remedy = "upgrade narrowgate" if identity["revision"] > SHELL_REVISION else "build the bitstream again"
        raise WrongBitstream(
            f"{device.name} holds shell revision {identity['revision']}, not {SHELL_REVISION}; {remedy}"
        )
    if expected is not None and build["hash"] == expected.build:
        return expected, sizes["queue"]
    words = device.read_each(range(WINDOW_OFFSET, WINDOW_OFFSET + min(sizes["description"], 4 * WINDOW_WORDS), 4))
    try:
        found = ShellDescription.decoded(np.array(words, "<u4").tobytes()[: sizes["description"]])
    except ValueError as error:
        raise WrongBitstream(f"{device.name} holds a damaged shell: {error}") from None
    if expected is not None:
        check_same_shell(device.name, found, expected)
    if found.build != build["hash"]:
        raise WrongBitstream(f"{device.name} holds a damaged shell: its description is not that of its build")
    return found, sizes["queue"]


def require_shell(device: Device, description: ShellDescription) -> None:
    """A quick look that the bitstream is still the same."""
    identity, build = _read(device, "ID", "BUILD")
    if (identity["magic"], build["hash"]) != (SHELL_MAGIC, description.build):
        identify_shell(device, description)
