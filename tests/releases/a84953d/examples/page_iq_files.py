import numpy as np
from narrowgate.golden import Grant, transmit
from narrowgate.host.engines import make_waveform
from narrowgate.host.iq import open_iq, write_iq

grant = Grant(tones=3)
write_iq("burst.sigmf", make_waveform(transmit(grant, np.ones(grant.tbs, np.uint8))))

recording = open_iq("burst.sigmf")
assert recording.bursts[0].grant == grant
samples = recording.read(1000, 500)  # complex64 [antennas, 500]
for chunk in recording.shifted(-67.5e3).resampled(240e3).chunks(256):
    print(chunk.shape, np.mean(np.abs(chunk) ** 2))
