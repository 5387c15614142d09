from narrowgate.gateware import GRANT, Transmitter, grant_fields, to_verilog
from narrowgate.golden import Grant, LutDesign

verilog = to_verilog(Transmitter(LutDesign(allocations=("1", "nprach"))), "nbiot_tx")
print(f"{GRANT.const(grant_fields(Grant(tones=1, tbs=56))).as_bits():x}")
