"""Compiling a kernel with numba, and keeping it on disk where that can be done. Importing this imports numba."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

from numba import njit
from numba.core.caching import FunctionCache

Function = TypeVar("Function", bound=Callable[..., Any])


class _ForgivingCache(FunctionCache):
    """A cache only saves time. One that is damaged, full or read-only costs a compilation, and nothing more."""

    def load_overload(self, *arguments: Any) -> Any:
        try:
            return super().load_overload(*arguments)
        except Exception:  # a damaged pickle raises errors of every kind
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, *arguments: Any) -> None:
        with suppress(OSError):
            super().save_overload(*arguments)


def kernel(**options: Any) -> Callable[[Function], Function]:
    """As ``njit(cache=True)``, which refuses to work at all where it finds no folder that it can write."""

    def compile_later(function: Function) -> Function:
        compiled: Any = njit(**options)(function)
        with suppress(RuntimeError):
            compiled._cache = _ForgivingCache(function)
        return compiled

    return compile_later
