"""The options that choose the decoder of format 1."""

import argparse
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

from ....golden import Grant, Preamble, Receiver
from ....golden.checks import one_of
from ....golden.coding.turbo_decoder import TURBO_ALGORITHMS
from ....golden.polar import POLAR_ALGORITHMS
from ....golden.receiver import ChannelCode, FixedTurboCode, PolarCode, TurboCode

_TURBO_DECODERS = (*TURBO_ALGORITHMS, FixedTurboCode.algorithm)
_TURBO_BLOCKS = ("decoder", "turbo_decoder", "rate_recover", "deinterleaver", "descrambler", "combiner", "demapper")


def add_decoder_options(group: argparse._ArgumentGroup) -> None:
    group.add_argument(
        "--decoder",
        choices=(*_TURBO_DECODERS, *POLAR_ALGORITHMS),
        metavar="NAME",
        help="max-log (default), log-map or fixed, which is the gateware's; "
        "with --code polar: scl (default), sc, bp, bp-crc or bp-fixed",
    )
    group.add_argument("--iterations", type=int, metavar="N", help="of the decoder, at most (default 8, or 50 for bp)")
    group.add_argument("--list-size", type=int, metavar="L", help="of scl, 1 to 32 (default 32)")


def add_decoding_device_options(group: argparse._ArgumentGroup) -> None:
    text = "decode on a board, as --decoder fixed or bp-fixed does: pynq:FILE.bit[@HOST], uart:PORT, sim:pynq, sim:uart"
    group.add_argument("--device", dest="decoding_device", metavar="NAME", help=text)
    text = "the one that the board holds, such as turbo_decoder (default: the whole decoder)"
    group.add_argument("--device-block", choices=_TURBO_BLOCKS, metavar="BLOCK", help=text)


def code_from(args: argparse.Namespace, signals: Sequence[Grant | Preamble]) -> ChannelCode:
    """The decoder that the options ask for. They must suit the code of at least one of the `signals`."""
    grants = [signal for signal in signals if isinstance(signal, Grant) and signal.format == 1]
    polar = [grant for grant in grants if grant.is_polar]
    if args.decoder is not None and len(polar) == len(grants) > 0:
        one_of("decoder", args.decoder, POLAR_ALGORITHMS, "with a polar code")
    elif args.decoder is not None and not polar:
        one_of("decoder", args.decoder, _TURBO_DECODERS, "without --code polar")
    in_gateware = "bp-fixed" if polar else FixedTurboCode.algorithm
    device = getattr(args, "decoding_device", None)
    if device is not None:
        if not grants:
            raise ValueError("--device decodes format 1; the host detects format 2 and preambles")
        one_of("decoder", args.decoder or in_gateware, (in_gateware,), "with --device")
    if getattr(args, "device_block", None) and (polar or device is None):
        raise ValueError("--device-block needs --device and the turbo code")
    algorithm = in_gateware if device else args.decoder or (PolarCode if polar else TurboCode).algorithm
    if args.list_size is not None and algorithm != "scl":
        raise ValueError(f"--list-size needs --code polar and the decoder scl, not {algorithm}")
    if args.iterations is not None and algorithm in ("sc", "scl"):
        raise ValueError(f"--iterations needs the decoder bp, bp-crc or bp-fixed: {algorithm} does not iterate")
    given = {name: getattr(args, name) for name in ("iterations", "list_size") if getattr(args, name) is not None}
    if algorithm == FixedTurboCode.algorithm:
        return FixedTurboCode(**given)
    if algorithm in TURBO_ALGORITHMS:
        return TurboCode(algorithm=algorithm, **given)
    code = PolarCode(algorithm=algorithm, **given)
    for grant in polar:
        code.require(grant)
    return code


@contextmanager
def on_device(args: argparse.Namespace, receiver: Receiver) -> Iterator[Receiver]:
    """The same receiver, with a stage of its decoder on any board that the options name."""
    code = receiver.code
    if args.decoding_device is None or not isinstance(code, FixedTurboCode | PolarCode):
        yield receiver
        return
    from ...codesign import DeviceBlock

    name = "polar_decoder" if isinstance(code, PolarCode) else args.device_block or "decoder"
    with DeviceBlock(name, args.decoding_device) as block:
        yield replace(receiver, code=replace(code, stages=block.stage))
