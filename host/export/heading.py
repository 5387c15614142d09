"""The comment with which an export begins: all that its user needs, without the manual or the Python."""

import inspect
import re
import textwrap
from collections.abc import Iterator, Mapping
from typing import Any

from amaranth import Shape, Value
from amaranth.lib import data, wiring

from ...golden.core.words import SAMPLE_SHIFT
from ...golden.lut.design import OUTPUT_BITS

_WIDTH = 116
#: Some HDL tools read only ASCII, even in a comment.
_ASCII = str.maketrans(
    {"·": "*", "−": "-", "±": "+/-", "²": "^2", "≤": "<=", "§": "clause ", "π": "pi", "Π": "Pi", "Δ": "Delta"}
)
_SAMPLE = Shape(OUTPUT_BITS, signed=True)
_TDATA = data.FlexibleLayout(32, {"i": data.Field(_SAMPLE, SAMPLE_SHIFT), "q": data.Field(_SAMPLE, 16 + SAMPLE_SHIFT)})
_HANDSHAKE = (
    "A beat of a stream moves on a rising edge of the clock at which its valid and its ready are both high. "
    "Once valid is high, it and the payload stand until then."
)


def _bits(offset: int, width: int) -> str:
    return f"[{offset + width - 1}:{offset}]" if width > 1 else f"[{offset}]"


def _fields(shape: Any, prefix: str = "", offset: int = 0) -> Iterator[tuple[str, str]]:
    """The bits and the name of each field of a layout, and of the layouts within it, from the lowest."""
    if not isinstance(shape, data.Layout):
        return
    for key, field in shape:
        name = f"{prefix}[{key}]" if isinstance(key, int) else f"{prefix}.{key}".removeprefix(".")
        if isinstance(field.shape, data.Layout):
            yield from _fields(field.shape, name, offset + field.offset)
        elif field.width:
            yield _bits(offset + field.offset, field.width), name + ", signed" * Shape.cast(field.shape).signed


def _port_lines(component: wiring.Component, joint: str, clocking: Mapping[str, str]) -> Iterator[str]:
    yield from (f"  input          {name}: {meaning}" for name, meaning in clocking.items())
    for path, member, value in component.signature.flatten(component):
        direction, width = "input" if member.flow == wiring.In else "output", len(Value.cast(value))
        yield f"  {direction:<6} {_bits(0, width) if width > 1 else '':<7} {joint.join(map(str, path))}"
        yield from (f"{'':<21}{bits:<9} {name}" for bits, name in _fields(_TDATA if "tdata" in path else member.shape))


def _wrapped(paragraph: str) -> Iterator[str]:
    for item in re.split(r"\n(?=- )", paragraph):
        text = " ".join(re.sub(r":(class|func):", "", item).translate(_ASCII).split())
        yield from textwrap.wrap(text, _WIDTH, subsequent_indent="  " * item.startswith("- "), break_on_hyphens=False)


def heading(title: str, component: wiring.Component, timing: object = None, *, axi: bool = False) -> str:
    """`title`, the component's ports with their fields and bits, its docstring, and its declared `timing`.

    With `axi`, the ports are named as `axi_verilog` names them, and otherwise as `to_verilog` does.
    """
    if axi:
        ports = _port_lines(component, "_", {"aclk": "the clock", "aresetn": "a synchronous reset, active low"})
    else:
        ports = _port_lines(component, "__", {"clk": "the clock", "rst": "a synchronous reset, active high"})
    paragraphs = [_HANDSHAKE, *(inspect.getdoc(component) or "").split("\n\n")]
    if timing is not None:
        paragraphs.append(f"Timing, while no input pauses and no output waits: {timing}")
    parts = [title.translate(_ASCII).splitlines(), ["Ports and fields:", *ports], *map(_wrapped, paragraphs)]
    return "//\n".join("".join(f"// {line}\n" for line in part) for part in parts) + "\n"
