"""A server of the text protocol that libiio 0.x speaks to iiod, the daemon in a radio. It knows nothing of radios.

A command is a line. Its answer is a line with a number: a negative errno, or the length of any data that follow.
"""

import errno
import socket
import socketserver
import threading
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NoReturn, Protocol
from xml.etree.ElementTree import Element, SubElement, tostring

_VERSION = "0.24.0000000"
_LONGEST_LINE, _LARGEST_WRITE = 1024, 1 << 26
# libiio validates the description against the grammar that comes with it.
_GRAMMAR = """<?xml version="1.0" encoding="utf-8"?><!DOCTYPE context [
<!ELEMENT context ANY><!ATTLIST context name CDATA #REQUIRED description CDATA #REQUIRED>
<!ELEMENT device ANY><!ATTLIST device id CDATA #REQUIRED name CDATA #REQUIRED>
<!ELEMENT channel ANY><!ATTLIST channel id CDATA #REQUIRED type CDATA #REQUIRED>
<!ELEMENT scan-element EMPTY><!ATTLIST scan-element index CDATA #REQUIRED format CDATA #REQUIRED>
<!ELEMENT attribute EMPTY><!ATTLIST attribute name CDATA #REQUIRED>
<!ELEMENT debug-attribute EMPTY><!ATTLIST debug-attribute name CDATA #REQUIRED>
]>"""


def refuse(code: int = errno.EINVAL) -> NoReturn:
    raise OSError(code, errno.errorcode[code])


@dataclass(frozen=True)
class Attribute:
    """A file of the kernel's sysfs. `write` may raise OSError, or ValueError for EINVAL."""

    read: Callable[[], object]
    write: Callable[[str], object] = lambda text: refuse(errno.EACCES)


@dataclass(frozen=True)
class IioChannel:
    id: str
    is_output: bool
    attributes: Mapping[str, Attribute]
    #: Of its samples, such as "le:S12/16>>0". Channels that have one come first in their device.
    format: str | None = None


class Stream(Protocol):
    """The kernel's buffer of a device, which moves blocks of samples one way."""

    #: How many blocks it has. It stays as the last client left it.
    blocks: int

    def open(self, samples: int, channel_mask: int, cyclic: bool) -> None: ...
    def close(self) -> None: ...
    def read(self) -> bytes: ...
    def write(self, block: bytes) -> None: ...


@dataclass(frozen=True)
class IioDevice:
    name: str
    channels: Sequence[IioChannel]
    attributes: Mapping[str, Attribute] = field(default_factory=dict)
    debug_attributes: Mapping[str, Attribute] = field(default_factory=dict)
    stream: Stream | None = None

    def find(self, path: Sequence[str]) -> Attribute:
        """The attribute that a command names, such as ``OUTPUT voltage0 hardwaregain``."""
        match path:
            case [name]:
                attributes = self.attributes
            case ["DEBUG", name]:
                attributes = self.debug_attributes
            case ["INPUT" | "OUTPUT" as way, channel, name]:
                found = (c.attributes for c in self.channels if (c.id, c.is_output) == (channel, way == "OUTPUT"))
                attributes = next(found, {})
            case _:
                refuse()
        return attributes.get(name) or refuse(errno.ENOENT)


def _describe(devices: Mapping[str, IioDevice]) -> bytes:
    context = Element("context", name="network", description="narrowgate's simulation")
    for key, device in devices.items():
        parent = SubElement(context, "device", id=key, name=device.name)
        for index, channel in enumerate(device.channels):
            child = SubElement(parent, "channel", id=channel.id, type="output" if channel.is_output else "input")
            if channel.format:
                SubElement(child, "scan-element", index=str(index), format=channel.format)
            child.extend([Element("attribute", name=name) for name in channel.attributes])
        parent.extend([Element("attribute", name=name) for name in device.attributes])
        parent.extend([Element("debug-attribute", name=name) for name in device.debug_attributes])
    return _GRAMMAR.encode() + tostring(context)


def _counted(data: bytes) -> bytes:
    return b"%d\n%b\n" % (len(data), data)


class _Client(socketserver.StreamRequestHandler):
    """One connection. libiio makes one for the attributes, and another for each open buffer."""

    server: "IiodServer"
    disable_nagle_algorithm = True

    def handle(self) -> None:
        #: The channel mask of each device whose buffer this client holds.
        self._masks: dict[str, str] = {}
        self.server.connections.add(self.connection)
        try:
            with suppress(ConnectionError):
                while line := self.rfile.readline(_LONGEST_LINE):
                    words = line.decode(errors="replace").split()
                    if words == ["EXIT"]:
                        break
                    if words:
                        self.wfile.write(self._answer(words))
        finally:
            self.server.connections.discard(self.connection)
            with self.server.lock:
                for key in list(self._masks):
                    self._close(key)

    def _answer(self, words: list[str]) -> bytes:
        try:
            data = self._receive(words)
            with self.server.lock:
                self.server.on_command()
                answer = self._obey(words, data)
        except ValueError:
            answer = -errno.EINVAL
        except OSError as error:
            answer = -(error.errno or errno.EIO)
        return b"%d\n" % answer if isinstance(answer, int) else answer

    def _receive(self, words: list[str]) -> bytes:
        """The bytes that follow a command, which ends in their number."""
        if words[0] not in ("WRITE", "WRITEBUF"):
            return b""
        if not 0 <= (length := int(words[-1])) <= _LARGEST_WRITE:
            refuse()
        if words[0] == "WRITEBUF":
            self.wfile.write(b"0\n")  # the client waits for this before it sends a block
        data = self.rfile.read(length)
        return data if len(data) == length else refuse(errno.EPIPE)

    def _obey(self, words: list[str], data: bytes) -> int | bytes:
        match words:
            case ["VERSION"]:
                return f"{_VERSION}\n".encode()
            case ["PRINT"]:
                return _counted(_describe(self.server.devices))
            case ["TIMEOUT", _]:
                return 0
            case ["GETTRIG", _]:
                refuse(errno.ENOENT)
            case ["READ", key, *path]:
                return _counted(f"{self._device(key).find(path).read()}\0".encode())
            case ["WRITE", key, *path, _]:
                self._device(key).find(path).write(data.rstrip(b"\0").decode())
                return len(data)
            case ["SET", key, "BUFFERS_COUNT", count] if int(count) > 0:
                self._free_stream(key).blocks = int(count)
                return 0
            case ["OPEN", key, samples, mask, *mode] if mode in ([], ["CYCLIC"]):
                self._free_stream(key).open(int(samples), int(mask, 16), bool(mode))
                self._masks[key] = mask
                self.server.busy.add(key)
                return 0
            case ["READBUF", key, length]:
                block = self._own_stream(key).read()[: int(length)]
                return b"%d\n%b\n%b" % (len(block), self._masks[key].encode(), block)
            case ["WRITEBUF", key, _]:
                self._own_stream(key).write(data)
                return len(data)
            case ["CLOSE", key]:
                self._close(key)
                return 0
        refuse()  # among them ZPRINT, after which the client asks for PRINT

    def _device(self, key: str) -> IioDevice:
        return self.server.devices.get(key) or refuse(errno.ENODEV)

    def _free_stream(self, key: str) -> Stream:
        return refuse(errno.EBUSY) if key in self.server.busy else self._device(key).stream or refuse()

    def _own_stream(self, key: str) -> Stream:
        return (self._device(key).stream or refuse()) if key in self._masks else refuse(errno.EBADF)

    def _close(self, key: str) -> None:
        self._own_stream(key).close()
        del self._masks[key]
        self.server.busy.remove(key)


class IiodServer(socketserver.ThreadingTCPServer):
    """Serves `devices` on a free port of the loopback interface, from threads of its own, until it is closed.

    Commands are obeyed one at a time, each after a call of `on_command`.
    """

    daemon_threads = True

    def __init__(self, devices: Sequence[IioDevice], on_command: Callable[[], object] = lambda: None) -> None:
        super().__init__(("127.0.0.1", 0), _Client)
        self.devices = {f"iio:device{number}": device for number, device in enumerate(devices)}
        self.on_command, self.lock = on_command, threading.Lock()
        #: The devices whose buffers are open.
        self.busy: set[str] = set()
        self.connections: set[socket.socket] = set()
        #: What follows "pluto:" in a radio's name.
        self.address = f"127.0.0.1:{self.server_address[1]}"
        threading.Thread(target=self.serve_forever, args=(0.05,), daemon=True).start()

    def server_close(self) -> None:
        """To a client, this is a pulled cable."""
        self.shutdown()
        super().server_close()
        for connection in list(self.connections):
            with suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)
