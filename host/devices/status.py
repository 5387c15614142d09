"""The core's registers by name, and its account of a burst."""

from dataclasses import dataclass

from ...golden.core import REGISTERS, Fault
from ...golden.core.timing_registers import TIMING_REGISTERS
from .device import Device, DeviceError

#: Between two looks at a core that is busy.
POLL_S = 0.001
_FAULTS = {
    Fault.GRANT: "the grant is not allowed",
    Fault.PAYLOAD_LENGTH: "the payload's length is not the block's",
    Fault.NPRACH_RESOURCES: "the NPRACH resources leave no room",
}
_EVERY_REGISTER = {**REGISTERS, **TIMING_REGISTERS}


@dataclass(frozen=True)
class Status:
    """The core's account of its latest burst, or of its latest series of queued bursts."""

    busy: bool
    done: bool
    aborted: bool
    #: Something wrote to the core during the burst, to no effect.
    ignored: bool
    fault: Fault
    samples: int
    #: The CRC-32 of those samples; `golden.core.checksum` predicts it.
    checksum: int
    #: How often the converter ran dry.
    underflows: int
    #: A burst's start was already past, and nothing of it was sent.
    late: bool = False

    def __str__(self) -> str:
        state = "busy" if self.busy else "aborted" if self.aborted else "done" if self.done else "idle"
        fault = f", refused because {_FAULTS[self.fault]}" if self.fault else ", late for a start" * self.late
        return f"{state} after {self.samples:,} samples with {self.underflows:,} underflows{fault}"


def read_register(device: Device, name: str) -> dict[str, int]:
    return _EVERY_REGISTER[name].unpack(device.read(_EVERY_REGISTER[name].offset))


def write_register(device: Device, name: str, **fields: int) -> None:
    device.write(_EVERY_REGISTER[name].offset, [_EVERY_REGISTER[name].pack(**fields)])


def read_status(device: Device) -> Status:
    flags = read_register(device, "STATUS")
    return Status(
        fault=Fault(flags.pop("fault")),
        **{name: bool(value) for name, value in flags.items()},
        samples=read_register(device, "SAMPLES")["count"],
        checksum=read_register(device, "CHECKSUM")["crc"],
        underflows=read_register(device, "UNDERFLOWS")["count"],
        late=bool(read_register(device, "TIMING")["late"]),
    )


def core_error(device: Device, what: str, kind: type[OSError] = DeviceError) -> OSError:
    return kind(f"{device.name}: {what}; the core is {read_status(device)}")
