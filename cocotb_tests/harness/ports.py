"""A design's ports as the bench sees them."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal

from .beats import PayloadField, fields_of, width_of

#: The bench feeds a stream "in", drains a stream "out", and only watches a "probe". It holds a "static" input
#: still all through a frame, and reads a "status" output when the frame is over.
Role = Literal["in", "out", "probe", "static", "status"]


@dataclass(frozen=True)
class Port:
    name: str
    role: Role
    fields: tuple[PayloadField, ...]
    #: Signal names below the design's top, with dots between levels. Without `ready` a stream cannot be held up,
    #: and without `valid` it has a beat in every cycle.
    payload: str
    valid: str | None = None
    ready: str | None = None
    #: What a static input holds until a frame sets it.
    init: int = 0

    @classmethod
    def of_stream(cls, name: str, role: Role, layout: Any, path: str = "") -> "Port":
        path = path or name
        return cls(name, role, fields_of(layout), f"{path}__payload", f"{path}__valid", f"{path}__ready")

    @property
    def width(self) -> int:
        return width_of(self.fields)

    @property
    def is_stream(self) -> bool:
        """Whether it is one of the design's own streams, in either direction."""
        return self.role in ("in", "out")

    @property
    def is_input(self) -> bool:
        return self.role in ("in", "static")

    @property
    def last_bit(self) -> int | None:
        """Where `last` is in a beat, if it has one."""
        return next((field.offset for field in self.fields if field.name == "last"), None)

    def signal_of(self, part: int) -> str:
        """The name of field number `part`, or with −1 that of the handshake signal which the design drives."""
        if part < 0:
            return str(self.ready if self.role == "in" else self.valid)
        return self.payload if len(self.fields) == 1 else f"{self.payload}.{self.fields[part].name}"


def _ports(interface: Any, path: tuple[str, ...]) -> Iterator[Port]:
    from amaranth import Const, Value
    from amaranth.lib import wiring

    def walk(value: Any, flow: Any, path: tuple[str, ...]) -> Iterator[Port]:
        name, signal = "_".join(path), "__".join(path)
        if isinstance(value, list):
            for index, element in enumerate(value):
                yield from walk(element, flow, (*path, str(index)))
        elif not isinstance(getattr(value, "signature", None), wiring.Signature):
            if len(bits := Value.cast(value)):
                role: Role = "static" if flow == wiring.In else "status"
                yield Port(name, role, fields_of(value.shape(), name), signal, init=getattr(bits, "init", 0))
        elif set(value.signature.members) == {"payload", "valid", "ready"}:
            role = "in" if value.signature.members["payload"].flow == wiring.In else "out"
            valid, ready = (
                None if isinstance(getattr(value, n), Const) else f"{signal}__{n}" for n in ("valid", "ready")
            )
            yield Port(name, role, fields_of(value.payload.shape()), f"{signal}__payload", valid, ready)
        else:
            yield from _ports(value, path)

    for name, member in interface.signature.members.items():
        yield from walk(getattr(interface, name), member.flow, (*path, name))


def ports_of(component: Any) -> tuple[Port, ...]:
    """Every port of an Amaranth component. The parts of an array or of an inner interface are joined by "_"."""
    return tuple(_ports(component, ()))
