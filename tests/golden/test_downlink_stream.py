"""The downlink receiver as a stream. What was sent, and where the channel put it, are the expected values."""

import tracemalloc
from functools import cache
from itertools import count

import numpy as np
import pytest

from narrowgate.golden.channel import FrontEnd
from narrowgate.golden.downlink import Block, Cell, Control, Downlink, DownlinkReceiver, LockLost, SearchSpace

MS, RNTI, SPACE, PPM = 1920, 0x4601, SearchSpace(r_max=4), 20
CELL = Cell(cell_id=301, sib1_scheduling=2)
#: In hyperframe 6, so that the stream crosses into the next.
START = 7 * 10240 - 640


@cache
def busy_cell():
    """1.4 s with a numbered block every 100 ms, at 5 dB, through a crystal that is 20 ppm fast."""
    downlink = Downlink(CELL)
    sent = [
        downlink.send_data(b"n%02d" % n, RNTI, earliest=START + 200 + 100 * n, space=SPACE, mcs=2) for n in range(12)
    ]
    radio = FrontEnd(cfo_hz=-18e3, sfo_ppm=PPM)
    samples = radio.apply(downlink.waveform(START, START + 1400)[None], 40, np.random.default_rng(0))[0]
    return samples.astype(np.complex64), sent


def watching():
    receiver = DownlinkReceiver()
    receiver.listen({RNTI: SPACE})
    return receiver


def payloads(events):
    blocks = [event for event in events if isinstance(event, Block) and event.carries == "data"]
    return [block.payload[:3] for block in blocks if block.crc_ok]


def test_the_events_do_not_depend_on_how_the_stream_is_cut():
    samples = busy_cell()[0][: 700 * MS]
    whole, receiver = watching().push(samples), watching()
    cuts = np.sort(np.random.default_rng(1).integers(len(samples), size=300))
    pieces = [event for piece in np.split(samples, cuts) for event in receiver.push(piece)]
    assert [type(event) for event in pieces] == [type(event) for event in whole]
    assert payloads(pieces) == payloads(whole) == [b"n%02d" % n for n in range(5)]


def test_it_keeps_the_time_and_reports_each_message_as_it_ends():
    (samples, sent), receiver, came = busy_cell(), watching(), []
    for now, piece in enumerate(np.split(samples[: 1399 * MS], 1399)):
        came += [
            (type(event), now) for event in receiver.push(piece) if isinstance(event, Control) or payloads([event])
        ]
    # The fast clock puts each subframe's end a little into the next piece.
    assert [now for kind, now in came if kind is Block] == [one.npdsch().end + 1 - START for one in sent]
    waits = np.array([now for kind, now in came if kind is Control]) - [one.end + 1 - START for one in sent]
    assert waits.max() <= 4
    assert (receiver.time % 40960, receiver.hyperframe) == ((START + 1398) % 40960, 7)
    assert receiver.sample_of(receiver.time + 20) == pytest.approx(1418 * MS * (1 + PPM * 1e-6), abs=2)
    assert receiver.cfo_hz == pytest.approx(-18e3, abs=20)


@pytest.mark.parametrize("lost", [50, 7 * MS + 333, 30 * MS, 80 * MS])
def test_it_locks_again_after_lost_samples(lost):
    samples, receiver = np.delete(busy_cell()[0], np.s_[520 * MS : 520 * MS + lost]), watching()
    events = receiver.push(samples)
    assert sum(isinstance(event, LockLost) for event in events) == 1
    assert {b"n00", b"n02", b"n08", b"n11"} <= set(payloads(events))
    assert abs(receiver.time % 40960 - (START + 1400) % 40960) <= 1


@pytest.mark.slow
def test_its_memory_does_not_grow():
    downlink, receiver, starts = Downlink(CELL), watching(), count(0, 640)

    def memory_after(rounds):
        for _, start in zip(range(rounds), starts, strict=False):
            downlink.forget(start)
            downlink.send_data(b"abc", RNTI, earliest=start + 300, space=SPACE)
            assert payloads(receiver.push(downlink.waveform(start, start + 640))) == [b"abc"]
        return tracemalloc.get_traced_memory()[0]

    memory_after(2)
    tracemalloc.start()
    try:
        early, late = memory_after(8), memory_after(16)
    finally:
        tracemalloc.stop()
    assert late - early < 500_000  # keeping the resource elements of these 10 s would take 14 MB
