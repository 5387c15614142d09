"""The MAC's formats and its state machine, with no samples. Sonica's manifest is the outside answer."""

from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from narrowgate.golden import Grant, NprachResource, Preamble
from narrowgate.golden.downlink import (
    Cell,
    CoverageLevel,
    Dci,
    DciN0,
    DciN1,
    Npdcch,
    NpdcchOrder,
    SearchSpace,
    Sib1,
    Sib2,
    SystemInformation,
)
from narrowgate.golden.terminal import (
    AccessResponse,
    MacElement,
    MacState,
    TerminalMac,
    TerminalSettings,
    ccch_msg3,
    pack_pdu,
    pack_responses,
    unpack_pdu,
    unpack_responses,
)
from narrowgate.golden.terminal.access import access_rnti, next_occasion, response_window
from narrowgate.golden.terminal.queue import UplinkQueue
from support import bits, reference_json

CELL, SPACE, RNTI = Cell(cell_id=7), SearchSpace(r_max=4), 0x4601
LEVELS = (
    CoverageLevel(nprach=NprachResource(period=80, subcarrier_offset=36), space=SPACE, max_attempts=3),
    CoverageLevel(nprach=NprachResource(period=160, start=32, repetitions=4), space=SPACE, ack_repetitions=4),
)
SIB2 = Sib2(levels=LEVELS, max_preambles=5)
MSG3 = ccch_msg3(b"device123")
MSG4 = bytes.fromhex("3c00") + b"device" + b"setup"


@pytest.fixture
def sonica():
    return reference_json("captures/sonica/exchange-cell99.json")


class Script:
    """Plays the base station by hand, and keeps the time."""

    def __init__(self, sib2=SIB2, **settings):
        self.mac, self.now = TerminalMac(TerminalSettings(msg3=MSG3, **{"seed": 1} | settings)), 0
        self.mac.camp(CELL, sib2, 0)

    def wait(self, subframes, until=None):
        steps = []
        for self.now in range(self.now, self.now + subframes):  # noqa: B020
            steps += self.mac.tick(self.now)
            if any(step.kind == until for step in steps):
                break
        return steps

    def preamble(self):
        return self.wait(100_000, until="preamble")[-1]

    def dci(self, dci, rnti=RNTI, payload=None):
        npdcch = Npdcch.place(CELL, dci, rnti, max(self.now, self.mac.busy_until + 4), space=SPACE)
        self.wait(npdcch.end + 2 - self.now)
        steps = self.mac.on_control(npdcch)
        if isinstance(dci, DciN1):
            self.wait(npdcch.npdsch().end + 2 - self.now)
            steps += self.mac.on_data(npdcch, payload)
        return steps

    def respond(self, preamble, backoff=None, **fields):
        rapid = preamble.burst.subcarrier_offset + preamble.burst.n_init
        response = AccessResponse(**{"rapid": rapid, "timing_advance": 40, "i_sc": 18, "rnti": RNTI} | fields)
        return self.dci(DciN1(i_mcs=4), access_rnti(preamble.time), pack_responses([response], backoff))

    def connect(self, **fields):
        self.respond(self.preamble(), **fields)
        self.dci(DciN1(i_mcs=7), payload=MSG4)
        assert self.mac.state is MacState.CONNECTED
        return self


def kinds(steps):
    return [step.kind for step in steps]


def test_sonicas_messages_give_the_bursts_that_it_accepted(sonica):
    pytest.importorskip("pycrate_asn1dir")
    cell = Cell(cell_id=99, mode="guard-band", sib1_scheduling=5)
    cell = Sib1.from_bytes(bytes.fromhex(sonica["sib1"]["hex"])).complete(cell)
    sib2 = SystemInformation.from_bytes(bytes.fromhex(sonica["si_message_1"]["hex"])).sib2
    mac = TerminalMac(TerminalSettings(msg3=bytes.fromhex(sonica["msg3"]["hex"]), n_init=5))
    mac.camp(cell, sib2, 300)
    steps = [step for now in range(300, 400) for step in mac.tick(now)]
    blocks = iter(sonica["all_data_blocks"])
    for sent in sonica["all_dcis"][:3]:
        npdcch = Npdcch(cell, Dci.from_bits(bits(sent["bits"])), sent["rnti"], sib2.levels[0].space, sent["time"])
        steps += mac.on_control(npdcch)
        if sent["format"] == "N1":
            steps += mac.on_data(npdcch, bytes.fromhex(next(blocks)["hex"]))
    bursts = [step for step in steps if step.burst]
    for step, name in zip(bursts, ("preamble", "msg3", "ack", "msg5"), strict=True):
        record = sonica[name]["terminal"]
        assert (step.time, step.advance) == (sonica[name]["time"], record["timing_advance_samples"])
        if name == "preamble":
            assert step.burst == Preamble(**record["narrowgate_fields"])
        else:
            assert step.burst.grant == Grant(**record["narrowgate_fields"])
    assert mac.rnti == 4097
    assert [sdu for step in steps for sdu in step.delivered] == [(0, bytes.fromhex(sonica["msg4"]["rrc_hex"]))]


def test_sonicas_pdus_are_read_and_made_again(sonica):
    for pdu, uplink, lcids in (
        (sonica["msg4"], False, [28, 0]),
        (sonica["msg5"], True, [3]),
        (sonica["msg3"], True, [0]),
    ):
        sent = bytes.fromhex(pdu["hex"])
        elements = unpack_pdu(sent, uplink=uplink)
        assert [element.lcid for element in elements] == lcids
        assert pack_pdu(elements, len(sent), uplink=uplink) == sent
    (response,), backoff = unpack_responses(bytes.fromhex(sonica["rar"]["hex"]))
    assert (response.rapid, response.timing_advance, response.rnti, response.i_sc, backoff) == (41, 5, 4097, 18, None)


SDUS = st.lists(st.builds(MacElement, st.integers(1, 10), st.binary(min_size=1, max_size=200)), max_size=4)


@given(SDUS, st.integers(2, 317))
def test_a_grant_takes_whole_sdus_in_order_and_reports_the_rest(sdus, size):
    queue = UplinkQueue(sdus)
    pdu = queue.take(size)
    elements = unpack_pdu(pdu, uplink=True)
    assert len(pdu) == size
    assert [element for element in elements if element.lcid != 29] + list(queue) == sdus
    if queue:
        assert elements[0].lcid == 29
        assert elements[0].data != b"\0"


@pytest.mark.parametrize(("size", "expected"), [(3, "036869"), (4, "3f036869"), (5, "3f3f036869"), (6, "23021f686900")])
def test_one_or_two_bytes_of_padding_go_in_front(size, expected):
    assert pack_pdu([MacElement(3, b"hi")], size, uplink=True).hex() == expected


@given(st.binary(min_size=1, max_size=24), st.booleans())
def test_no_block_can_crash_the_terminal(pdu, is_connected):
    script = Script()
    rnti = RNTI if is_connected and script.connect() else access_rnti(script.preamble().time)
    assert script.dci(DciN1(), rnti, pdu)[1].payload == pdu


def test_occasions_start_again_with_each_hyperframe():
    resource = NprachResource(period=240, start=8)
    assert [next_occasion(resource, time) for time in (10088, 10089, 10249)] == [10088, 10248, 10488]


@pytest.mark.parametrize(("repetitions", "opens"), [(1, 5 + 4), (32, 179 + 4), (64, 358 + 41)])
def test_the_window_opens_later_after_a_long_preamble(repetitions, opens):
    assert response_window(LEVELS[0], Preamble(repetitions=repetitions), 0) == range(opens, opens + 10 * 6)


def test_silence_moves_it_up_a_level_and_then_it_gives_up():
    script = Script()
    preambles = [step for step in script.wait(2000) if step.burst]
    assert [(step.attempt, step.burst.repetitions) for step in preambles] == [(1, 1), (2, 1), (3, 1), (4, 4), (5, 4)]
    assert [step.time % 160 for step in preambles[3:]] == [32, 32]
    assert script.mac.state is MacState.FAILED


@pytest.mark.parametrize(
    ("multi_tone", "share", "allowed"), [(True, 1 / 3, range(4, 12)), (False, 1 / 3, range(4)), (True, 1, range(12))]
)
def test_the_subcarrier_says_whether_msg3_may_have_several_tones(multi_tone, share, allowed):
    sib2 = Sib2(levels=(replace(LEVELS[0], msg3_range_start=share),), max_preambles=100)
    steps = Script(sib2, multi_tone=multi_tone).wait(9000)
    assert {step.burst.n_init for step in steps if step.burst} == set(allowed)


def test_a_weak_signal_starts_at_a_higher_level():
    sib2 = replace(SIB2, rsrp_thresholds_dbm=(-110,))
    assert [Script(sib2, rsrp_dbm=dbm).preamble().burst.repetitions for dbm in (-109, -111)] == [1, 4]


def test_anothers_response_is_passed_over_but_its_backoff_holds():
    waits = []
    for seed in range(12):
        script = Script(seed=seed, n_init=0)
        first = script.preamble()
        assert kinds(script.respond(first, backoff=3, rapid=37)) == ["DCI", "response"]
        waits.append(script.preamble().time - first.time)
    assert max(waits) in range(700, 1024 + 240)
    assert min(waits) < 500


@pytest.mark.parametrize("fields", [{"i_sc": 19}, {"i_mcs": 3}, {"timing_advance": 1283}])
def test_a_response_with_a_reserved_value_sends_nothing(fields):
    script = Script()
    assert kinds(script.respond(script.preamble(), **fields)) == ["DCI", "response", "note"]
    assert script.preamble().attempt == 2


@pytest.mark.parametrize(
    ("fields", "delay", "expected"),
    [
        ({"i_sc": 13, "i_mcs": 1, "i_rep": 2}, 13, (15, 3, 3, 3, "qpsk", 4)),
        ({"i_sc": 5, "i_delay": 3}, 65, (15, 1, 5, 4, "bpsk", 1)),
        ({"wide_spacing": 0, "i_sc": 20, "i_mcs": 2, "i_delay": 1}, 17, (3.75, 1, 20, 1, "qpsk", 1)),
    ],
)
def test_msg3_follows_its_grant(fields, delay, expected):
    script = Script()
    _, response, msg3 = script.respond(script.preamble(), **fields)
    grant, time = msg3.burst.grant, response.end + delay
    assert (grant.spacing, grant.tones, grant.subcarrier, grant.resource_units) == expected[:4]
    assert (grant.modulation, grant.repetitions, grant.tbs, grant.nprach) == (*expected[4:], 88, SIB2.nprach)
    assert msg3.time == (time if grant.spacing == 15 else time + time % 2)


def test_msg3_is_sent_again_when_asked_and_the_timer_restarts():
    script = Script()
    script.respond(script.preamble())
    script.wait(150)
    again = script.dci(DciN0.of(Grant(tbs=88, resource_units=4, rv=2), ndi=1))[-1]
    assert (again.kind, again.payload, again.attempt, again.burst.grant.rv) == ("Msg3", MSG3, 2, 2)
    assert script.wait(1000, until="note")[0].time == again.end + 32 * 6 + 1


def test_a_lost_contention_is_not_acknowledged_and_does_not_raise_the_level():
    script = Script()
    for _ in range(4):
        preamble = script.preamble()
        assert preamble.burst.repetitions == 1
        script.respond(preamble)
        assert kinds(script.dci(DciN1(), payload=None)) == ["DCI", "Msg4"]
        assert kinds(script.dci(DciN1(), payload=MSG4.replace(b"device", b"rivals"))) == ["DCI", "Msg4", "note"]
    assert script.mac.rnti is None


def test_uplink_harq_follows_the_new_data_indicator():
    script = Script().connect()
    script.mac.send(b"first")
    script.mac.send(b"second", lcid=1)
    grant = Grant(tbs=72)
    sent = [script.dci(DciN0.of(replace(grant, rv=rv), ndi=ndi))[-1] for ndi, rv in ((0, 0), (0, 2), (1, 0))]
    first = bytes.fromhex("3f3d0301") + b"first"
    assert [step.payload for step in sent] == [first, first, bytes.fromhex("3d0100") + b"second"]
    assert [(step.attempt, step.burst.grant.rv) for step in sent] == [(1, 0), (2, 2), (1, 0)]


def test_downlink_harq_delivers_each_block_once():
    script = Script(ack_repetitions=8).connect()
    blocks = [(0, MSG4), (0, None), (0, b"\x03one"), (0, b"\x03one"), (0, None), (1, b"\x03two")]
    steps = [script.dci(DciN1(ndi=ndi), payload=payload) for ndi, payload in blocks]
    assert [answer.kind for _, _, answer in steps] == ["ACK", "NACK", "ACK", "ACK", "ACK", "ACK"]
    assert [answer.burst.payload[0] for _, _, answer in steps] == [1, 0, 1, 1, 1, 1]
    assert [answer.burst.grant.repetitions for _, _, answer in steps] == [1, 8, 8, 8, 8, 8]
    assert [sdu.data for _, heard, _ in steps for sdu in heard.delivered] == [b"one", b"two"]


def test_timing_commands_add_up_and_stop_at_zero():
    script = Script().connect()
    commands = enumerate((34, 31, 0, 0))
    assert [script.dci(DciN1(ndi=n % 2), payload=bytes([29, c]))[-1].advance for n, c in commands] == [43, 43, 12, 0]


def test_a_half_duplex_terminal_hears_nothing_until_it_has_sent():
    script = Script().connect()
    sent = script.dci(DciN0(i_delay=3))[-1]
    assert script.mac.on_control(Npdcch.place(CELL, DciN0(ndi=1), RNTI, sent.time - 20, space=SPACE)) == []


def test_with_an_old_timing_advance_it_sends_only_a_preamble():
    script = Script(replace(SIB2, alignment_timer_ms=500)).connect()
    assert script.wait(600) == []
    assert not any(step.burst for step in script.dci(DciN0()) + script.dci(DciN1(), payload=b"\x03hi"))
    script.mac.send(b"late")
    preamble = script.preamble()
    msg3 = script.respond(preamble, timing_advance=55, rnti=0x5000)[-1]
    assert (preamble.advance, msg3.advance, msg3.rnti) == (0, 55, 0x5000)
    assert msg3.payload.hex() == "3b3d1f4601010000000000"
    steps = script.dci(DciN0.of(Grant(tbs=56)))
    assert (kinds(steps), steps[-1].rnti, steps[-1].payload[-4:]) == (["DCI", "note", "data"], RNTI, b"late")


def test_an_order_names_the_level_and_the_subcarrier():
    script = Script().connect()
    script.dci(NpdcchOrder(nprach_repetitions=1, nprach_subcarrier=17))
    preamble = script.preamble()
    assert (preamble.burst.repetitions, preamble.burst.n_init) == (4, 5)
    assert script.respond(preamble, timing_advance=99, rnti=0x5000)[-1].advance == 40  # its own is still good
    assert kinds(script.dci(DciN1(), payload=b"\x03hi")) == ["DCI", "note", "data", "ACK"]


@pytest.mark.parametrize(
    ("settings", "message"),
    [({"n_init": 12}, "n_init must be 0 to 11 in this cell"), ({"level": 2}, "level must be 0 or 1 in this cell")],
)
def test_settings_that_the_cell_does_not_allow(settings, message):
    with pytest.raises(ValueError, match=message):
        Script(**settings)
