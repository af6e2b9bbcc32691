"""The options of an estimate and the design of a study."""

from core.banded import options
from core.banded.simulation.design import Design
from worker.deriving import Spec, derived_from
from worker.schema import Options


@derived_from(options.Options)
class BandedOptions(Options):
    pass


@derived_from(Design)
class BandedDesign(Spec):
    pass
