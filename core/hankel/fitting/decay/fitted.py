"""A transient fitted at one order, both as damped exponentials and as a state-space system."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import block_diag

from core.hankel.fitting.decay.era import FreeSystem
from core.hankel.fitting.decay.exponentials import ExponentialFit, exponents_of
from core.hankel.fitting.decay.noise import has_misfit, lifetime
from core.hankel.fitting.decay.responses import Responses
from core.hankel.selection.decay_order import pole_test
from core.hankel.selection.exact_rank import ExactRank
from core.types import Array, ComplexArray

# A second shape at one pole counts only from this share of the first's amplitude. A structure that
# is slightly nonlinear leaves a smaller one between its runs.
_SECOND_SHAPE = 0.1


@dataclass(frozen=True)
class Decay:
    """`fit` may be of principal components. All else is of the outputs of `responses`."""

    responses: Responses
    fit: ExponentialFit
    # Poles × outputs × runs.
    amplitudes: ComplexArray
    # For each pole, outputs × its multiplicity.
    mode_shapes: list[ComplexArray]
    system: FreeSystem
    exact: ExactRank | None = None

    @classmethod
    def of_fit(cls, responses: Responses, fit: ExponentialFit, alpha: float | None) -> "Decay":
        """Realise the poles of `fit` in modal form.

        A pole's amplitudes, outputs × runs, are its shape times its excitation in each run. Where a
        test at the level `alpha` finds more than one shape, as in a symmetric structure, the pole
        is repeated. With `alpha` None, no pole is.
        """
        outputs = ExponentialFit(responses.runs, fit.exponents)
        amplitudes = outputs.amplitudes
        a, b, c, shapes = (
            [np.zeros((0, 0))],
            [np.zeros((0, len(fit.runs)))],
            [np.zeros((responses.n_outputs, 0))],
            [],
        )
        for pole, exponent in enumerate(fit.exponents.tolist()):
            count = _multiplicity(fit, pole, alpha) if alpha else 1
            residue = amplitudes[pole] if fit.pairs[pole] else amplitudes[pole].real
            left, sizes, right = np.linalg.svd(residue, full_matrices=False)
            shapes.append(left[:, :count].astype(complex))
            value = np.exp(exponent)
            for shape, excitation in zip(left.T[:count], sizes[:, None] * right, strict=False):
                if fit.pairs[pole]:
                    # The two states are the real and imaginary parts of excitation · λ^k.
                    a.append(np.array([[value.real, -value.imag], [value.imag, value.real]]))
                    b.append(np.array([excitation.real, excitation.imag]))
                    c.append(2 * np.column_stack([shape.real, -shape.imag]))
                else:
                    a.append(np.array([[value.real]]))
                    b.append(excitation[None])
                    c.append(shape[:, None])
        transition = block_diag(*a)
        system = FreeSystem(transition, np.vstack(b), np.hstack(c), outputs.offsets)
        return cls(responses, fit, amplitudes, shapes, system)

    @classmethod
    def of_exact(cls, exact: ExactRank) -> "Decay":
        """Keep the realisation of the Hankel matrix, which can hold repeated and zero poles."""
        values, vectors = np.linalg.eig(exact.system.a)
        upper = values.imag >= 0
        fit = ExponentialFit(exact.responses.runs, exponents_of(values.astype(complex)))
        shapes = [shape[:, None].astype(complex) for shape in (exact.system.c @ vectors).T[upper]]
        return cls(exact.responses, fit, fit.amplitudes, shapes, exact.system, exact)

    @cached_property
    def residuals(self) -> list[Array]:
        """Of the system: for each run, time × outputs."""
        return self.system.residuals(self.responses.runs)

    @cached_property
    def has_misfit(self) -> bool:
        return not self.exact and has_misfit(self.fit)

    @cached_property
    def explained_share(self) -> list[float]:
        """For each output, the share of its variance within the runs that the system explains."""
        left = np.sum([np.sum(run**2, axis=0) for run in self.residuals], axis=0)
        total = np.sum([len(run) * run.var(axis=0) for run in self.responses.runs], axis=0)
        shares: list[float] = (1 - left / np.maximum(total, 1e-300)).tolist()
        return shares


def _multiplicity(fit: ExponentialFit, pole: int, alpha: float) -> int:
    """The rank of the pole's amplitudes, channels × runs."""
    weighted = fit.whitening.T @ fit.amplitudes[pole] * np.sqrt(fit.own_energies()[pole])
    sizes = np.linalg.svdvals(weighted)
    exponent, n_states = complex(fit.exponents[pole]), 2 if fit.pairs[pole] else 1
    return 1 + sum(
        pole_test(fit, size**2, n_states, exponent.imag, lifetime(exponent), alpha).p_value < alpha
        for size in sizes[1:].tolist()
        if size > _SECOND_SHAPE * sizes[0]
    )
