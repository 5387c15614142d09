"""Decoding one transmission under every hypothesis at once, alone and with the failed ones before it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from ..coding import Decoded
from ..uplink import Grant
from .codes import ChannelCode, FixedTurboCode
from .demapping import codeword_llrs
from .slots import slots_later
from .trackers import Demodulated

MAX_TRANSMISSIONS = 4


@dataclass(frozen=True, eq=False)
class Trial:
    """The soft buffer that one hypothesis gives. `grant` and `start` are those of its latest transmission."""

    grant: Grant
    start: float
    buffer: np.ndarray
    transmissions: int = 1
    #: The fixed decoder fills its buffer and decodes in one go, as the gateware does.
    decoded: Decoded | None = None


@lru_cache(maxsize=128)
def _with_rv(grant: Grant, rv: int) -> Grant:
    return grant if rv == grant.rv else replace(grant, rv=rv)


def _fixed_trial(code: FixedTurboCode, heard: Demodulated, grant: Grant, start: float, old: Trial | None) -> Trial:
    found = code.decode_equalised(grant, heard, old.buffer if old else 0)
    decoded = Decoded(found.bits, found.crc_ok, found.iterations)
    return Trial(grant, start, found.soft, old.transmissions + 1 if old else 1, decoded)


def _fresh(code: ChannelCode, heard: Demodulated, grants: Sequence[Grant], start: float, any_rv: bool) -> list[Trial]:
    by_rv = [[_with_rv(grant, rv) for grant in grants] for rv in (grants[0].rv, 2 - grants[0].rv)[: 1 + any_rv]]
    if isinstance(code, FixedTurboCode):
        return [_fixed_trial(code, heard, grant, start, None) for versions in by_rv for grant in versions]
    soft = np.stack([codeword_llrs(heard.llr, grant) for grant in grants])
    return [
        Trial(grant, start, buffer)
        for versions in by_rv
        for grant, buffer in zip(versions, code.combine(versions[0], soft), strict=True)
    ]


def trials(
    code: ChannelCode, heard: Demodulated, grants: Sequence[Grant], start: float, earlier: Sequence[Trial], any_rv: bool
) -> list[Trial]:
    """One for each grant and redundancy version, and one for each `earlier` trial that it could continue."""
    fresh, combined = _fresh(code, heard, grants, start, any_rv), []
    for old in earlier:
        # With the slot unknown, the time between two transmissions ties one's hypothesis to the other's.
        frame, slot = slots_later(old.grant, start - old.start)
        for new in fresh:
            follows = len(grants) <= 2 or (new.grant.frame % 2, new.grant.slot) == (frame % 2, slot)
            if not follows or old.transmissions >= MAX_TRANSMISSIONS:
                continue
            if isinstance(code, FixedTurboCode):
                combined.append(_fixed_trial(code, heard, new.grant, start, old))
            else:
                combined.append(Trial(new.grant, start, old.buffer + new.buffer, old.transmissions + 1))
    return fresh + combined


def first_success(code: ChannelCode, tried: Sequence[Trial]) -> tuple[Trial, np.ndarray] | None:
    """The trial whose CRC holds, and its payload. Of several, the surest with the fewest transmissions."""
    if ready := [trial.decoded for trial in tried if trial.decoded is not None]:
        decoded = Decoded(*map(np.stack, zip(*ready, strict=True)))
    else:
        decoded = code.decode(tried[0].grant, np.stack([trial.buffer for trial in tried]))
    passed = np.flatnonzero(decoded.crc_ok).tolist()
    if not passed:
        return None
    best = min(passed, key=lambda n: (tried[n].transmissions, -float(np.abs(tried[n].buffer).sum().round(-1))))
    return tried[best], decoded.bits[best]
