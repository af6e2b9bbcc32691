"""Simulated data: `design` draws the samples, and `study` runs a study's replications on them."""
