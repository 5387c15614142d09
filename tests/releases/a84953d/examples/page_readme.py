from narrowgate.cocotb_tests import rtl_waveform
from narrowgate.golden import Grant, lut_waveform, receive, transmit

grant = Grant(tones=3, tbs=88, repetitions=2, cell_id=17, rnti=0x1234)
sent = transmit(grant, b"hello world")  # the standard, with every stage's result
print(sent.turbo.shape, sent.grid.shape)

samples = rtl_waveform(sent)  # 12-bit IQ from the simulated Verilog
assert (samples == lut_waveform(sent)).all()
print(receive(samples, grant).payload)
