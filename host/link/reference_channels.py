"""The fixed reference channels of TS 36.104 Annexes A.14 to A.16, and of TS 36.108 Annex A.7."""

from typing import Any

_ONE_TONE = {"tones": 1, "modulation": "bpsk", "tbs": 32, "resource_units": 2}
_DYNAMIC_RANGE = {"tones": 1, "modulation": "qpsk", "tbs": 104, "resource_units": 1}

#: Keyword arguments for `Grant`, to which the repetitions are added.
REFERENCE_CHANNELS: dict[str, dict[str, Any]] = {
    "A7-1": _ONE_TONE | {"spacing": 3.75},
    "A7-2": {"tones": 12, "modulation": "qpsk", "tbs": 136, "resource_units": 1},
    "A14-1": _ONE_TONE,
    "A14-2": _ONE_TONE | {"spacing": 3.75},
    "A15-1": _DYNAMIC_RANGE,
    "A15-2": _DYNAMIC_RANGE | {"spacing": 3.75},
    "A16-1": _ONE_TONE | {"spacing": 3.75},
    "A16-2": _ONE_TONE,
    "A16-3": {"tones": 3, "modulation": "qpsk", "tbs": 40, "resource_units": 1},
    "A16-4": {"tones": 6, "modulation": "qpsk", "tbs": 104, "resource_units": 1},
    "A16-5": {"tones": 12, "modulation": "qpsk", "tbs": 136, "resource_units": 1},
    "A16-7": {"tones": 12, "modulation": "16qam", "tbs": 280, "resource_units": 1},
}
