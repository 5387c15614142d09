"""A block on a board, called like its golden model."""

import time
import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ...cocotb_tests import Block, Frame, Outcome, Scenario
from ...cocotb_tests.blind.runner import patience_for
from ...cocotb_tests.calling import Calling, OutputFields
from ...cocotb_tests.catalogue import find_block
from ...cocotb_tests.harness.beats import unpack
from ...cocotb_tests.ladder import cycle_limit
from ...golden.lut import DEFAULT_DESIGN
from ..devices import Device, DeviceError, DeviceTimeout
from ..devices.shell import LinkUsage
from .shells import shell_for

if TYPE_CHECKING:
    from ..checking.designs import MapSource, Sources


class DeviceBlock:
    """Our `block`, or somebody's `sources` for it, on a `device` that holds it in the shell.

    Call it with the arguments of the block's model, batches included, or give it to a chain as one of its `stages`.
    The other arguments are those of :func:`shell_for` and :meth:`ShellBuild.open`. A block that hangs raises
    `DeviceTimeout`, and the next call starts from reset.
    """

    def __init__(
        self,
        block: str | Block,
        device: Device | str,
        sources: "Sources | None" = None,
        *,
        design: Any = DEFAULT_DESIGN,
        map: "MapSource" = None,
        **options: Any,
    ) -> None:
        self.block = find_block(block)
        if self.block.call is None:
            raise ValueError(f"{self.block.name} has no `call`, which says how its model's arguments become beats")
        self._call = self.block.call
        #: Turns our frames into those that somebody's own design takes.
        self._adapter: Any = None
        if sources is None:
            self._driver = shell_for(self.block, design=design, map=map).open(device, **options)
            ports = self._driver.ports
        else:
            from ..checking.adapter import Adapter
            from ..checking.on_board import shell_around
            from ..checking.wiring import Wiring
            from .own_design import read_own_design

            own, protocol = read_own_design(self.block, sources, map)
            ports = protocol.target.streams
            if not set(ports) <= set(self.block.dut().ports):
                raise ValueError(f"{own.top} can be checked as {self.block.name}, but its ports carry other values")
            self._adapter, self._driver = Adapter(Wiring(protocol)), shell_around(own, protocol).open(device, **options)
        self._ports = {port.name: port for port in ports}
        self._calling = Calling(self.block.parameters_for(design), self.block.model, self._play, sources is not None)
        #: Of all calls so far, the time that was spent on the link and in the block.
        self.seconds_on_device = 0.0

    def __enter__(self) -> "DeviceBlock":
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        """Let go of the device, unless it came open."""
        self._driver.close()

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        with warnings.catch_warnings():
            warnings.filterwarnings("error", "a value of .* does not fit", UserWarning)
            try:
                return self._call(self._calling, *arguments, **keywords)
            except UserWarning as warning:
                raise ValueError(f"{self.block.name} in gateware: {str(warning).partition(', and')[0]}") from None

    @property
    def stage(self) -> dict[str, "DeviceBlock"]:
        """For the `stages` of `transmit`, `lut_waveform`, `decode_symbols` or a decoder's code."""
        return {self.block.name: self}

    @property
    def usage(self) -> LinkUsage:
        """The cycles and the words of all calls so far."""
        return self._driver.usage

    def _outcome(self, scenario: Scenario) -> Outcome:
        sent, start = self._adapter.scenario(scenario) if self._adapter else scenario, time.perf_counter()
        (played,) = self._driver.play([sent], patience=patience_for, noisy=False)
        self.seconds_on_device += time.perf_counter() - start
        return self._adapter.decode(scenario, played) if self._adapter else played

    def _play(self, frames: Sequence[Frame]) -> list[OutputFields]:
        outcome = self._outcome(Scenario(name="call", frames=frames, cycle_limit=cycle_limit(frames, 3)))
        beats, counts = outcome.records["o"]["beat"], [frame.count("o") for frame in frames]
        place = f"{self._driver.device.name}: {self.block.name}"
        if broken := next((each for each in outcome.mismatches if each.kind != "value"), None):
            raise (DeviceTimeout if broken.transfers else DeviceError)(
                f"{place} failed at {replace(broken, expected=None)}"
            )
        if len(beats) != sum(counts):
            error = DeviceTimeout if len(beats) < sum(counts) else DeviceError
            raise error(f"{place} sent {len(beats):,} beats in place of {sum(counts):,}")
        return [unpack(self._ports["o"].fields, part) for part in np.split(beats, np.cumsum(counts)[:-1])]
