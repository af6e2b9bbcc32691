"""The physical modes of a record, told apart from tones, filters and noise."""

from core.hankel.fitting.modes.found import Modal, Mode, Tone
from core.hankel.fitting.modes.record import find_modes

__all__ = ["Modal", "Mode", "Tone", "find_modes"]
