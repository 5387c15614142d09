"""Self-checking benches in plain Verilog or VHDL, which play a block's test vectors in any simulator."""

from pathlib import Path

import jinja2

from ...cocotb_tests import Block, Frame
from ...cocotb_tests.ladder import cycle_limit
from ...golden import LutDesign
from ...golden.checks import one_of

BENCH_SUFFIXES = {"verilog": ".v", "vhdl": ".vhd"}
#: What a VHDL integer holds.
_MOST_CYCLES = (1 << 31) - 1


def bench_file(block: Block, frame: Frame, design: LutDesign, language: str) -> dict[str, str]:
    """``BLOCK_tb.v`` or ``.vhd``, which reads the block's ``.hex`` files from the folder that it runs in."""
    suffix = BENCH_SUFFIXES[one_of("a bench's language", language, tuple(BENCH_SUFFIXES))]
    ports = [port for port in block.dut(design).ports if port.is_stream]
    text = Path(__file__).with_name(f"bench{suffix}.j2").read_text(encoding="utf-8")
    template = jinja2.Template(text, trim_blocks=True, keep_trailing_newline=True, undefined=jinja2.StrictUndefined)
    values = {"ports": ports, "count": frame.count, "cycle_limit": min(_MOST_CYCLES, cycle_limit([frame], 3))}
    return {f"{block.name}_tb{suffix}": template.render(name=block.name, **values)}
