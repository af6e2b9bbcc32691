"""How much mecm's answers depend on the constants of its search: each is changed in turn.

python -m benchmarks.accuracy.mecm_constants [TABLE ...]

The samples are simulated, with other seeds than the other scripts use.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from benchmarks.accuracy.tables import print_tables, show
from benchmarks.accuracy.varying import vary
from core import mecm
from core.mecm.options import Options
from core.mecm.selection.procedure import Fitted

SEEDS = range(71, 73)
HEADER = ["other lags or ranks", "maxima over 0.1 lower", "higher"]
# No relation, a weak one, and strong ones, where local maxima abound.
SMALL = [
    {"n_obs": 100, "lags": 1, **design}
    for design in (
        {"ranks": (0, 0)},
        {"ranks": (2, 2), "scale": 0.7},
        {"ranks": (1, 4)},
        {"ranks": (1, 1), "scale": 4.0},
    )
]


def fitter(designs: Sequence[dict[str, Any]], options: Options) -> Callable[..., list[Fitted]]:
    samples = [mecm.simulate(seed=seed, **design) for design in designs for seed in SEEDS]
    return lambda **other: [
        mecm.fit(series, replace(options.settings(series.shape), **other)) for series in samples
    ]


def changes(usual: Sequence[Fitted], varied: Sequence[Fitted]) -> list[str]:
    """Counts of samples, by any of the four methods, and of pairs that both have fitted."""

    def choices(fitted: Fitted) -> object:
        return fitted.moments.lags, [one.estimate for one in fitted.selections.values()]

    pairs = list(zip(usual, varied, strict=True))
    gains = [
        candidate.log_likelihood - old.maxima.candidates[ranks].log_likelihood
        for old, new in pairs
        for ranks, candidate in new.maxima.candidates.items()
        if ranks in old.maxima.candidates
    ]
    return [
        f"{sum(choices(old) != choices(new) for old, new in pairs)} of {len(pairs)}",
        f"{sum(gain < -0.1 for gain in gains)} of {len(gains)}",
        str(sum(gain > 0.1 for gain in gains)),
    ]


def search() -> None:
    """3 × 4 series, T = 100, with the lags chosen from 0 to 2."""
    fits = fitter(SMALL, Options(max_lags=2))
    usual = fits()
    others = {
        "fitting.trajectories._STEPS_TO_CATCH_UP": (5, 20),
        "fitting.trajectories._SAME_BASIN": (0.003, 0.03),
        "fitting.trajectories.RIVAL_MARGIN": (1.0, 4.0),
        "fitting.search._TOLERANCE": (1e-6, 1e-4),
        "fitting.search._MAX_STEPS": (75, 300),
        "fitting.search._MAX_TOTAL_STEPS": (300, 1200),
        "fitting.search._GAIN_WORTH_SHARING": (10, 1000),
        "selection.lags._BOUNDING_STARTS": (4, 16),
    }
    vary("mecm", HEADER, lambda: changes(usual, fits()), others)


def starts() -> None:
    """The same samples with other numbers of starts than the default 24."""
    fits = fitter(SMALL, Options(max_lags=2))
    usual = fits()
    show(["starts", *HEADER], ([n, *changes(usual, fits(starts=n))] for n in (0, 2, 12, 96)))


def skipping() -> None:
    """6 × 7 series, T = 100, with pairs promising."""
    designs = [{"ranks": (2, 2), "scale": 0.65}, {"ranks": (2, 3)}, {"ranks": (5, 4)}]
    designs = [{"shape": (6, 7), "n_obs": 100, **design} for design in designs]
    fits = fitter(designs, Options(lags=0, pairs="promising"))
    usual = fits()
    others = {
        "fitting.search._ROUGH_TOLERANCE": (2e-4, 2e-2),
        "fitting.search._NEAREST": (1, 4),
        "selection.pruning._BOUND_MARGIN": (1.0, 2.0),
    }
    vary("mecm", HEADER, lambda: changes(usual, fits()), others)


if __name__ == "__main__":
    print_tables(search, starts, skipping)
