import numpy as np
from narrowgate.golden import Grant, Receiver, transmit
from narrowgate.golden.channel import FRONT_ENDS

grant = Grant(tones=3, tbs=88, repetitions=4)
air = np.pad(transmit(grant, b"hello").waveform, 20_000)[None]
samples = FRONT_ENDS["rtl-sdr"].apply(air, noise_power=40, rng=np.random.default_rng(0))
for burst in Receiver().find_bursts(samples, grant):
    print(burst.start_s, burst.cfo_hz, burst.snr_db, burst.payload)
