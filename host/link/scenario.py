"""One description of a simulated link, from transmitter to decoder."""

import re
from dataclasses import dataclass, replace

from ...golden import Grant, LutDesign, Preamble, Receiver
from ...golden.channel import FRONT_ENDS, PROFILES, FrontEnd
from ...golden.channel.drift import DRIFTS
from ...golden.checks import check_field, check_number, check_type, derived, describe, one_of, set_default
from ...golden.lut import DEFAULT_DESIGN
from ...golden.receiver.codes import code_for
from ...golden.receiver.harq import MAX_TRANSMISSIONS
from ...golden.receiver.trackers import SCHEDULED_OFFSET_HZ
from ...golden.satellite import SatellitePath
from ...golden.uplink import segment_starts
from ..engines import ENGINES

SYNC_MODES = ("known", "scheduled", "search")
#: How a terminal allows for a moving satellite: afresh in each segment, once for the whole burst, or not at all.
COMPENSATIONS = ("segments", "start", "none")
#: The Doppler frequency with which TS 36.104 and TS 36.108 most often use each profile for NB-IoT, or else for LTE.
_USUAL_DOPPLER_HZ = {"awgn": 0, "epa": 5, "eva": 5, "etu": 1, "ntn-tdla100": 1, "ntn-tdlc5": 1}
#: What a scheduled receiver tolerates: half the short prefix, and a drift of as much over the burst.
_SCHEDULED_SAMPLES = 4


def parse_channel(text: str) -> tuple[str, float | None]:
    """The profile and Doppler frequency of a name such as "awgn", "ETU1", "eva 70 Hz" or "NTN-TDLA100-1"."""
    profile = r"(awgn|epa|eva|etu)|(?:ntn[\s_-]*)?tdl[\s_-]*(a100|c5)(?!\d)"
    match = re.fullmatch(rf"(?:{profile})[\s_-]*(?:(\d+\.?\d*)\s*(?:hz)?)?", text.strip().lower())
    if not match:
        names = describe(("awgn", *PROFILES))
        raise ValueError(f"channel must be {names}, with any Doppler as in etu70 or ntn-tdlc5-1, not {text!r:.40}")
    return match[1] or f"ntn-tdl{match[2]}", None if match[3] is None else float(match[3])


@dataclass(frozen=True, kw_only=True)
class Link:
    """A link that can be simulated; any other raises ValueError."""

    #: What is sent: random blocks, ACKs, or this preamble with a random delay within its prefix.
    signal: Grant | Preamble
    engine: str = "ideal"
    design: LutDesign = DEFAULT_DESIGN
    simulator: str | None = None
    #: "awgn" or a key of `PROFILES`. Each block that is counted meets a new draw, which its retransmissions share.
    channel: str = "awgn"
    doppler_hz: float = derived()
    antennas: int = 1
    #: Or the name of one of `FRONT_ENDS`.
    front_end: FrontEnd = FrontEnd()  # noqa: RUF009 (frozen)
    #: What the receiver is told. "known": the channel and the noise. "scheduled": the start to within the prefix
    #: and the carrier to ±200 Hz, like a base station. "search": nothing. By default, "scheduled" if it can work.
    sync: str = derived()
    receiver: Receiver = Receiver()  # noqa: RUF009 (frozen)
    #: HARQ: a block is sent up to this often, with rv 0 and 2 in turn.
    transmissions: int = 1
    #: Simulate every sample, even where the resource grid would do.
    sampled: bool = False
    #: A moving satellite. Each block is sent at a random time of its pass, by a terminal that knows the orbit.
    satellite: SatellitePath | None = None
    #: "segments", "start" or "none": see :data:`COMPENSATIONS`.
    compensation: str = "segments"
    #: The length of a preamble's segments. A grant has its own `segment_ms`.
    segment_repetitions: int | None = None
    #: In place of a satellite, the errors that its receiver's tests leave in each segment: "ramp" or "constant".
    drift: str | None = None

    def __post_init__(self) -> None:
        if isinstance(self.front_end, str):
            object.__setattr__(self, "front_end", FRONT_ENDS[one_of("front_end", self.front_end, tuple(FRONT_ENDS))])
        kinds = {"signal": Grant | Preamble, "design": LutDesign, "front_end": FrontEnd, "receiver": Receiver}
        for name, kind in (kinds | {"satellite": SatellitePath | None}).items():
            check_type(name, getattr(self, name), kind)
        check_field(self, "engine", ENGINES)
        check_field(self, "channel", ("awgn", *PROFILES))
        set_default(self, "doppler_hz", _USUAL_DOPPLER_HZ[self.channel])
        if self.channel == "awgn" and self.doppler_hz:
            raise ValueError(f"doppler_hz needs a fading channel: {describe(tuple(PROFILES))}")
        check_number(self, "doppler_hz", 0, 300)
        check_field(self, "antennas", (1, 2))
        set_default(self, "sync", "scheduled" if self._in_step else "search")
        check_field(self, "sync", SYNC_MODES)
        if self.sync == "scheduled" and not self._in_step:
            raise ValueError(f"sync must be search beyond ±{SCHEDULED_OFFSET_HZ:g} Hz or ±{_SCHEDULED_SAMPLES} samples")
        radio = self.front_end
        if self.sync == "known" and (radio.cfo_hz or radio.sfo_ppm or radio.timing_offset or radio.linewidth_hz):
            raise ValueError("sync must be scheduled or search with an offset or with phase noise, not known")
        if not self.carries_data:
            check_field(self, "sync", SYNC_MODES[1:], "in format 2 and for a preamble")
            check_field(self, "transmissions", (1,), "in format 2 and for a preamble")
        check_field(self, "transmissions", range(1, MAX_TRANSMISSIONS + 1))
        check_field(self, "sampled", (False, True))
        if isinstance(self.signal, Grant):
            object.__setattr__(self, "receiver", replace(self.receiver, code=code_for(self.signal, self.receiver.code)))
        if self.engine != "ideal":
            self.design.require(self.signal)
        self._check_satellite()

    def _check_satellite(self) -> None:
        check_field(self, "compensation", COMPENSATIONS)
        if self.drift is not None:
            check_field(self, "drift", DRIFTS)
            if self.satellite is not None:
                raise ValueError("give either a satellite or the drift that stands in for one, not both")
            if not isinstance(self.signal, Grant) or self.signal.segment_ms is None:
                raise ValueError("drift needs a grant with segment_ms")
        if self.satellite is None:
            if self.compensation != "segments" or self.segment_repetitions is not None:
                raise ValueError("compensation and segment_repetitions need a satellite")
            return
        check_field(self, "sync", SYNC_MODES[1:], "with a satellite")
        segment_starts(self.signal, self.segment_repetitions)  # raises if they do not suit the signal
        # Over a pass, a terminal reads the ephemeris afresh whenever it runs out.
        lasting = replace(self.satellite.satellite, validity_s=None)
        object.__setattr__(self, "satellite", replace(self.satellite, satellite=lasting))

    @property
    def _in_step(self) -> bool:
        radio = self.front_end
        drift = radio.sfo_ppm * 1e-6 * self.signal.samples
        late = max(abs(radio.timing_offset), abs(radio.timing_offset + drift))
        return abs(radio.cfo_hz) <= SCHEDULED_OFFSET_HZ and late <= _SCHEDULED_SAMPLES

    @property
    def carries_data(self) -> bool:
        return isinstance(self.signal, Grant) and self.signal.format == 1

    @property
    def on_grid(self) -> bool:
        """Whether resource elements can stand in for samples, which is tens of times quicker."""
        radio = replace(self.front_end, cfo_hz=0) if isinstance(self.signal, Preamble) else self.front_end
        plain = self.engine == "ideal" and radio == FrontEnd() and self.satellite is None
        return plain and self.sync != "search" and not self.sampled

    def __str__(self) -> str:
        channel = self.channel.upper() + f" at {self.doppler_hz:g} Hz" * (self.channel != "awgn")
        parts = [f"{self.engine} engine", channel, f"{self.antennas} antenna{'s' * (self.antennas > 1)}"]
        how = {"segments": "in each segment", "start": "at the start only", "none": "not at all"}[self.compensation]
        parts += [f"through {self.satellite}, compensated {how}"] * (self.satellite is not None)
        parts += [f"{self.drift} drift in each segment"] * (self.drift is not None)
        parts += ["impaired front end"] * (self.front_end != FrontEnd())
        parts.append({"known": "known channel", "scheduled": "scheduled start", "search": "blind search"}[self.sync])
        parts += [f"{self.receiver.tracker} tracker"] * (self.carries_data and self.sync != "known")
        parts += [f"up to {self.transmissions} transmissions"] * (self.transmissions > 1)
        return f"{'NPUSCH ' * isinstance(self.signal, Grant)}{self.signal}\n{', '.join(parts)}"
