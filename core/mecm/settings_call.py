"""The call `estimate(series, Names, Settings, horizon=)`, which programs may still make.

It runs the same steps as the usual call, but searches for no adjustments and judges no `support`.
"""

from dataclasses import dataclass
from functools import wraps
from inspect import Parameter, signature
from typing import Any, ParamSpec, Protocol, TypeVar, cast, overload

import numpy as np
from numpy.typing import ArrayLike

from core.adjustments.finding import Adjusted
from core.adjustments.terms import Terms
from core.calls import Estimator
from core.diagnostics.residuals import ResidualCheck
from core.diagnostics.sensitivity import Variation
from core.diagnostics.unit_roots import UnitRoot
from core.errors import InputError
from core.mecm.checks import Names, check_series
from core.mecm.diagnostics.diagnosis import diagnose
from core.mecm.diagnostics.kronecker_check import MecmKroneckerCheck
from core.mecm.fitting.chosen import chosen_fit
from core.mecm.fitting.deterministic import DeterministicEffects
from core.mecm.fitting.parameters import Identified
from core.mecm.fitting.standard_errors import StandardErrors
from core.mecm.selection.candidates import MecmCandidate
from core.mecm.selection.procedure import Fitted, Settings, fit
from core.sample import Sample
from core.types import Array, Notice

_Keywords = ParamSpec("_Keywords")
_Returned = TypeVar("_Returned", covariant=True)


@dataclass(frozen=True)
class Estimated:
    """What `estimate` returns when it is given `Names` and `Settings`.

    `chosen` has the ranks and lags, and `identified.parameters` the matrices at them. `forecast`
    and `forecast_se` are steps × rows × columns; those of an explosive fit end where they overflow.
    """

    fitted: Fitted
    chosen: MecmCandidate
    identified: Identified
    spectral_radius: float
    forecast: Array
    forecast_se: Array
    kronecker_check: MecmKroneckerCheck | None
    sensitivity: tuple[Variation, ...]
    residual_checks: tuple[ResidualCheck, ...]
    notices: tuple[Notice, ...]
    standard_errors: StandardErrors | None = None
    unit_roots: tuple[UnitRoot, ...] = ()
    deterministic: DeterministicEffects | None = None


def estimate_with_settings(
    series: Array, names: Names, settings: Settings, *, horizon: int
) -> Estimated:
    """Estimate the ranks of `series` (time × rows × columns), and forecast `horizon` steps."""
    check_series(series, names, settings)
    terms = settings.terms or Terms(len(series))
    adjusted = Adjusted(Sample(series, names.cells, names.rows, names.columns), terms, terms)
    fitted = fit(series, settings)
    chosen = chosen_fit(series, fitted, settings)
    diagnosis = diagnose(adjusted, fitted, chosen, settings)
    mean, errors, _ = chosen.forecast(adjusted, horizon)
    finite = np.logical_and.accumulate((np.isfinite(mean) & np.isfinite(errors)).all(axis=(1, 2)))
    return Estimated(
        fitted=fitted,
        chosen=chosen.candidate,
        identified=chosen.identified,
        spectral_radius=chosen.spectral_radius,
        forecast=mean[finite],
        forecast_se=errors[finite],
        kronecker_check=diagnosis.kronecker_check,
        sensitivity=diagnosis.sensitivity,
        residual_checks=diagnosis.residual_checks,
        notices=diagnosis.notices,
        standard_errors=chosen.standard_errors,
        unit_roots=diagnosis.unit_roots,
        deterministic=chosen.deterministic,
    )


class _EitherCall(Protocol[_Keywords, _Returned]):
    @overload
    def __call__(
        self, series: ArrayLike, *args: _Keywords.args, **kwargs: _Keywords.kwargs
    ) -> _Returned: ...
    @overload
    def __call__(
        self, series: Array, names: Names, settings: Settings, *, horizon: int
    ) -> Estimated: ...


def also_taking_settings(
    estimate: Estimator[_Keywords, _Returned],
) -> _EitherCall[_Keywords, _Returned]:
    """Let `estimate` take `Names` and `Settings` as its second and third arguments."""
    usual: Any = estimate

    @wraps(usual)
    def either(series: Any, names: Any = None, settings: Any = None, **options: Any) -> Any:
        if settings is not None:
            return estimate_with_settings(series, names, settings, **options)
        if names is not None:
            raise InputError("unknown_field", "Give row_names and column_names.", field="names")
        return usual(series, **options)

    series, *keywords = signature(usual).parameters.values()
    added = [
        Parameter(name, Parameter.POSITIONAL_OR_KEYWORD, default=None)
        for name in ("names", "settings")
    ]
    either.__dict__["__signature__"] = signature(usual).replace(
        parameters=[series, *added, *keywords]
    )
    return cast(_EitherCall[_Keywords, _Returned], either)
