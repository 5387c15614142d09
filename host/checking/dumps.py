"""Judging a VCD or FST file from any simulator."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from ...cocotb_tests import Block, ToolError
from ...golden.checks import describe
from ..hdl import HdlPort, Project, load_design
from .accuracy import ErrorLimits
from .designs import MapNeeded, MapSource
from .map_file import MapFile
from .recorded import active_cycles, judge_recorded, mappings
from .results import CheckResult
from .targets import forms_of
from .trace import Samples

MAX_DUMP_BYTES = 4 << 30
_KNOWN_BITS, _UNKNOWN_BITS = str.maketrans("hlxzuw-", "1000000"), str.maketrans("01hlxzuw-", "000011111")


def _open(path: Path) -> Any:
    try:
        import pywellen
    except ImportError:
        raise ToolError("reading a dump needs pywellen; `narrowgate doctor` says how to get it") from None
    if path.stat().st_size > MAX_DUMP_BYTES:
        raise ValueError(f"{path} is larger than the limit of {MAX_DUMP_BYTES >> 30} GB; dump only the design's ports")
    try:
        return pywellen.Waveform(str(path))
    except (KeyboardInterrupt, MemoryError):
        raise
    except BaseException as error:  # the reader is in Rust, whose panic is no Exception
        raise ValueError(f"{path} is not a VCD, FST or GHW file that can be read: {str(error)[:200]}") from None


def _scopes(waves: Any) -> dict[str, dict[str, Any]]:
    """Each scope's signals of bits, by name."""
    scopes: dict[str, dict[str, Any]] = defaultdict(dict)
    for signal in waves.all_vars():
        if signal.bitwidth and not (signal.is_real or signal.is_string or signal.var_type == "Parameter"):
            scopes[signal.full_name[: -len(signal.name)].rstrip(".")].setdefault(signal.name.removeprefix("\\"), signal)
    return scopes


def parse_levels(values: list[Any], width: int) -> Samples:
    """From integers, and from strings of levels where a bit is unknown."""
    kind = np.int64 if width < 63 else object
    texts = [value.lower() if isinstance(value, str) else None for value in values]
    known = [int(text.translate(_KNOWN_BITS), 2) if text else value for value, text in zip(values, texts, strict=True)]
    return Samples(
        np.array(known, kind), np.array([int(t.translate(_UNKNOWN_BITS), 2) if t else 0 for t in texts], kind)
    )


def _changes(signal: Any) -> tuple[np.ndarray, Samples]:
    """The time of each change, and the value from then on. Before the first, it is unknown."""
    changes = [(-1, "x" * signal.bitwidth), *signal.signal]
    return np.array([time for time, _ in changes]), parse_levels([value for _, value in changes], signal.bitwidth)


def _sampled(signals: Mapping[str, Any], edges: np.ndarray, name: str) -> Samples:
    times, samples = _changes(signals[name])
    before = np.searchsorted(times, edges, "left") - 1
    return Samples(samples.values[before], samples.unknown[before])


def _rising_edges(clock: Any) -> np.ndarray:
    times, samples = _changes(clock)
    is_high, is_low = samples.values == 1, (samples.values == 0) & (samples.unknown == 0)
    return times[1:][is_high[1:] & is_low[:-1]]


def check_dump(
    block: str | Block,
    path: str | Path,
    *,
    scope: str | None = None,
    sources: Project | None = None,
    map: MapSource = None,
    limits: ErrorLimits | None = None,
) -> CheckResult:
    """Take a design's inputs from a dump, and hold its outputs there to the model.

    `scope` is the design's instance, such as "tb.dut" or "dut". Without it, the outermost scope that has all of the
    ports is taken, or the one below if that has them too. `sources` tell the ports from the design's other signals.
    """
    forms, file, scopes = forms_of(block), MapFile.read(map), _scopes(_open(Path(path)))
    declared = {port.name.lower(): port for port in load_design(sources, forms[0].name).ports} if sources else None
    names = [name for name in scopes if scope is None or f".{name.lower()}".endswith(f".{scope.lower()}")]
    if not names:
        raise ValueError(
            f"{path} has no scope {scope or 'with signals'}; it has {describe(list(scopes)[:8] or ['none'])}"
        )
    whole, failures = {}, list[ValueError]()
    for name in sorted(names, key=lambda name: name.count(".")):
        ports = [HdlPort(name=each, is_input=None, width=signal.bitwidth) for each, signal in scopes[name].items()]
        if declared is not None:
            ports = [
                replace(port, is_input=declared[port.name.lower()].is_input)
                for port in ports
                if port.name.lower() in declared
            ]
        try:
            whole[name] = mappings(forms, ports, file)
        except ValueError as error:
            failures.append(error)
    if not whole:
        raise min(failures, key=lambda error: error.text.count('"?"') if isinstance(error, MapNeeded) else 1000)

    def wires(name: str) -> int:
        return len(list(whole[name][0].pins.all_wires()))

    # A bench's own signals mirror the design's ports, and may lack some. The design's stages come further down.
    depth = min(name.count(".") for name in whole)
    chosen = max(
        (name for name in whole if name.count(".") <= depth + 1), key=lambda name: (wires(name), -name.count("."))
    )
    clocks = whole[chosen][0].pins.clocks
    assert clocks
    edges = _rising_edges(scopes[chosen][clocks[0].port.name])
    edges = edges[active_cycles(whole[chosen][0].pins, partial(_sampled, scopes[chosen], edges), len(edges))]
    read = cache(partial(_sampled, scopes[chosen], edges))
    result = judge_recorded(whole[chosen], read, len(edges), limits or ErrorLimits())
    mismatch = result.first_mismatch
    if mismatch and mismatch.cycle is not None and mismatch.cycle < len(edges):
        result = replace(
            result, notes=[*result.notes, f"Cycle {mismatch.cycle} is at the time {edges[mismatch.cycle]} of the dump"]
        )
    return replace(result, top=chosen)
