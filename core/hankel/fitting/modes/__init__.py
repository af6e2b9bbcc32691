"""The physical modes of a stationary record, told apart from tones, filters and noise.

`analysis` holds the procedure. `growth` and `tones` take out growing oscillations and steady sines.
`bands` cuts the rest into bands of frequency, and `band_search` goes through them: `poles` fits
each band at several orders, `peaks` measures the spectrum at each pole, and `candidates` decides
which poles are modes. `harmonics` marks those that are multiples of another. `results` declares
what is reported, in the units of `clock`.
"""

from core.hankel.fitting.modes.analysis import find_modes, longest_piece
from core.hankel.fitting.modes.bands import CosineTransform
from core.hankel.fitting.modes.clock import Clock
from core.hankel.fitting.modes.harmonics import mark_harmonics, with_harmonics
from core.hankel.fitting.modes.labels import label_poles
from core.hankel.fitting.modes.poles import mac
from core.hankel.fitting.modes.results import (
    MAX_DAMPING,
    PASSBAND,
    HankelMode,
    HankelTone,
    ModalAnalysis,
    SpectrumPoint,
    StabilisationPole,
    growing_modes,
)
from core.hankel.fitting.modes.spectrum import low_pass_edge, smoothed_spectrum
from core.hankel.fitting.modes.tones import remove_tones

__all__ = [
    "MAX_DAMPING",
    "PASSBAND",
    "Clock",
    "CosineTransform",
    "HankelMode",
    "HankelTone",
    "ModalAnalysis",
    "SpectrumPoint",
    "StabilisationPole",
    "find_modes",
    "growing_modes",
    "label_poles",
    "longest_piece",
    "low_pass_edge",
    "mac",
    "mark_harmonics",
    "remove_tones",
    "smoothed_spectrum",
    "with_harmonics",
]
