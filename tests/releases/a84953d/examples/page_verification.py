from narrowgate.cocotb_tests import verify_block, verify_bursts
from narrowgate.golden import Grant, transmit

assert verify_block("scrambler", seed=3).passed
result = verify_bursts([transmit(Grant(tones=1, tbs=16), b"hi")])
print(result.compared, result.cycles, result.first_mismatch)
