"""Make an NPUSCH waveform from a grant and a payload, and write it to an IQ file."""

import argparse

from .options.grant import add_grant_options, add_payload_options, request_from
from .options.satellite import add_compensation_options, schedule_from
from .options.waveform import add_waveform_options, emit


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_grant_options(parser)
    add_payload_options(parser)
    add_waveform_options(parser, "npusch")
    add_compensation_options(parser, preambles=False)


def run(args: argparse.Namespace) -> int:
    schedule_from(args)
    request = request_from(args)
    return emit(args, request.blocks, str(request), request.to_dict())
