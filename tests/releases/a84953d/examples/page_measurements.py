from narrowgate.golden import Grant, lut_waveform, transmit
from narrowgate.golden.measure import measure
from narrowgate.golden.study import rapp_amplifier

waveform = lut_waveform(transmit(Grant(tones=12, resource_units=10), b"hello"))
result = measure(rapp_amplifier(waveform, back_off_db=3), sample_rate=1.92e6, power_dbm=23)
print(result.quality.signal, result.passed, result["evm_percent"].value)
for check in result.checks:
    print(check.title, check.verdict, check.note)
