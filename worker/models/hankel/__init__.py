"""The hankel model: the order of a state-space system."""

from worker.models.hankel.model import Hankel
from worker.models.hankel.results import HankelResult
from worker.models.hankel.specs import HankelDesign, HankelOptions

__all__ = ["Hankel", "HankelDesign", "HankelOptions", "HankelResult"]
