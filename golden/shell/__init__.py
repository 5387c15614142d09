"""What the general shell and its driver must agree on: its registers, its account of itself, and its words."""
