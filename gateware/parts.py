"""Idioms that the blocks share: stream ports, tables, memories and counters."""

from collections.abc import Callable, Iterable, Sequence
from functools import wraps
from typing import Any, TypeVar, cast

from amaranth import Array, Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, stream
from amaranth.lib.memory import Memory, ReadPort, WritePort
from amaranth.lib.wiring import In, Member, Out

_Constructor = TypeVar("_Constructor", bound=Callable[..., None])


def may_refuse(constructor: _Constructor) -> _Constructor:
    """For an `__init__` that checks its arguments, so that its error is not followed by a misleading warning.

    Amaranth warns of every component that is never elaborated, even one whose constructor raised.
    """

    @wraps(constructor)
    def checked(component: Any, *arguments: Any, **keywords: Any) -> None:
        try:
            constructor(component, *arguments, **keywords)
        except ValueError:
            component._MustUse__silence = True
            raise

    return cast(_Constructor, checked)


def sink(layout: data.Layout) -> Member:
    return In(stream.Signature(layout))


def source(layout: data.Layout) -> Member:
    return Out(stream.Signature(layout))


def fires(port: stream.Interface) -> Value:
    """A beat is transferred in this cycle."""
    return port.valid & port.ready


def has_room(port: stream.Interface) -> Value:
    """A registered output can take a new beat in this cycle."""
    return port.ready | ~port.valid


def named(m: Module, value: Value) -> Signal:
    """`value` as a wire, which takes the name of the variable that it is assigned to and so shows in a waveform.

    It costs no logic. Call it outside any `m.If` or state, where the wire would be zero at other times.
    """
    wire = Signal(value.shape(), src_loc_at=1)
    m.d.comb += wire.eq(value)
    return wire


def registered(m: Module, value: Value, name: str) -> Signal:
    """`value` one cycle later."""
    later = Signal.like(value, name=name)
    m.d.sync += later.eq(value)
    return later


def table(index: Value, values: Iterable[int]) -> Value:
    """A small constant table in logic. It gives 0 past the end."""
    return Value.cast(Array(Const(int(value)) for value in values)[Value.cast(index)])


def rom(m: Module, name: str, width: int, words: Sequence[int]) -> ReadPort:
    """A table in block RAM; its data follows the address by one cycle."""
    m.submodules[name] = memory = Memory(shape=width, depth=len(words), init=words, attrs={"rom_style": "block"})
    return memory.read_port()


def ram(m: Module, name: str, shape: Any, depth: int) -> tuple[WritePort, ReadPort]:
    """A block RAM whose users never need a word in the cycle in which they write it."""
    attrs = {"ram_style": "block", "no_rw_check": 1}
    m.submodules[name] = memory = Memory(shape=shape, depth=depth, init=[], attrs=attrs)
    return memory.write_port(), memory.read_port()


def count(m: Module, counter: Signal, wrap: Value) -> None:
    """Add one, or return to zero if `wrap`."""
    m.d.sync += counter.eq(Mux(wrap, 0, counter + 1))


def reaches(counter: Value, top: int) -> Value:
    """``counter == top`` for a counter that rises from zero and stops there: only the ones need testing."""
    return Cat(counter[bit] for bit in range(top.bit_length()) if top >> bit & 1).all()


def add_thirds(a: Value, b: Value) -> Value:
    """(a + b) mod 3, of two 2-bit values."""
    return table(Cat(a, b), ((both % 4 + both // 4) % 3 for both in range(16)))


def add_or_subtract(a: Value, b: Value, subtract: Value) -> Value:
    """a ± b in the width of `a`, on one carry chain: the carry enters through an extra low bit."""
    width = len(a)
    extended = Cat(b, (b[-1] if b.shape().signed else Const(0)).replicate(width))[:width]
    return (Cat(1, a) + Cat(subtract, extended ^ subtract.replicate(width)))[1 : width + 1]
