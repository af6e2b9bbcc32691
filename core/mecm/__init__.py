"""Row and column cointegration ranks of matrix series (Hecq, Ricardo and Wilms, 2024)."""

from core.mecm.checks import Names
from core.mecm.estimation import estimate
from core.mecm.fitting.parameters import Parameters, Ranks
from core.mecm.selection.procedure import Fitted, Settings, fit
from core.mecm.settings_call import Estimated
from core.mecm.simulation.design import Design
from core.mecm.simulation.study import simulate

__all__ = [
    "Design",
    "Estimated",
    "Fitted",
    "Names",
    "Parameters",
    "Ranks",
    "Settings",
    "estimate",
    "fit",
    "simulate",
]
