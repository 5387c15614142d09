"""The integer model of the timeline, which gives every sample of every burst its number."""

from collections.abc import Iterable, Iterator

import numpy as np

from .marks import BEAT, copied, joined

_CHUNK_SAMPLES = 1 << 17


def idle_chunks(count: int) -> Iterator[np.ndarray]:
    """So many beats of silence, piece by piece."""
    for done in range(0, count, _CHUNK_SAMPLES):
        beats = np.zeros(min(_CHUNK_SAMPLES, count - done), BEAT)
        beats["idle"] = True
        yield beats


def lay_out(bursts: Iterable[tuple[int | None, Iterable[np.ndarray]]], now: int = 0) -> Iterator[np.ndarray]:
    """Bursts of `BEAT` as one stream from the sample `now`. Each comes with the number of its first sample.

    None means straight after the burst before. Idle beats fill the time between bursts. A burst may begin within the
    tail of the one before, and the two are then added. One that would begin sooner is late, and is left out.
    """
    tail = np.zeros(0, BEAT)
    for first, chunks in bursts:
        if first is not None and first < now:
            yield tail
            now, tail = now + len(tail), tail[:0]
            continue
        wait = 0 if first is None else first - now
        yield tail[:wait]
        yield from idle_chunks(wait - len(tail))
        now, under, own_tail = now + wait, tail[wait:], []
        for chunk in chunks:
            if chunk["tail"].any():
                body = chunk[~chunk["tail"]]
                own_tail.append(chunk[chunk["tail"]])
            else:
                body = copied(chunk)
            shared = min(len(under), len(body))
            body["value"][:shared] += under["value"][:shared]
            body["amplifier"][:shared] |= under["amplifier"][:shared]
            now, under = now + len(body), under[shared:]
            yield body
        tail = joined(own_tail)
    yield tail
