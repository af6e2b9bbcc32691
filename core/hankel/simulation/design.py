"""Random systems and samples from them: the paper's Monte Carlo design (§3) and two more."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Annotated, Any, Literal

import numpy as np
from annotated_types import Interval

from core.declarations import Count, Keys, Positive, Probability, ServiceLimit
from core.hankel.fitting.system import System, respond, spectral_radius
from core.hankel.simulation.own_system import HankelSystem, read_system
from core.types import Array

Family = Literal["paper", "well_separated", "lightly_damped"]
Errors = Literal["normal", "student_t", "student", "garch"]
Excitation = Literal["white", "coloured", "held_binary", "step", "decay"]
_Element = Annotated[float, ServiceLimit(ge=-1e50, le=1e50)]
_Row = Annotated[Sequence[_Element], ServiceLimit(max_length=1_000)]
_Rows = Annotated[Sequence[_Row], ServiceLimit(max_length=1_000)]

_BURN_IN, _MAX_BURN_IN = 200, 20_000
_STUDENT_DF = 5
# An input moves the states this many times as much as an error does.
_INPUT_GAIN, _HELD_STEPS = 5.0, 5
# A coloured input is u_t = 1.2 u_{t−1} − 0.5 u_{t−2} + a white shock, sized for a variance of 1.
_COLOUR, _COLOUR_SHOCK = np.array([[1.2, -0.5], [1.0, 0.0]]), math.sqrt(0.27)
_GARCH_SHOCK, _GARCH_MEMORY = 0.1, 0.85


@dataclass(frozen=True, kw_only=True)
class Design:
    """y_t = C s_t + e_t and s_{t+1} = A s_t + B e_t, drawn anew for each replication or given."""

    n_obs: Annotated[Positive, ServiceLimit(le=10_000_000)] = 500
    """Observations in each sample, after the burn-in."""
    order: Annotated[Count, ServiceLimit(le=100)] = 3
    """The number of states."""
    n_series: Annotated[Positive, ServiceLimit(le=1_000)] = 3
    """The number of series."""
    family: Family = "paper"
    """How systems are drawn: as in the paper; with poles spread evenly over the frequencies and
    equal loadings (`well_separated`); or likewise as vibration modes (`lightly_damped`)."""
    modulus: Probability = 0.8
    """Of every pole; below 1, or the system would be unstable. Not used by `lightly_damped`."""
    damping: Annotated[Probability, ServiceLimit(ge=1e-4, le=0.5)] = 0.01
    """The damping ratio of every mode in `lightly_damped`."""
    noisy: bool = False
    """Add standard normal noise to each observation."""
    errors: Errors = "normal"
    """`student_t` has 5 degrees of freedom; `garch` is GARCH(1,1) with α = 0.1 and β = 0.85."""
    a: _Rows | None = None
    """Your own A (states × states). With `b` and `c` it replaces the drawn systems."""
    b: _Rows | None = None
    """Your own B (states × series)."""
    c: _Rows | None = None
    """Your own C (series × states)."""
    omega: _Rows | None = None
    """The covariance of e_t in your own system; the identity by default."""
    n_inputs: Annotated[Count, ServiceLimit(le=100)] = 0
    """Inputs that drive the states, five times as hard as the errors do. They come first in a
    sample, and the methods are told of them."""
    excitation: Excitation = "white"
    """The inputs: white noise, an autoregression of order 2, or ±1 held for five steps. Or a
    transient, in which no errors drive the states: with `step` the inputs step from 0 to 1 in turn,
    and with `decay` there are no inputs and the system rings down from an impulse."""
    n_before: Annotated[Positive, ServiceLimit(le=10_000_000)] = 20
    """In a transient, the observations at rest before the first step or the impulse."""
    noise_share: Annotated[float, Interval(ge=0, le=10)] = 0.01
    """In a transient, the standard deviation of the measurement noise over each series' peak."""
    filter_order: Annotated[int, Interval(ge=0, le=12)] = 0
    """Of a Butterworth low-pass filter on each series, whose states count in the truth."""
    filter_cutoff: Annotated[float, Interval(ge=0.01, le=0.49)] = 0.4
    """In cycles per observation."""
    tone: Annotated[float, Interval(ge=0, le=1e6)] = 0.0
    """The amplitude of a sine in each series, over its standard deviation. It adds two states."""
    tone_frequency: Annotated[float, Interval(ge=1e-4, le=0.499)] = 0.37
    """In cycles per observation."""
    system: Annotated[Mapping[str, Any], Keys(HankelSystem)] | None = None
    """In place of `a` to `omega`, a whole `fit.realisation`, which may have inputs and residuals;
    the manual on studies lists the keys."""

    def with_system(self, system: System) -> "Design":
        """Return the design in which `system` serves every replication."""
        matrices = {name: matrix.tolist() for name, matrix in vars(system).items()}
        return replace(self, order=system.order, n_series=len(system.c), **matrices)

    @cached_property
    def own_system(self) -> System | None:
        """The system that `a` to `omega` or `system` give, or None if systems are drawn."""
        if self.system is not None:
            return read_system(self.system).noise
        if self.a is None:
            return None
        r, m = self.order, self.n_series
        matrices = (self.a, (r, r)), (self.b, (r, m)), (self.c, (m, r)), (self.omega, (m, m))
        return System(*(np.array(rows, np.float64).reshape(shape) for rows, shape in matrices))

    @property
    def is_transient(self) -> bool:
        return self.excitation in ("step", "decay")

    @property
    def n_columns(self) -> int:
        return self.n_inputs + self.n_series

    @property
    def burn_in(self) -> int:
        """The paper's 200 observations, or seven time constants of a slower system."""
        if self.own_system is not None:
            decay = 1 - spectral_radius(self.own_system.a)
        elif self.family == "lightly_damped":
            decay = self.damping * min(1, 2 / max(self.order, 1))
        else:
            decay = 1 - self.modulus
        return max(_BURN_IN, math.ceil(7 / max(decay, 7 / _MAX_BURN_IN)))


def draw_samples(design: Design, rngs: Sequence[np.random.Generator]) -> Array:
    """Draw one sample with each generator: samples × time × columns, with the inputs first."""
    return draw_experiments(design, rngs)[0]


def draw_experiments(design: Design, rngs: Sequence[np.random.Generator]) -> tuple[Array, Array]:
    """Return the samples as `draw_samples` does, and the transition matrix A behind each."""
    if design.own_system is None:
        a, b, c = _draw_systems(design, rngs)
    else:
        a, b, c = design.own_system.a, design.own_system.b, design.own_system.c
    if design.is_transient:
        a, b, c = (np.broadcast_to(each, (len(rngs), *each.shape[-2:])) for each in (a, b, c))
        return _draw_transients(design, a, b, c, rngs), a
    whole = None if design.system is None else read_system(design.system)
    count = design.burn_in + design.n_obs
    if whole and whole.residuals is not None and design.errors == "normal":
        errors = np.stack([rng.choice(whole.residuals, count) for rng in rngs])
    else:
        errors = _draw_errors(design.errors, (count, c.shape[-2]), rngs)
        if design.own_system is not None:
            errors = errors @ np.linalg.cholesky(design.own_system.omega).T
    samples = respond(a, b, c, errors) + errors
    if design.noisy:
        for sample, rng in zip(samples, rngs, strict=True):
            sample[-design.n_obs :] += rng.standard_normal((design.n_obs, design.n_series))
    if whole and design.n_inputs:
        given, response = whole.driven(design.burn_in, design.n_obs)
        inputs, samples = np.broadcast_to(given, (len(rngs), *given.shape)), samples + response
    elif design.n_inputs:
        inputs = np.stack([_draw_inputs(design, samples.shape[1], rng) for rng in rngs])
        gains = np.stack([rng.standard_normal((design.order, design.n_inputs)) for rng in rngs])
        gains *= _INPUT_GAIN / np.linalg.norm(gains, axis=-1, keepdims=True)
        a, c = (np.broadcast_to(each, (len(rngs), *each.shape[-2:])) for each in (a, c))
        samples += respond(a, gains, c, inputs)
    if design.filter_order:
        # It is imported here because the import takes half a second.
        from scipy import signal

        sections = signal.butter(design.filter_order, 2 * design.filter_cutoff, output="sos")
        samples = signal.sosfilt(sections, samples, axis=1)
    samples = samples[:, -design.n_obs :]
    if whole:
        samples = samples + whole.paths.at(design.n_obs)
    if design.tone:
        angles = math.tau * design.tone_frequency * np.arange(design.n_obs)[:, None]
        for sample, rng in zip(samples, rngs, strict=True):
            phases = rng.uniform(0, math.tau, design.n_series)
            sample += design.tone * sample.std(axis=0) * np.sin(angles + phases)
    if design.n_inputs:
        samples = np.concatenate([inputs[:, -design.n_obs :], samples], axis=-1)
    return samples, np.broadcast_to(a, (len(rngs), design.order, design.order))


def _draw_transients(
    design: Design, a: Array, b: Array, c: Array, rngs: Sequence[np.random.Generator]
) -> Array:
    """Draw step tests or decays of a stack of systems: samples × time × columns."""
    times, q = np.arange(design.n_obs)[:, None], design.n_inputs
    if design.excitation == "step":
        starts = design.n_before + np.arange(q) * (design.n_obs - design.n_before) // q
        forces = times >= starts
        # Each input moves every state equally hard, so that none is all but absent.
        gains = np.stack([rng.choice([-1.0, 1.0], (design.order, q)) for rng in rngs])
    else:
        forces = times == design.n_before - 1
        gains = b[..., :1] if design.own_system else np.sign(b[..., :1])
    inputs = np.broadcast_to(forces.astype(np.float64), (len(rngs), *forces.shape))
    outputs = respond(a, gains, c, inputs)
    peaks = np.abs(outputs).max(axis=1, keepdims=True)
    noise = _draw_errors(design.errors, (design.n_obs, design.n_series), rngs)
    # A series that the transient does not reach is noise alone.
    outputs += np.where(peaks, design.noise_share * peaks, 1) * noise
    return np.concatenate([inputs[..., :q], outputs], axis=-1)


def _draw_inputs(design: Design, n_obs: int, rng: np.random.Generator) -> Array:
    """Draw independent inputs of variance 1: time × inputs."""
    white = rng.standard_normal((n_obs, design.n_inputs))
    if design.excitation == "held_binary":
        return np.sign(white[np.arange(n_obs) // _HELD_STEPS])
    if design.excitation == "white":
        return white
    first = np.array([[1.0], [0.0]])
    coloured = [respond(_COLOUR, first, first.T, shocks[:, None]) for shocks in white.T]
    return _COLOUR_SHOCK * np.hstack(coloured)


def _draw_systems(
    design: Design, rngs: Sequence[np.random.Generator]
) -> tuple[Array, Array, Array]:
    """Draw a stack of each of A, B and C from the design's family."""
    order, m = design.order, design.n_series
    n_pairs = order // 2
    normals = np.stack([rng.standard_normal((order, order + 2 * m)) for rng in rngs])
    uniforms = np.stack([rng.random(n_pairs) for rng in rngs])
    b, c = normals[..., :m], normals[..., m : 2 * m].mT

    if design.family == "paper":
        a = _place_poles(order, np.pi * uniforms, design.modulus, design.modulus, coupling=1.0)
        basis, triangle = np.linalg.qr(normals[..., 2 * m :])
        # These are the signs that Gram–Schmidt would give.
        basis = basis * np.sign(np.diagonal(triangle, axis1=-2, axis2=-1))[:, None, :]
        return basis @ a @ basis.mT, b, c

    # Each pair of poles keeps to the middle of its own slice of the frequencies.
    angles = np.pi * (np.arange(n_pairs) + order % 2 / 2 + 0.3 + 0.4 * uniforms) / max(order / 2, 1)
    if design.family == "lightly_damped":
        radii = np.exp(-design.damping * angles / math.sqrt(1 - design.damping**2))
        a = _place_poles(order, angles, radii, 1 - design.damping, coupling=0.0)
    else:
        a = _place_poles(order, angles, design.modulus, design.modulus, coupling=0.0)
    # The loadings have equal length, so that no mode is all but absent.
    b = b / np.linalg.norm(b, axis=-1, keepdims=True)
    return a, b, c / np.linalg.norm(c, axis=-2, keepdims=True)


def _place_poles(
    order: int, angles: Array, radii: Array | float, real_pole: float, *, coupling: float
) -> Array:
    """Return quasi upper triangular matrices with a rotation for each angle.

    A real pole follows if the order is odd. `coupling` fills the elements above the diagonal
    blocks.
    """
    a = np.tile(np.triu(np.full((order, order), coupling)), (len(angles), 1, 1))
    first = 2 * np.arange(order // 2)
    a[:, first, first] = a[:, first + 1, first + 1] = radii * np.cos(angles)
    a[:, first + 1, first] = radii * np.sin(angles)
    a[:, first, first + 1] = -radii * np.sin(angles)
    if order % 2:
        a[:, -1, -1] = real_pole
    return a


def _draw_errors(
    kind: Errors, shape: tuple[int, int], rngs: Sequence[np.random.Generator]
) -> Array:
    """Draw uncorrelated errors of variance 1: samples × time × series."""
    if kind in ("student_t", "student"):
        draws = np.stack([rng.standard_t(_STUDENT_DF, shape) for rng in rngs])
        return draws * math.sqrt(1 - 2 / _STUDENT_DF)
    errors = np.empty((len(rngs), *shape))
    for sample, rng in zip(errors, rngs, strict=True):
        rng.standard_normal(out=sample)
    if kind == "garch":
        errors[:, 1:] *= np.sqrt(_garch_variances(errors[:, :-1]))
    return errors


def _garch_variances(shocks: Array) -> Array:
    """Solve h_{t+1} = ω + (α z_t² + β) h_t from h_1 = 1, by composing the affine steps in pairs."""
    slope = _GARCH_SHOCK * shocks**2 + _GARCH_MEMORY
    level = np.full_like(slope, 1 - _GARCH_SHOCK - _GARCH_MEMORY)
    level[:, 0] += slope[:, 0]
    # After 1,024 steps the product of the slopes is below rounding.
    for shift in (2**power for power in range(10)):
        level[:, shift:] += slope[:, shift:] * level[:, :-shift]
        slope[:, shift:] *= slope[:, :-shift]
    return level
