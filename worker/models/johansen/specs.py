"""The HTTP schemas of the options and the study design, which `core` declares."""

from core.johansen.options import Options
from core.johansen.simulation.design import Design
from worker.deriving import Spec, derived_from
from worker.models.adjusted import AdjustedOptions


@derived_from(Options)
class JohansenOptions(AdjustedOptions):
    pass


@derived_from(Design)
class JohansenDesign(Spec):
    pass
