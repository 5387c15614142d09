"""The catalogue's entries for the blocks that a timed transmitter adds."""

from .. import gateware
from ..golden import timing
from ..golden.timing.placement import MAX_SLIP
from ..golden.uplink.puncturing import punctured_symbols
from .block import Bench, Block
from .blocks import timing as timing_frames
from .blocks import timing_calls as calls
from .harness.timing import Timing
from .ladder import stream_bench

_SHIFTER_CYCLES = (gateware.FrequencyShifter.PLAIN_CYCLES, gateware.FrequencyShifter.CYCLES)

TIMING_ENTRIES = (
    Block(
        "puncturer",
        "Sounding symbols and segment gaps",
        "TS 36.211 §10.1.3.6",
        punctured_symbols,
        lambda _: gateware.Puncturer(),
        stream_bench(timing_frames.puncturer_stimulus),
        parameters=None,
        timing=Timing(latency=(0, 0), interval=(1, 1)),
        call=calls.puncturer,
    ),
    Block(
        "segmenter",
        "Steps of timing and frequency",
        "TS 36.213 §16.1.2",
        timing.cut_segments,
        lambda _: gateware.Segmenter(),
        stream_bench(timing_frames.segmenter_stimulus),
        parameters=None,
        timing=Timing(latency=(1, 3), interval=(1, MAX_SLIP + 3), cause="Each dropped sample costs a cycle"),
        call=calls.segmenter,
    ),
    Block(
        "timeline",
        "Sample counter and timed start",
        "TS 36.211 §8.1",
        timing.lay_out,
        gateware.Timeline,
        Bench(timing_frames.timeline_scenarios),
        timing=Timing(latency=(0, 8), interval=(2, 400), cause="It pauses between bursts, and over one that is late"),
        call=calls.timeline,
    ),
    Block(
        "shifter",
        "Frequency shift",
        "TS 36.102 §6.4B.1",
        timing.shift_frequency,
        lambda _: gateware.FrequencyShifter(),
        stream_bench(timing_frames.shifter_stimulus),
        parameters=None,
        timing=Timing(
            latency=(1, _SHIFTER_CYCLES[1] + 1),
            interval=_SHIFTER_CYCLES,
            cause="A sample that is not shifted is quicker",
        ),
        call=calls.shifter,
    ),
)
