"""A study's design from an estimate's fit. See `core.simulation.fitted_design`."""

from dataclasses import replace
from typing import Any

import numpy as np

from core.adjustments.seasons import written_periods
from core.diagnostics.confidence import signal_share
from core.errors import InputError
from core.hankel.fitting.system import System, respond, spectral_radius, with_radius_at_most
from core.hankel.options import Options
from core.sample import Sample
from core.simulation.fitted_design import (
    MOST_RESIDUAL_VALUES,
    FittedDesign,
    kept_patterns,
    kept_residuals,
    rounded,
    shares_in_words,
    stationary_radius,
    without_patterns,
)
from core.types import Array

TRUTH = FIT_OPTION = "order"
_FREQUENCIES = np.exp(1j * np.pi * (np.arange(256) + 0.5) / 256)
# These name the data's own columns and times, or serve the modes, which a study does not need.
_DROPPED = ("order", "band", "inputs", "inputs_before", "runs", "record", "modes", "sample_rate")


def fitted_truth(result: Any) -> int:
    return int(result.fit.order)


def from_fit(result: Any, sample: Sample | None, asked: Options, resolved: Options) -> FittedDesign:
    """The series are in units of their errors, and the inputs in their standard deviations."""
    fitted, n_inputs = result.fit.realisation, len(resolved.inputs)
    if resolved.record == "transient":
        message = "A transient dies out, so a longer one tells no more: like needs a steady record."
        raise InputError("invalid_field", message, field="like")
    if sample is None and n_inputs:
        message = "A study like a fit with inputs needs the data, for the inputs' values."
        raise InputError("invalid_field", message, field="like")
    order, omega = fitted_truth(result), np.array(fitted.omega)
    n_series, unit = len(omega), np.sqrt(np.diag(omega))
    noise = System(
        np.reshape(fitted.a, (order, order)),
        np.reshape(fitted.k if n_inputs else fitted.b, (order, n_series)) * unit,
        np.reshape(fitted.c, (n_series, order)) / unit[:, None],
        omega / np.outer(unit, unit),
    )
    system: dict[str, Any] = {}
    differences, input_b = [], np.zeros((order, 0))
    if sample is not None and not resolved.runs and _is_in_own_units(sample):
        system, input_b = _from_data(sample, resolved, fitted, noise, unit)
    elif n_inputs:
        message = "like cannot take the inputs of several runs, or of data in extreme units."
        raise InputError("invalid_field", message, field="like")
    elif sample is not None:
        differences.append("The samples are single records with normal errors.")
    lowered, remarks = stationary_radius(spectral_radius(noise.a), result.data.n_obs)
    if remarks:
        noise, differences = (
            replace(noise, a=with_radius_at_most(noise.a, lowered)),
            differences + remarks,
        )
    share = _share_of_last_state(result)
    if share is not None:
        noise = replace(noise, c=_with_weakest_mode_cut(noise, input_b, share))
    system |= {name: matrix.tolist() for name, matrix in vars(noise).items()}
    if n_inputs:
        system |= {"b": input_b.tolist(), "k": noise.b.tolist()}
    # A study adjusts nothing unasked, and would search harder than the estimate did.
    options = {name: getattr(resolved, name) for name in ("search", "detrend", "seasons")}
    return FittedDesign(
        {"system": system},
        options | dict.fromkeys(_DROPPED),
        "" if share is None else shares_in_words([share], "the weakest mode's power is"),
        differences,
    )


def _is_in_own_units(sample: Sample) -> bool:
    """A realisation is standardised where its variances would overflow. This keeps well clear."""
    spans = np.ptp(sample.values, axis=0)
    return bool(spans.min() > 1e-130 and spans.max() < 1e130)


def _from_data(
    sample: Sample, options: Options, fitted: Any, noise: System, unit: Array
) -> tuple[dict[str, Any], Array]:
    """The system's residuals, patterns and inputs, and the matrix of those inputs."""
    driving = [sample.names.index(name) for name in options.inputs]
    times, values = np.arange(len(sample.values)), sample.values
    slopes = np.polyfit(times, values, 1)[0] if options.detrend else np.zeros(values.shape[1])
    values, patterns = without_patterns(
        values - np.outer(times, slopes), written_periods(options.seasons)
    )

    def outputs(columns: Array) -> Array:
        return np.asarray(np.delete(columns, driving, axis=-1) / unit)

    spread = values[:, driving].std(axis=0)
    inputs, shape = values[:, driving] / spread, (len(unit), len(driving))
    b = np.reshape(fitted.b if driving else (), (noise.order, len(driving))) * spread
    d = np.reshape(fitted.d if driving else (), shape) * spread / unit[:, None]
    # The errors of the one-step predictor, once its start at zero is forgotten.
    seen, predictor = outputs(values) - inputs @ d.T, noise.a - noise.b @ noise.c
    feeding = np.hstack([noise.b, b]), noise.c, np.hstack([seen, inputs])
    errors = (seen - respond(predictor, *feeding))[len(seen) // 10 :]
    is_usable = spectral_radius(predictor) < 1 and len(errors) >= 3 * len(unit)
    is_usable &= 3 * len(unit) ** 2 <= MOST_RESIDUAL_VALUES
    system = {
        "residuals": kept_residuals(errors) if is_usable else None,
        "seasonal_patterns": kept_patterns([outputs(pattern) for pattern in patterns]),
        "trend": outputs(slopes).tolist() if options.detrend else None,
    }
    if driving:
        system |= {
            "inputs": rounded(inputs[: MOST_RESIDUAL_VALUES // len(driving)]),
            "d": d.tolist(),
        }
    return system, b


def _share_of_last_state(result: Any) -> float | None:
    """From the likelihood ratio against one state fewer, or else from a test of that order."""
    order, fitted = result.fit.order, result.fit.realisation
    rows = [row for method in result.methods.values() for row in method.table]
    deviances = {row.rank: row.deviance for row in rows if hasattr(row, "deviance")}
    if {order - 1, order} <= deviances.keys():
        # A state adds a coefficient for each input, and two for each series.
        added = 2 * len(fitted.omega) + len(fitted.input_mean or ())
        return float(signal_share(deviances[order - 1] - deviances[order], added))
    tests = (row for row in rows if row.rank == order - 1 and hasattr(row, "degrees_of_freedom"))
    test = next((row for row in tests if row.degrees_of_freedom), None)
    return None if test is None else float(signal_share(test.statistic, test.degrees_of_freedom))


def _with_weakest_mode_cut(noise: System, input_b: Array, share: float) -> Array:
    """C, with the real pole or the pair that adds least to the likelihood at `share` of its power.

    To first order a mode adds the power of its response over that of all the noise (Whittle).
    """
    poles, vectors = np.linalg.eig(noise.a)
    root = np.linalg.cholesky(noise.omega)
    seen, reached = (
        noise.c @ vectors,
        np.linalg.solve(vectors, np.hstack([noise.b @ root, input_b])),
    )
    gains = 1 / (np.append(_FREQUENCIES, _FREQUENCIES.conj())[:, None] - poles)
    whole = root + np.einsum("im,fm,mj->fij", seen, gains, reached[:, : len(root)])
    whitened = np.abs(np.linalg.solve(whole, seen[None]) * gains[:, None]) ** 2
    weakest = poles[np.argmin(whitened.sum(axis=(0, 1)) * (np.abs(reached) ** 2).sum(axis=1))]
    is_weakest = (poles == weakest) | (poles == weakest.conjugate())
    cut = seen * np.where(is_weakest, np.sqrt(share), 1)
    return np.asarray((cut @ np.linalg.inv(vectors)).real)
