"""A block's frames, fitted to what one design is built for."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ...cocotb_tests import Frame
from ...cocotb_tests.harness.beats import as_beats, pack_fields
from ...cocotb_tests.harness.packets import Packets
from ...cocotb_tests.ladder import beats_in
from ...cocotb_tests.verification import block_scenarios, long_scenarios
from .adapter import Adapter, columns_of
from .lanes import Columns, DoesNotFit
from .protocol import PortProtocol
from .targets import is_setting

#: With a few fixed sizes, so many frames are shared among them.
_SIZED_FRAMES = 24
#: A search of the whole NPRACH calendar takes too long to ask of a design that may be far slower than ours.
_MOST_CYCLES = 3_000_000


def own_frames(protocol: PortProtocol, seed: int) -> list[Frame]:
    """Those of the block's bench and its corners, which between them reach every entry of its tables."""
    block = protocol.target.block
    assert block is not None
    scenarios = [s for s in block_scenarios(block, seed=seed) if s.name == "back-to-back"]
    scenarios += (
        [s for s in long_scenarios(block, seed=seed) if s.name.startswith("long-corners")] if block.corners else []
    )
    return [frame for scenario in scenarios for frame in scenario.frames if frame.extra_cycles < _MOST_CYCLES]


def inputs_of(frame: Frame, protocol: PortProtocol) -> dict[str, dict[str, np.ndarray]]:
    return {port.name: columns_of(frame, port) for port in protocol.inputs}


def frame_of(inputs: Mapping[str, Columns], protocol: PortProtocol) -> Frame:
    """What the model makes of some inputs. Raises ValueError if it does not allow them."""
    block = protocol.target.block
    assert block is not None
    beats = {
        port.name: pack_fields(port.fields, {n: v for n, v in inputs[port.name].items() if n != "last"})
        for port in protocol.inputs
    }
    return block.frame_for(Packets(protocol.inputs, beats))


def as_sent(frame: Frame, protocol: PortProtocol) -> Frame:
    """Only the part of the block's output that the design sends."""
    if protocol.pins["o"].part != "parity":
        return frame
    return replace(frame, expected={"o": frame.expected["o"][frame.count("i") :]})


def _resized(columns: Columns, size: int, rng: np.random.Generator) -> dict[str, np.ndarray]:
    is_bits = {name: np.isin(values, (0, 1)).all() for name, values in columns.items()}
    return {n: rng.integers(2, size=size) if is_bits[n] else rng.choice(values, size) for n, values in columns.items()}


def refitted(frame: Frame, protocol: PortProtocol, rng: np.random.Generator, size: int | None = None) -> Frame:
    """With the design's constants and one beat of settings that stand still; and with `size` values, at random."""
    inputs = inputs_of(frame, protocol)
    is_changed = size is not None and size != frame.count("i")
    if is_changed and size:
        inputs["i"] = _resized(inputs["i"], size, rng)
    for port in protocol.inputs:
        if is_setting(port) and protocol.is_held(port) and frame.count(port.name) > 1:
            inputs[port.name], is_changed = {name: values[:1] for name, values in inputs[port.name].items()}, True
        for name, value in protocol.pins[port.name].constants.items():
            is_changed |= bool((inputs[port.name][name] != value).any())
            inputs[port.name][name] = as_beats(np.full(len(inputs[port.name][name]), value), 62)
    return frame_of(inputs, protocol) if is_changed else frame


def _sized(frames: list[Frame], protocol: PortProtocol) -> Iterator[tuple[Frame, int | None]]:
    port, sizes = protocol.target.stream("i"), protocol.pins.sizes
    if port and sizes:
        each = max(1, _SIZED_FRAMES // len(sizes))
        yield from ((frame, frame.count("i")) for frame in frames if frame.count("i") in sizes)
        yield from (
            (frames[(n * len(sizes) + k) % len(frames)], size) for k, size in enumerate(sizes) for n in range(each)
        )
    elif port:
        lanes = protocol.lanes(port)
        unit = int(np.lcm(lanes.count, lanes.per_value)) // lanes.per_value
        yield from ((frame, frame.count("i") + -frame.count("i") % unit) for frame in frames)
    else:
        yield from ((frame, None) for frame in frames)


def fitted_frames(frames: list[Frame], adapter: Adapter, seed: int) -> tuple[list[Frame], list[str]]:
    """The frames that a design can take, with the first still first; and why it can take no others."""
    protocol, rng = adapter.wiring.protocol, np.random.default_rng(seed)
    kept, reasons = list[Frame](), []
    for frame, size in _sized(frames, protocol):
        try:
            fitted = as_sent(refitted(frame, protocol, rng, size), protocol)
            adapter.encode(fitted)
        except ValueError as error:
            reasons.append(f"{frame.label}: {error}" if isinstance(error, DoesNotFit) else str(error))
        else:
            kept.append(fitted)
    if not kept:
        raise ValueError(f"the design can take none of the frames of {protocol.target.name}, as mapped: {reasons[0]}")
    return [kept[0], *sorted(kept[1:], key=beats_in)], reasons


def smaller_frames(frame: Frame, adapter: Adapter) -> Iterator[Frame]:
    """The same job with fewer values from its start or its end, the fewest first."""
    protocol, inputs = adapter.wiring.protocol, inputs_of(frame, adapter.wiring.protocol)
    count = frame.count("i")
    sizes = protocol.pins.sizes or {*range(1, 9), *range(8, 72, 8), *(round(2 ** (n / 2)) for n in range(30)), 96, 288}
    for kept in (part for size in sorted(sizes) if size < count for part in (slice(size), slice(-size, None))):
        with suppress(ValueError):
            shorter = as_sent(
                frame_of(inputs | {"i": {n: v[kept] for n, v in inputs["i"].items()}}, protocol), protocol
            )
            adapter.encode(shorter)
            yield shorter


def plainer_frames(frame: Frame, adapter: Adapter) -> Iterator[Frame]:
    """The same job with all of its data zero, and then with one value left in, or with half of them."""
    protocol, inputs = adapter.wiring.protocol, inputs_of(frame, adapter.wiring.protocol)
    places = np.arange(frame.count("i"))
    if not len(places):
        return
    used = np.flatnonzero(sum(values != 0 for name, values in inputs["i"].items() if name != "last"))
    masks = [places < 0, *(places == n for n in dict.fromkeys((*used[:8], *used[-8:]))), places < len(places) // 2]
    for kept in masks:
        with suppress(ValueError):
            yield as_sent(frame_of(inputs | {"i": {n: v * kept for n, v in inputs["i"].items()}}, protocol), protocol)
