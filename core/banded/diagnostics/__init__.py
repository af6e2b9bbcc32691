"""Warnings, sensitivity, and the evidence for `support` and `confidence`."""
