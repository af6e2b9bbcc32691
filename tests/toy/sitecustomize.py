"""A fifth model with only `estimate`. With this folder on PYTHONPATH, every process serves it."""

import numpy as np

from worker.models.base import Model
from worker.models.table import MODELS
from worker.schema import EstimateResult, Options


class Toy(Model):
    name = "toy"
    summary = "The numerical rank of the data."
    options_type, result_type = Options, EstimateResult

    def estimate(self, data, options):
        rank = int(np.linalg.matrix_rank(data.values))
        return EstimateResult(
            model=self.name,
            estimate=rank,
            method="svd",
            methods={"svd": {"estimate": rank}},
            fit={"norm": float(np.linalg.norm(data.values))},
            options=options,
            warnings=[],
            data=data.summary,
        )


MODELS[Toy.name] = Toy()
