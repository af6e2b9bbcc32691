"""What follows the rank: the level of its tests, and the coverage of its intervals.

python -m benchmarks.accuracy.johansen_relations [TABLE ...]

The rank and the lags are the true ones, and every sample comes from a new system.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np
from scipy.linalg import null_space

from benchmarks.accuracy.johansen_systems import System, Varied
from benchmarks.accuracy.tables import print_tables, show
from core.fitting.error_correction import responses
from core.johansen.fitting.dynamics import forecast, impulse_responses
from core.johansen.fitting.likelihood import ReducedRankFit, fit_at_rank
from core.johansen.fitting.regression import regress
from core.johansen.fitting.reporting import describe_fit, restricted_fits
from core.johansen.fitting.restrictions import JohansenRatioTest, RestrictionTests
from core.johansen.fitting.specification import Specification
from core.options import ConfidenceOptions
from core.types import Array

# The corrections were developed on other seeds.
SEED = 1402
LEVEL, DRAWS = 0.05, 999
NAMES = ["a", "b", "c", "d"]
TESTS = ["exclusion", "weak exogeneity", "stationarity", "β", "α", "both"]


@dataclass(frozen=True, kw_only=True)
class Excluding(Varied):
    """The last series is in no relation and adjusts to none. With `alone`, the first is one."""

    alone: bool = False

    def system(self, rng: np.random.Generator) -> System:
        while True:
            vectors = np.zeros((self.n_series, self.rank))
            vectors[:-1] = rng.standard_normal((self.n_series - 1, self.rank))
            if self.alone:
                vectors[1:, 0] = 0
            beta = np.linalg.qr(vectors)[0]
            trends = null_space(beta.T)
            slopes = self.drift * trends @ rng.choice([-1, 1], trends.shape[1])
            system = System(-self.adjustment * beta, beta, self.gamma(rng), slopes)
            if system.is_stable():
                return system


USUAL = Excluding(n_obs=100, n_series=4, rank=1, adjustment=0.3, drift=0.3)


def fitted(system: System, series: Array) -> ReducedRankFit:
    specification = Specification(lags=len(system.gamma), deterministic="restricted_trend")
    return fit_at_rank(regress(series, specification), system.beta.shape[1])


def true_and_false(design: Excluding, seed: int) -> Iterator[tuple[JohansenRatioTest, ...]]:
    """For each of `TESTS`, one of a true hypothesis and one of a false one."""
    rng = np.random.default_rng([SEED, seed])

    def tested(alone: bool) -> tuple[System, ReducedRankFit, RestrictionTests]:
        system = replace(design, alone=alone).system(rng)
        fit = fitted(system, system.samples(rng, 1, design.n_obs, design.errors)[0])
        return system, fit, RestrictionTests(fit, DRAWS, seed)

    system, fit, tests = tested(alone=False)
    first, *_, last = tests.each_series(NAMES)
    yield last.exclusion, first.exclusion
    yield last.weak_exogeneity, first.weak_exogeneity
    yield tested(alone=True)[2].each_series(NAMES)[0].stationarity, first.stationarity
    wrong = system.beta + 0.5 * np.outer(np.eye(4)[-1], np.eye(design.rank)[0])
    true, false = (
        restricted_fits(tests, fit, {"beta": known, "alpha": known}, NAMES)
        for known in (system.beta, wrong)
    )
    yield from zip(true.values(), false.values(), strict=True)


def restrictions(samples: int = 1_000) -> None:
    """Percent rejected at the 5% level; 4 series, T = 100: true (by plain χ²) / false.

    β, α and both are tested at their true values, and with 0.5 of the last series added.
    """
    designs = {
        "rank 1": USUAL,
        "rank 2": replace(USUAL, rank=2),
        "no lags, quick": replace(USUAL, short_run="none", adjustment=0.5),
        "Γ dense": replace(USUAL, short_run="dense"),
        "slow": replace(USUAL, adjustment=0.15),
        "GARCH": replace(USUAL, errors="garch"),
        "a break in variance": replace(USUAL, errors="variance_break"),
    }

    def row(design: Excluding) -> list[str]:
        p_values = [
            [(true.p_value, true.asymptotic_p_value, false.p_value) for true, false in pairs]
            for pairs in (true_and_false(design, seed) for seed in range(samples))
        ]
        shares = 100 * np.mean(np.array(p_values) <= LEVEL, axis=0)
        return ["{:.1f} ({:.0f}) / {:.0f}".format(*share) for share in shares]

    show(["design", *TESTS], ([name, *row(design)] for name, design in designs.items()))


def standard_errors(samples: int = 600) -> None:
    """Percent of coefficients within 1.96 standard errors of the truth; 4 series, rank 1.

    The first series has the largest weight, and only fits that are normalised on it count.
    """

    def row(n_obs: int) -> list[str]:
        inside = []
        for seed in range(samples):
            rng = np.random.default_rng([SEED, seed])
            system = USUAL.system(rng)
            while np.abs(system.beta).argmax():
                system = USUAL.system(rng)
            working = fitted(system, system.samples(rng, 1, n_obs)[0])
            fit, first = describe_fit(working, NAMES), system.beta[0]
            if fit.normalised_on == NAMES[:1]:
                beta = np.abs(fit.beta - system.beta / first)[1:] / fit.beta_se[1:]
                alpha = np.abs(fit.alpha - system.alpha * first) / fit.alpha_se
                bounds = 1.96 * np.array([1, RestrictionTests(working, DRAWS, seed).se_factor()])
                inside.append([*np.mean(beta < bounds, axis=0), *np.mean(alpha < bounds, axis=0)])
        return [f"{100 * share:.0f}" for share in np.mean(inside, axis=0)]

    header = ["T", "β", "β with se_factor", "α", "α with se_factor"]
    show(header, ([n_obs, *row(n_obs)] for n_obs in (50, 100, 400)))


def forecasts(samples: int = 1_000) -> None:
    """Percent of future values inside the 95% interval, by steps ahead; 4 series, rank 1."""
    steps = np.array([1, 4, 12])

    def row(n_obs: int) -> list[str]:
        inside = []
        for seed in range(samples):
            rng = np.random.default_rng([SEED, seed])
            system = USUAL.system(rng)
            past, future = np.split(system.samples(rng, 1, n_obs + steps[-1])[0], [n_obs])
            ahead = forecast(fitted(system, past), past, len(future))
            assert ahead
            inside.append((ahead.lower <= future) & (future <= ahead.upper))
        return [f"{100 * share:.0f}" for share in np.mean(inside, axis=(0, 2))[steps - 1]]

    show(["T", *steps], ([n_obs, *row(n_obs)] for n_obs in (50, 100, 400)))


def bands(samples: int = 300) -> None:
    """Percent of true responses inside the 95% band, by steps after the shock; 4 series, rank 1."""
    steps, wanted = np.array([1, 4, 12]), ConfidenceOptions(draws=199, level=0.95)

    def row(n_obs: int) -> list[str]:
        inside = []
        for seed in range(samples):
            rng = np.random.default_rng([SEED, seed])
            system = USUAL.system(rng)
            fit = fitted(system, system.samples(rng, 1, n_obs)[0])
            found = impulse_responses(fit, 0, wanted, seed)
            if found and found.lower is not None:
                paths = responses(system.alpha, system.beta, system.gamma, system.root)
                truth = np.array(list(islice(paths, len(found.mean))))
                inside.append((found.lower <= truth) & (truth <= found.upper))
        return [f"{100 * share:.0f}" for share in np.mean(inside, axis=(0, 2, 3))[steps]]

    show(["T", *steps], ([n_obs, *row(n_obs)] for n_obs in (50, 100, 400)))


if __name__ == "__main__":
    print_tables(restrictions, standard_errors, forecasts, bands)
