"""SoapySDR's C interface. Its own Python module is not on PyPI, and suits only the system's interpreter."""

import ctypes
import ctypes.util
import sys
from ctypes import POINTER, c_bool, c_char_p, c_double, c_int, c_long, c_longlong, c_size_t, c_void_p
from functools import cache
from pathlib import Path
from typing import Any

from .radio import RadioError, Range

TX, RX = 0, 1
END_BURST, HAS_TIME = 1 << 1, 1 << 2
TIMEOUT, CORRUPTION, OVERFLOW, NOT_SUPPORTED, TIME_ERROR, UNDERFLOW = -1, -3, -4, -5, -6, -7
REMEDY = "sudo apt install libsoapysdr0.8 and your radio's soapysdr-module-*, or brew install soapysdr"


class _Range(ctypes.Structure):
    _fields_ = (("minimum", c_double), ("maximum", c_double), ("step", c_double))


_CHANNEL = (c_int, c_size_t)
_LENGTH = POINTER(c_size_t)
#: Result and arguments of each ``SoapySDRDevice_`` function, after the device.
_FUNCTIONS: dict[str, tuple[Any, ...]] = {
    "unmake": (c_int,),
    "getNumChannels": (c_size_t, c_int),
    "listAntennas": (POINTER(c_char_p), *_CHANNEL, _LENGTH),
    "setAntenna": (c_int, *_CHANNEL, c_char_p),
    "hasGainMode": (c_bool, *_CHANNEL),
    "setGainMode": (c_int, *_CHANNEL, c_bool),
    "getGainRange": (_Range, *_CHANNEL),
    "setGain": (c_int, *_CHANNEL, c_double),
    "getGain": (c_double, *_CHANNEL),
    "getFrequencyRange": (POINTER(_Range), *_CHANNEL, _LENGTH),
    "setFrequency": (c_int, *_CHANNEL, c_double, c_void_p),
    "getFrequency": (c_double, *_CHANNEL),
    "getSampleRateRange": (POINTER(_Range), *_CHANNEL, _LENGTH),
    "setSampleRate": (c_int, *_CHANNEL, c_double),
    "setBandwidth": (c_int, *_CHANNEL, c_double),
    "getSampleRate": (c_double, *_CHANNEL),
    "hasHardwareTime": (c_bool, c_char_p),
    "getHardwareTime": (c_longlong, c_char_p),
    "setupStream": (c_void_p, c_int, c_char_p, _LENGTH, c_size_t, c_void_p),
    "getStreamMTU": (c_size_t, c_void_p),
    "activateStream": (c_int, c_void_p, c_int, c_longlong, c_size_t),
    "deactivateStream": (c_int, c_void_p, c_int, c_longlong),
    "closeStream": (c_int, c_void_p),
    "writeStream": (c_int, c_void_p, POINTER(c_void_p), c_size_t, POINTER(c_int), c_longlong, c_long),
    "readStream": (c_int, c_void_p, POINTER(c_void_p), c_size_t, POINTER(c_int), POINTER(c_longlong), c_long),
    "readStreamStatus": (c_int, c_void_p, _LENGTH, POINTER(c_int), POINTER(c_longlong), c_long),
}


def find_library() -> str | None:
    """The loader's name for libSoapySDR, or its path in a conda environment or Homebrew."""
    folders = (Path(sys.prefix, "lib"), Path("/opt/homebrew/lib"))
    others = (str(path) for folder in folders for path in sorted(folder.glob("libSoapySDR.*")))
    return ctypes.util.find_library("SoapySDR") or next(others, None)


@cache
def _library() -> ctypes.CDLL:
    name = find_library()
    if name is None:
        raise RadioError(f"the SoapySDR library is not installed: {REMEDY}")
    library = ctypes.CDLL(name)
    for text in ("SoapySDR_getABIVersion", "SoapySDR_errToStr", "SoapySDRDevice_lastError"):
        getattr(library, text).restype = c_char_p
    version = library.SoapySDR_getABIVersion().decode()
    if not version.startswith("0.8"):  # setupStream's arguments changed in 0.8
        raise RadioError(f"SoapySDR 0.8 is needed, and {version} is installed")
    library.SoapySDRDevice_makeStrArgs.restype = c_void_p
    for function, (result, *arguments) in _FUNCTIONS.items():
        entry = getattr(library, f"SoapySDRDevice_{function}")
        entry.restype, entry.argtypes = result, [c_void_p, *arguments]
    return library


class SoapyDevice:
    """A SoapySDR device, whose drivers' exceptions become :class:`RadioError`."""

    def __init__(self, arguments: str) -> None:
        self._library = _library()
        self._handle = self._library.SoapySDRDevice_makeStrArgs(arguments.encode())
        if not self._handle:
            raise RadioError(
                f"SoapySDR cannot open {arguments} ({self._reason()}); `SoapySDRUtil --find` lists the radios it sees"
            )

    def _reason(self) -> str:
        return self._library.SoapySDRDevice_lastError().decode(errors="replace")

    def call(self, function: str, *arguments: Any) -> Any:
        result = getattr(self._library, f"SoapySDRDevice_{function}")(self._handle, *arguments)
        if self._library.SoapySDRDevice_lastStatus():
            raise RadioError(f"SoapySDR's {function} failed: {self._reason()}")
        return result

    def stream_error(self, function: str, code: int) -> RadioError:
        return RadioError(f"SoapySDR's {function} failed: {self._library.SoapySDR_errToStr(code).decode()}")

    def ranges(self, function: str, direction: int) -> list[Range]:
        count = c_size_t()
        found = self.call(function, direction, 0, count)
        ranges = [(item.minimum, item.maximum, item.step) for item in found[: count.value]] if found else []
        self._library.SoapySDR_free(found)
        return ranges

    def antennas(self, direction: int) -> list[str]:
        count = c_size_t()
        found = self.call("listAntennas", direction, 0, count)
        names = [name.decode(errors="replace") for name in found[: count.value]] if found else []
        self._library.SoapySDRStrings_clear(ctypes.byref(found), count)
        return names
