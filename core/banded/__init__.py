"""Banded spatio-temporal autoregressions."""
