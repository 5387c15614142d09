"""The AXI4-Lite and AXI4-Stream signals that the core uses, as their initiator sees them."""

from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...golden.core.registers import ADDRESS_BITS

AXI_LITE = wiring.Signature(
    {
        **{"awaddr": Out(ADDRESS_BITS), "awvalid": Out(1), "awready": In(1)},
        **{"wdata": Out(32), "wstrb": Out(4), "wvalid": Out(1), "wready": In(1)},
        **{"bresp": In(2), "bvalid": In(1), "bready": Out(1)},
        **{"araddr": Out(ADDRESS_BITS), "arvalid": Out(1), "arready": In(1)},
        **{"rdata": In(32), "rresp": In(2), "rvalid": In(1), "rready": Out(1)},
    }
)
#: One sample: I in bits 15:0 and Q in bits 31:16, each with its 12 bits at the top.
AXI_STREAM = wiring.Signature({"tdata": Out(32), "tlast": Out(1), "tvalid": Out(1), "tready": In(1)})
#: What a timed core gives a converter. TUSER is laid out as `gateware.timing.beats.USER`.
TIMED_STREAM = wiring.Signature({**AXI_STREAM.members, "tuser": Out(4)})
#: Samples without packets, as an RF converter takes them.
CONVERTER_STREAM = wiring.Signature({"tdata": Out(32), "tvalid": Out(1), "tready": In(1)})
