"""Decoding the uplink bursts of a recording, and handing them on to other tools."""

from ..plots.uplink import plot_bursts
from .annotations import write_annotations
from .decoding import burst_to_dict, decode_recording
from .pcap import MacFrame, downlink_frame, reception_frames, uplink_frame, write_mac_pcap, write_pcap

__all__ = [
    "MacFrame",
    "burst_to_dict",
    "decode_recording",
    "downlink_frame",
    "plot_bursts",
    "reception_frames",
    "uplink_frame",
    "write_annotations",
    "write_mac_pcap",
    "write_pcap",
]
