"""What follows from the ports that a design has: how it is driven, and what can fairly be asked of it."""

from dataclasses import dataclass

from ...cocotb_tests.harness.ports import Port
from .lanes import Lanes
from .pinmap import PinMap
from .targets import BlockForm, is_setting

#: Room for a Gold sequence's warm-up of 1,600 steps, in a design that cannot say when it is ready.
_SETTLE = 2000


@dataclass(frozen=True)
class PortProtocol:
    target: BlockForm
    pins: PinMap

    @property
    def inputs(self) -> list[Port]:
        return [port for port in self.target.streams if port.role == "in"]

    @property
    def outputs(self) -> list[Port]:
        return [port for port in self.target.streams if port.role == "out"]

    def lanes(self, port: Port) -> Lanes:
        stream = self.pins[port.name]
        # A generator has only an enable, each pulse of which gives one beat of output.
        is_enable = port.name == "i" and not stream.data
        return Lanes(port, self.pins.with_stream("i", lanes=self.pins["o"].lanes)["i"] if is_enable else stream)

    def is_whole(self, port: Port) -> bool:
        """Whether one beat is a whole frame."""
        if port.role == "out" and self.pins[port.name].part == "parity":
            return self.lanes(port).count > 1
        sizes = self.pins.sizes or ()
        is_sized = port.name in ("i", "o") and len(sizes) == 1 and self.lanes(port).beats_for(sizes[0]) == 1
        return is_sized or (port.role == "in" and port.last_bit is None)

    def is_held(self, port: Port) -> bool:
        """Whether an input stands still through its frame. The `valid` of such settings is a pulse before the frame."""
        stream = self.pins[port.name]
        return not stream["ready"] if is_setting(port) else not stream["valid"] and self.is_whole(port)

    def is_sampled(self, port: Port) -> bool:
        """Whether nothing marks an output's beats, so that they must be looked for."""
        stream = self.pins[port.name]
        return not stream["valid"] and not (stream["done"] and self.is_whole(port))

    def follows_input(self, port: Port) -> bool:
        """Whether an output with no `valid` gives one beat for each beat in, a set number of cycles later."""
        fed = self.target.stream("i")
        if self.target.name != "scrambler" or not fed or not self.pins["i"]["valid"] or self.is_whole(port):
            return False
        return self.is_sampled(port) and self.lanes(port).count == self.lanes(fed).count

    @property
    def has_pulse(self) -> bool:
        loads = any(self.pins[port.name]["valid"] and self.is_held(port) for port in self.inputs)
        return loads or bool(self.pins["i"]["start"])

    @property
    def settle(self) -> int:
        """The cycles from that pulse to the first beat."""
        fed = self.pins["i"]
        if self.pins.settle is not None:
            return self.pins.settle
        if not self.has_pulse or (fed["start"] and self.pins.start_with_data):
            return 0
        return _SETTLE if self.target.name in ("scrambler", "dmrs") and fed["valid"] and not fed["ready"] else 1

    @property
    def starts_at_reset(self) -> bool:
        """Whether nothing but the end of a reset tells the design to begin."""
        has_strobe = any(self.pins[port.name][role] for port in self.inputs for role in ("valid", "start", "first"))
        return bool(self.pins.resets) and not has_strobe

    def _marks_end(self) -> bool:
        return bool(self.pins["i"]["last"] or self.pins["i"]["size"])

    def _counts_for_itself(self) -> bool:
        """Whether it works on a set number of values at a time, and keeps nothing from one lot to the next."""
        return self.target.name in ("constellation", "block_code") or self.target.kind == "transform"

    def why_no_pauses(self) -> str | None:
        """Why an input may not pause within a frame, if it may not."""
        streams = [port for port in self.inputs if not self.is_held(port)]
        if self.pins.pauses is not None:
            return None if self.pins.pauses else "the map says that the input must not pause"
        if not streams or not all(self.pins[port.name]["valid"] for port in streams):
            return "the input has no valid"
        if any(self.is_sampled(p) and not self.is_whole(p) and not self.follows_input(p) for p in self.outputs):
            return "the output has no valid"
        if self.pins["i"].pace:
            return "the map sets the input's pace"
        has_ready = all(self.pins[port.name]["ready"] for port in streams)
        if not has_ready and (
            self.target.kind in ("transform", "waveform") or (self.target.needs_end and not self._marks_end())
        ):
            return "with no ready, a pause may end the frame; if it does not, put `pauses = true` in a map"
        return None

    def why_no_stalls(self) -> str | None:
        if not any(self.pins[port.name]["ready"] for port in self.outputs):
            return "the output has no ready"
        fed = self.pins["i"]
        if fed["valid"] and not fed["ready"] and not all(map(self.is_whole, self.outputs)):
            return "the input has no ready, so the design cannot hold it up"
        return None

    def why_not_consecutive(self) -> str | None:
        """Why a frame cannot follow another with no reset between them."""
        fed = self.pins["i"]
        if self.starts_at_reset and self.target.needs_end:
            return "only a reset starts a frame"
        is_told = (
            self.has_pulse
            or self._marks_end()
            or fed["first"]
            or any(self.pins[p.name]["ready"] for p in self.inputs if is_setting(p))
        )
        ends_itself = self.target.needs_end and not any(map(self.is_sampled, self.outputs))
        if not self._counts_for_itself() and self.pins.clocks and self.pins.resets and not is_told and not ends_itself:
            return "nothing but a reset marks the start of a frame"
        return None

    def why_not_back_to_back(self) -> str | None:
        if reason := self.why_not_consecutive():
            return reason
        streams = [port for port in self.inputs if not self.is_held(port)]
        if not streams or not all(self.pins[port.name]["ready"] for port in streams):
            return "the input has no ready, so frames need idle time between them"
        if self.has_pulse or any(map(self.is_sampled, self.outputs)):
            return "each frame waits for the one before"
        is_counted = self.pins.sizes or self._counts_for_itself()
        if self.target.stream("i") and not (self._marks_end() or self.pins["i"]["first"] or is_counted):
            return "with no last, only idle time ends a frame"
        return None

    def why_no_reset(self) -> str | None:
        return None if self.pins.resets else "the design has no reset"
