"""A block's model answers inputs that it is handed just as it answers its own stimulus."""

import re

import numpy as np
import pytest

from narrowgate.cocotb_tests import BLOCKS
from narrowgate.cocotb_tests.harness.packets import Packets
from narrowgate.cocotb_tests.verification import block_scenarios
from narrowgate.golden.coding.qpp import LTE_QPP_PARAMETERS
from support import reference_json


@pytest.mark.parametrize("name", [name for name, block in BLOCKS.items() if block.answer])
def test_the_inputs_alone_give_the_same_answer(name):
    block, ports = BLOCKS[name], BLOCKS[name].dut().ports
    frames = {frame for scenario in block_scenarios(name) for frame in scenario.frames}
    # A refusal is the gateware's own affair: the model raises.
    legal = [frame for frame in frames if "o" in frame.expected and not re.search("outlasts|^refused", frame.label)]
    assert len(legal) > 5
    for frame in legal:
        take, beats = Packets.of(frame, ports), []
        while len(beats) < frame.count("o"):  # a frame may hold several jobs
            beats += list(block.frame_for(take).expected["o"])
        assert np.array_equal(beats, frame.expected["o"]), frame.label


def test_the_interleaver_table_is_the_whole_of_the_standards():
    assert [[size, *pair] for size, pair in LTE_QPP_PARAMETERS.items()] == reference_json("spec/tables/qpp.json")[
        "rows"
    ]
