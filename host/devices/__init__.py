"""Driving the IP core, on a board or in simulation. Nothing here needs an HDL tool until a simulation is opened."""

from .device import Device, DeviceError, DeviceTimeout, WrongBitstream
from .registry import open_device
from .session import BurstSession
from .status import Status
from .transmitter import Transmitter
from .verification import verify_device

__all__ = [
    "BurstSession",
    "Device",
    "DeviceError",
    "DeviceTimeout",
    "Status",
    "Transmitter",
    "WrongBitstream",
    "open_device",
    "verify_device",
]
