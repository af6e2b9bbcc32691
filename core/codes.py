"""Every code that a warning or an error can have, with its severity and its meaning.

Programs branch on these, so a released code is never removed or renamed. The tables of
docs/codes.md and the lists in the OpenAPI document are made from this file.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Literal

Severity = Literal["info", "caution", "serious"]


@dataclass(frozen=True)
class Entry:
    """One code, or several of one meaning with spaces between them."""

    names: str
    meaning: str
    severity: Severity | None = None

    @property
    def codes(self) -> list[str]:
        return self.names.split()


Groups = Mapping[str, Sequence[Entry]]

# An assumption of the method fails, so its answer is not firm however clear the tests are.
_serious = partial(Entry, severity="serious")
# Worth a look, though it does not change `support` by itself.
_caution = partial(Entry, severity="caution")
# It says how to read the fit, or what was left out of the result.
_info = partial(Entry, severity="info")

WARNING_GROUPS: Groups = {
    "Reading the data": (
        _caution(
            "encoding_guessed decimal_guessed header_guessed layout_guessed keys_guessed "
            "time_column_guessed date_order_guessed periods_guessed",
            "The file could be read otherwise. The message gives the setting that overrules "
            "the guess.",
        ),
        _caution("several_sheets several_tables", "One of several was read."),
        _caution("calendar_table", "Years by months or quarters were joined into one series."),
        _caution(
            "header_ignored rows_skipped text_dropped flags_ignored settings_ignored",
            "A title, totals, columns of text, flags after values, or `options` inside the "
            "file were passed over.",
        ),
        _caution("duplicate_names", "A series was renamed."),
        _caution("looks_like_time", "A series advances like a time or an index."),
        _caution("rows_sorted", "The rows were out of order."),
        _caution("long_holiday", "Many absent working days were taken for holidays."),
        _caution(
            "sample_rates_differ",
            "The rate that the file or the option `sample_rate` states, which was used, does not "
            "match the data's own.",
        ),
        _caution("missing_code", "A value such as −999 was read as missing."),
        _caution(
            "sample_trimmed series_dropped rows_dropped",
            "Times or series were left out for missing values.",
        ),
        _caution(
            "missing_filled gaps_filled gaps_ignored",
            "Values were made up, or distant rows taken as consecutive. Either can bias the "
            "result.",
        ),
        _caution(
            "file_unfinished",
            "The program that wrote the file did not close it, so its end may be lost.",
        ),
        _caution(
            "starts_differ",
            "Channels that start at different times were joined, as `variable` asked.",
        ),
        _caution("time_zone_guessed", "Times without a zone, all at one hour, were read as days."),
        _caution(
            "joined_by_day", "Daily series that are stamped at different hours were joined by day."
        ),
    ),
    "Any model": (
        _caution(
            "short_sample",
            "The sample is too short for the method to be trusted. The model's page gives the "
            "size.",
        ),
        _caution(
            "sensitive_to_setting",
            "The estimate changes when a setting moves to a neighbouring value.",
        ),
        _serious(
            "residual_serial_correlation",
            "The residuals are serially correlated, so the model leaves out some dynamics.",
        ),
        _caution("residual_arch", "The variance of the residuals changes over time."),
        _info("residual_normality", "The residuals are skewed or heavy-tailed."),
        _caution(
            "explosive_fit",
            "The fitted model has a root that does not die out. Logarithms often cure it.",
        ),
        _caution("not_converged", "An iterative fit was still improving when it stopped."),
        _info(
            "forecast_left_out",
            "Some or all of the forecast is left out, because it overflows or would be too large.",
        ),
        _serious(
            "unmodelled_seasons unmodelled_outliers unmodelled_break trend_break dummy_column",
            "Seasons, outliers, a break or a dummy were found and not [allowed "
            "for](adjustments.md). The message gives the options to send.",
        ),
        _serious(
            "samples_lost",
            "Rows were taken as consecutive although samples between them are lost, which "
            "biases this model's modes or seasons.",
        ),
    ),
    "hankel": (
        _serious("looks_nonstationary", "A persistent series fails to reject a unit root."),
        _serious("unmodelled_trend", "A series drifts, and the drift was left in."),
        _serious("rank_at_limit", "A method's estimate is the largest that it can see."),
        _serious(
            "exactly_predictable",
            "The past reproduces a series, as with a counter, a pure wave or a lagged copy.",
        ),
        _serious("long_memory", "The series needs nearly all the lags that could be tried."),
        _caution(
            "elimination_overshoots",
            "`gaussian_elimination` runs with more than four blocks in all, where it finds "
            "too many states.",
        ),
        _caution("unstable_realisation", "The matrix A has a pole on or outside the unit circle."),
        _serious("feedback", "The inputs respond to the outputs."),
        _serious("poor_excitation", "The inputs vary too little for a system of this order."),
        _caution("looks_like_input", "A column that was not named in `inputs` looks like one."),
        _info(
            "realisation_standardised",
            "The covariance of the errors would overflow, so the realisation is for series of "
            "unit variance.",
        ),
        _info(
            "methods_left_out",
            "The default `methods` omit one that is slow at this size, or that cannot take inputs.",
        ),
        _serious(
            "poor_validation",
            "A fit without the end of the record explains that end badly, so the system changes "
            "or the model does not suit it.",
        ),
        _caution(
            "not_settled",
            "A step test ends before the response has settled, so the gain is an extrapolation.",
        ),
        _serious(
            "looks_like_step_test",
            "The inputs only step, and the written specification treats the record as stationary.",
        ),
        _serious(
            "growing_oscillation",
            "A mode has negative damping beyond its error: the oscillation grows through the "
            "record.",
        ),
        _serious(
            "looks_transient",
            "The record looks like a free decay or an impulse response, but was analysed as "
            "stationary. The message gives the options to send.",
        ),
        _caution(
            "response_misfit",
            "A linear free response leaves more than noise in a transient record, as under a "
            "second hit or damping that changes with the amplitude.",
        ),
        _info(
            "unlisted_poles",
            "The fitted system has resonant poles that are not among the modes. The message "
            "gives their frequencies.",
        ),
        _serious(
            "looks_like_runs",
            "The outputs jump to new levels, as where separate experiments were joined end to end.",
        ),
    ),
    "johansen and mecm": (
        _caution("looks_stationary", "A series looks stationary as it is."),
        _serious("looks_i2", "A series looks integrated of order two: even its changes wander."),
        _serious("exogenous_unit_root", "A regressor seems to have a unit root."),
        _serious("drift_ignored", "The series drift, which `deterministic` rules out."),
        _caution("no_drift", "`deterministic` assumes a drift that the series do not show."),
        _serious("too_few_lags", "`lags` is below what the data ask for."),
        _caution(
            "lags_at_limit at_max_lags", "No more lags could be compared, and more may be needed."
        ),
        _caution(
            "exact_lag_relation",
            "With more lags a series follows exactly from others, so those lags were not compared.",
        ),
        _caution(
            "borderline",
            "A deciding bootstrap p-value is within two Monte Carlo errors of `alpha`.",
        ),
        _caution(
            "bootstrap_skipped", "No bootstrap could be run, so `corrected_trace` gave the p-value."
        ),
        _info(
            "normalisation_pivoted pivoted",
            "The relations are not normalised on the first series, which barely enter them.",
        ),
        _info("restrictions_untested", "The restrictions do not suit the fitted rank."),
        _caution("full_rank", "The fitted model is stationary."),
        _serious(
            "kronecker_misfit",
            "The table does not split into rows and columns. It is only a caution "
            "if the relations do split, and the dynamics do not.",
        ),
        _serious("not_a_maximum", "`gradient_ascent` was used, which stops short of a maximum."),
        _info(
            "rival_maximum", "Quite different parameters fit almost as well at the chosen ranks."
        ),
        _serious(
            "interpolated_series",
            "A series seems to be filled in between fewer real observations. The tests count "
            "each value as news, so they can find false relations. Send only the real "
            "observations.",
        ),
        _serious(
            "placebo_failed",
            "A relation does not pass the placebo test, which the options did not require. It "
            "may be false.",
        ),
        _caution(
            "placebo_lowered_rank",
            "The rank test alone finds more relations, but they do not pass the placebo test.",
        ),
    ),
    "banded": (
        _serious(
            "not_banded", "The errors depend on the past of locations beyond `max_bandwidth`."
        ),
        _serious("at_max_bandwidth", "The choice equals `max_bandwidth`."),
        _serious("bandwidth_too_narrow", "The fixed `bandwidth` is below the choice."),
        _serious("unreliable_method", "The estimate comes from `ratio`, which is often wrong."),
        _serious("non_stationary", "The series trend or wander."),
        _caution(
            "correlated_errors",
            "The errors are correlated across locations; use `limited_information`.",
        ),
        _caution("coefficients_at_bound", "Rows of A are held at their bound."),
        _caution(
            "worse_than_random_walk", "Over the holdout, repeating the last observation did better."
        ),
        _caution(
            "unequal_units",
            "A published estimator is used on columns whose spreads differ more than tenfold.",
        ),
        _caution(
            "too_few_equations",
            "`reduced_equations` keeps fewer equations than a row has coefficients.",
        ),
        _serious(
            "unmodelled_drivers",
            "Common drivers were found and not allowed for. The message gives the options to send.",
        ),
    ),
    "Studies and scans": (
        _caution("incomplete", "The study or the scan was stopped early."),
        _caution("failed_replications", "Some replications broke down."),
        _caution("rows_refused", "Some rows of a scan have an `error`."),
        _caution("groups_differ", "The groups of a scan have different series."),
        _caution("coarse_p_values", "The bootstrap has too few draws for this many rows."),
        _caution(
            "not_transitive", "[A series pairs with too many others](scans.md#reading-many-tests)."
        ),
        _caution("no_size_suffices", "No sample size up to the limit reaches the hit rate."),
        _info(
            "smallest_size_suffices",
            "The shortest sample that can be analysed already reaches the hit rate.",
        ),
        _info(
            "like_fit",
            "How the study's system was made from an estimate's fit, and how far it was weakened.",
        ),
        _caution("like_differs", "Something in the estimate is not carried into the study."),
        _info("work_repeated", "An extension had to run again what an older release had done."),
    ),
}

# Of a refused request, a failed job, a scan's row or a study's replication.
ERROR_GROUPS: Groups = {
    "The file or the series": (
        Entry(
            "unreadable_file wrong_encoding unclosed_quote invalid_delimiter ragged_rows",
            "The file is damaged or of an unknown format, or cannot be cut into equal rows.",
        ),
        Entry(
            "ambiguous_dates ambiguous_decimal ambiguous_delimiter ambiguous_layout "
            "several_time_columns several_variables no_keys",
            "It can be read in two ways. The message names the setting that settles it.",
        ),
        Entry(
            "unknown_column unknown_sheet unknown_table unknown_value unknown_variable",
            "A setting or an option names something that is not there.",
        ),
        Entry("empty_input empty_series empty_window no_common_sample", "No data are left."),
        Entry(
            "not_numeric missing_value not_positive",
            "A value is not a number, is missing, or has no logarithm.",
        ),
        Entry(
            "invalid_time repeated_time time_gap uneven_times",
            "A time is unreadable or outside the sample, comes twice, is absent, or is out of "
            "step.",
        ),
        Entry(
            "mixed_frequencies wrong_frequency",
            "The table mixes periods, or lacks the `frequency` asked for.",
        ),
        Entry(
            "wrong_shape invalid_shape not_a_matrix incomplete_matrix",
            "The series are not of the model's shape.",
        ),
        Entry("wrong_names duplicate_name", "The names do not match the series one to one."),
        Entry("conflicting_transforms", "`transform` gives a series two."),
        Entry("extreme_scale", "A column's values are too large or too small. Change its units."),
        Entry(
            "too_few_series too_many_series",
            "For `banded`: too few for the bandwidth, or too many to find an order.",
        ),
        Entry("too_short", "There are too few observations. The message gives the number needed."),
        Entry("constant_series", "A column does not vary."),
        Entry(
            "collinear_series",
            "A column follows exactly from others, from its own past or from the "
            "deterministic terms.",
        ),
        Entry("extreme_units", "A column's size is outside 10⁻¹⁰⁰ to 10¹⁰⁰."),
    ),
    "The request": (
        Entry(
            "invalid_json too_deep invalid_form incomplete_body unsupported_media_type",
            "The body cannot be parsed.",
        ),
        Entry(
            "unknown_field invalid_field not_applicable",
            "The `field` does not exist, has a wrong value, or does not suit this input.",
        ),
        Entry("unknown_model unknown_preset", "There is none of that name."),
        Entry(
            "invalid_rank invalid_restriction break_too_close",
            "A rank, a restriction or a break does not fit the data.",
        ),
        Entry(
            "invalid_design impossible_design unstable_design unstable_system",
            "A study's design cannot be simulated.",
        ),
        Entry(
            "body_too_large file_too_large row_too_long too_many_columns too_many_values too_heavy",
            "The input is over a [limit](operations.md#settings), or would take too long or "
            "too much memory to read.",
        ),
        Entry(
            "too_much_work too_many_cells too_many_rows too_many_jobs",
            "The job, a study's grid, a scan or your unfinished jobs would be over a limit.",
        ),
        Entry(
            "unauthorized forbidden_host forbidden_origin",
            "No valid key, or a host or a site that is not [allowed](operations.md#access).",
        ),
        Entry("webhook_not_allowed", "The [webhook's](webhooks.md) host is not listed."),
        Entry("idempotency_key_reused", "The key belongs to another request."),
        Entry(
            "not_found method_not_allowed job_not_found replication_not_found",
            "No such route, verb, job or replication.",
        ),
        Entry(
            "no_result no_csv", "The job has no result, or none in the format that was asked for."
        ),
        Entry("unknown_format", "A later release stored the job."),
        Entry(
            "store_unavailable",
            "Redis is down, frozen or [not set up for us](redis.md). Try again.",
        ),
        Entry("store_full", "Redis has no room for a new job. Delete finished ones, or try again."),
        Entry(
            "table_not_found",
            "The result has no table of that name. The message lists those that it has.",
        ),
        Entry("not_a_study not_an_estimate", "The job is of another kind than the request needs."),
        Entry("job_not_ended", "Only a study that has ended can be extended."),
        Entry(
            "no_temporary_space",
            "The API's temporary folder has no room for an upload or a report. Try again, or "
            "free it.",
        ),
    ),
    "A job, a row or a replication that failed": (
        Entry("cancelled", "You stopped it."),
        Entry("time_limit memory_limit", "It passed that limit."),
        Entry("worker_lost", "Its process died at every attempt."),
        Entry(
            "numerical_failure degenerate_fit singular_fit singular_sample not_finite "
            "no_stationary_draw",
            "The computation broke down on these data, or on a simulated sample.",
        ),
        Entry("internal_error", "A fault in rankspan. The log has its place."),
    ),
}

# Of the command alone.
COMMAND_ERROR_GROUPS: Groups = {
    "The command": (
        Entry(
            "invalid_url unreachable unexpected_answer",
            "`--url` is malformed, does not answer, or is not rankspan.",
        ),
        Entry("unwritable_file", "A report or a table cannot be written."),
        Entry(
            "invalid_setting open_network cannot_listen data_dir_in_use data_dir_unusable "
            "unsupported_platform",
            "The service cannot start as it is set up.",
        ),
        Entry("no_worker", "No worker on this host has reported to the store."),
    ),
}


def _by_code(groups: Groups) -> Mapping[str, Entry]:
    return {code: entry for group in groups.values() for entry in group for code in entry.codes}


WARNINGS = _by_code(WARNING_GROUPS)
ERRORS = _by_code(ERROR_GROUPS)
COMMAND_ERRORS = _by_code(COMMAND_ERROR_GROUPS)


def severity_of(code: str) -> Severity:
    """A code that is not listed, such as one that a later release stored, is a caution."""
    entry = WARNINGS.get(code)
    return entry.severity if entry and entry.severity else "caution"


def meaning_of(code: str) -> str:
    """A warning's meaning as plain text, without the manual's links and code marks."""
    meaning = WARNINGS[code].meaning if code in WARNINGS else ""
    return re.sub(r"\[(.*?)]\(.*?\)", r"\1", meaning).replace("`", "")
