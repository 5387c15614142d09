"""From a place where an NPUSCH burst may be to its payload."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice

import numpy as np

from ..dsp import Source, power
from ..uplink import Grant
from .ack_evidence import is_leakage, runs_on
from .burst import Burst
from .codes import ChannelCode
from .demapping import pool_repetitions
from .detection import COHERENT_S, ack_grids, detect_ack
from .dmrs_search import Match, find_dmrs
from .estimation import remove_offset, slot_seconds
from .harq import Trial, first_success, trials
from .quality import measure, pilot_fit
from .search import Candidate
from .segmentation import heard_symbols
from .slots import alternatives, possible_grants
from .synchronisation import Lock, read_grid, sent_pilots, slot_rate, steady_slots
from .timing import follow_timing, rank_starts
from .trackers import Demodulated, demodulate_grid

#: The probability that a whole recording of noise gives an ACK, a NACK, a preamble or a report of a bad CRC.
FALSE_ALARM = 1e-4
#: A CRC is worth trying on a DMRS that noise would match this often, and other locks are if it is the second.
_WORTH_DECODING, _WORTH_PERSISTING = 1e-3, 1e-6
#: Starts and carrier aliases this much less likely than the best (in nats) are not tried, nor more than so many.
_PLAUSIBLE, _MOST_ATTEMPTS = 10.0, 16
#: Above this SNR, which is not in dB, a DMRS in doubt is some other signal.
_STRONG = 10.0


@dataclass(eq=False)
class NpuschReader:
    """Examines the candidates for one grant in one recording, in order of time."""

    source: Source
    grant: Grant
    tracker: str
    code: ChannelCode
    max_offset_hz: float
    any_frame: bool
    any_slot: bool
    harq: bool
    #: The soft buffers of transmissions that failed.
    pending: list[Trial] = field(default_factory=list)
    previous: Burst | None = None
    #: Cells to try in place of the grant's. They must all have its DMRS.
    cells: Sequence[int] = ()

    def examine(self, candidate: Candidate) -> Burst | None:
        """The burst at `candidate`, or None if the DMRS is not there."""
        grants: Sequence[Grant] = self._grants_at(candidate.likeliest)
        if not self.grant.nprach and (self.previous is not None or (self.grant.group_hopping and self.grant.tones > 1)):
            grants = alternatives(self.grant, False, True)  # the start, and so the slot, is not yet known exactly
        failure, pending = None, self.pending
        for rank, match in enumerate(find_dmrs(self.source, grants, candidate)):
            opening = _opening(match.grant)
            share, risk = pilot_fit(read_grid(self.source, opening, match.lock), opening)
            if risk > _WORTH_DECODING or share < 0.4 * candidate.signal_share:
                continue
            if rank and risk > _WORTH_PERSISTING:
                continue
            if self.grant.format == 1:
                burst, tried = self._decode(match, candidate, _MOST_ATTEMPTS if risk < _WORTH_PERSISTING else 2)
            else:
                burst, tried = self._detect(match, candidate), []
            if burst is not None and burst.ok:
                self.pending, self.previous = [], burst
                if self.grant.nprach and isinstance(burst.signal, Grant):
                    self.grant = burst.signal.following()  # postponement gives each burst a shape of its own
                return burst
            if burst is not None and failure is None:
                failure, pending = burst, tried
        if self.harq:
            self.pending = pending
        if failure is not None and self.previous is None and not (self.any_slot or self.any_frame):
            self.previous = failure
        return failure

    def _grants_at(self, start: float) -> list[Grant]:
        grants = possible_grants(self.grant, self.any_frame, self.any_slot, self.previous, start)
        return [replace(grant, cell_id=cell) for cell in self.cells for grant in grants] or grants

    def _places(self) -> float:
        """Roughly how many independent starts and offsets the recording holds."""
        grid = self.grant.numerology
        resolution_hz = 1 / min(COHERENT_S, self.grant.schedule.length * slot_seconds(self.grant))
        return 4 * self.source.length * self.grant.tones / grid.fft_size * (1 + 2 * self.max_offset_hz / resolution_hz)

    def _has_dmrs(self, grid: np.ndarray, grant: Grant, candidate: Candidate) -> bool:
        """Beyond chance, and accounting for the energy: a stronger signal of another kind is not mere noise."""
        share, risk = pilot_fit(grid, grant)
        return risk * self._places() < FALSE_ALARM and share > 0.5 * candidate.signal_share

    def _report(self, grid: np.ndarray, grant: Grant, lock: Lock, sent: np.ndarray | None, **outcome: object) -> Burst:
        quality = measure(grid, grant, sent)
        burst = Burst(
            signal=grant,
            start=float(lock.start),
            cfo_hz=float(lock.cfo_hz + quality.offset_hz),
            sfo_ppm=lock.sfo_ppm,
            snr_db=quality.snr_db,
            evm_percent=quality.evm_percent,
            symbols=quality.symbols,
        )
        return replace(burst, **outcome)  # type: ignore[arg-type]

    def _rank_aliases(self, match: Match) -> list[tuple[float, Lock]]:
        """The carrier offsets that the DMRS cannot tell apart, with log-likelihoods from the data between."""
        grant = _opening(match.grant)
        locks = [replace(match.lock, cfo_hz=match.lock.cfo_hz + n * slot_rate(grant)) for n in range(-3, 4)]
        grids = np.stack([read_grid(self.source, grant, lock) for lock in locks])
        demodulated = demodulate_grid(grids, grant, max_offset_hz=slot_rate(grant) / 8, refinements=0)
        noise = np.median(demodulated.noise)
        llr = demodulated.llr * (demodulated.noise / noise)[:, None, None]
        if grant.modulation == "16qam":
            llr = llr.reshape(len(locks), -1, 4)[..., :2]
        scores = np.logaddexp(llr / 2, -llr / 2).sum(axis=(1, 2))
        shares = np.array([pilot_fit(grid, grant)[0] for grid in grids])
        energies = shares * power(grids[..., grant.dmrs_symbols, :]).sum(axis=(1, 2, 3, 4)) / noise
        # At a low SNR the sum over the data mostly repeats the DMRS's evidence, with the noise of its estimate.
        scores = energies + scores * min(1.0, float(shares.max()) * 2) ** 2 / 2
        return sorted(zip((scores - scores.max()).tolist(), locks, strict=True), key=lambda pair: -pair[0])

    def _attempts(self, match: Match, candidate: Candidate) -> Iterator[tuple[Grant, Lock]]:
        """Locks in order of likelihood, each with a grant whose DMRS fits."""
        grant, aliases = match.grant, self._rank_aliases(match)
        timed = follow_timing(self.source, grant, aliases[0][1])
        starts = [(0.0, 0)] if grant.tones == 1 else rank_starts(self.source, replace(match, lock=timed), candidate)
        options = [
            (max(alias_score, -_PLAUSIBLE + 1 if rank == 1 else -np.inf) + start_score, lock, shift)
            for rank, (alias_score, lock) in enumerate(aliases)
            for start_score, shift in starts[:_MOST_ATTEMPTS]
        ]
        for score, lock, shift in sorted(options, key=lambda option: -option[0]):
            if score < -_PLAUSIBLE:
                return
            start = float(timed.position(shift * grant.numerology.slot_samples))
            moved = replace(timed, start=start, cfo_hz=timed.cfo_hz + lock.cfo_hz - aliases[0][1].cfo_hz)
            hops = grant.group_hopping and not grant.nprach
            yield (replace(grant, slot=(grant.slot + shift) % 20) if hops and shift else grant), moved

    def _fitting(self, grant: Grant, start: float) -> list[Grant]:
        """The possible grants that have the DMRS of `grant`."""
        grants = self._grants_at(start)
        if not grant.group_hopping:
            return grants
        return [g for g in grants if np.array_equal(sent_pilots(g), sent_pilots(grant))] or grants[:1]

    def _decode(self, match: Match, candidate: Candidate, attempts: int) -> tuple[Burst | None, list[Trial]]:
        failure, buffers = None, None
        for fitted, lock in islice(self._attempts(match, candidate), attempts):
            grants, grid = self._fitting(fitted, lock.start), read_grid(self.source, fitted, lock)
            tried = []
            for alike in _by_puncturing(grants):
                tried += trials(self.code, self._demodulate(grid, alike), alike, lock.start, self.pending, self.harq)
            if success := first_success(self.code, tried):
                trial, bits = success
                sent = self.code.transmit(trial.grant, bits).grid
                return self._report(grid, trial.grant, lock, sent, bits=bits, transmissions=trial.transmissions), []
            if buffers is None:
                buffers = tried
                if self._has_dmrs(grid, fitted, candidate):
                    failure = self._report(grid, fitted, lock, None, failure="decoding")
                elif candidate.snr > _STRONG:
                    break
        return failure, buffers or []

    def _demodulate(self, grid: np.ndarray, grants: Sequence[Grant]) -> Demodulated:
        grant, limit_hz = grants[0], slot_rate(grants[0]) / 8
        if len(grants) > 1 and grant.codewords > 2 and self.tracker == "adaptive":
            # Refinement pools the repetitions, which needs the scrambler: the right one makes them agree.
            llr = demodulate_grid(grid, grant, max_offset_hz=limit_hz, refinements=0).llr
            grant = max(grants, key=lambda g: float(np.abs(pool_repetitions(llr, g)).sum()))
        return demodulate_grid(grid, grant, tracker=self.tracker, max_offset_hz=limit_hz)

    def _detect(self, match: Match, candidate: Candidate) -> Burst | None:
        fitted, rate = match.grant, slot_rate(match.grant)
        timed = follow_timing(self.source, fitted, match.lock)
        locks = [replace(timed, cfo_hz=timed.cfo_hz + n * rate) for n in (0, -1, 1)]
        grids = np.stack([read_grid(self.source, fitted, lock) for lock in locks])
        grants = self._grants_at(timed.start)
        detections = [detect_ack(grids, grant, max_offset_hz=rate / 8) for grant in grants]
        which, alias = divmod(int(np.argmax([detection.share for detection in detections])), len(locks))
        grant, detection, grid = grants[which], detections[which], grids[alias]
        sent = ack_grids(grant)[int(detection.ack[alias])]
        certain = detection.false_alarm[alias] * 2 * len(grants) * self._places() < FALSE_ALARM
        steady = remove_offset(grid, grant, detection.offset_hz[alias])
        accounted = pilot_fit(steady, grant)[0] > 0.5 * candidate.signal_share
        if certain and accounted and detection.present[alias] and _data_agrees(steady * sent.conj(), grant):
            bit = bool(detection.ack[alias])
            burst = self._report(grid, grant, locks[alias], sent, bits=np.array([bit], np.uint8))
            exact = replace(locks[alias], cfo_hz=burst.cfo_hz)
            if is_leakage(self.source, grant, exact, burst.snr_db):
                return None
            if 1 / (1 + 10 ** (-burst.snr_db / 10)) > 0.5 * candidate.signal_share:
                return replace(burst, bits=None, failure="length") if runs_on(self.source, grant, exact, bit) else burst
        if self._has_dmrs(grids[0], fitted, candidate):
            return self._report(grids[0], fitted, timed, None, failure="descrambling")
        return None


def _by_puncturing(grants: Sequence[Grant]) -> list[list[Grant]]:
    """The grants in groups that leave out the same symbols. Which subframes sound depends on the slot."""
    groups: dict[bytes, list[Grant]] = {}
    for grant in grants:
        groups.setdefault(grant.punctured.tobytes() if grant.is_punctured else b"", []).append(grant)
    return list(groups.values())


def _opening(grant: Grant) -> Grant:
    """A grant with the same DMRS and fewer repetitions, which is over before the sample clock matters."""
    while grant.repetitions > 1 and len(grant.schedule.slot) > 2 * steady_slots(grant):
        grant = replace(grant, repetitions=grant.repetitions // 2)
    return grant


def _data_agrees(channel: np.ndarray, grant: Grant) -> bool:
    """Whether the data symbols show the channel that the DMRS does. With the wrong RNTI, the DMRS alone stands out."""
    pilots, data = channel[..., grant.dmrs_symbols, 0], channel[..., grant.data_symbols, 0]
    if grant.is_punctured:  # each part is scaled up for its silent symbols, so that the two still compare
        pilots = pilots / heard_symbols(grant, grant.dmrs_symbols).mean()
        data = data / heard_symbols(grant, grant.data_symbols).mean()
    noise = power(pilots - pilots.mean(axis=-1, keepdims=True)).mean() * 1.5
    slots = min(round(COHERENT_S / slot_seconds(grant)), pilots.shape[1])
    by_pilots, by_data = (
        np.sqrt(power(part.reshape(len(part), -1, slots * part.shape[-1]).mean(axis=-1)).sum())
        for part in (pilots, data)
    )
    return bool(by_data > 0.9 * by_pilots - 3.5 * np.sqrt(noise / 2 * (1 / 3 + 1 / 4) / slots))
