"""The blocks that put a burst on time and on frequency, between the modulator and a converter."""
