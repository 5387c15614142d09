"""Monitors and a scoreboard for a cocotb bench of the user's own. They only watch: the bench drives the design."""

from collections.abc import Mapping, Sized
from functools import cache
from typing import Any

from ...cocotb_tests import Block
from ..hdl import HdlPort
from .accuracy import ErrorLimits
from .designs import MapSource
from .dumps import parse_levels
from .map_file import MapFile
from .recorded import active_cycles, judge_recorded, mappings
from .results import CheckResult
from .targets import forms_of
from .trace import Samples


class Monitor:
    """Notes the value of each of `signals` on every rising edge of `clock` at which `valid` and `ready` are high.

    `beats` has a list for each signal. A value is an integer, or a string of levels if it has an X or a Z.
    """

    def __init__(self, clock: Any, signals: Mapping[str, Any], *, valid: Any = None, ready: Any = None) -> None:
        import cocotb

        self.beats: dict[str, list[int | str]] = {name: [] for name in signals}
        self._task = cocotb.start_soon(
            self._watch(clock, signals, [each for each in (valid, ready) if each is not None])
        )

    async def _watch(self, clock: Any, signals: Mapping[str, Any], strobes: list[Any]) -> None:
        from cocotb.triggers import RisingEdge

        while True:
            await RisingEdge(clock)
            if all(str(strobe.value) == "1" for strobe in strobes):
                for name, signal in signals.items():
                    value = signal.value
                    text = f"{value % (1 << 32):b}" if isinstance(value, int) else str(value)
                    self.beats[name].append(text if text.strip("01") else int(text, 2))

    def stop(self) -> None:
        self._task.cancel()


class Scoreboard:
    """Watches a design's ports from now on. :meth:`check` then holds what it sent to the model of `block`.

    The ports are found by their names, as `narrowgate check` finds them, or by a `map`.
    """

    def __init__(
        self, dut: Any, block: str | Block, *, map: MapSource = None, limits: ErrorLimits | None = None
    ) -> None:
        from cocotb.handle import ArrayObject, IntegerObject, ValueObjectBase

        handles = {
            str(name): handle
            for name, handle in dut._items()
            if isinstance(handle, ValueObjectBase) and not handle.is_const and not isinstance(handle, ArrayObject)
        }
        sized = {name: handle for name, handle in handles.items() if isinstance(handle, Sized)}
        self._widths = {name: len(handle) for name, handle in sized.items()}
        self._widths |= {name: 32 for name, handle in handles.items() if isinstance(handle, IntegerObject)}
        ports = [HdlPort(name=name, is_input=None, width=width) for name, width in self._widths.items()]
        self._options, self._limits = mappings(forms_of(block), ports, MapFile.read(map)), limits or ErrorLimits()
        names = [wire.port.name for found in self._options for wire in found.pins.all_wires()]
        watched = {name: handles[name] for name in (*names, *self._options[0].pins.ties)}
        self._clock = (self._options[0].pins.clocks or ())[0].port.name
        self._monitor = Monitor(handles[self._clock], watched)

    def result(self) -> CheckResult:
        """Of all that it has seen so far."""
        beats = self._monitor.beats
        recorded = cache(lambda name: parse_levels(beats[name], self._widths[name]))
        kept = active_cycles(self._options[0].pins, recorded, len(beats[self._clock]))
        read = cache(lambda name: Samples(recorded(name).values[kept], recorded(name).unknown[kept]))
        return judge_recorded(self._options, read, int(kept.sum()), self._limits)

    def check(self) -> CheckResult:
        """Raise AssertionError, with the first mismatch, unless the design was right. Call it when the test is over."""
        result = self.result()
        if not result.passed:
            failure = result.first_failure
            raise AssertionError(f"{result.name}: {failure.detail if failure else 'it sent nothing'}")
        return result
