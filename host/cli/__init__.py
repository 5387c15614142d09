"""The ``narrowgate`` command. Each subcommand is a module with ``add_arguments`` and ``run``."""

import argparse
import errno
import io
import os
import re
import signal
import sys
from collections.abc import Sequence
from contextlib import redirect_stdout, suppress
from importlib import import_module
from typing import Any, NoReturn, TextIO

from ..extras import missing_package
from ..files import is_standard_output
from .console import print_json, printable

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
    "scan": "list every NB-IoT carrier in a wide recording",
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
        # Which flag fills which field, for the warning about an option that has no effect.
        flags = {flag: action.dest for flag, action in self._option_string_actions.items()}
        parsed._flags = flags | getattr(parsed, "_flags", {})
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
        text += "; standard output or the temporary folder is full" * (
            error.errno == errno.ENOSPC and not error.filename
        )
    else:
        text = str(error)
    return " ".join(text.splitlines())


def _say(line: str) -> None:
    """On standard error, unless the terminal has closed."""
    try:
        print(printable(line), file=sys.stderr, flush=True)
    except OSError:
        _discard(sys.stderr)


def _discard(stream: TextIO) -> None:
    """Python would otherwise try again to write what is left, and print a traceback as it exits."""
    with suppress(OSError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def _report_error(prog: str, error: Exception, *, as_json: bool) -> int:
    message = _one_line(error)
    _say(f"{prog}: error: {message}")
    try:
        if as_json:
            print_json({"error": message})
        sys.stdout.flush()
    except OSError:
        _discard(sys.stdout)
    return BAD_INPUT


def _prepare_process() -> None:
    # Unwind on a kill or a closed terminal as on Ctrl-C, so that temporary files and simulators do not outlive us.
    for name in ("SIGTERM", "SIGHUP"):
        if hasattr(signal, name) and signal.getsignal(getattr(signal, name)) != signal.SIG_IGN:
            signal.signal(getattr(signal, name), signal.default_int_handler)
    # A file's name or a sign such as ≥ that the locale cannot encode must not cost the result.
    if isinstance(sys.stdout, io.TextIOWrapper):
        keeps_bytes = sys.stdout.errors == "surrogateescape" and sys.stdout.encoding.lower() == "utf-8"
        sys.stdout.reconfigure(errors="surrogateescape" if keeps_bytes else "backslashreplace")


def _run(argv: Sequence[str]) -> int:
    parser = build_parser(argv[0] if argv else None)
    args = parser.parse_args(argv)
    if args.version:
        from importlib.metadata import version

        print(f"narrowgate {version('narrowgate')}")
        return 0
    if args.command is None:
        parser.print_help()
        return BAD_INPUT
    from .idle_options import WatchedOptions
    from .outputs import check_outputs

    # An unset shell variable would otherwise name the current folder.
    if empty := [name for name, value in vars(args).items() if value == "" and name not in ("text", "hex")]:
        raise ValueError(f"{empty[0].replace('_', '-')} must not be empty")
    check_outputs(args)
    options = WatchedOptions(args, argv)
    # Where samples go to standard output, words must not.
    with redirect_stdout(sys.stderr if is_standard_output(getattr(args, "output", None) or "") else sys.stdout):
        options.warn_of_idle(_say)
        status = args.run(options.args)
        options.warn_of_unread(_say)
    return int(status)


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command line and return its exit status."""
    if argv is None:
        argv = sys.argv[1:]
        _prepare_process()
    prog, as_json = f"narrowgate {argv[0]}" if argv and argv[0] in COMMANDS else "narrowgate", "--json" in argv
    try:
        status = _run(argv)
        sys.stdout.flush()
    except _UsageError as error:
        return _report_error(error.prog, error, as_json=as_json)
    except BrokenPipeError:
        _discard(sys.stdout)
        return 128 + 13
    except (ValueError, OSError) as error:
        if os.environ.get("NARROWGATE_DEBUG"):
            raise
        return _report_error(prog, error, as_json=as_json)
    except Exception as error:
        if not (lack := missing_package(error)):
            raise
        return _report_error(prog, OSError(lack), as_json=as_json)
    except KeyboardInterrupt:
        _say(f"{prog}: interrupted")
        return 128 + signal.SIGINT
    return status
