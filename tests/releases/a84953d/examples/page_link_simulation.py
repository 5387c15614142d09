from narrowgate.golden import Grant
from narrowgate.host.link import Link, snr_at, sweep

points = sweep(Link(signal=Grant(tones=12, tbs=136, resource_units=1)), [1, 2, 3, 4], blocks=500, workers=1)
print([point.bler_interval for point in points], snr_at(points, 0.1))
