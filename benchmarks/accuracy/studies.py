"""The figures of docs/studies.md: `python -m benchmarks.accuracy.studies [TABLE...]`."""

import json
import time
from collections.abc import Callable
from typing import Any
from unittest.mock import patch

import numpy as np
from scipy.stats import norm

from benchmarks.accuracy.tables import print_tables, show
from core import johansen
from core.diagnostics.confidence import signal_share
from core.johansen.simulation import fitted_design
from core.simulation.fitted_design import likely_share
from core.simulation.solving import Search, Trial, step_numbers
from worker.dataset import Dataset
from worker.models.table import MODELS
from worker.plan import run_locally
from worker.settings import Limits
from worker.study import StudyPlan, StudyRequest, plan_study, run_study
from worker.study.like import Estimated, plan_like
from worker.study.preview import preview_study

_TABLE = {"u1": [[-0.3], [0.1]], "u2": [[0.4], [0.0]], "u3": [[1.0], [-1.0]], "u4": [[1.0], [-1.0]]}
_BAND = {
    "a": [[0.0] * 3] * 10,
    "b": [[0.07 * (row > 0), 0.3, 0.07 * (row < 9)] for row in range(10)],
}
_SEARCHES: dict[str, dict[str, Any]] = {
    "hankel": {"design": {"order": 2}, "options": {"methods": ["bic"], "blocks": 2}},
    "johansen": {"design": {"adjustment": 0.1}, "options": {"methods": ["trace"], "lags": 0}},
    "mecm": {"design": {"system": _TABLE}, "options": {"lags": 0, "starts": 0}},
    "banded": {
        "design": {"system": _BAND},
        "options": {"methods": ["pooled_score"], "max_bandwidth": 2},
    },
}


def _planned(spec: dict[str, Any]) -> StudyPlan:
    return plan_study(StudyRequest(**spec), Limits())


def _first_rate(result: dict[str, Any]) -> float:
    return float(next(iter(result["cells"][0]["methods"].values()))["hit_rate"])


def solve() -> None:
    """200 searches on each known curve, from n = 200: the error in the hit rate at the answer."""

    def power(scale: float) -> Callable[[float], float]:
        return lambda n: 0.95 * float(norm.cdf(np.sqrt(n / scale) - 1.645))

    curves = {
        "a z-test's power, answer near 40": (power(6), 0.8),
        "the same, near 2,000": (power(300), 0.8),
        "the same, for 90%": (power(40), 0.9),
        "the same, for 50%": (power(40), 0.5),
        "steep, as in cointegration": (lambda n: 0.95 / (1 + (300 / n) ** 6), 0.8),
        "flat, as over drawn systems": (lambda n: 1 / (1 + (100 / n) ** 0.8), 0.8),
    }
    rows, rng = [], np.random.default_rng(11)
    for name, (rate_at, wanted) in curves.items():
        errors, covered, search = [], [], Search(wanted, 200, 15, 4_000)
        for _ in range(200):
            steps: list[Trial] = []
            for count in map(len, step_numbers(2_000)):
                if (n_obs := search.next_size(steps)) is not None:
                    steps.append(Trial(n_obs, rng.binomial(count, rate_at(n_obs)), count))
            if found := search.solution(steps):
                errors.append(100 * (rate_at(found.n_obs) - wanted))
                covered.append(rate_at(found.lower - 1) < wanted <= rate_at(found.upper))
        figures = np.mean(errors), np.std(errors), np.abs(errors).max()
        rows.append([name, len(errors), *(f"{x:.1f}" for x in figures), f"{np.mean(covered):.0%}"])
    show(["curve", "solved", "mean", "sd", "largest", "interval covers"], rows)


def fresh() -> None:
    """A search for 80%, and then a study of 1,000 replications at its answer with another seed."""
    rows = []
    for model, spec in _SEARCHES.items():
        found = run_study(spec | {"model": model, "solve": {"hit_rate": 0.8}, "seed": 21}).solution
        assert found is not None
        design = spec["design"] | {"n_obs": found.n_obs}
        fields = {"model": model, "design": design, "replications": 1_000, "support": 0, "seed": 22}
        rate = _first_rate(run_study(spec | fields).model_dump())
        rows.append([model, found.n_obs, f"{found.lower} to {found.upper}", f"{rate:.1%}"])
    show(["model", "n_obs", "interval", "fresh hit rate"], rows)


def like() -> None:
    """The hit rate at n = 200 that a study like one sample of 100 promises: the median over 21."""
    options, rows = {"methods": ["corrected_trace"], "lags": 0}, []
    model, fields = MODELS["johansen"], {"support": 0, "seed": 31}
    rules: dict[str, Callable[..., Any]] = {
        "like": likely_share,
        "not weakened": lambda *_: 1.0,
        "less all the null's mean": lambda ratio, noise, _: signal_share(ratio, noise),
    }
    for n_series, adjustment in ((3, 0.06), (2, 0.15), (3, 0.2), (4, 0.3)):
        design = {"n_series": n_series, "adjustment": adjustment}
        promised: dict[str, list[float]] = {name: [] for name in rules}
        for seed in range(100, 121):
            data = Dataset.from_array(johansen.simulate(n_obs=100, seed=seed, **design))
            result = model.estimate(data, model.options_type(seed=0, fit_rank=1, **options))
            source = Estimated(json.loads(result.model_dump_json()), data, options)
            request = StudyRequest(design={"n_obs": 200}, replications=20, **fields)
            for name, rule in rules.items():
                with patch.object(fitted_design, "likely_share", rule):
                    plan = plan_like(request, source, Limits())
                promised[name].append(_first_rate(json.loads(run_locally(plan))))
        true = {"model": "johansen", "design": design | {"n_obs": 200}, "options": options}
        rate = _first_rate(run_study(true | fields | {"replications": 400}).model_dump())
        spread = " to ".join(f"{x:.0%}" for x in np.quantile(promised["like"], [0.25, 0.75]))
        medians = (f"{np.median(rates):.0%}" for rates in promised.values())
        rows.append([n_series, adjustment, f"{rate:.0%}", *medians, spread])
    show(["series", "adjustment", "true", *rules, "like's quartiles"], rows)


def preview() -> None:
    """A preview's processor seconds, beside the study's and the cost formulas'."""
    studies: dict[str, dict[str, Any]] = {
        "hankel-paper": {"preset": "hankel-paper", "replications": 100},
        "mecm-paper": {"preset": "mecm-paper", "replications": 3},
        "banded-paper": {"preset": "banded-paper", "design": {"n_series": 50}, "replications": 1},
        **{name: {"model": name, "replications": 40, "support": 10} for name in MODELS},
        "johansen, trace": _SEARCHES["johansen"] | {"model": "johansen", "support": 50},
    }
    rows = []
    for name, spec in studies.items():
        plan = _planned(spec | {"seed": 41})
        forecast, start = preview_study(plan).seconds, time.process_time()
        run_locally(plan)
        spent = time.process_time() - start
        rows.append(
            [name, f"{spent:.1f}", f"{forecast / spent:.2f}", f"{plan.seconds / spent:.2f}"]
        )
    show(["study", "seconds", "preview over that", "formulas over that"], rows)


def abreast() -> None:
    """The share of each cell that is done once a third of a preset's replications are."""
    rows = []
    for name in ("hankel-paper", "mecm-paper", "banded-paper"):
        plan = _planned({"preset": name, "seed": 1})
        done = np.zeros(len(plan.cells))
        for index in range(plan.ends[-1]):
            if done.sum() >= plan.total / 3:
                break
            for stretch in plan.stretches_of(plan.chunk(index)):
                done[stretch.tally] += len(stretch.numbers)
        shares = done / plan.replications
        rows.append([name, len(done), f"{shares.min():.0%}", f"{shares.max():.0%}"])
    show(["study", "cells", "least", "most"], rows)


if __name__ == "__main__":
    print_tables(solve, fresh, like, preview, abreast)
