"""Every code that a warning or an error can have. docs/codes.md leads to their meanings.

Programs branch on these, so a released code is never removed or renamed.
"""

from typing import Any


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


WARNINGS = _words("""
    at_max_bandwidth at_max_lags bandwidth_too_narrow bootstrap_skipped borderline calendar_table
    coarse_p_values coefficients_at_bound correlated_errors date_order_guessed decimal_guessed
    drift_ignored dummy_column duplicate_names elimination_overshoots encoding_guessed
    exact_lag_relation exactly_predictable exogenous_unit_root explosive_fit failed_replications
    feedback flags_ignored forecast_left_out full_rank gaps_filled gaps_ignored groups_differ
    header_guessed header_ignored incomplete keys_guessed kronecker_misfit lags_at_limit
    layout_guessed long_holiday long_memory looks_i2 looks_like_input looks_like_time
    looks_nonstationary looks_stationary methods_left_out missing_code missing_filled no_drift
    non_stationary normalisation_pivoted not_a_maximum not_banded not_converged not_transitive
    periods_guessed pivoted poor_excitation rank_at_limit realisation_standardised residual_arch
    residual_normality residual_serial_correlation restrictions_untested rival_maximum rows_dropped
    rows_refused rows_skipped rows_sorted sample_rates_differ sample_trimmed sensitive_to_setting
    series_dropped settings_ignored several_sheets several_tables short_sample text_dropped
    time_column_guessed too_few_equations too_few_lags trend_break unequal_units unmodelled_break
    unmodelled_outliers unmodelled_seasons unmodelled_trend unreliable_method unstable_realisation
    worse_than_random_walk
""")

# Of a refused request, a failed job, a scan's row or a study's replication.
ERRORS = _words("""
    ambiguous_dates ambiguous_decimal ambiguous_delimiter ambiguous_layout body_too_large
    break_too_close cancelled collinear_series conflicting_transforms constant_series degenerate_fit
    duplicate_name empty_input empty_series empty_window extreme_scale extreme_units file_too_large
    forbidden_host forbidden_origin idempotency_key_reused impossible_design incomplete_body
    incomplete_matrix internal_error invalid_delimiter invalid_design invalid_field invalid_form
    invalid_json invalid_rank invalid_restriction invalid_shape invalid_time job_not_found
    memory_limit method_not_allowed missing_value mixed_frequencies no_common_sample no_csv no_keys
    no_result no_stationary_draw not_a_matrix not_applicable not_finite not_found not_numeric
    not_positive numerical_failure ragged_rows repeated_time replication_not_found row_too_long
    several_time_columns several_variables singular_fit singular_sample store_full store_unavailable
    time_gap time_limit too_deep too_few_series too_heavy too_many_cells too_many_columns
    too_many_jobs too_many_rows too_many_series too_many_values too_much_work too_short unauthorized
    unclosed_quote uneven_times unknown_column unknown_field unknown_format unknown_model
    unknown_preset unknown_sheet unknown_table unknown_value unknown_variable unreadable_file
    unstable_design unstable_system unsupported_media_type webhook_not_allowed worker_lost
    wrong_encoding wrong_frequency wrong_names wrong_shape
""")

# Of the command alone.
COMMAND_ERRORS = _words("""
    cannot_listen data_dir_in_use data_dir_unusable invalid_setting invalid_url no_worker
    open_network unexpected_answer unreachable unsupported_platform unwritable_file
""")


def list_codes(schemas: dict[str, Any]) -> None:
    """In descriptions: a client generated from an `enum` would refuse a later release's codes."""
    for name, codes in (("ResultWarning", WARNINGS), ("Problem", ERRORS)):
        known = ", ".join(f"`{code}`" for code in sorted(codes))
        description = f"Stable, for programs. Later releases may add to these: {known}."
        schemas[name]["properties"]["code"]["description"] = description
