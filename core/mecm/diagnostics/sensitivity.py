"""The headline ranks under neighbouring settings."""

from collections.abc import Iterator
from dataclasses import replace

from core.diagnostics.sensitivity import Variation
from core.errors import InputError, NumericalError
from core.mecm.checks import Names, check_series
from core.mecm.selection.procedure import (
    Fitted,
    Settings,
    headline_ranks,
    passing_ranks,
    placebo_of,
)
from core.types import Array


def variations(
    series: Array, names: Names, settings: Settings, fitted: Fitted
) -> Iterator[Variation]:
    """Choose the ranks again with one lag fewer, with one more, and with no adjustments.

    Settings that the sample cannot carry are left out.
    """
    lags, settings = fitted.moments.lags, replace(settings, dynamics=fitted.dynamics)
    others: list[tuple[str, int | str, Settings]] = [
        ("lags", near, settings.headline_at(near)) for near in (lags - 1, lags + 1) if near >= 0
    ]
    if settings.terms:
        others.append(("adjustments", "none", replace(settings.headline_at(lags), terms=None)))
    for setting, value, varied in others:
        try:
            if varied.most_lags > settings.most_lags or settings.terms:
                check_series(series, names, varied)
            ranks = headline_ranks(series, varied, fitted.before_placebo or fitted.headline)
            if placebo := fitted.placebo:
                # The placebo test depends on the adjustments, but not on the lags.
                if setting == "adjustments":
                    placebo = placebo_of(series, replace(fitted, placebo=None), varied)
                ranks = passing_ranks(placebo, ranks, varied)
            yield Variation(setting, value, ranks)
        except (InputError, NumericalError):
            continue
