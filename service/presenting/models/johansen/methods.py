"""How a result of johansen was reached, for the methods paragraph."""

from collections.abc import Iterator

from core.johansen.fitting.specification import Deterministic
from core.johansen.selection.methods import Method, is_bootstrap
from core.selection.placebo import placebo_level
from service.presenting.answer import counted, listed
from worker.models.johansen import JohansenResult

_BOTH_CASES = ", with and without a trend in the relations"
METHODS: dict[Method, str] = {
    "union_bootstrap": "a wild bootstrap of the trace and maximum-eigenvalue statistics after "
    f"shrinking the short-run coefficients{_BOTH_CASES} (rankspan's own method)",
    "corrected_bootstrap": "a wild bootstrap of Johansen's trace and maximum-eigenvalue statistics "
    "together, from a fit with bias-corrected short-run coefficients (rankspan's own method)",
    "bootstrap": "the bootstrap trace test of Cavaliere, Rahbek and Taylor (2012)",
    "wild_bootstrap": "a wild bootstrap of Johansen's trace test, from the fit at the tested rank",
    "trace": "Johansen's trace test, with asymptotic p-values",
    "max_eigenvalue": "Johansen's maximum-eigenvalue test, with asymptotic p-values",
    "corrected_trace": "Johansen's trace test, with rankspan's own correction for the sample size",
    "bic": "the Bayesian information criterion",
    "hq": "the Hannan–Quinn criterion",
}
_TERMS: dict[Deterministic | None, str] = {
    "none": "no constant",
    "restricted_constant": "a constant in the relations only",
    "constant": "an unrestricted constant",
    "restricted_trend": "an unrestricted constant and a trend in the relations",
    "trend": "an unrestricted constant and trend",
}


def sentences(result: JohansenResult) -> Iterator[str]:
    fit, options, method = result.fit, result.options, result.method
    yield (
        f"We fitted a vector error correction model of rank {fit.rank} by reduced-rank regression, "
        f"with {_TERMS[options.deterministic]}. It has {counted(fit.lags, 'lagged difference')}."
    )
    drawn = any(getattr(row, "draws", 0) for row in result.methods[method].table)
    if is_bootstrap(method) and not drawn:
        method = "corrected_trace"
    words = METHODS[method]
    if options.deterministic != "restricted_trend":
        words = words.replace(_BOTH_CASES, "")
    yield f"A rank of {result.estimate} was chosen by {words}."
    if method not in ("bic", "hq"):
        most = "up to " if method == "union_bootstrap" else ""
        bootstrap = f", with {most}{options.draws:,} draws and seed {options.seed}" if drawn else ""
        yield f"Ranks were tested in turn at the {options.alpha * 100:g}% level{bootstrap}."
    if options.placebo and fit.placebo:
        yield (
            "Each relation also had to pass a placebo test at the "
            f"{placebo_level(options.alpha) * 100:g}% level, which compares its Durbin–Watson "
            "ratio with those of independent unit-root series that have the spectra of the data "
            "(rankspan's own method)."
        )
    tested = [name for name, test in fit.restrictions or () if test and name != "both"]
    if tested:
        yield (
            f"Restrictions on {listed(tested)} were tested by likelihood ratios, with p-values "
            "that allow for the sample size."
        )
