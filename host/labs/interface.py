"""A block's ports as a student sees them: a signal for each field."""

from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple

from ...cocotb_tests import BLOCKS
from ...cocotb_tests.blocks.meanings import meaning_of
from ...cocotb_tests.harness.beats import PayloadField
from ...cocotb_tests.harness.ports import Port


class Pin(NamedTuple):
    name: str
    is_input: bool
    width: int
    meaning: str
    port: Port
    #: None for `valid` and `ready`.
    field: PayloadField | None


@cache
def streams_of(block: str) -> tuple[Port, ...]:
    return tuple(port for port in BLOCKS[block].dut().ports if port.is_stream)


def pins_of(ports: Sequence[Port]) -> Iterator[Pin]:
    for port in ports:
        is_fed = port.role == "in"
        for field in port.fields:
            meaning = meaning_of(field.name) + "; signed" * field.signed
            yield Pin(f"{port.name}_{field.name}", is_fed, field.width, meaning, port, field)
        yield Pin(f"{port.name}_valid", is_fed, 1, meaning_of("valid"), port, None)
        yield Pin(f"{port.name}_ready", not is_fed, 1, meaning_of("ready"), port, None)
