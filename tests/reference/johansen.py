"""Johansen's procedure as the textbooks give it: partial regressions, then an eigenproblem."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh

# MacKinnon, Haug and Michelis (1999): 5% critical values for 1 to 12 common trends. statsmodels
# holds their values for the other three cases.
PUBLISHED_5_PERCENT = {
    ("restricted_constant", "trace"): [
        *(9.165, 20.262, 35.193, 54.079, 76.973, 103.847),
        *(134.678, 169.599, 208.437, 251.265, 298.159, 348.978),
    ],
    ("restricted_constant", "max_eigenvalue"): [
        *(9.165, 15.892, 22.300, 28.588, 34.806, 40.957),
        *(47.079, 53.188, 59.240, 65.300, 71.335, 77.382),
    ],
    ("restricted_trend", "trace"): [
        *(12.518, 25.872, 42.915, 63.876, 88.804, 117.708),
        *(150.559, 187.470, 228.298, 273.189, 322.069, 374.908),
    ],
    ("restricted_trend", "max_eigenvalue"): [
        *(12.518, 19.387, 25.823, 32.118, 38.331, 44.497),
        *(50.600, 56.705, 62.752, 68.812, 74.837, 80.870),
    ],
}


def published_critical_values(case, statistic):
    """By level, each for 1 to 12 common trends."""
    from statsmodels.tsa.coint_tables import c_sja, c_sjt

    if (case, statistic) in PUBLISHED_5_PERCENT:
        return {0.05: np.array(PUBLISHED_5_PERCENT[case, statistic])}
    lookup = c_sjt if statistic == "trace" else c_sja
    order = {"none": -1, "constant": 0, "trend": 1}[case]
    values = np.array([lookup(trends, order) for trends in range(1, 13)])
    return dict(zip((0.1, 0.05, 0.01), values.T, strict=True))


@dataclass
class Textbook:
    trace: np.ndarray
    max_eigenvalue: np.ndarray
    # α(β′, ρ′) and (Φ, Γ_1, …, Γ_k).
    long_run: np.ndarray
    short_run: np.ndarray
    residuals: np.ndarray
    log_likelihood: float


def regressors(series, lags, case, seasons=1):
    """Δy_t, (y_{t−1}, d_t) and (D_t, Δy_{t−1}, …, Δy_{t−k}), each as time × variables."""
    changes = np.diff(series, axis=0)
    time = np.arange(lags + 2.0, len(series) + 1)
    one = np.ones_like(time)
    free, tied = {
        "none": ([], []),
        "restricted_constant": ([], [one]),
        "constant": ([one], []),
        "restricted_trend": ([one], [time]),
        "trend": ([one, time], []),
    }[case]
    dummies = [((time - 1) % seasons == season) - 1 / seasons for season in range(seasons - 1)]
    past = [changes[lags - lag : -lag] for lag in range(1, lags + 1)]
    short = np.column_stack([np.empty((len(time), 0)), *free, *dummies, *past])
    return changes[lags:], np.column_stack([series[lags:-1], *tied]), short


def johansen(series, lags, case, seasons=1, rank=0):
    z0, z1, z2 = regressors(series, lags, case, seasons)
    n, m = z0.shape
    r0, r1 = (z - z2 @ np.linalg.lstsq(z2, z)[0] for z in (z0, z1))
    s00, s01, s11 = r0.T @ r0 / n, r0.T @ r1 / n, r1.T @ r1 / n
    eigenvalues, vectors = eigh(s01.T @ np.linalg.inv(s00) @ s01, s11)
    largest = -n * np.log(1 - eigenvalues[::-1][:m])
    beta = vectors[:, ::-1][:, :rank]
    long_run = s01 @ beta @ beta.T
    short_run = np.linalg.lstsq(z2, z0 - z1 @ long_run.T)[0].T
    residuals = z0 - z1 @ long_run.T - z2 @ short_run.T
    log_det = np.linalg.slogdet(residuals.T @ residuals / n)[1]
    log_likelihood = -n / 2 * (m * np.log(2 * np.pi) + m + log_det)
    trace = np.array([largest[r:].sum() for r in range(m)])
    return Textbook(trace, largest, long_run, short_run, residuals, log_likelihood)


def bootstrap_sample(series, lags, case, fit, shocks, seasons=1):
    """Run `fit` from the first observations, one step at a time."""
    sample = series.copy()
    for step, shock in enumerate(shocks):
        _, z1, z2 = regressors(sample, lags, case, seasons)
        change = fit.long_run @ z1[step] + fit.short_run @ z2[step] + shock
        sample[lags + 1 + step] = sample[lags + step] + change
    return sample
