"""The catalogue's entries for the receiving half. They share one set of parameters."""

from .. import gateware
from ..gateware.decoder.turbo import decoding_cycles
from ..golden import decoder
from ..golden.decoder import DEFAULT_DECODER, DecoderDesign
from .block import Bench, Block
from .blocks import decoder as decoder_frames
from .blocks import decoder_answers as answers
from .blocks import decoder_calls as calls
from .blocks import lessons, soft_bits
from .blocks.timings import LONGEST_SEARCH
from .harness.timing import Timing
from .ladder import stream_bench


def _turbo_timing(design: DecoderDesign) -> Timing:
    # The latency leaves out the K + 3 further triples and the K − 25 further bits.
    least, most = (decoding_cycles(size, n, design) - 2 * size + 21 for size, n in ((40, 1), (2560, 127)))
    return Timing(latency=(least, most), interval=(1, 1), cause="It grows with K and with the iterations")


def _decoder_timing(design: DecoderDesign) -> Timing:
    longest = _turbo_timing(design).latency[1] + LONGEST_SEARCH
    return Timing(
        latency=(1, longest),
        interval=(1, longest),
        cause="A payload's bytes are 8 cycles apart. Before them it follows the calendar and runs the iterations",
    )


DECODER_ENTRIES = (
    Block(
        "demapper",
        "Soft demapper",
        "TS 36.211 §7.1",
        decoder.soft_demap,
        gateware.SoftDemapper,
        stream_bench(soft_bits.demapper_stimulus),
        parameters=DEFAULT_DECODER,
        timing=Timing(latency=(1, 2), interval=(1, 1), cause="It takes a second symbol while it works on the first"),
        answer=answers.demapper,
        call=calls.demapper,
        lab=lessons.DEMAPPER,
    ),
    Block(
        "combiner",
        "Sum of identical repetitions",
        "TS 36.211 §10.1.3.6",
        decoder.add_copies,
        gateware.CopyCombiner,
        stream_bench(soft_bits.combiner_stimulus),
        parameters=DEFAULT_DECODER,
        timing=Timing(latency=(1, 1), interval=(1, 865), mean_interval=4, cause="Only the last copy gives sums"),
        answer=answers.combiner,
        call=calls.combiner,
    ),
    Block(
        "descrambler",
        "Descrambler",
        "TS 36.211 §10.1.3.1",
        decoder.descramble,
        gateware.Descrambler,
        stream_bench(soft_bits.descrambler_stimulus),
        parameters=DEFAULT_DECODER,
        timing=Timing(latency=(1, 1), interval=(1, 1)),
        answer=answers.descrambler,
        call=calls.descrambler,
    ),
    Block(
        "deinterleaver",
        "Channel de-interleaver",
        "TS 36.212 §6.3.2",
        decoder.deinterleave,
        gateware.ChannelDeinterleaver,
        stream_bench(soft_bits.deinterleaver_stimulus),
        parameters=DEFAULT_DECODER,
        timing=Timing(
            latency=(2, 2), interval=(1, 577), mean_interval=2, cause="It stores each resource unit before it sends it"
        ),
        corners=soft_bits.deinterleaver_corners,
        answer=answers.deinterleaver,
        call=calls.deinterleaver,
    ),
    Block(
        "rate_recover",
        "Rate recovery and soft buffer",
        "TS 36.212 §5.1.4.1",
        decoder.recover_rate,
        gateware.RateRecovery,
        stream_bench(soft_bits.rate_recover_stimulus),
        parameters=DEFAULT_DECODER,
        timing=Timing(
            latency=(132, 8200),
            interval=(3, 16_000),
            cause="It first empties the buffer. Triples are 3 cycles apart, unless a further codeword comes between",
        ),
        corners=soft_bits.rate_recover_corners,
        answer=answers.rate_recover,
        call=calls.rate_recover,
        lab=lessons.RATE_RECOVER,
    ),
    Block(
        "turbo_decoder",
        "Turbo decoder",
        "TS 36.212 §5.1.3.2",
        decoder.fixed_turbo_decode,
        gateware.TurboDecoder,
        stream_bench(soft_bits.turbo_decoder_stimulus),
        parameters=DEFAULT_DECODER,
        timing=_turbo_timing,
        corners=soft_bits.turbo_decoder_corners,
        answer=answers.turbo_decoder,
        call=calls.turbo_decoder,
        lab=lessons.TURBO_DECODER,
    ),
    Block(
        "decoder",
        "Whole decoder",
        "TS 36.212 §6.3",
        decoder.decode_symbols,
        gateware.UplinkDecoder,
        Bench(decoder_frames.decoder_scenarios),
        parameters=DEFAULT_DECODER,
        timing=_decoder_timing,
        corners=decoder_frames.decoder_corners,
        answer=answers.decoder,
        call=calls.decoder,
    ),
)
