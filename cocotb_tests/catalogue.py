"""The block catalogue. Each entry ties a golden model to its component, its stimulus, its timing and its clause."""

from collections.abc import Iterable, Mapping

from .. import gateware
from ..golden import Preamble, coding, lut_waveform, polar, uplink
from ..golden.checks import one_of
from ..golden.lut.modulator import modulate_symbols
from ..golden.uplink.schedule import schedule
from .block import Bench, Block
from .blocks import answers, calls, corners, decoder_calls, lessons, timings
from .blocks import coding as coding_frames
from .blocks import polar as polar_frames
from .blocks import uplink as uplink_frames
from .blocks.coding import CrcParameters
from .blocks.transmitter import transmitter_scenarios
from .decoder_entries import DECODER_ENTRIES
from .harness.timing import Timing
from .ladder import stream_bench
from .timing_entries import TIMING_ENTRIES

_ENTRIES = (
    Block(
        "crc",
        "CRC24A attachment",
        "TS 36.212 §5.1.1",
        coding.attach_crc,
        lambda given: gateware.CrcAttacher(CrcParameters.of(given).polynomial),
        stream_bench(coding_frames.crc_stimulus),
        parameters=CrcParameters(),
        from_design=CrcParameters.of,
        timing=Timing(latency=(1, 1), interval=(1, 1)),
        answer=answers.crc,
        call=calls.crc,
        lab=lessons.CRC,
    ),
    Block(
        "turbo",
        "Turbo encoder",
        "TS 36.212 §5.1.3.2",
        coding.turbo_encode,
        lambda _: gateware.TurboEncoder(),
        stream_bench(coding_frames.turbo_stimulus),
        parameters=None,
        timing=Timing(latency=(7, 7), interval=(1, 3)),
        answer=answers.turbo,
        call=calls.turbo,
        lab=lessons.TURBO,
    ),
    Block(
        "rate_match",
        "Rate matching",
        "TS 36.212 §5.1.4.1",
        coding.rate_match,
        lambda _: gateware.RateMatcher(),
        stream_bench(coding_frames.rate_match_stimulus),
        parameters=None,
        timing=Timing(latency=(3, 6), interval=(1, 6), mean_interval=1.6, cause="Each dummy bit costs a cycle"),
        answer=answers.rate_match,
        call=calls.rate_match,
        lab=lessons.RATE_MATCH,
    ),
    Block(
        "polar_encoder",
        "Polar encoder (research, not NB-IoT)",
        "Zakariyya 2020, eq. 2",
        polar.polar_encode,
        lambda _: gateware.PolarEncoder(),
        stream_bench(polar_frames.encoder_stimulus),
        parameters=None,
        timing=Timing(latency=(8, 5200), interval=(1, 5), mean_interval=2, cause="The transform grows with N"),
        corners=corners.polar_encoder_corners,
        answer=answers.polar_encoder,
        call=calls.polar_encoder,
        lab=lessons.POLAR_ENCODER,
    ),
    Block(
        "polar_decoder",
        "Polar BP decoder (research, not NB-IoT)",
        "Zakariyya 2020, Algorithm 1",
        polar.fixed_point_bp,
        lambda _: gateware.PolarDecoder(),
        stream_bench(polar_frames.decoder_stimulus),
        parameters=None,
        timing=Timing(latency=(382, 1_100_000), interval=(1, 1), cause="It grows with N and with the iterations"),
        answer=answers.polar_decoder,
        call=decoder_calls.polar_decoder,
        lab=lessons.POLAR_DECODER,
    ),
    Block(
        "interleaver",
        "Channel interleaver",
        "TS 36.212 §6.3.2",
        coding.channel_interleave,
        lambda _: gateware.ChannelInterleaver(),
        stream_bench(coding_frames.interleaver_stimulus),
        parameters=None,
        timing=Timing(
            latency=(2, 2), interval=(1, 577), mean_interval=2, cause="It stores each resource unit before it sends it"
        ),
        answer=answers.interleaver,
        call=calls.interleaver,
        lab=lessons.INTERLEAVER,
    ),
    Block(
        "block_code",
        "HARQ-ACK block code",
        "TS 36.212 §6.3.3",
        coding.block_encode,
        lambda _: gateware.BlockEncoder(),
        stream_bench(coding_frames.block_code_stimulus),
        parameters=None,
        timing=Timing(latency=(0, 0), interval=(1, 1)),
        answer=answers.block_code,
        call=calls.block_code,
        lab=lessons.BLOCK_CODE,
    ),
    Block(
        "scrambler",
        "Scrambler",
        "TS 36.211 §10.1.3.1",
        coding.scramble,
        lambda _: gateware.Scrambler(),
        stream_bench(coding_frames.scrambler_stimulus),
        parameters=None,
        timing=Timing(latency=(1, 1), interval=(1, 1)),
        answer=answers.scrambler,
        call=calls.scrambler,
        lab=lessons.SCRAMBLER,
    ),
    Block(
        "constellation",
        "Modulation mapper",
        "TS 36.211 §7.1",
        coding.modulate,
        lambda _: gateware.ConstellationMapper(),
        stream_bench(coding_frames.constellation_stimulus),
        parameters=None,
        timing=Timing(latency=(1, 1), interval=(2, 5), cause="A cycle for each bit, and one more"),
        answer=answers.constellation,
        call=calls.constellation,
        lab=lessons.CONSTELLATION,
    ),
    Block(
        "scheduler",
        "Repetitions, gaps and postponement",
        "TS 36.211 §10.1.3.6",
        schedule,
        lambda _: gateware.Scheduler(),
        stream_bench(uplink_frames.scheduler_stimulus),
        parameters=None,
        timing=Timing(
            latency=(5, timings.LONGEST_SEARCH),
            interval=(2, 1000),
            cause="It asks the NPRACH calendar about each millisecond, and first looks ahead for a free one",
        ),
        corners=corners.scheduler_corners,
        held=("settings",),
        answer=answers.scheduler,
        call=calls.scheduler,
        lab=lessons.SCHEDULER,
    ),
    Block(
        "dmrs",
        "Reference signal",
        "TS 36.211 §10.1.4",
        uplink.dmrs,
        lambda _: gateware.DmrsGenerator(),
        stream_bench(uplink_frames.dmrs_stimulus),
        parameters=None,
        timing=Timing(latency=(5, 1000), interval=(3, 1000), cause="It counts out remainders before each slot"),
        held=("settings", "i"),
        answer=answers.dmrs,
        call=calls.dmrs,
        lab=lessons.DMRS,
    ),
    Block(
        "mapper",
        "Resource mapper",
        "TS 36.211 §10.1.3.6",
        uplink.map_resources,
        lambda _: gateware.ResourceMapper(),
        stream_bench(uplink_frames.mapper_stimulus),
        parameters=None,
        timing=Timing(latency=(1, 1), interval=(3, 3)),
        call=calls.mapper,
        lab=lessons.MAPPER,
    ),
    Block(
        "nprach",
        "Preamble hopping",
        "TS 36.211 §10.1.6",
        Preamble,
        lambda _: gateware.PreambleGenerator(),
        stream_bench(uplink_frames.nprach_stimulus),
        parameters=None,
        timing=Timing(
            latency=(2, 2), interval=(1, timings.LONGEST_COUNT), cause="It counts out remainders before each repetition"
        ),
        corners=corners.nprach_corners,
        held=("settings",),
        answer=answers.nprach,
        call=calls.nprach,
        lab=lessons.NPRACH,
    ),
    Block(
        "modulator",
        "LUT-OFDM modulator",
        "TS 36.211 §10.1.5",
        modulate_symbols,
        gateware.LutModulator,
        stream_bench(uplink_frames.modulator_stimulus),
        timing=timings.modulator_timing,
        corners=corners.modulator_corners,
        answer=answers.modulator,
        call=calls.modulator,
        lab=lessons.MODULATOR,
    ),
    *TIMING_ENTRIES,
    *DECODER_ENTRIES,
    Block(
        "transmitter",
        "Whole transmitter",
        "TS 36.211 §10.1",
        lut_waveform,
        gateware.Transmitter,
        Bench(transmitter_scenarios),
        timing=timings.transmitter_timing,
        corners=corners.transmitter_corners,
        answer=answers.transmitter,
        call=calls.transmitter,
        lab=lessons.TRANSMITTER,
    ),
)
#: By name, from the first stage to the whole.
BLOCKS: Mapping[str, Block] = {block.name: block for block in _ENTRIES}


def find_block(block: str | Block) -> Block:
    """The catalogue's entry of that name. A block of the user's own passes through."""
    return block if isinstance(block, Block) else BLOCKS[one_of("block", block, tuple(BLOCKS))]


def find_blocks(blocks: Iterable[str | Block]) -> list[Block]:
    """Each one once, in the order given."""
    return list({block.name: block for block in map(find_block, blocks)}.values())
