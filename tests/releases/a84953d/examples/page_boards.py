from narrowgate.golden import Grant, lut_waveform, transmit
from narrowgate.host.devices import Transmitter

burst = transmit(Grant(tones=1, tbs=56), b"hello")
with Transmitter("sim:uart") as board:
    assert (board.capture(burst) == lut_waveform(burst, board.design)).all()
    print(board.send(burst))
