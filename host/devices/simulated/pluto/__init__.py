"""A Pluto that is not there, for the real libiio to talk to.

`iiod` is the protocol. `transceiver` and `converters` are the devices that it serves, as Analog Devices' kernel
drivers offer them. `radio` joins those to the simulated Verilog, and `device` puts our own driver in front.
"""
