"""Running compilers, simulators and synthesis tools so that none outlives us."""

import os
import signal
import subprocess
import tempfile
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import IO

from .limits import Watchdog, current_limits

_POLL_S = 0.25
#: Of a longer output, this much is kept from each end: compilers fail at the start, and simulations at the end.
_KEPT_BYTES = 1 << 18
_stopping = threading.Event()


class ToolError(OSError):
    """An outside tool is missing, or failed. `log` is what it printed."""

    def __init__(self, message: str, log: str = "") -> None:
        super().__init__(message)
        self.log = log


class FlowError(ToolError):
    """A synthesis tool is missing, or failed."""


class LimitError(ToolError):
    """A tool was stopped at its time-out, or at one of the limits of :func:`~.limits.contained`."""


@contextmanager
def tools_stopped() -> Iterator[None]:
    """While this lasts, every thread that runs a tool ends it and raises KeyboardInterrupt."""
    _stopping.set()
    try:
        yield
    finally:
        _stopping.clear()


def _both_ends(log: IO[bytes]) -> str:
    size = log.seek(0, os.SEEK_END)
    log.seek(0)
    start = log.read(_KEPT_BYTES)
    log.seek(max(len(start), size - _KEPT_BYTES))
    return (start + b"\n...\n" * (size > 2 * _KEPT_BYTES) + log.read(_KEPT_BYTES)).decode(errors="replace")


def run_tool(
    command: Sequence[str | Path],
    folder: Path,
    *,
    env: Mapping[str, str] | None = None,
    poll: Callable[[], None] = lambda: None,
    timeout_s: float | None = None,
) -> tuple[int, str]:
    """Run a command in `folder`, calling `poll` now and then. Gives its exit status and what it printed."""
    limits, excess, started = current_limits.get(), None, time.monotonic()
    # In the folder, so that it counts against a limit on output.
    with tempfile.NamedTemporaryFile(dir=folder, prefix="tool-", suffix=".log") as log:
        process = subprocess.Popen(
            limits.wrap(command) if limits else command,
            cwd=folder,
            env=os.environ | dict(env or {}),
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=subprocess.STDOUT,
            start_new_session=True,
        )
        watchdog = limits and Watchdog(process.pid, folder, limits)
        try:
            while process.returncode is None and not excess:
                if _stopping.is_set():
                    raise KeyboardInterrupt
                poll()
                with suppress(subprocess.TimeoutExpired):
                    process.wait(_POLL_S)
                excess = watchdog.exceeded() if watchdog else None
                if timeout_s and process.returncode is None and time.monotonic() - started > timeout_s:
                    excess = f"did not finish within {timeout_s:g} s"
        finally:
            # Other people's code may leave children behind even when it ends by itself.
            if process.returncode is None or limits:
                with suppress(ProcessLookupError, PermissionError):
                    os.killpg(process.pid, signal.SIGKILL)
                process.wait()
        output = _both_ends(log)
    if excess:
        raise LimitError(excess, output)
    return process.returncode, output


@cache
def tool_version(*command: str) -> str:
    return subprocess.run(command, capture_output=True, text=True, check=False).stdout.partition("\n")[0]


def failure(what: str, log: str) -> ToolError:
    """An error that quotes the most telling line of a tool's output."""
    lines = [line.strip() for line in log.splitlines() if line.strip()] or ["it printed nothing"]
    return ToolError(f"{what}: {next((line for line in lines if 'error' in line.lower()), lines[-1])}", log)


def check_tool(what: str, command: Sequence[str | Path], folder: Path, env: Mapping[str, str] | None = None) -> str:
    """:func:`run_tool` for a step that must succeed."""
    status, log = run_tool(command, folder, env=env)
    if status:
        raise failure(f"{what} failed", log)
    return log
