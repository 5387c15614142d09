"""A terminal on a recording, a radio, srsRAN's ZeroMQ link or a simulated cell."""

from .links import RecordedLink, open_link
from .session import Terminal
from .simulated import SimulatedLink

__all__ = ["RecordedLink", "SimulatedLink", "Terminal", "open_link"]
