"""The one way to run an outside tool: its process, its limits, its cached results, and many at once."""
