"""The general shell: a test bench in gateware, through which a host runs any block on a board."""
