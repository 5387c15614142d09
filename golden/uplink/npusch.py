"""The whole NPUSCH transmitter, from payload to waveform."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from ..bits import as_bits, stack_rows
from ..checks import check_type, one_of
from ..coding import (
    attach_crc,
    block_encode,
    channel_interleave,
    modulate,
    rate_match,
    scramble,
    turbo_encode,
)
from ..polar import polar_encode
from ..stages import Stages, with_stand_ins
from .grant import CODES, Grant
from .mapping import map_resources, puncture, transform_precode
from .reference_signal import dmrs
from .scfdma import baseband, single_tone_phase
from .schedule import schedule

_CHUNK_SAMPLES = 1 << 18


def scrambler_seeds(grant: Grant) -> list[int]:
    """c_init of each codeword, from the slot in which it really begins (TS 36.211 §10.1.3.1)."""
    first = grant.schedule.codeword_starts
    starts = zip(grant.schedule.frame[first].tolist(), grant.schedule.slot[first].tolist(), strict=True)
    return [grant.rnti * 2**14 + n_f % 2 * 2**13 + n_s // 2 * 2**9 + grant.cell_id for n_f, n_s in starts]


@dataclass(frozen=True, eq=False)
class Transmission:
    """One NPUSCH transmission and every intermediate result. A batch of payloads adds leading axes."""

    grant: Grant
    #: ``[TBS]``, the transport block.
    payload: np.ndarray
    #: ``[K]`` and ``[3, K + 4]``. None in format 2, and `turbo` is None with a polar code.
    with_crc: np.ndarray | None
    turbo: np.ndarray | None
    #: ``[codewords, G]``: from the rate matcher or the polar encoder, or from the block code in format 2.
    coded: np.ndarray
    interleaved: np.ndarray
    scrambled: np.ndarray
    #: ``[codewords, G / Q_m]``, before and after the DFT.
    symbols: np.ndarray
    precoded: np.ndarray
    #: ``[slots sent, DMRS symbols, tones]``.
    dmrs: np.ndarray
    #: ``[slots sent, 7, tones]``, before the single-tone rotation. Punctured symbols are zero.
    grid: np.ndarray
    #: ``[slots sent, 7]``, the single-tone rotation in radians.
    phase: np.ndarray

    @property
    def full_grid(self) -> np.ndarray:
        """``[symbols sent, 12 or 48]``: the grid with the unallocated subcarriers too."""
        batch = self.grid.shape[:-3]
        full = np.zeros((*batch, self.phase.size, self.grant.numerology.subcarriers), complex)
        full[..., self.grant.subcarriers] = self.grid.reshape(*batch, -1, self.grant.tones)
        return full

    @property
    def rotated(self) -> np.ndarray:
        """``[slots sent, 7, tones]``: what enters the inverse FFT."""
        return _rotate(self.grid, self.phase)

    @cached_property
    def waveform(self) -> np.ndarray:
        """The `ideal` signal at 1.92 MS/s from the scheduled start. Each tone has unit mean power."""
        return self.waveform_as(np.complex128)

    def waveform_as(self, dtype: DTypeLike) -> np.ndarray:
        """:attr:`waveform`, computed in complex128 or, about twice as fast, in complex64."""
        if np.dtype(dtype) not in (np.complex64, np.complex128):
            raise ValueError(f"dtype must be complex64 or complex128, not {np.dtype(dtype)}")
        return self._samples(0, self.grant.schedule.length, np.dtype(dtype))

    def waveform_chunks(self) -> Iterator[np.ndarray]:
        """:attr:`waveform` piece by piece, for transmissions too long to hold in memory."""
        length, step = self.grant.schedule.length, _CHUNK_SAMPLES // self.grant.numerology.slot_samples
        for start in range(0, length, step):
            yield self._samples(start, min(step, length - start), np.dtype(complex))

    def _samples(self, start: int, count: int, dtype: np.dtype) -> np.ndarray:
        """The waveform of `count` slots, silent ones included."""
        position, batch = self.grant.schedule.position, self.grid.shape[:-3]
        sent = slice(*position.searchsorted([start, start + count]).tolist())
        elements, phase = self.grid[..., sent, :, :], self.phase[sent]
        rotated = _rotate(elements, phase) if phase.any() else elements
        slots = baseband(rotated, self.grant.numerology, self.grant.subcarriers, dtype)
        if slots.shape[-2] < count:
            sounding, slots = slots, np.zeros((*batch, count, slots.shape[-1]), dtype)
            slots[..., position[sent] - start, :] = sounding
        return slots.reshape(*batch, -1)


def _rotate(grid: np.ndarray, phase: np.ndarray) -> np.ndarray:
    return grid * np.exp(1j * phase)[..., None]


def _payload_bits(grant: Grant, payload: ArrayLike | bytes | bool) -> np.ndarray:
    if isinstance(payload, bool | np.bool_):
        payload = np.array([payload])
    elif isinstance(payload, bytes | bytearray) and grant.format == 1:
        payload = payload.ljust(grant.tbs // 8, b"\0")
    bits = as_bits(payload, "payload")
    if bits.shape[-1] != grant.tbs:
        wanted = f"{grant.tbs} bits" if grant.format == 1 else "one bit (True for ACK)"
        raise ValueError(f"the grant carries {wanted}, and the payload has {bits.shape[-1]} bits")
    return bits.copy()  # the caller may go on to change the array


def transmit(
    grant: Grant,
    payload: ArrayLike | bytes | bool,
    *,
    given: Mapping[str, np.ndarray] | None = None,
    stages: Stages | None = None,
) -> Transmission:
    """Run the standard's transmitter (TS 36.212 §6.3, TS 36.211 §10.1.3 to §10.1.5).

    `payload` is bytes, which are padded with zeros to the block size, or ``[..., TBS]`` bits.
    Format 2 takes True for ACK and False for NACK. `given` has intermediate results, by their names in
    :class:`Transmission`, that take the place of ours. `stages` has functions that take the place of our
    models, by their blocks' names, from `crc` to `constellation`, `scheduler` and `dmrs`.

    >>> transmit(Grant(tones=12, tbs=1000), b"hello").waveform.shape
    (7680,)
    """
    check_type("grant", grant, Grant)
    bits, given = _payload_bits(grant, payload), given or {}
    results: dict[str, Any] = {"with_crc": None, "turbo": None}
    for name in given:
        one_of("a given result", name, [field.name for field in fields(Transmission)][2:])

    model = with_stand_ins(
        stages,
        crc=attach_crc,
        turbo=turbo_encode,
        rate_match=rate_match,
        polar_encoder=polar_encode,
        interleaver=channel_interleave,
        block_code=block_encode,
        scrambler=scramble,
        constellation=modulate,
        scheduler=schedule,
        dmrs=dmrs,
    )
    if model["scheduler"] is not schedule:
        grant = grant.with_schedule(model["scheduler"](grant))

    def stage(name: str, ours: np.ndarray) -> np.ndarray:
        results[name] = given.get(name, ours)
        return results[name]

    if grant.format == 1:
        with_crc = stage("with_crc", model["crc"](bits, CODES[grant.code]))
        if grant.is_polar:
            codewords = [model["polar_encoder"](with_crc, grant.coded_bits)] * grant.codewords
        else:
            turbo = stage("turbo", model["turbo"](with_crc))
            codewords = [model["rate_match"](turbo, grant.coded_bits, rv) for rv in grant.redundancy_versions]
    else:
        codewords = [model["block_code"](bits)] * grant.codewords
    coded = stage("coded", stack_rows(codewords))
    ordered = model["interleaver"](coded, grant.tones, grant.bits_per_symbol) if grant.format == 1 else coded
    interleaved, seeds = stage("interleaved", ordered), scrambler_seeds(grant)
    scrambled = stack_rows([model["scrambler"](interleaved[..., j, :], seed) for j, seed in enumerate(seeds)])
    symbols = model["constellation"](stage("scrambled", scrambled), grant.modulation)
    if grant.scheduling_request:
        symbols[..., 1::2] *= -1
    precoded = stage("precoded", transform_precode(stage("symbols", symbols), grant.tones))
    stage("grid", puncture(grant, map_resources(grant, precoded, stage("dmrs", model["dmrs"](grant)))))
    stage("phase", single_tone_phase(grant))
    return Transmission(grant=grant, payload=bits, **results)


def split_payload(grant: Grant, payload: bytes) -> list[tuple[Grant, bytes]]:
    """Consecutive format 1 transmissions that carry `payload`; the last is padded with zeros."""
    check_type("grant", grant, Grant)
    check_type("payload", payload, bytes | bytearray, "text.encode() makes bytes")
    if grant.format != 1:
        raise ValueError("format 2 carries an ACK or a NACK, not bytes")
    size, blocks = grant.tbs // 8, [(grant, payload[: grant.tbs // 8])]
    for start in range(size, len(payload), size):
        blocks.append((blocks[-1][0].following(), payload[start : start + size]))
    return [(block_grant, data.ljust(size, b"\0")) for block_grant, data in blocks]
