import numpy as np
from narrowgate.golden import Grant, Preamble, lut_waveform, transmit
from narrowgate.host.engines import make_waveform
from narrowgate.host.iq import write_iq

sent = transmit(Grant.choose(tones=6, payload_bytes=5), b"hello")
for stage in (
    "with_crc",
    "turbo",
    "coded",
    "interleaved",
    "scrambled",
    "symbols",
    "precoded",
    "dmrs",
    "grid",
    "waveform",
):
    print(stage, getattr(sent, stage).shape)

batch = transmit(Grant(tbs=1000), np.zeros((64, 1000), np.uint8)).waveform_as(np.complex64)
preamble = lut_waveform(Preamble(format=2, repetitions=2))
write_iq("hello.sigmf", make_waveform(sent, "lut"))
