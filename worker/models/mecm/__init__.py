"""The matrix error correction model, as the service offers it."""

from worker.models.mecm.model import Mecm
from worker.models.mecm.schema import MecmDesign, MecmOptions, MecmResult

__all__ = ["Mecm", "MecmDesign", "MecmOptions", "MecmResult"]
