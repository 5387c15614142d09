"""What a shell says of the block within it."""

import json
import zlib
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

from .registers import MAX_PORTS, SHELL_REVISION, VALUE_WORDS, WINDOW_WORDS

#: Of :meth:`ShellDescription.to_dict`.
_VERSION = 1


@dataclass(frozen=True)
class ShellPort:
    """One port of a block. A stream "in" or "out" has beats, and a "static" input or a "status" output has a value."""

    name: str
    role: str
    #: The name, the lowest bit, the width and the signedness of each field.
    fields: tuple[tuple[str, int, int, bool], ...]
    has_valid: bool = False
    has_ready: bool = False

    @property
    def width(self) -> int:
        return max(offset + width for _, offset, width, _ in self.fields)

    @property
    def words(self) -> int:
        return -(-self.width // 32)

    @property
    def is_stream(self) -> bool:
        return self.role in ("in", "out")

    def bit_of(self, name: str) -> int | None:
        """Where the field of that name starts, if there is one."""
        return next((offset for each, offset, _, _ in self.fields if each == name), None)


@dataclass(frozen=True, kw_only=True)
class ShellDescription:
    """The bitstream holds it in a table, so a driver needs nothing but the board."""

    block: str
    ports: tuple[ShellPort, ...]
    #: The block's own, as plain values.
    parameters: Mapping[str, Any] = field(default_factory=dict)
    #: Of somebody's own design: its top, and a digest of its sources and of how its ports are joined.
    top: str | None = None
    sources: str | None = None

    def __post_init__(self) -> None:
        values = sum(port.words for port in self.ports if not port.is_stream)
        if not self.streams:
            raise ValueError(f"{self.block} has no stream, and a shell needs one to feed or to drain")
        if len(self.streams) > MAX_PORTS or values > VALUE_WORDS:
            raise ValueError(
                f"a shell takes up to {MAX_PORTS} streams and {VALUE_WORDS} words of other ports, "
                f"and {self.block} has {len(self.streams)} and {values}"
            )
        if len(self.encoded()) > 4 * WINDOW_WORDS:
            raise ValueError(f"the names of the ports of {self.block} do not fit in a shell's {4 * WINDOW_WORDS} bytes")

    def __str__(self) -> str:
        return f"{self.top} as {self.block}" if self.top else self.block

    @property
    def streams(self) -> list[ShellPort]:
        return [port for port in self.ports if port.is_stream]

    @property
    def value_words(self) -> dict[str, range]:
        """By name, the words that each port that is no stream has in the window of values."""
        places, first = {}, 0
        for port in (port for port in self.ports if not port.is_stream):
            places[port.name], first = range(first, first + port.words), first + port.words
        return places

    @property
    def build(self) -> int:
        """The BUILD register."""
        return zlib.crc32(self._text(), SHELL_REVISION)

    def _text(self) -> bytes:
        return json.dumps(asdict(self), sort_keys=True, separators=(",", ":")).encode()

    def encoded(self) -> bytes:
        """What the table holds: JSON, compressed by zlib."""
        return zlib.compress(self._text(), 9)

    @classmethod
    def decoded(cls, data: bytes) -> "ShellDescription":
        """Raises ValueError for anything but the result of :meth:`encoded`."""
        try:
            return cls.from_dict(json.loads(zlib.decompress(data)) | {"version": _VERSION})
        except (zlib.error, TypeError) as error:
            raise ValueError(f"this is no description of a shell ({error})") from None

    def to_dict(self) -> dict[str, Any]:
        """For a build folder's record."""
        return {"version": _VERSION, "build": f"{self.build:08x}", **json.loads(self._text())}

    @classmethod
    def from_dict(cls, record: Mapping[str, Any]) -> "ShellDescription":
        try:
            if record["version"] != _VERSION:
                raise ValueError(f"a shell's description has version {record['version']}; upgrade narrowgate")
            ports = (ShellPort(**port | {"fields": tuple(map(tuple, port["fields"]))}) for port in record["ports"])
            return cls(ports=tuple(ports), **{name: record[name] for name in ("block", "parameters", "top", "sources")})
        except (KeyError, TypeError) as error:
            raise ValueError(f"this is no description of a shell ({error!r})") from None
