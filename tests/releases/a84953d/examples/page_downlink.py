from narrowgate.golden import Grant, transmit
from narrowgate.golden.downlink import Cell, DciN0, Downlink, receive_downlink

downlink = Downlink(Cell(cell_id=257))
downlink.send_dci(DciN0.of(Grant(tones=3, tbs=56)), rnti=0x4601, earliest=100)

found = receive_downlink(downlink.waveform(0, 330), rnti=0x4601)
grant = found.controls[0].npdcch.uplink_grant()
print(found.cell_id, grant, transmit(grant, b"21.5 C").waveform.shape)
