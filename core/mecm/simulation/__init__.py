"""Simulation: `design` draws systems and samples, and `study` runs a study's replications."""
