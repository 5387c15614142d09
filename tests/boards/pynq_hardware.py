"""Runs Python code as on a PYNQ-Z2, with only what lies beneath pynq replaced: Linux's files, XRT and the bus.

    pynq_hardware.py PIPE USER_ID CODE

The current folder stands for `/`. The other end of the pipe is `pynq_image.Board`.
"""

import builtins
import ctypes
import mmap
import os
import pathlib
import subprocess
import sys
from multiprocessing.connection import Connection
from types import SimpleNamespace
from unittest import mock

ROOT = pathlib.Path.cwd()
FPGA_MANAGER = "/sys/class/fpga_manager/fpga0"
FABRIC = range(0x4000_0000, 0x8000_0000)
IO_PLL_CONTROL = 0xF800_0108
LIBC = ctypes.CDLL(None)
LIBC.mmap.restype, LIBC.mmap.argtypes = ctypes.c_void_p, [ctypes.c_void_p, ctypes.c_size_t, *[ctypes.c_long] * 4]
BOARD = Connection(int(sys.argv[1]))


def ask(*request):
    BOARD.send(request)
    return BOARD.recv()


def on_board(path):
    is_moved = str(path).startswith((FPGA_MANAGER, "/lib/firmware", "/dev/mem", "/proc/device-tree"))
    return ROOT / str(path)[1:] if is_moved else path


def replace_linux():
    if not on_board("/dev/mem").exists():
        files = {f"{FPGA_MANAGER}/{name}": b"operating" if name == "state" else b"0" for name in ("state", "flags")}
        files |= dict.fromkeys((f"{FPGA_MANAGER}/firmware", "/lib/firmware/.keep", "/dev/mem"), b"")
        for name, content in {**files, "/proc/device-tree/chosen/pynq_board": b"Pynq-Z2"}.items():
            on_board(name).parent.mkdir(parents=True, exist_ok=True)
            on_board(name).write_bytes(content)
        with open(on_board("/dev/mem"), "wb") as memory:  # it takes no room, being mostly a hole
            memory.seek(IO_PLL_CONTROL)
            memory.write((20 << 12).to_bytes(4096, "little"))  # 20 × 50 MHz
    for owner, name in ((builtins, "open"), (os, "open"), (os, "stat"), (pathlib.Path, "open"), (pathlib.Path, "stat")):
        real = getattr(owner, name)
        setattr(owner, name, lambda path, *rest, real=real, **options: real(on_board(path), *rest, **options))
    os.uname = lambda real=os.uname(): os.uname_result((*real[:4], "armv7l"))  # noqa: B008
    os.geteuid = lambda: int(sys.argv[2])


class Buffer:
    """XRT's buffer object. The DMA's writes show only after a `sync`, as behind a cache."""

    flags = SimpleNamespace(normal=0, cacheable=1)

    def __init__(self, device, size, *options):
        # pynq unmaps it itself.
        pointer = LIBC.mmap(None, size, mmap.PROT_READ | mmap.PROT_WRITE, mmap.MAP_PRIVATE | mmap.MAP_ANONYMOUS, -1, 0)
        self.bytes, self.physical = (ctypes.c_char * size).from_address(pointer), ask("allocate", size)

    def map(self):
        return memoryview(self.bytes).cast("B")

    def size(self):
        return len(self.bytes)

    def address(self):
        return self.physical

    def sync(self, direction):
        self.bytes.raw = ask("memory", self.physical)


def replace_xrt():
    """pynq 3.1 reaches XRT through pyxrt, and 3.0 through its C library. Both run its two programs."""
    sys.modules["pyxrt"] = pyxrt = mock.Mock(bo=Buffer)
    pyxrt.device().get_info.return_value = "edge"
    buffers = []

    def describe(device, number, properties):
        properties.size, properties.paddr = buffers[number].size(), buffers[number].address()

    library = mock.Mock(
        **{f"xcl{name}.return_value": 0 for name in ("LockDevice", "LoadXclBin")},
        xclAllocBO=lambda *arguments: buffers.append(Buffer(*arguments)) or len(buffers) - 1,
        xclGetBOProperties=describe,
        xclMapBO=lambda device, number, write: ctypes.pointer(buffers[number].bytes),
        xclSyncBO=lambda device, number, direction, size, offset: buffers[number].sync(direction) or 0,
    )
    load, run = ctypes.CDLL, subprocess.run
    ctypes.CDLL = lambda name, *rest, **options: library if "libxrt" in str(name) else load(name, *rest, **options)

    def run_program(command, **options):
        if command[0] == "xclbinutil":
            from pynq.pl_server.embedded_device import DEFAULT_XCLBIN

            (options["cwd"] / "t.xclbin").write_bytes(DEFAULT_XCLBIN)
        elif command[0] != "xbutil":
            return run(command, **options)
        return subprocess.CompletedProcess(command, 0, "Version : 2.13.0")

    subprocess.run = run_program


class Registers:
    def __init__(self, base):
        self.base = base

    def __getitem__(self, index):
        return ask("read", self.base + 4 * index)

    def __setitem__(self, index, word):
        ask("write", self.base + 4 * index, int(word))


def replace_bus():
    from pynq.pl_server.embedded_device import EmbeddedDevice

    map_memory = EmbeddedDevice.mmap

    def map_registers(device, base, length):
        memory = map_memory(device, base, length)
        return Registers(base) if base in FABRIC else memory

    EmbeddedDevice.mmap = map_registers


replace_linux()
replace_xrt()
if "XILINX_XRT" in os.environ:
    replace_bus()
exec(sys.argv[3], {})
