"""A student's block in the place of ours. Its output goes on through the models of the stages after it."""

from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ...cocotb_tests import Scenario
from ...cocotb_tests.blocks.answers import symbols_from
from ...cocotb_tests.blocks.transmitter import stage_frames, transmitter_frame
from ...cocotb_tests.harness.beats import unpack
from ...cocotb_tests.ladder import cycle_limit
from ...golden import SAMPLE_RATE, Preamble, Transmission, lut_waveform, receive, transmit
from ...golden.lut import DEFAULT_DESIGN, FULL_SCALE
from ...golden.lut.modulator import modulate_symbols
from ...golden.lut.symbols import reference_values, symbol_values
from ...golden.measure import emission_mask, power_spectrum
from ...golden.uplink import add_cyclic_prefix, demodulate
from ...golden.uplink.bursts import SentBurst, signal_of
from ..checking.on_board import BoardSlot
from ..devices import Device
from ..files import make_folder
from ..iq import Waveform, write_iq
from ..plots import draw_constellation, draw_mask, new_figure, save_figure
from .assignment import find_assignment
from .choosing import read_solution
from .functions import call_function
from .hardware import Design
from .lessons import Lab, find_lab, simple_burst
from .submission import Submission, SubmissionError

#: Those after the DFT, which the LUT modulator has in its tables. Their chain is the unfiltered one.
_UNFILTERED = ("mapper", "precoding", "rotation", "ifft", "prefix", "transmitter", "nprach")


@dataclass(frozen=True)
class ChainResult:
    #: Why no signal came out, if none did.
    problem: str | None = None
    decodes: bool = False
    #: Against what should have been sent. None for a preamble.
    evm_percent: float | None = None
    mask_margin_db: float | None = None
    files: tuple[str, ...] = ()


def _rescheduled(burst: Any, positions: np.ndarray) -> Transmission:
    """The same slots, at other times."""
    if (np.diff(positions, prepend=-1) < 1).any() or positions[-1] > 10 * burst.grant.schedule.length + 1000:
        raise SubmissionError("Its slots must follow each other in time, and end in reasonable time.")
    return replace(burst, grant=burst.grant.with_schedule(replace(burst.grant.schedule, position=positions)))


def _like(values: np.ndarray, ours: np.ndarray) -> np.ndarray:
    if values.size != ours.size or not np.isfinite(values).all():
        raise SubmissionError(f"The next stage needs {ours.size} values, and it gave {np.isfinite(values).sum()}.")
    return (values if np.iscomplexobj(ours) else values.real).reshape(ours.shape).astype(ours.dtype)


def _resent(lab: Lab, burst: Any, values: np.ndarray) -> Transmission:
    assert lab.result is not None
    return transmit(burst.grant, burst.payload, given={lab.result: _like(values, getattr(burst, lab.result))})


def _through_function(lab: Lab, submission: Submission, burst: Any) -> np.ndarray:
    calls = lab.calls(burst)
    results, problem = call_function(lab, submission, calls)
    if problem:
        raise SubmissionError(problem)
    values = _like(np.concatenate([r.ravel() for r in results]), np.array([lab.model(*call) for call in calls]))
    if lab.name == "nprach":
        vars(hopping := replace(burst))["subcarriers"] = values[0]
        return hopping.waveform
    if lab.name in ("ifft", "prefix"):
        grid, when = burst.grant.numerology, burst.grant.schedule
        slots = np.zeros((when.length, grid.slot_samples), complex)
        slots[when.position] = (
            values if lab.name == "prefix" else add_cyclic_prefix(values.reshape(-1, 7, grid.fft_size), grid)
        )
        return slots.ravel()
    if lab.name in ("modulator", "transmitter"):
        return values[0]
    sent = _rescheduled(burst, values[0]) if lab.name == "scheduler" else _resent(lab, burst, values)
    return (
        sent.waveform if lab.name in _UNFILTERED else lut_waveform(sent, replace(DEFAULT_DESIGN, code=sent.grant.code))
    )


def _through_hardware(lab: Lab, design: Design, burst: Any) -> np.ndarray:
    built = replace(DEFAULT_DESIGN, code=getattr(signal_of(burst), "code", "turbo"))
    frame = transmitter_frame(burst, built) if lab.name == "transmitter" else stage_frames(burst, built)[lab.name]
    played = design.play([Scenario(name="chain", frames=[frame], cycle_limit=cycle_limit([frame], 3))], traceable=True)
    beats = played.outcomes[0].records["o"]["beat"] if played.outcomes else np.zeros(0, np.uint32)
    got = unpack(design.ports["o"].fields, _like(beats[: len(frame.expected["o"])], frame.expected["o"]))
    if "q" in got:
        return got["i"] + 1j * got["q"]
    if "kind" in got:
        signal = signal_of(burst)
        symbols = symbols_from(got, getattr(signal, "tones", 1), getattr(signal, "modulation", "") == "16qam")
        return np.concatenate(list(modulate_symbols(symbols)))
    if lab.name == "scheduler":
        return lut_waveform(
            _rescheduled(burst, _like(np.flatnonzero(1 - got["silent"]), burst.grant.schedule.position))
        )
    if lab.name == "constellation":
        values = symbol_values(got["outer"], got["inner"], qam16=burst.grant.modulation == "16qam")
    elif lab.name == "dmrs":
        values = reference_values(got["outer"], got["thirds"])
    else:
        values = got["bit"] if "bit" in got else np.stack([got["d0"], got["d1"], got["d2"]])
    return lut_waveform(_resent(lab, burst, values), built)


def _draw_symbols(axes: Any, samples: np.ndarray, ours: np.ndarray, sent: Transmission) -> float:
    """Gives the EVM in per cent. The scale is that of our own signal, since wrong symbols would spoil a fit."""
    grant, delay = sent.grant, DEFAULT_DESIGN.delay * (len(ours) > sent.grant.samples)
    grid, right = (demodulate(np.pad(each, (0, len(ours)))[delay:], grant) for each in (samples, ours))
    grid *= np.vdot(sent.grid, sent.grid) / np.vdot(sent.grid, right)
    symbols, ideal = (np.fft.ifft(each[:, grant.data_symbols], norm="ortho").ravel() for each in (grid, sent.grid))
    draw_constellation(axes, symbols)
    # A wrong bit makes a symbol as clean as a right one.
    wrong = symbols[np.abs(symbols - ideal) > 0.3]
    if len(wrong):
        label = f"{len(wrong)} of {len(symbols)} should be elsewhere"
        axes.plot(wrong[:4000].real, wrong[:4000].imag, "x", color="crimson", label=label)
        axes.legend(loc="lower center", fontsize="small")
    return float(100 * np.linalg.norm(grid - sent.grid) / np.linalg.norm(sent.grid))


def _judged(samples: np.ndarray, ours: np.ndarray, burst: SentBurst, folder: Path) -> ChainResult:
    signal = signal_of(burst)
    is_filtered, heard = len(ours) > signal.samples, receive(samples, signal)
    mask, reference = (emission_mask(power_spectrum(each, SAMPLE_RATE)) for each in (samples, ours))
    figure, panels = new_figure(1, 1 if isinstance(burst, Preamble) else 2, size=(10, 3.8), squeeze=False)
    draw_mask(panels[0, 0], reference, "ours", color="grey")
    draw_mask(panels[0, 0], mask, "with your block", limit=False)
    panels[0, 0].set_title(f"Mask margin {mask.margin_db:.1f} dB" + ", with no channel filter" * (not is_filtered))
    if isinstance(burst, Preamble):
        evm, decodes = None, heard is not None and heard.ok and heard.signal == burst
    else:
        evm = _draw_symbols(panels[0, 1], samples, ours, burst)
        decodes = heard is not None and heard.bits is not None and np.array_equal(heard.bits, burst.payload)
        panels[0, 1].set_title(f"EVM {evm:.1f} %: {'decodes' if decodes else 'does not decode'}")
    save_figure(figure, folder / "chain.png")
    files = write_iq(
        folder / "chain.sigmf-meta", Waveform.from_array(samples / (FULL_SCALE if is_filtered else 1), SAMPLE_RATE)
    )
    return ChainResult(None, decodes, evm, mask.margin_db, tuple(map(str, (folder / "chain.png", *files))))


def run_in_chain(
    block: str,
    path: str | Path | Sequence[str | Path],
    folder: str | Path,
    burst: SentBurst | None = None,
    *,
    simulator: str | None = None,
    device: Device | str | None = None,
) -> ChainResult:
    """Send a burst with the submission in it, and decode that. A picture and the recording go to `folder`."""
    assignment = find_assignment(block)
    if assignment.own is not None:
        raise ValueError(f"{assignment.name} is no part of the transmitter, so it has no place in the chain")
    block, lab, submission = assignment.name, find_lab(assignment.name), read_solution(assignment, path)
    if block in ("demapper", "rate_recover", "turbo_decoder", "polar_decoder"):
        raise ValueError(f"{block} is no part of the transmitter, so it has no place in the chain")
    burst = burst or simple_burst(lab)
    if isinstance(burst, Preamble) != (block == "nprach"):
        raise ValueError(f"{signal_of(burst)} does not pass through {block}")
    for name, value in {"code": "turbo", **{k: v for k, v in lab.needs.items() if k != "resource_units"}}.items():
        if getattr(signal_of(burst), name, value) != value:
            raise ValueError(f"the lab {block} needs a grant with {name} {value}")
    built = replace(DEFAULT_DESIGN, code=lab.needs.get("code", "turbo"))
    is_function = submission.language == "python"
    ours = burst.waveform if is_function and block in _UNFILTERED else lut_waveform(burst, built)
    try:
        if is_function:
            samples = _through_function(lab, submission, burst)
        else:
            with nullcontext() if device is None else BoardSlot(device) as board:
                samples = _through_hardware(lab, Design.of(assignment, submission, simulator, board), burst)
    except SubmissionError as error:
        return ChainResult(str(error))
    except (ValueError, IndexError, KeyError):
        return ChainResult("It gave values that the next stage has no meaning for.")
    return _judged(samples, ours, burst, make_folder(folder)) if samples.any() else ChainResult("The signal is silent.")
