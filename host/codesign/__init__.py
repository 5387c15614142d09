"""Any block, ours or the user's, on a board, with the rest of the chain in Python."""

from ..devices.shell_build import ShellBuild
from .costs import StageCost, profile_on_device
from .device_block import DeviceBlock
from .shells import shell_for
from .verification import verify_on_device

__all__ = ["DeviceBlock", "ShellBuild", "StageCost", "profile_on_device", "shell_for", "verify_on_device"]
