"""A warning for each option that has no effect. It is not refused, since released command lines must keep working."""

import argparse
from collections.abc import Callable, Iterator, Sequence
from typing import Any

Say = Callable[[str], None]
_DESIGN = ("filter", "word_length", "group_size", "exact_prefix", "allocations")
_DECODING = ("tracker", "decoder", "iterations", "list_size")


def _idle(given: dict[str, Any]) -> Iterator[tuple[Sequence[str], str]]:
    """Options that a command reads although others take their effect away, with the reason."""
    command, engine = given["command"], given.get("engine")
    if given.get("device") and engine:
        yield ("engine", "simulator"), "with --device"
    elif engine:
        yield _DESIGN if engine == "ideal" else (), "on the ideal engine; --engine lut has it"
        yield ("simulator",) if engine != "rtl" else (), "without --engine rtl"
    is_format_2 = str(given.get("format")).strip() == "2" or given.get("ack") is not None
    if command == "bler" and (is_format_2 or given["preamble"] is not None):
        yield _DECODING, "without format 1"
    if command == "bler" and given["sync"] == "known":
        yield ("tracker",), "with --sync known"
    if command == "rx" and is_format_2 and not given["also"]:
        yield (*_DECODING, "harq"), "without format 1"
    if command == "export" and given["vectors"] and given["preamble"] is not None:
        from ..config import GRANT_KEYS

        unused = [*(key for key in GRANT_KEYS if key not in ("cell_id", "code")), "hex", "text", "file", "ack"]
        yield unused, "on a preamble, whose keys go inside --preamble"
    if command == "export" and (given["blocks"] or given["vectors"]) and "core" not in given["blocks"]:
        yield ("no_dac",), "without the core"
    if command == "measure" and given["spectrum_only"]:
        yield ("on_off",), "with --spectrum-only"
    if command == "cell-search" and given["subframe"] is not None:
        yield ("method",), "with --subframe, which takes the place of the search"
    if "delta_ss" in given and not given.get("group_hopping") and not given.get("config") and command != "rx":
        yield ("delta_ss",), "without --group-hopping"


class WatchedOptions:
    """Give the command `args`, which notes what is read of it."""

    def __init__(self, parsed: argparse.Namespace, argv: Sequence[str]) -> None:
        flags: dict[str, str] = vars(parsed).pop("_flags")
        words = (word.partition("=")[0] for word in argv[: argv.index("--") if "--" in argv else None])
        #: The flag by which each field was given.
        self._flags = {flags[word]: word for word in words if word in flags}
        self._given = dict(vars(parsed))
        self._read = read = {"json"}

        class Noting(argparse.Namespace):
            def __getattribute__(self, name: str) -> Any:
                read.add(name)
                return super().__getattribute__(name)

        self.args = Noting(**vars(parsed))

    def _warn(self, say: Say, name: str, reason: str) -> None:
        if flag := self._flags.pop(name, None):
            say(f"warning: {flag} has no effect {reason}")

    def warn_of_idle(self, say: Say) -> None:
        """Before the work, which may be long."""
        for names, reason in _idle(self._given):
            for name in names:
                self._warn(say, name, reason)

    def warn_of_unread(self, say: Say) -> None:
        """After it: an option that the command never looked at cannot have had an effect."""
        for name in [name for name in self._flags if not self._read & {name, "__dict__"}]:
            self._warn(say, name, "with these other options")
