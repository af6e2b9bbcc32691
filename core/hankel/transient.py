"""The procedure for a transient record without inputs: free decays and impulse responses.

Find where each response starts, choose the order, realise the system from the samples' own Hankel
matrix, and read the modes from its poles.
"""

from dataclasses import replace

from core.adjustments.seasons import written_periods
from core.automatic import is_automatic, suggestion
from core.checks import require_finite, require_observations, require_varying
from core.diagnostics.residuals import check_residuals
from core.errors import InputError
from core.fitting.forecasts import finite_part
from core.hankel.checks import checked_band
from core.hankel.diagnostics.decay_notices import decay_notices, decay_support, not_a_transient
from core.hankel.diagnostics.mode_notices import mode_notices
from core.hankel.fitting.decay.description import describe, forecast
from core.hankel.fitting.decay.modes import decay_modes
from core.hankel.fitting.decay.responses import MIN_LENGTH, Responses
from core.hankel.fitting.description import rows_of
from core.hankel.fitting.modes import Clock
from core.hankel.options import Options
from core.hankel.record import Record
from core.hankel.result import Result
from core.hankel.selection.decay_methods import TRANSIENT_METHODS, DecayAnalysis
from core.hankel.selection.decay_order import largest_order
from core.hankel.selection.recognition import is_transient
from core.result import Selection
from core.sample import Sample
from core.types import Notice

# A shock to dated series, such as a recession, is no experiment on a system at rest.
_CALENDAR_UNITS = ("years", "weeks", "days", "business days")


def applies(record: Record, sample: Sample, options: Options) -> bool:
    """Whether the record is to be analysed as a transient, as written or as found."""
    if record.n_inputs:
        return False
    if options.record == "transient":
        return True
    return _may_be_found(options) and _looks_transient(record, sample)


def overlooked(record: Record, sample: Sample, options: Options) -> list[Notice]:
    """The warning for a transient that the options kept from being analysed as one."""
    if record.n_inputs or _may_be_found(options) or not _looks_transient(record, sample):
        return []
    finding = (
        "The record looks like a free response, whose order and damping the methods for stationary "
        "series get wrong."
    )
    notice = suggestion("looks_transient", finding, record="transient")
    if unsuited := _unsuited_option(options):
        return [Notice(notice.code, f"{notice.message} Leave out {unsuited[0]}.")]
    return [notice]


def check(record: Record, options: Options) -> None:
    """Raise an `InputError` if the record and the options cannot be analysed."""
    if unsuited := _unsuited_option(options):
        name, reason = unsuited
        raise InputError("invalid_field", f"{reason} Leave it out.", field=name)
    record.require_run_length(MIN_LENGTH + 1, "for a transient")
    require_observations(len(record.values), MIN_LENGTH + 1, "for a transient", field="series")
    require_finite(record.values, record.names)
    require_varying(record.values, record.names)
    responses = Responses.of(record.runs)
    if all((run == run[0]).all() for run in responses.runs):
        message = "The series do not move after the hit, so there is no response to fit."
        raise InputError("invalid_field", message, field="record")
    for name, wanted in (("order", options.order), ("min_rank", options.min_rank)):
        if wanted and wanted > (largest := largest_order(responses)):
            message = (
                f"{name} is {wanted}, but no order above {largest} is fitted to this transient."
            )
            raise InputError("invalid_field", message, field=name)
    if blocks := options.settings().blocks:
        needed = (
            (responses.n_outputs + 1) * sum(blocks) if len(record.runs) == 1 else 2 * sum(blocks)
        )
        what = "after the hit for these blocks"
        require_observations(min(map(len, responses.runs)), needed + 2, what, field="blocks")


def analyse(record: Record, sample: Sample, options: Options) -> Result:
    check(record, options)
    analysis = DecayAnalysis(record.runs, options)
    methods = options.methods or analysis.default_methods
    selections = {
        method: Selection(
            analysis.rank(method),
            analysis.likelihood_rows()
            if method == "likelihood"
            else rows_of(analysis.table(method)),
        )
        for method in methods
    }
    order = selections[methods[0]].estimate if options.order is None else options.order
    resolved = replace(
        options,
        methods=methods,
        blocks=options.blocks or (None if analysis.exact else analysis.blocks.future),
        alpha=analysis.alpha,
        modes=options.seeks_modes,
        sample_rate=options.sample_rate or sample.sample_rate,
        record="transient",
        detrend=False,
        seasons=1,
    )
    decay = analysis.decay(order)
    found = decay_modes(decay, checked_band(options.band, resolved.sample_rate), analysis.alpha)
    clock = Clock.of(sample.frequency, resolved.sample_rate)
    fit = describe(analysis, decay, found if resolved.modes else None, clock)
    ahead, overflow = finite_part(forecast(decay, options.horizon))
    warnings = [
        *mode_notices(fit, resolved),
        *decay_notices(analysis, decay, found, fit),
        *overflow,
    ]
    explained = any(warning.code == "response_misfit" for warning in warnings)
    if options.record == "transient" and not explained and not is_transient(record.runs):
        warnings += not_a_transient(decay)
    return Result(
        estimate=order,
        method=methods[0] if options.order is None else "fixed",
        methods=selections,
        fit=fit,
        warnings=warnings,
        sensitivity=[],
        residual_checks=() if decay.exact else check_residuals(fit.residuals, fitted_parameters=0),
        options=resolved,
        forecast=ahead,
        support=decay_support(analysis, order, warnings),
    )


def _may_be_found(options: Options) -> bool:
    return is_automatic(options, "record") and _unsuited_option(options) is None


def _looks_transient(record: Record, sample: Sample) -> bool:
    dated = Clock.of(sample.frequency, None).unit in _CALENDAR_UNITS
    return not dated and is_transient(record.runs)


def _unsuited_option(options: Options) -> tuple[str, str] | None:
    """The first option that has no meaning for a transient, and why."""
    if invalid := [method for method in options.methods or () if method not in TRANSIENT_METHODS]:
        return "methods", f"{invalid[0]} rests on autocovariances, which a transient does not have."
    reasons = {
        "lags": options.lags and "lags belongs to an autoregression, and a transient needs none.",
        "detrend": options.detrend is True
        and "detrend would bend a transient; a drift is fitted as a state.",
        "seasons": written_periods(options.seasons) and "seasons has no place in a transient.",
        "confidence": options.confidence is not False
        and "confidence is not available for a transient: read support.",
    }
    return next(
        ((name, reason) for name, reason in reasons.items() if isinstance(reason, str)), None
    )
