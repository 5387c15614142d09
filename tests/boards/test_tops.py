"""The core and its Zynq tops under cocotb, and the models that belong to them."""

import numpy as np
import pytest
from scipy.signal import upfirdn

from boards.core_bench import DESIGN
from narrowgate.gateware import Core, axi_verilog
from narrowgate.gateware.converter.interpolator import Interpolator
from narrowgate.golden.core.interpolation import interpolate
from narrowgate.platforms.tops import RfsocTop
from support import run_cocotb


def test_core_under_stalls(tmp_path):
    run_cocotb(axi_verilog(Core(DESIGN, dac=False)), "narrowgate_core", "core_bench", tmp_path)


def test_rfsoc_path(tmp_path):
    run_cocotb(axi_verilog(RfsocTop(DESIGN)), "narrowgate_core", "rfsoc_bench", tmp_path)


def test_interpolation_is_three_moving_sums_and_cannot_overflow():
    samples = np.array([2047, 2047, 2047, 2047, -2048, -2048, -2048, -2048, 5]) * (1 + 1j)
    taps = np.convolve(np.convolve(np.ones(160), np.ones(160)), np.ones(160))
    made, exact = interpolate(samples, 160), upfirdn(taps, samples, 160) / 2048
    assert (made.real == np.floor(exact.real)).all()
    assert np.abs(made.real).max() == 25_600


def test_interpolation_leaves_images_75_db_down_at_the_band_edge():
    tone = np.rint(2000 * np.exp(2j * np.pi * 6 / 128 * np.arange(140)))
    spectrum = np.abs(np.fft.fft(interpolate(tone, 160)[800:][: 128 * 160]))
    assert 20 * np.log10(spectrum[6 + 128 :: 128].max() / spectrum[6]) < -75
    assert spectrum[6] / (128 * 160) == pytest.approx(2000 * 12.5, rel=0.015)


def test_an_interpolator_too_narrow_for_the_converter_is_refused():
    with pytest.raises(ValueError, match="ratio must be 3 or more"):
        Interpolator(2)
