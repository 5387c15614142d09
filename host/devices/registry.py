"""Devices by name."""

from importlib import import_module
from typing import Any

from ...golden.checks import describe
from .device import Device

#: The part of a name before its colon: the module whose ``open_device(rest, **options)`` opens it, and its usage.
DEVICES = {
    "pynq": (".pynq", "pynq:FILE.bit[@HOST]"),
    "uart": (".uart", "uart:PORT"),
    "pluto": (".pluto", "pluto:ADDRESS"),
    "sim": (".simulated", "sim:pluto, sim:pynq, sim:uart"),
}


def device_usage() -> str:
    return describe([form for _, usage in DEVICES.values() for form in usage.split(", ")])


def open_device(name: str, **options: Any) -> Device:
    """Open a device such as ``"uart:/dev/ttyUSB1"``. `options` are those of its class."""
    kind, _, rest = name.partition(":")
    if kind not in DEVICES:
        raise ValueError(f"device must be {device_usage()}, not {name!r:.60}")
    return import_module(DEVICES[kind][0], __package__).open_device(rest, **options)
