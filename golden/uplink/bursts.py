"""The two things that the uplink sends."""

from .grant import Grant
from .nprach import Preamble
from .npusch import Transmission

#: What goes into a transmitter. What comes out of the receiver is a `golden.Burst`.
SentBurst = Transmission | Preamble


def signal_of(burst: SentBurst) -> Grant | Preamble:
    """What describes a burst, apart from its payload."""
    if not isinstance(burst, SentBurst):
        given = type(burst).__name__
        raise ValueError(f"only a Preamble or the result of transmit(grant, payload) can be sent, not a {given}")
    return burst if isinstance(burst, Preamble) else burst.grant


def is_punctured(burst: SentBurst) -> bool:
    """Whether any of its symbols is silent, which only gateware that was built with `timed` can do."""
    return isinstance(signal := signal_of(burst), Grant) and signal.is_punctured
