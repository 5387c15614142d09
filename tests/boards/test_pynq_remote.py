"""pynq.remote's real client, against a server on loopback that fronts the simulated Zynq."""

import threading
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest

from narrowgate.golden import Grant, lut_waveform, transmit
from narrowgate.golden.lut import DEFAULT_DESIGN
from narrowgate.host.devices import DeviceError, DeviceTimeout, Transmitter, WrongBitstream
from narrowgate.host.devices.simulated.zynq import ZynqModel, write_overlay

pytest.importorskip("pynq")
import grpc
from pynq.pl_server import global_state
from pynq.remote import buffer_pb2, buffer_pb2_grpc, mmio_pb2, mmio_pb2_grpc, remote_device_pb2, remote_device_pb2_grpc

# pynq's own use of pydantic.
pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning:pynq")
BURST = transmit(Grant(tbs=1000), b"over gRPC")


class Files(remote_device_pb2_grpc.RemoteDeviceServicer):
    def __init__(self):
        self.files = {"/proc/version": b"Linux armv7l"}

    def existsfile(self, request, context):
        return remote_device_pb2.ExistsFileResponse(exists=request.file_path in self.files)

    def readfile(self, request, context):
        yield remote_device_pb2.ReadFileResponse(data=self.files.get(request.file_path, b""))

    def writefile(self, requests, context):
        self.files |= {request.file_path: request.data for request in requests}
        return remote_device_pb2.WriteFileResponse()

    def set_bitstream_attrs(self, request, context):
        return remote_device_pb2.SetBitstreamAttrsResponse()


class Registers(mmio_pb2_grpc.MmioServicer):
    def __init__(self, zynq):
        self.zynq, self.answering = zynq, threading.Event()
        self.answering.set()

    def get_mmio(self, request, context):
        return mmio_pb2.GetMmioResponse(mmio_id=str(request.base_addr))

    def read(self, request, context):
        self.answering.wait()
        word = self.zynq.read(int(request.mmio_id) + request.offset)
        return mmio_pb2.ReadResponse(data=word - (word >> 31 << 32))

    def write(self, request, context):
        self.zynq.write(int(request.mmio_id) + request.offset, int.from_bytes(request.data, "little"))
        return mmio_pb2.WriteResponse()


class Buffers(buffer_pb2_grpc.RemoteBufferServicer):
    def __init__(self, zynq):
        self.zynq = zynq

    def allocate(self, request, context):
        return buffer_pb2.AllocateResponse(buffer_id=str(self.zynq.allocate(request.size)))

    def physical_address(self, request, context):
        return buffer_pb2.AddressResponse(address=int(request.buffer_id))

    def invalidate(self, request, context):
        return buffer_pb2.InvalidateResponse()

    def read(self, request, context):
        yield buffer_pb2.BufferReadResponse(data=self.zynq.memory(int(request.buffer_id)).tobytes())

    def freebuffer(self, request, context):
        return buffer_pb2.FreeBufferResponse()


@pytest.fixture
def lab(tmp_path, monkeypatch):
    monkeypatch.setenv("no_grpc_proxy", "127.0.0.1")
    monkeypatch.setattr(global_state, "STATE_DIR", tmp_path)
    zynq, server = ZynqModel(DEFAULT_DESIGN), grpc.server(ThreadPoolExecutor(1))
    files, registers = Files(), Registers(zynq)
    remote_device_pb2_grpc.add_RemoteDeviceServicer_to_server(files, server)
    mmio_pb2_grpc.add_MmioServicer_to_server(registers, server)
    buffer_pb2_grpc.add_RemoteBufferServicer_to_server(Buffers(zynq), server)
    port, bitstream = server.add_insecure_port("127.0.0.1:0"), write_overlay(tmp_path)
    server.start()
    name = f"pynq:{bitstream}@127.0.0.1:{port}"
    yield SimpleNamespace(name=name, bitstream=bitstream, files=files.files, answering=registers.answering)
    registers.answering.set()
    server.stop(0).wait()


def test_a_remote_board_is_exact_and_has_deadlines(lab):
    with Transmitter(lab.name, packet_samples=3000, remote_timeout_s=3, timeout_s=60) as board:
        lab.answering.clear()
        with pytest.raises(DeviceTimeout, match="failed to read a register"):
            board.capture(BURST)
        lab.answering.set()
        assert (board.capture(BURST) == lut_waveform(BURST)).all()


def test_a_rebuilt_bitstream_is_sent_again(lab):
    for contents in (b"old!", b"new!"):
        lab.bitstream.write_bytes(b"\0\0\0\1e\0\0\0\4" + contents)
        Transmitter(lab.name).close()
        loaded = lab.files["/sys/class/fpga_manager/fpga0/firmware"].decode()
        assert lab.files[f"/lib/firmware/{loaded}"] == contents[::-1]


def test_pynq_is_left_with_no_record_of_a_file_that_has_gone(lab):
    Transmitter(lab.name).close()
    assert not global_state.global_state_file_exists()


def test_a_description_that_was_cut_short_is_named(lab):
    description = lab.bitstream.with_suffix(".hwh")
    description.write_text(description.read_text()[:300])
    with pytest.raises(DeviceError, match=r"simulated\.hwh is damaged"):
        Transmitter(lab.name)


def test_another_overlay_is_not_loaded(lab):
    description = lab.bitstream.with_suffix(".hwh")
    description.write_text(description.read_text().replace('narrowgate"', 'leds"'))
    with pytest.raises(WrongBitstream, match="no cell named narrowgate"):
        Transmitter(lab.name)
    assert list(lab.files) == ["/proc/version"]
