"""The NB-IoT uplink transmitter and its blocks as Amaranth components."""

from .coding.block_code import BlockEncoder
from .coding.constellation import ConstellationMapper
from .coding.crc import CrcAttacher
from .coding.interleaver import ChannelInterleaver
from .coding.rate_match import RateMatcher
from .coding.scrambler import Scrambler
from .coding.turbo import TurboEncoder
from .core.core import Core
from .core.vivado import axi_verilog
from .decoder.combiner import CopyCombiner
from .decoder.decoder import UplinkDecoder
from .decoder.deinterleaver import ChannelDeinterleaver
from .decoder.demapper import SoftDemapper
from .decoder.descrambler import Descrambler
from .decoder.rate_recover import RateRecovery
from .decoder.turbo import TurboDecoder
from .grant import GRANT, Channel, grant_fields
from .lut.modulator import LutModulator, cycles_per_sample
from .polar.decoder import PolarDecoder
from .polar.encoder import PolarEncoder
from .timing.segmenter import Segmenter
from .timing.shifter import FrequencyShifter
from .timing.timeline import Timeline
from .timing.transmitter import TimedTransmitter
from .transmitter import Fault, Transmitter
from .uplink.dmrs import DmrsGenerator
from .uplink.mapper import ResourceMapper
from .uplink.nprach import PreambleGenerator
from .uplink.puncturer import Puncturer
from .uplink.scheduler import Scheduler
from .verilog import to_verilog

__all__ = [
    "GRANT",
    "BlockEncoder",
    "Channel",
    "ChannelDeinterleaver",
    "ChannelInterleaver",
    "ConstellationMapper",
    "CopyCombiner",
    "Core",
    "CrcAttacher",
    "Descrambler",
    "DmrsGenerator",
    "Fault",
    "FrequencyShifter",
    "LutModulator",
    "PolarDecoder",
    "PolarEncoder",
    "PreambleGenerator",
    "Puncturer",
    "RateMatcher",
    "RateRecovery",
    "ResourceMapper",
    "Scheduler",
    "Scrambler",
    "Segmenter",
    "SoftDemapper",
    "TimedTransmitter",
    "Timeline",
    "Transmitter",
    "TurboDecoder",
    "TurboEncoder",
    "UplinkDecoder",
    "axi_verilog",
    "cycles_per_sample",
    "grant_fields",
    "to_verilog",
]
