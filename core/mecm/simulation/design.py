"""The simulation design of the paper's Section 4 and Appendix B."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Annotated, Any, Literal

import numpy as np
from annotated_types import Ge
from scipy.linalg import expm

from core.declarations import Keys, Positive, PythonOnly, ServiceLimit
from core.errors import InputError
from core.mecm.fitting.free_parameters import FreeParameters
from core.mecm.fitting.parameters import Parameters, Ranks
from core.mecm.options import Lags, Rank
from core.mecm.simulation.own_system import MecmSystem, read_system
from core.simulation.faults import Faults
from core.simulation.replication import Streams
from core.simulation.shocks import Errors, draw_shocks
from core.types import Array

BURN_IN = 100
_LARGEST_ROOT = 0.9
_SIGNAL_TO_NOISE = 0.7
# The scales of the authors' simulations, by (ranks, lags), for 3 × 4 series.
_AUTHORS_SCALES = {
    ((1, 1), 0): 4.0,
    ((1, 4), 0): 4.0,
    ((3, 1), 0): 2.0,
    ((1, 1), 1): 2.0,
    ((1, 4), 1): 1.5,
    ((3, 1), 1): 1.5,
}
_CONSTRUCTIONS = 100


_Side = Annotated[Positive, ServiceLimit(le=1000)]


@dataclass(frozen=True)
class Design(Faults):
    """A matrix error correction model with random coefficients, and the length of its samples."""

    n_obs: Annotated[Positive, ServiceLimit(ge=6, le=10**8)] = 250
    """Observations, after a burn-in of 100."""
    shape: tuple[_Side, _Side] = (3, 4)
    """Rows and columns."""
    ranks: tuple[Rank, Rank] = (1, 1)
    """The true ranks; [0, 0] with no lags gives independent random walks."""
    lags: Lags = 0
    """The true number of lagged differences."""
    scale: Annotated[float, ServiceLimit(gt=0, le=10)] | None = None
    """Multiplies the four orthonormal U, so it enters αβ′ to the fourth power. It must be at least
    0.6, and at most 1.15 when both ranks exceed half their sides. Left out, the authors' value for
    their designs, and else 1."""
    unstructured_errors: Annotated[bool, PythonOnly] = False
    """The same as `errors="unstructured"`, but it can go with `shocks`."""
    drift: Annotated[float, ServiceLimit(ge=0, le=100)] = 0.0
    """The standard deviation of the entries of D, in standard deviations of the errors."""
    shocks: Annotated[Errors, PythonOnly] = "normal"
    """The distribution of the independent shocks behind the errors, unless `errors` names one."""
    errors: Literal["matrix_normal", "unstructured", Errors] = "matrix_normal"
    """`unstructured` errors have a random covariance that is no Kronecker product. The others are
    as for johansen, independently in each cell."""
    volatility_ratio: Annotated[float, Ge(1), ServiceLimit(le=1000)] = 1.0
    """The largest standard deviation of a cell's errors over the smallest. The others lie evenly
    between them in logs, in a random order."""
    speed_ratio: Annotated[float, Ge(1), ServiceLimit(le=1000)] = 1.0
    """How many times as fast the fastest relation adjusts as the slowest, which is slowed by this
    factor. The cells' shares in the adjustment differ as much, so α is no Kronecker product."""
    system: Annotated[Mapping[str, Any], Keys(MecmSystem)] | None = None
    """Your own coefficients, named and shaped as in a result's `fit`. They set the sizes and the
    truth; the manual on studies lists the keys."""

    @property
    def u_scale(self) -> float:
        """`scale`, or its default."""
        return self.scale or authors_scale(self.shape, self.ranks, self.lags)

    @property
    def shock_distribution(self) -> Errors:
        if self.errors == "matrix_normal" or self.errors == "unstructured":
            return self.shocks
        return self.errors


@dataclass(frozen=True)
class System:
    """A design's true model. `mixing` (N × N) turns its matrix-normal errors into the design's."""

    parameters: Parameters
    mixing: Array
    # The model that the samples follow, if unequal speeds make it differ from `parameters`.
    with_speeds: FreeParameters | None = None


def authors_scale(shape: tuple[int, int], ranks: Ranks, lags: int) -> float:
    return _AUTHORS_SCALES.get((ranks, lags), 1.0) if shape == (3, 4) else 1.0


def check_design(design: Design) -> None:
    if design.system is not None:
        if design.errors == "unstructured":
            message = "With your own system, give the errors' covariance as system.sigma."
            raise InputError("invalid_design", message, field="errors")
        return
    if any(rank > size for rank, size in zip(design.ranks, design.shape, strict=True)):
        message = f"Ranks {list(design.ranks)} exceed the shape {list(design.shape)}."
        raise InputError("impossible_design", message, field="ranks")
    if min(design.ranks) == 0 < max(design.ranks):
        message = "One rank of 0 means no cointegration at all; write it as [0, 0]."
        raise InputError("impossible_design", message, field="ranks")
    if design.ranks == (0, 0):
        return
    # The roots are 1 + scale⁴·c, and the cosine c can be small only if U₁ can turn away from U₃.
    can_rotate = any(
        2 * rank <= size for rank, size in zip(design.ranks, design.shape, strict=True)
    )
    if design.u_scale < 0.6 or (design.u_scale > 1.15 and not can_rotate):
        bounds = "at least 0.6" if can_rotate else "between 0.6 and 1.15"
        raise InputError(
            "impossible_design",
            f"No stable system can be drawn with ranks {list(design.ranks)} and scale "
            f"{design.u_scale:g}; the scale must be {bounds}.",
            field="scale",
        )


def sample(design: Design, streams: Streams, replication: int) -> Array:
    """Draw one replication's sample, as time × rows × columns."""
    rng = streams.data(replication)
    if design.system is not None:
        own = read_system(design.system)
        cells = own.sample(design, design.n_obs, design.shock_distribution, rng)
        return cells.reshape(-1, *design.shape)
    system = draw_system(design, streams)
    parameters = system.parameters
    # Both factors of the covariance are multiples of the identity.
    unit = np.sqrt(parameters.sigma1[0, 0]), np.sqrt(parameters.sigma2[0, 0])
    shocks = draw_shocks(design.shock_distribution, design.n_obs, BURN_IN, parameters.d.size, rng)
    errors = (unit[0] * shocks * unit[1]).reshape(-1, *design.shape)
    errors = (errors.reshape(len(errors), -1) @ system.mixing.T).reshape(errors.shape)
    start = np.zeros((design.lags + 1, *design.shape))
    series = (system.with_speeds or parameters).continue_series(start, errors)[BURN_IN:]
    return design.added_to(series, rng, unit[0] * unit[1], relations=parameters.vector_form()[1])


@lru_cache(maxsize=32)
def draw_system(design: Design, streams: Streams) -> System:
    """Draw the one parameter set that all replications of a design share."""
    rng = streams.shared()
    parameters = _first_stable_draw(design, rng) or _constructed_draw(design, rng)
    n_rows, n_columns = design.shape
    column_variance = np.sqrt(parameters.spectral_radius() / _SIGNAL_TO_NOISE) or 1.0
    sigma1, sigma2 = np.eye(n_rows) / np.sqrt(n_rows), np.eye(n_columns) * column_variance
    d = design.drift * np.sqrt(sigma1[0, 0] * column_variance) * rng.standard_normal(design.shape)
    mixing = np.eye(d.size)
    if design.unstructured_errors or design.errors == "unstructured":
        mixing = _orthonormal(d.size, d.size, rng) * np.sqrt(rng.uniform(0.2, 1.8, d.size))
    if design.volatility_ratio > 1:
        mixing = _spread(design.volatility_ratio, d.size, rng)[:, None] * mixing
        mixing *= np.sqrt(design.volatility_ratio)
    parameters = replace(parameters, d=d, sigma1=sigma1, sigma2=sigma2)
    if design.speed_ratio == 1 or design.ranks == (0, 0):
        return System(parameters, mixing)
    return System(parameters, mixing, _with_speeds(parameters, design.speed_ratio, rng))


def _spread(ratio: float, count: int, rng: np.random.Generator) -> Array:
    """Return factors from 1 down to 1/`ratio`, evenly spaced in logs, in a random order."""
    return rng.permutation(np.geomspace(1, 1 / ratio, count))


def _with_speeds(parameters: Parameters, ratio: float, rng: np.random.Generator) -> FreeParameters:
    """Slow each relation by its own factor, and each cell's part in moving the common trends.

    The second change leaves β′α, and so the relations' own roots, as they were.
    """
    alpha, beta, gamma = parameters.vector_form()
    root, on_relations = parameters.error_root(), beta @ np.linalg.pinv(beta)
    for _ in range(_CONSTRUCTIONS):
        by_cell = _spread(ratio, len(alpha), rng)[:, None] * alpha
        unlike = (by_cell + on_relations @ (alpha - by_cell)) * _spread(ratio, beta.shape[1], rng)
        model = FreeParameters(
            parameters.u3, parameters.u4, unlike, gamma, parameters.d, root @ root.T
        )
        if model.spectral_radius() < 1:
            return model
    message = f"No stable system was found with speed_ratio {ratio:g}. Lower it, or the scale."
    raise InputError("impossible_design", message, field="speed_ratio")


def _first_stable_draw(design: Design, rng: np.random.Generator) -> Parameters | None:
    """Draw until the system is stable, as the authors do. Give up when that becomes costly."""
    order = design.ranks[0] * design.ranks[1] + design.lags * design.shape[0] * design.shape[1]
    for _ in range(min(500, 10**7 // (order + 1) ** 3)):
        u1, u2, u3, u4 = (
            _orthonormal(design.shape[side], design.ranks[side], rng) for side in (0, 1, 0, 1)
        )
        phi1, phi2 = (_short_run(size, design.lags, rng) for size in design.shape)
        parameters = _scaled(design, u1, u2, u3, u4, phi1, phi2)
        if parameters.spectral_radius() < _LARGEST_ROOT:
            return parameters
    return None


def _constructed_draw(design: Design, rng: np.random.Generator) -> Parameters:
    """Build a stable system: U₁ and U₂ are at angles to U₃ and U₄ that keep I + β′α stable."""
    rotatable = [2 * rank <= size for rank, size in zip(design.ranks, design.shape, strict=True)]
    for attempt in range(_CONSTRUCTIONS):
        # Each attempt is less random. The last has real roots and no short-run terms, and so
        # is stable.
        randomness = 1 - attempt / (_CONSTRUCTIONS - 1)
        cosine = min(rng.uniform(0.2, 1.8) / design.u_scale**4, 1.0) ** (1 / max(sum(rotatable), 1))
        (u1, u3), (u2, u4) = (
            _pair_at_angle(size, rank, cosine if rotates else None, randomness, rng)
            for size, rank, rotates in zip(design.shape, design.ranks, rotatable, strict=True)
        )
        phi1, phi2 = (_short_run(size, design.lags, rng) for size in design.shape)
        for phi in (*phi1, *phi2):
            phi *= randomness**2 * 0.8 / np.sqrt(design.lags) / np.linalg.norm(phi, 2)
        parameters = _scaled(design, -u1, u2, u3, u4, phi1, phi2)
        if parameters.spectral_radius() < _LARGEST_ROOT:
            break
    return parameters


def _pair_at_angle(
    size: int, rank: int, cosine: float | None, randomness: float, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Two orthonormal size × rank matrices whose product is near `cosine` times the identity."""
    basis = _orthonormal(size, size, rng)
    vectors = basis[:, :rank]
    if cosine is None:
        return _rotation(size, randomness, rng) @ vectors, vectors
    rotated = cosine * vectors + np.sqrt(1 - cosine**2) * basis[:, rank : 2 * rank]
    return rotated @ _rotation(rank, randomness, rng), vectors


def _rotation(size: int, randomness: float, rng: np.random.Generator) -> Array:
    normal = rng.standard_normal((size, size))
    rotation: Array = expm((normal - normal.T) * 0.3 * randomness / np.sqrt(max(size, 1)))
    return rotation


def _short_run(size: int, lags: int, rng: np.random.Generator) -> Array:
    """Draw each lag's matrix with random singular vectors and standard normal singular values."""
    matrices = [
        _orthonormal(size, size, rng) * rng.standard_normal(size) @ _orthonormal(size, size, rng)
        for _ in range(lags)
    ]
    return np.reshape(matrices, (lags, size, size))


def _orthonormal(size: int, rank: int, rng: np.random.Generator) -> Array:
    basis, triangle = np.linalg.qr(rng.standard_normal((size, rank)))
    uniform: Array = basis * np.sign(np.diag(triangle))
    return uniform


def _scaled(
    design: Design, u1: Array, u2: Array, u3: Array, u4: Array, phi1: Array, phi2: Array
) -> Parameters:
    u1, u2, u3, u4 = (design.u_scale * u for u in (u1, u2, u3, u4))
    sigma1, sigma2 = (np.eye(size) for size in design.shape)
    return Parameters(u1, u2, u3, u4, phi1, phi2, np.zeros(design.shape), sigma1, sigma2)
