"""The Hankel rank paper written plainly: one sample at a time, with every matrix formed."""

import numpy as np
from scipy.stats import chi2


def simulate(rng, n_obs, modulus, noisy):
    """Section 3."""
    angle = rng.uniform(0, np.pi)
    cos, sin = modulus * np.cos(angle), modulus * np.sin(angle)
    basis = np.linalg.qr(rng.standard_normal((3, 3)))[0]
    a = basis @ np.array([[cos, -sin, 1], [sin, cos, 1], [0, 0, modulus]]) @ basis.T
    b, c = rng.standard_normal((2, 3, 3))
    series = run_system(a, b, c, rng.standard_normal((200 + n_obs, 3)))[200:]
    return series + rng.standard_normal(series.shape) if noisy else series


def run_system(a, b, c, errors):
    """Equation (8)."""
    state, series = np.zeros(len(a)), np.empty_like(errors)
    for t, error in enumerate(errors):
        series[t] = c @ state + error
        state = a @ state + b @ error
    return series


def standardise(series):
    return (series - series.mean(axis=0)) / series.std(axis=0)


def future_and_past(y, k, p):
    """Equation (4)."""
    n_obs, m = y.shape
    future, past = np.zeros((n_obs - 1, m * k)), np.zeros((n_obs - 1, m * p))
    for i in range(k):
        future[: n_obs - 1 - i, m * i : m * (i + 1)] = y[1 + i :]
    for j in range(p):
        past[j:, m * j : m * (j + 1)] = y[: n_obs - 1 - j]
    return future, past


def hankel_and_correlations(y, k, p):
    future, past = future_and_past(y, k, p)
    cross = np.linalg.qr(future)[0].T @ np.linalg.qr(past)[0]
    return future.T @ past / len(y), np.linalg.svd(cross, compute_uv=False)


def hankel_covariance(y, k, p):
    """V̂ of section 2, for the elements of Ĥ row by row."""
    n_obs, m = y.shape
    products = np.zeros((n_obs, k + p - 1, m, m))
    for lag in range(1, k + p):
        products[lag:, lag - 1] = y[lag:, :, None] * y[:-lag, None, :]
    z = np.block([[products[:, i + j] for j in range(p)] for i in range(k)])
    return np.atleast_2d(np.cov(z.reshape(n_obs, -1), rowvar=False, bias=True))


def elimination_statistic(hankel, covariance, n_obs, rank):
    """Section 2.1."""
    work = hankel.copy()
    rows, columns = np.eye(len(work)), np.eye(work.shape[1])
    for step in range(rank):
        rest = np.abs(work[step:, step:])
        i, j = np.add(np.unravel_index(rest.argmax(), rest.shape), step)
        work[[step, i]], rows[[step, i]] = work[[i, step]], rows[[i, step]]
        work[:, [step, j]], columns[[step, j]] = work[:, [j, step]], columns[[j, step]]
        work[step + 1 :] -= np.outer(work[step + 1 :, step] / work[step, step], work[step])
    f = rows @ hankel @ columns.T
    inverse = np.linalg.inv(f[:rank, :rank])
    left = np.hstack([-f[rank:, :rank] @ inverse, np.eye(len(rows) - rank)]) @ rows
    right = np.hstack([-(inverse @ f[:rank, rank:]).T, np.eye(len(columns) - rank)]) @ columns
    gamma = np.kron(left, right)
    remainder = work[rank:, rank:].ravel()
    weight = np.linalg.pinv(gamma @ covariance @ gamma.T, rcond=1e-14, hermitian=True)
    return n_obs * remainder @ weight @ remainder


def bartlett_statistic(correlations, n_obs, size, rank):
    return -(n_obs - (size + 1) / 2) * np.log(1 - correlations[rank:] ** 2).sum()


def ranks(series, k, p, min_rank=0, printed_freedom=False):
    """The five estimates."""
    y = standardise(series)
    n_obs, m = y.shape
    hankel, correlations = hankel_and_correlations(y, k, p)
    covariance = hankel_covariance(y, k, p)
    largest, alpha = len(correlations), 0.05 * np.log(50) / np.log(n_obs)

    def first_accepted(statistic, most_freedom):
        for r in range(min_rank, largest):
            if chi2.sf(statistic(r), min((m * k - r) * (m * p - r), most_freedom)) >= alpha:
                return r
        return largest

    def smallest(penalty):
        return min(
            range(min_rank, largest + 1),
            key=lambda r: (
                n_obs * np.log(1 - correlations[:r] ** 2).sum() + penalty * r * (m * (k + p) - r)
            ),
        )

    singular_values = np.linalg.svd(hankel, compute_uv=False)
    return {
        "gaussian_elimination": first_accepted(
            lambda r: elimination_statistic(hankel, covariance, n_obs, r),
            (k + p - 1) * (m if printed_freedom else m * m),
        ),
        "bartlett": first_accepted(
            lambda r: bartlett_statistic(correlations, n_obs, m * (k + p), r), np.inf
        ),
        "aic": smallest(2),
        "bic": smallest(np.log(n_obs)),
        "rule_of_thumb": max(
            min_rank, int(np.sum(singular_values / singular_values[0] > 1 / np.sqrt(n_obs)))
        ),
    }
