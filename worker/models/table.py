"""The table of models. A new model needs one entry."""

from worker.models.banded import Banded
from worker.models.base import AnyModel
from worker.models.hankel import Hankel
from worker.models.johansen import Johansen
from worker.models.mecm import Mecm

MODELS: dict[str, AnyModel] = {
    model.name: model for model in (Hankel(), Mecm(), Johansen(), Banded())
}
