"""Seasons, outliers, breaks and regressors, for the two error correction models."""
