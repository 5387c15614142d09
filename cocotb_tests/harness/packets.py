"""Handing a block's inputs to its model, packet by packet."""

from collections.abc import Mapping, Sequence

import numpy as np

from .beats import as_beats, unpack
from .ports import Port
from .scenario import Frame, beats_of


class OutOfInput(ValueError):
    """A job's packets have not all come."""


class Packets:
    """Call it with a port's name for that port's next packet: its beats up to `last`, or one if it has no `last`."""

    def __init__(self, ports: Sequence[Port], beats: Mapping[str, np.ndarray]) -> None:
        self._fields = {port.name: unpack(port.fields, beats[port.name]) for port in ports if port.name in beats}
        #: By port, the beats that have been handed over.
        self.taken = dict.fromkeys(self._fields, 0)

    @classmethod
    def of(cls, frame: Frame, ports: Sequence[Port]) -> "Packets":
        inputs = [port for port in ports if port.is_input]
        return cls(inputs, {p.name: as_beats(beats_of([frame], p.name, inputs=True), p.width) for p in inputs})

    def __call__(self, port: str) -> dict[str, np.ndarray]:
        fields, start = self._fields[port], self.taken[port]
        ends = (
            fields["last"][start:] if "last" in fields else np.ones(len(next(iter(fields.values()))[start : start + 1]))
        )
        if not ends.any():
            raise OutOfInput(f"{port} has no further packet")
        self.taken[port] = stop = start + int(ends.argmax()) + 1
        return {name: values[start:stop] for name, values in fields.items()}
