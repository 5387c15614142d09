"""Arguments of the wrong type or range, and those that only look it."""

import time

import numpy as np
import pytest

from narrowgate.golden import Grant, LutDesign
from narrowgate.golden.channel import FRONT_ENDS, Fading
from narrowgate.golden.checks import one_of
from narrowgate.golden.downlink import Cell, Downlink, Sib1
from narrowgate.golden.lut import output_gain
from narrowgate.golden.measure import find_bursts
from narrowgate.golden.receiver import demodulate_grid, demodulate_known


@pytest.mark.parametrize("value", [None, 1.5, "1", float("inf"), -1.0, np.arange(2)])
def test_a_wide_range_refuses_a_wrong_value_without_searching(value):
    began = time.process_time()
    with pytest.raises(ValueError, match="seed must be 0 to"):
        one_of("seed", value, range(1 << 28))
    assert time.process_time() - began < 1


@pytest.mark.parametrize("value", [7.0, np.uint8(7), np.float32(7), np.array(7)])
def test_a_whole_number_of_any_type_becomes_an_int(value):
    assert repr(one_of("seed", value, range(8))) == "7"


def test_a_numpy_flag_is_a_flag():
    assert Grant(group_hopping=np.True_).group_hopping is True
    with pytest.raises(ValueError, match="rnti must be"):
        Grant(rnti=np.True_)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (
            lambda: Fading.draw("urban", 1, 1, 1, np.random.default_rng(0)),
            "profile must be awgn, epa, eva, etu, ntn",
        ),
        (lambda: output_gain(LutDesign(allocations=("1", "3")), 12), "tones must be 1 or 3 in this design"),
        (lambda: output_gain(LutDesign(), 12, "16QAM"), "modulation must be"),
        (lambda: demodulate_grid(np.ones((1, 2, 7, 12)), Grant(), refinements=-1), "refinements must be"),
        (lambda: demodulate_known(np.ones((1, 2, 7, 12)), Grant(), np.ones(1), 0), "noise must be above 0"),
        (lambda: Grant(tbs=np.uint16(1001)), "such as .*1000"),
    ],
)
def test_a_bad_argument_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize("radio", FRONT_ENDS)
def test_a_front_end_takes_one_antenna_without_its_axis(radio):
    samples = np.exp(0.1j * np.arange(100))
    flat, stacked = (FRONT_ENDS[radio].apply(x, 0.1, np.random.default_rng(0)) for x in (samples, samples[None]))
    np.testing.assert_array_equal(flat, stacked[0], strict=True)


def test_no_samples_hold_no_burst():
    assert find_bursts([], 1.92e6) == []


def test_a_bitmap_written_as_a_number_is_broadcast():
    assert Sib1.from_bytes(Downlink(Cell(bitmap=1111111101)).sib1_bytes(0)).bitmap == "1111111101"
