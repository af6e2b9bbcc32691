"""The physical modes of a stationary record, told apart from tones, filters and noise.

`analysis` prepares the record and holds the procedure. `tones` takes steady sines out, `bands` cuts
the rest into bands of frequency, and `band_search` goes through them: `poles` fits each band at
several orders, `peaks` measures the spectrum at each pole, and `candidates` decides which poles are
modes. `results` declares what is reported, in the units of `clock`.
"""

from core.hankel.fitting.modes.analysis import find_modes, longest_piece
from core.hankel.fitting.modes.clock import Clock
from core.hankel.fitting.modes.labels import label_poles
from core.hankel.fitting.modes.results import (
    MAX_DAMPING,
    HankelMode,
    HankelTone,
    ModalAnalysis,
    SpectrumPoint,
    StabilisationPole,
)
from core.hankel.fitting.modes.spectrum import has_low_pass_edge
from core.hankel.fitting.modes.tones import remove_tones

__all__ = [
    "MAX_DAMPING",
    "Clock",
    "HankelMode",
    "HankelTone",
    "ModalAnalysis",
    "SpectrumPoint",
    "StabilisationPole",
    "find_modes",
    "has_low_pass_edge",
    "label_poles",
    "longest_piece",
    "remove_tones",
]
