"""The uplink's receiving half, from equalised symbols to the payload."""
