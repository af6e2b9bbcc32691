"""The statistics of rankspan: arrays in, frozen dataclasses out."""

__version__ = "1.1.0"
