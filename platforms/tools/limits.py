"""Bounds on the time, memory and output of tools that run other people's code. They stop accidents, not attacks."""

import os
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path

_MB = 1 << 20


@dataclass(frozen=True, kw_only=True)
class ToolLimits:
    """For one run of a tool, with all that it starts."""

    #: Time spent computing or asleep. Waiting for a core is free, so a busy machine changes no verdict.
    seconds: float
    memory_mb: int
    #: Everything in the tool's folder, which includes what it prints.
    output_mb: int

    def wrap(self, command: Sequence[str | Path]) -> list[str | Path]:
        """`command` under the kernel's own limits, at twice ours: they hold between polls, and if we are killed."""
        ceilings = {"c": 0, "t": int(2 * self.seconds) + 2, "d": 2048 * self.memory_mb, "f": 4096 * self.output_mb}
        script = "".join(f"ulimit -{flag} {value} 2>/dev/null; " for flag, value in ceilings.items())
        return ["sh", "-c", script + 'exec "$@"', "sh", *command]


current_limits: ContextVar[ToolLimits | None] = ContextVar("limits", default=None)


@contextmanager
def contained(limits: ToolLimits) -> Iterator[None]:
    """While this lasts, `limits` apply to each tool that this thread runs."""
    token = current_limits.set(limits)
    try:
        yield
    finally:
        current_limits.reset(token)


def _folder_bytes(folder: Path) -> int:
    total = 0
    for parent, _, names in os.walk(folder):
        for name in names:
            with suppress(OSError):
                total += os.lstat(os.path.join(parent, name)).st_size
    return total


class Watchdog:
    """Measures a process and its descendants against limits."""

    def __init__(self, pid: int, folder: Path, limits: ToolLimits) -> None:
        self._pid, self._folder, self._limits = pid, folder, limits
        self._computing = self._asleep = 0.0
        self._looked = time.monotonic()

    def exceeded(self) -> str | None:
        """The limit that has been passed, as a phrase."""
        import psutil

        computing, memory, is_awake = 0.0, 0, False
        with suppress(psutil.Error):
            root = psutil.Process(self._pid)
            for process in (root, *root.children(recursive=True)):
                with suppress(psutil.Error), process.oneshot():
                    computing += sum(process.cpu_times()[:4])
                    memory += process.memory_info().rss
                    is_awake |= process.status() in (psutil.STATUS_RUNNING, psutil.STATUS_DISK_SLEEP)
        now = time.monotonic()
        if not is_awake and computing <= self._computing:
            self._asleep += now - self._looked
        self._computing, self._looked = max(computing, self._computing), now

        if _folder_bytes(self._folder) > self._limits.output_mb * _MB:
            return f"printed or wrote more than {self._limits.output_mb} MB"
        if memory > self._limits.memory_mb * _MB:
            return f"used more than {self._limits.memory_mb} MB of memory"
        if self._computing + self._asleep > self._limits.seconds:
            return f"ran for more than {self._limits.seconds:g} s"
        return None
