"""The fit at the chosen value, with its tests and its forecast."""
