"""Arguments of the wrong type or range, and those that only look it."""

import time

import numpy as np
import pytest

from narrowgate.golden import Grant
from narrowgate.golden.checks import one_of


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
