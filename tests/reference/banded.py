"""The banded paper's estimators and the Gaussian likelihood, in plain dense NumPy."""

import numpy as np


def band_columns(row, n_series, bandwidth):
    """The columns of row i that are free in A, and those that are free in B."""
    in_b = list(range(max(row - bandwidth, 0), min(row + bandwidth + 1, n_series)))
    return [column for column in in_b if column != row], in_b


def yule_walker_system(series, equations=1):
    """The two halves of G in equation (14)."""
    y, n = series - series.mean(axis=0), len(series)
    lags = range(1, equations + 1)
    current = np.vstack([y[: n - lag].T @ y[lag:] / n for lag in lags])
    lagged = np.vstack([y[: n - lag].T @ y[lag - 1 : n - 1] / n for lag in lags])
    return current, lagged


def solve_row(current, lagged, row, bandwidth):
    in_a, in_b = band_columns(row, current.shape[1], bandwidth)
    regressors = np.hstack([current[:, in_a], lagged[:, in_b]])
    beta = np.linalg.lstsq(regressors, current[:, row])[0]
    rss = np.sum((current[:, row] - regressors @ beta) ** 2) / current.shape[1]
    return beta[: len(in_a)], beta[len(in_a) :], rss


def yule_walker(series, bandwidth, equations=1):
    current, lagged = yule_walker_system(series, equations)
    p = series.shape[1]
    a, b = np.zeros((2, p, p))
    for row in range(p):
        in_a, in_b = band_columns(row, p, bandwidth)
        a[row, in_a], b[row, in_b], _ = solve_row(current, lagged, row, bandwidth)
    return a, b


def reduced_equations(series, bandwidth, kept):
    current, lagged = yule_walker_system(series)
    y, p = series - series.mean(axis=0), series.shape[1]
    a, b = np.zeros((2, p, p))
    for row in range(p):
        in_a, in_b = band_columns(row, p, bandwidth)
        u = np.hstack([y[1:, in_a], y[:-1, in_b]])
        delta = [np.abs(y[:-1, [location]] * u).sum() for location in range(p)]
        best = np.argsort(delta)[::-1][:kept]
        a[row, in_a], b[row, in_b], _ = solve_row(current[best], lagged[best], row, bandwidth)
    return a, b


def ratio_rule(series, max_bandwidth, constant, equations=1):
    """Equation (11) on standardised series, by one least-squares fit for each row and bandwidth."""
    current, lagged = yule_walker_system(series / series.std(axis=0), equations)
    rss = np.array(
        [
            [solve_row(current, lagged, row, k)[2] for k in range(max_bandwidth + 1)]
            for row in range(series.shape[1])
        ]
    )
    w = constant / len(series)
    return int(np.argmax((rss[:, :-1] + w) / (rss[:, 1:] + w), axis=1).max()) + 1, rss


def autocovariances(a, b, error_covariance, count):
    """The population's Σ₀ … Σ_count, from equation (4)."""
    p = len(a)
    impact = np.linalg.inv(np.eye(p) - a)
    phi, noise = impact @ b, impact @ error_covariance @ impact.T
    variance = np.linalg.solve(np.eye(p * p) - np.kron(phi, phi), noise.ravel()).reshape(p, p)
    return [np.linalg.matrix_power(phi, lag) @ variance for lag in range(count + 1)]


def log_likelihood(series, a, b):
    """With a constant and uncorrelated errors, at the best variances, up to a constant."""
    errors = series[1:] - series[1:] @ a.T - series[:-1] @ b.T
    log_determinant = np.linalg.slogdet(np.eye(len(a)) - a)[1]
    return len(errors) * (log_determinant - np.log(errors.var(axis=0)).sum() / 2)
