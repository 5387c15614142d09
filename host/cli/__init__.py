"""The ``narrowgate`` command. Each subcommand is a module with ``add_arguments`` and ``run``."""

import argparse
import io
import os
import re
import signal
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import Any, NoReturn

from ..extras import missing_package

#: Only the chosen command's module is imported, which keeps start-up quick.
COMMANDS = {
    "verify": "co-simulate the gateware against the golden models",
    "check": "find out whether your own HDL is right, from its sources or from a dump",
    "tx": "make an NPUSCH waveform",
    "nprach": "make a random access preamble",
    "rx": "find and decode the uplink bursts in a recording",
    "bler": "simulate a link and measure its error rates",
    "satellite": "show a satellite's pass, with its timing advance and Doppler shift",
    "synth": "count the gateware's LUTs, RAM and Fmax on an FPGA family",
    "export": "write Verilog of the IP core or of a block, or test vectors, for other tools",
    "build": "make a board's bitstream, or its Vivado project",
    "lab": "coursework: write a skeleton, check a solution, or mark a class",
    "downlink": "make a cell's downlink",
    "cell-search": "find a cell in a recording, and decode it",
    "terminal": "camp on a cell, do random access, and answer its grants",
    "measure": "check a recording against the transmitter limits",
    "lut": "explore LUT variants, and find the cheapest that meets your limits",
    "word-lengths": "plot the integer decoder's loss against its word length, beside its area",
    "profile": "time each stage of the golden transmitter, beside its cycles in gateware",
    "doctor": "say what is installed, and how to get the rest",
}
BAD_INPUT = 2


class _UsageError(Exception):
    """Leaves the report to `main`: a parser that fails may not have reached ``--json`` yet."""

    def __init__(self, prog: str, message: str) -> None:
        super().__init__(f"{message} (see {prog} --help)")
        self.prog = prog


class _Parser(argparse.ArgumentParser):
    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        # On its own, argparse takes -45k and -4.5e4 for options.
        self._negative_number_matcher = re.compile(r"-\.?\d")

    def error(self, message: str) -> NoReturn:
        raise _UsageError(self.prog, message)

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> tuple[Any, list[str]]:
        """Refuses what is left over here, where the command's own options are known."""
        parsed, unknown = super().parse_known_args(args, namespace)
        # argparse ends a list of files at the first option, but people write them on either side.
        if isinstance(getattr(parsed, "files", None), list) and not any(word.startswith("-") for word in unknown):
            parsed.files, unknown = [*parsed.files, *unknown], []
        if unknown:
            from difflib import get_close_matches

            nearest = get_close_matches(unknown[0].partition("=")[0], self._option_string_actions, 1, 0.75)
            self.error(
                f"unrecognized arguments: {' '.join(unknown)}" + "".join(f"; did you mean {n}?" for n in nearest)
            )
        return parsed, unknown


def build_parser(command: str | None = None) -> argparse.ArgumentParser:
    """The parser, with the arguments of `command` filled in."""
    parser = _Parser(
        prog="narrowgate",
        description="FPGA co-design and HDL verification for the NB-IoT uplink.",
        epilog="Exit status: 0 success, 1 a failed check, 2 bad input.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="store_true", help="print the version and exit")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")
    for name, summary in COMMANDS.items():
        subparser = commands.add_parser(name, help=summary, allow_abbrev=False)
        if name == command:
            module = import_module(f".{name.replace('-', '_')}", __name__)
            subparser.description = module.__doc__
            subparser.add_argument("--json", action="store_true", help="print the result as one JSON object")
            module.add_arguments(subparser)
            subparser.set_defaults(run=module.run)
    return parser


def _one_line(error: Exception) -> str:
    if isinstance(error, OSError) and error.strerror:
        text = f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    else:
        text = str(error)
    return " ".join(text.splitlines())


def _report_error(prog: str, error: Exception, *, as_json: bool) -> int:
    message = _one_line(error)
    print(f"{prog}: error: {message}", file=sys.stderr)
    if as_json:
        from .console import print_json

        print_json({"error": message})
    return BAD_INPUT


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command line and return its exit status."""
    if argv is None:
        argv = sys.argv[1:]
        # Unwind on a kill as on Ctrl-C, so that temporary files and simulators do not outlive us.
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        # A file's name or a sign such as ≥ that the locale cannot encode must not cost the result.
        if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.errors == "strict":
            sys.stdout.reconfigure(errors="backslashreplace")
    parser = build_parser(argv[0] if argv else None)
    try:
        args = parser.parse_args(argv)
    except _UsageError as error:
        return _report_error(error.prog, error, as_json="--json" in argv)
    if args.version:
        from importlib.metadata import version

        print(f"narrowgate {version('narrowgate')}")
        return 0
    if args.command is None:
        parser.print_help()
        return BAD_INPUT
    try:
        # An unset shell variable would otherwise name the current folder.
        if empty := [name for name, value in vars(args).items() if value == "" and name not in ("text", "hex")]:
            raise ValueError(f"{empty[0].replace('_', '-')} must not be empty")
        return args.run(args)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 128 + 13
    except (ValueError, OSError) as error:
        if os.environ.get("NARROWGATE_DEBUG"):
            raise
        return _report_error(f"narrowgate {args.command}", error, as_json=args.json)
    except Exception as error:
        if not (lack := missing_package(error)):
            raise
        return _report_error(f"narrowgate {args.command}", OSError(lack), as_json=args.json)
    except KeyboardInterrupt:
        print(f"narrowgate {args.command}: interrupted", file=sys.stderr)
        return 128 + signal.SIGINT
