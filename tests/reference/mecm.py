"""The MECM by plain alternating regressions on the data, one start and one rank pair at a time."""

import numpy as np
from scipy.linalg import eigh


def regressors(series, lags):
    """ΔY_t, Y_{t−1} and the list of ΔY_{t−j}."""
    changes = np.diff(series, axis=0)
    lagged = [changes[lags - j : len(changes) - j] for j in range(1, lags + 1)]
    return changes[lags:], series[lags:-1], lagged


def residuals(series, fit):
    """`fit` has the attributes u1…u4, phi1, phi2 and d."""
    u1, u2, u3, u4, d = (np.array(getattr(fit, name)) for name in ("u1", "u2", "u3", "u4", "d"))
    change, level, lagged = regressors(series, len(fit.phi1))
    errors = change - d - u1 @ u3.T @ level @ u4 @ u2.T
    for phi1, phi2, past in zip(fit.phi1, fit.phi2, lagged, strict=True):
        errors = errors - np.array(phi1) @ past @ np.array(phi2).T
    return errors


def log_likelihood(series, fit):
    errors = residuals(series, fit)
    n, n_rows, n_columns = errors.shape
    sigma1, sigma2 = np.array(fit.sigma1), np.array(fit.sigma2)
    quadratic = np.sum(np.linalg.inv(sigma1) @ errors @ np.linalg.inv(sigma2) * errors)
    return -0.5 * (
        n * n_rows * n_columns * np.log(2 * np.pi)
        + n * n_columns * np.linalg.slogdet(sigma1)[1]
        + n * n_rows * np.linalg.slogdet(sigma2)[1]
        + quadratic
    )


def reduced_rank_regression(response, level, lagged, rank):
    """Johansen's estimator for observations × series: Π, the stacked Φ and Σ."""
    both = np.hstack([response, level])
    r0, r1 = np.hsplit(both - lagged @ np.linalg.lstsq(lagged, both)[0], 2)
    s00, s01, s11 = r0.T @ r0, r0.T @ r1, r1.T @ r1
    beta = eigh(s01.T @ np.linalg.solve(s00, s01), s11)[1][:, ::-1][:, :rank]
    pi = s01 @ beta @ beta.T
    rest = response - level @ pi.T
    phi = np.linalg.lstsq(lagged, rest)[0]
    errors = rest - lagged @ phi
    return pi, phi.T, errors.T @ errors / len(errors)


def _row_step(change, level, lagged, rank, pi2, phi2, sigma2):
    whitener = np.linalg.inv(np.linalg.cholesky(sigma2))
    size = change.shape[1]

    def stacked(block, right):
        return (block @ (whitener @ right).T).mT.reshape(-1, size)

    response = stacked(change, np.eye(len(sigma2)))
    past = [stacked(block, phi) for block, phi in zip(lagged, phi2, strict=True)]
    past = np.hstack(past) if past else np.empty((len(response), 0))
    pi, phi, sigma = reduced_rank_regression(response, stacked(level, pi2), past, rank)
    return pi, [phi[:, j * size : (j + 1) * size] for j in range(len(lagged))], sigma


def best_log_likelihood(series, ranks, lags, starts, rng, tolerance=1e-6, iterations=500):
    """The best value that random starts reach, for ranks of at least 1."""
    change, level, lagged = regressors(series, lags)
    change, level, *lagged = (block - block.mean(axis=0) for block in (change, level, *lagged))
    turned = change.mT, level.mT, [block.mT for block in lagged]
    n, n_rows, n_columns = change.shape
    best = -np.inf
    for _ in range(starts):
        u2, u4 = rng.standard_normal((2, n_columns, ranks[1]))
        columns = u2 @ u4.T, rng.standard_normal((lags, n_columns, n_columns)), np.eye(n_columns)
        value = -np.inf
        for _ in range(iterations):
            rows = _row_step(change, level, lagged, ranks[0], *columns)
            columns = _row_step(*turned, ranks[1], *rows)
            log_det = n_columns * np.linalg.slogdet(rows[2])[1]
            log_det += n_rows * np.linalg.slogdet(columns[2])[1]
            previous, value = (
                value,
                -n / 2 * (n_rows * n_columns * np.log(2 * np.pi * np.e) + log_det),
            )
            if value - previous < tolerance:
                break
        best = max(best, value)
    return best


def vecm_log_likelihood(series, rank, lags):
    """Of the unrestricted VECM with a constant, for time × series."""
    change, level, lagged = regressors(series, lags)
    past = np.hstack([np.ones((len(change), 1)), *lagged])
    sigma = reduced_rank_regression(change, level, past, rank)[2]
    return -len(change) / 2 * np.linalg.slogdet(2 * np.pi * np.e * sigma)[1]


def log_likelihood_given_vectors(series, u3, u4, rng, starts=10, iterations=200):
    """The best value with one lag and the one relation u3′ Y u4, by alternating least squares."""
    change, level, (lagged,) = regressors(series, 1)
    change, level, lagged = (block - block.mean(axis=0) for block in (change, level, lagged))
    relation = u3 @ level @ u4
    n, n_rows, n_columns = change.shape

    def step(change, lagged, adjustment, phi, sigma):
        whitener = np.linalg.inv(np.linalg.cholesky(sigma))
        response = (whitener @ change.mT).reshape(-1, change.shape[1])
        past = (whitener @ phi @ lagged.mT).reshape(response.shape)
        design = np.column_stack([np.outer(relation, whitener @ adjustment).ravel(), past])
        solution = np.linalg.lstsq(design, response)[0]
        errors = response - design @ solution
        return solution[0], solution[1:].T, errors.T @ errors / len(errors)

    values = []
    for _ in range(starts):
        drawn = rng.standard_normal((n_columns + 1, n_columns))
        columns = drawn[0], drawn[1:], np.eye(n_columns)
        for _ in range(iterations):
            rows = step(change, lagged, *columns)
            columns = step(change.mT, lagged.mT, *rows)
        log_det = (
            n_columns * np.linalg.slogdet(rows[2])[1] + n_rows * np.linalg.slogdet(columns[2])[1]
        )
        values.append(-n / 2 * (n_rows * n_columns * np.log(2 * np.pi * np.e) + log_det))
    return max(values)


def free_fit(series, u3, u4, lags):
    """Least squares given β = u3 ⊗ u4: the log-likelihood, α, the Γ side by side, and Σ."""
    change, level, lagged = regressors(series.reshape(len(series), -1), lags)
    relations = level @ np.kron(u3, u4)
    design = np.hstack([relations, *lagged, np.ones((len(change), 1))])
    solution = np.linalg.lstsq(design, change)[0]
    errors = change - design @ solution
    sigma, rank = errors.T @ errors / len(errors), relations.shape[1]
    log_likelihood = -len(errors) / 2 * np.linalg.slogdet(2 * np.pi * np.e * sigma)[1]
    return log_likelihood, solution[:rank].T, solution[rank:-1].T, sigma
