"""Samples with a known bandwidth: `design` draws them, and `study` scores the methods on them."""
