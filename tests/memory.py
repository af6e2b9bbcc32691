"""A script: the most memory that a pool process takes for one estimate, and the forecast of it.

`python -m tests.memory MODEL SIZE...` prints both, in bytes. The sizes are the data's shape.
"""

import resource
import sys

import numpy as np

import worker.celery_worker  # noqa: F401  (A pool process has loaded all this.)
from worker.dataset import Dataset
from worker.estimate import plan_estimate
from worker.models.table import MODELS
from worker.plan import run_locally
from worker.settings import Limits
from worker.validation import process_bytes


def main(name, shape):
    values = np.random.default_rng(0).standard_normal(shape)
    if name in ("johansen", "mecm"):
        # Random walks, of which the first two in each row are cointegrated.
        noise = values[..., 1].copy()
        np.cumsum(values, axis=0, out=values)
        values[..., 1] = values[..., 0] + noise
        del noise
    else:
        values[1:] += 0.5 * values[:-1]
    model, data = MODELS[name], Dataset.from_array(values)
    options = model.options_type(**({"draws": 0} if name == "johansen" else {}))
    plan = plan_estimate(model, data, options, Limits())
    stored = data.to_bytes()
    del values, data
    run_locally(plan, stored)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    print(
        peak * (1 if sys.platform == "darwin" else 1024), process_bytes(model.cost(shape, options))
    )


if __name__ == "__main__":
    main(sys.argv[1], tuple(map(int, sys.argv[2:])))
