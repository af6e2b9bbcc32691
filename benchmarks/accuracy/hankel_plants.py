"""The figures for hankel's step tests, runs and integrating plants, as Markdown tables.

python -m benchmarks.accuracy.hankel_plants [TABLE ...]
"""

import os

import numpy as np

from benchmarks.accuracy.tables import print_tables, show
from core.hankel import estimate, simulate
from core.hankel.result import Result
from tests import plants

COUNT, SEED = int(os.environ.get("COUNT", 60)), int(os.environ.get("SEED", 2026))
_COLUMNS = ["Gain within 5%", "Gain covered", "Order right", "Firm", "Right when firm"]


def _generators() -> list[np.random.Generator]:
    return np.random.default_rng(SEED).spawn(COUNT)


def _share(values: list[bool]) -> str:
    return f"{np.mean(values):.0%}" if values else ""


def _scores(pairs: list[tuple[plants.Trial, Result]]) -> list[str]:
    close, covered, right, firm = [], [], [], []
    for trial, result in pairs:
        fit = result.fit
        error = np.inf if fit.gain is None else abs(fit.gain.item() - trial.gain)
        close.append(error < 0.05 * abs(trial.gain))
        covered.append(fit.gain is not None and error < 1.96 * fit.gain_se.item())
        right.append(result.estimate == trial.order)
        firm.append(result.support.level == "firm")
    when_firm = [is_right for is_right, is_firm in zip(right, firm, strict=True) if is_firm]
    return [*map(_share, (close, covered, right, firm, when_firm))]


def steps() -> None:
    """One step of 500 observations, held for 4 to 12 lags, on six kinds of plant in turn."""
    cases = {
        "No noise": {"noise": 0},
        "Noise of 1% of the change": {},
        "The same, logged from the step, with inputs_before": {"before": 0},
        "Noise of 5%": {"noise": 0.05},
        "Noise of 1% with a root of 0.9": {"colour": 0.9},
        "60 observations": {"n_obs": 60},
        "Held for 2 to 3 lags": {"lags_seen": (2, 3)},
    }
    rows = []
    for name, case in cases.items():
        options = {"inputs_before": [20]} if case.get("before") == 0 else {}
        trials = [
            plants.step_test(rng, plants.STEP_KINDS[index % len(plants.STEP_KINDS)], **case)
            for index, rng in enumerate(_generators())
        ]
        pairs = [(trial, estimate(trial.series, inputs=["y1"], **options)) for trial in trials]
        rows.append([name, *_scores(pairs)])
    show(["Step test", *_COLUMNS], rows)


def runs() -> None:
    """Plants of order 1 to 4 under a held binary input, with 5% noise; then steps with 1% noise."""
    cases = {
        "Four runs of 300": {},
        "The same with 0.5% noise": {"noise": 0.005},
        "The same with 20% noise": {"noise": 0.2},
        "Four runs of 100": {"n_obs": 100},
        "Twenty runs of 60": {"count": 20, "n_obs": 60},
    }
    rows = []
    for name, case in cases.items():
        trials = [plants.several_runs(r, 1 + at % 4, **case) for at, r in enumerate(_generators())]
        pairs = [(trial, estimate(trial.series, inputs=["y1"], runs="y3")) for trial in trials]
        rows.append([name, *_scores(pairs)])
    for name, motion in (("Four steps of 200, from rest", 0), ("The same, not from rest", 0.5)):
        trials = [
            plants.repeated_steps(rng, plants.STEP_KINDS[at % 5], motion=motion)
            for at, rng in enumerate(_generators())
        ]
        pairs = [(trial, estimate(trial.series, inputs=["y1"], runs="y3")) for trial in trials]
        rows.append([name, *_scores(pairs)])
    show(["Runs", *_COLUMNS], rows)


def joined() -> None:
    """The warnings on four runs that are sent as one record, and on a sound record of 1,200."""
    rows = []
    for name, case in {"Joined": {}, "Sound": {"count": 1, "n_obs": 1_200}}.items():
        trials = [plants.several_runs(r, 1 + at % 4, **case) for at, r in enumerate(_generators())]
        results = [estimate(trial.series[:, :2], inputs=["y1"]) for trial in trials]
        codes = [{warning.code for warning in result.warnings} for result in results]
        warned = [
            [code in each for each in codes] for code in ("looks_like_runs", "poor_validation")
        ]
        firm = [result.support.level == "firm" for result in results]
        rows.append([name, *map(_share, [*warned, firm])])
    show(["Record", "looks_like_runs", "poor_validation", "Firm"], rows)


def integrators() -> None:
    """T = 2,000. The last row is a stable plant under a disturbance that is a random walk."""

    def drifting(rng: np.random.Generator) -> plants.Trial:
        trial = plants.several_runs(rng, 2, count=1, n_obs=2_000)
        trial.series[:, 1] += 0.02 * trial.series[:, 1].std() * rng.normal(size=2_000).cumsum()
        return plants.Trial(trial.series[:, :2], 3, trial.gain)

    cases = {
        "An integrator and a lag": plants.integrating,
        "The same with a drifting load": lambda rng: plants.integrating(rng, drift=0.05),
        "No integrator, but a drift": drifting,
    }
    rows = []
    for name, draw in cases.items():
        scores = []
        for trial in map(draw, _generators()):
            result = estimate(trial.series, inputs=["y1"])
            fit = result.fit
            found = fit.ramp_rate if fit.integrating else fit.gain
            close = found is not None and abs(found.item() / trial.gain - 1) < 0.05
            explained = fit.validation.explained_share[0] or 0
            scores.append([fit.integrating, result.estimate == trial.order, close, explained > 0.9])
        rows.append([name, *(_share(list(column)) for column in zip(*scores, strict=True))])
    show(["Plant", "Integrates", "Order right", "Rate or gain within 5%", "90% explained"], rows)


def ambient() -> None:
    """Ten runs of 600 without inputs, of one mode at 1% damping, each with an offset."""
    pole = np.exp(2 * np.pi * 0.05 * (-0.01 + 1j))
    system = {
        "a": [[pole.real, -pole.imag], [pole.imag, pole.real]],
        "b": [[1], [0]],
        "c": [[1, 0]],
    }
    right, dampings = [], []
    for rng in _generators():
        seeds = rng.integers(2**31, size=10).tolist()
        parts = [simulate(n_obs=600, seed=seed, **system) + 30 * rng.normal() for seed in seeds]
        series = np.column_stack([np.vstack(parts), np.arange(6_000) // 600])
        result = estimate(series, runs="y2")
        right.append(result.estimate == 2)
        dampings += [mode.damping_ratio for mode in result.fit.modes]
    mean = f"{np.mean(dampings):.2%} ± {np.std(dampings) / np.sqrt(len(dampings)):.2%}"
    show(["Order right", "Modes found", "Mean damping"], [[_share(right), len(dampings), mean]])


if __name__ == "__main__":
    print_tables(steps, runs, joined, integrators, ambient)
