"""A study's result in plain sentences, for the report and the command line."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean, harmonic_mean

from core.simulation.summary import PairedDifference, wilson_interval
from service.presenting.answer import counted, show_estimate
from service.presenting.text import MISSING
from worker.models.adapter import Adapter
from worker.models.table import MODELS
from worker.study.result import CellResult, StudyResult, StudySource

SUPPORT_HEADERS = ("firm", "tentative", "inconclusive", "of samples")
SUPPORT_NOTE = "The share of answers at each level of support, and how many of those were right."
ERRORS_NOTE = (
    "± is one Monte Carlo standard error. Where hits or misses are too few for that, brackets hold "
    "a 95% interval."
)

# With fewer hits or misses than this, a standard error understates the doubt, down to 0.
_FEWEST_FOR_STANDARD_ERROR = 10
_OBSERVATIONS_A_YEAR = {
    "annual": 1,
    "semiannual": 2,
    "every 4 months": 3,
    "quarterly": 4,
    "every 2 months": 6,
    "monthly": 12,
    "weekly": 52.18,
    "business daily": 261,
    "daily": 365.25,
    "hourly": 8_766,
}


@dataclass(frozen=True)
class MeanHitRate:
    """Of one method, over some cells."""

    method: str
    cells: int
    rate: float
    lower: float
    upper: float

    @classmethod
    def over(cls, cells: Sequence[CellResult], method: str) -> "MeanHitRate":
        rate = fmean(cell.methods[method].hit_rate for cell in cells)
        # As precise as one rate from this many samples, or more so where the cells' rates differ.
        count = len(cells) * harmonic_mean([cell.replications - cell.failed for cell in cells])
        return cls(method, len(cells), rate, *wilson_interval(rate, round(count)))

    @property
    def figure(self) -> str:
        return f"{self.rate:.1%} {_interval(self.lower, self.upper)}"


@dataclass(frozen=True)
class Ranking:
    """Every method, the best first. Averages over different cells would not compare."""

    rates: list[MeanHitRate]
    # The cells in which every method ran. Without any, each rate is over its method's own cells.
    shared_cells: int

    @classmethod
    def of(cls, result: StudyResult) -> "Ranking":
        cells = [cell for cell in result.cells if cell.methods]
        methods = dict.fromkeys(name for cell in cells for name in cell.methods)
        shared = [cell for cell in cells if len(cell.methods) == len(methods)]
        rates = [MeanHitRate.over(shared or _cells_of(result, name), name) for name in methods]
        return cls(sorted(rates, key=lambda one: -one.rate), len(shared))

    @property
    def leader(self) -> str | None:
        """None unless its lead is beyond its own Monte Carlo error."""
        if not self.shared_cells or len(self.rates) < 2:
            return None
        best, second = self.rates[:2]
        return best.method if best.lower > second.rate else None


def _cells_of(result: StudyResult, method: str) -> list[CellResult]:
    return [cell for cell in result.cells if method in cell.methods]


def _interval(lower: float, upper: float) -> str:
    digits = 0 if upper - lower > 0.04 else 1
    return f"({100 * lower:.{digits}f}–{100 * upper:.{digits}f}%)"


def hit_rate(cell: CellResult, method: str) -> str:
    if (found := cell.methods.get(method)) is None:
        return MISSING
    rarer = min(found.hit_rate, 1 - found.hit_rate) * (cell.replications - cell.failed)
    if round(rarer) < _FEWEST_FOR_STANDARD_ERROR:
        return f"{found.hit_rate:.1%} {_interval(*found.hit_rate_interval)}"
    return f"{found.hit_rate:.1%} ± {found.hit_rate_se:.1%}"


def difference(found: PairedDifference | None) -> str:
    """In percentage points. Where every pair gave the same difference, 0 would be no error."""
    if found is None:
        return MISSING
    error = f" ± {100 * found.hit_rate_se:.1f}" if found.hit_rate_se else ""
    return f"{100 * found.hit_rate:+.1f}{error}"


def support_figures(cell: CellResult) -> list[str]:
    return [
        f"{found.share:.0%}" + ("" if found.hit_rate is None else f" ({found.hit_rate:.0%} right)")
        for found in cell.support.values()
    ] + [f"{sum(found.count for found in cell.support.values()):,}"]


def varied_parameters(result: StudyResult) -> list[str]:
    first, *others = (cell.parameters for cell in result.cells)
    return [name for name in first if any(other[name] != first[name] for other in others)]


def is_search(result: StudyResult) -> bool:
    return bool(result.spec.get("solve"))


def study_headline(result: StudyResult) -> str:
    if is_search(result):
        return _search_headline(result)
    size = f"{counted(len(result.cells), 'cell')} of {counted(result.replications, 'replication')}"
    state = "A study" if result.complete else "An unfinished study"
    opening = f"{state} of {result.model}: {size}, seed {result.seed}."
    ranking = Ranking.of(result)
    if not ranking.shared_cells:
        return opening
    best, where = ranking.rates[0], "On average"
    if ranking.shared_cells < sum(bool(cell.methods) for cell in result.cells):
        where = f"In the {counted(ranking.shared_cells, 'cell')} where every method ran,"
    lead = ", the most of any method" if ranking.leader else ""
    interval = _interval(best.lower, best.upper)
    return (
        f"{opening} {where} {best.method} was right in {best.rate:.1%} of samples {interval}{lead}."
    )


def study_summary(result: StudyResult) -> list[str]:
    """What a reader needs in order not to misread the headline."""
    if is_search(result):
        return _search_summary(result)
    ranking = Ranking.of(result)
    if not ranking.rates:
        return []
    if not ranking.shared_cells:
        return ["No cell has every method, so their averages do not compare."]
    wider = [MeanHitRate.over(_cells_of(result, one.method), one.method) for one in ranking.rates]
    return [
        f"Over all {one.cells:,} cells in which it ran, {one.method} was right in {one.figure}."
        for one in wider
        if one.cells > ranking.shared_cells
    ]


def _search_headline(result: StudyResult) -> str:
    method = next((name for cell in result.cells for name in cell.methods), "the method")
    wanted = f"{100 * result.spec['solve']['hit_rate']:g}% of samples"
    model = MODELS.get(result.model)
    quantity = model.fitted_design.TRUTH if isinstance(model, Adapter) else "the true"
    finding = f"to find {quantity} {show_estimate(result.cells[0].truth)} in {wanted}"
    if not result.complete:
        return f"An unfinished search for the sample size that {method} needs {finding}."
    if result.solution is None:
        return f"No sample size that was tried is enough for {method} {finding}."
    span = _span(result.solution.n_obs, result.source)
    size = f"About {result.solution.n_obs:,} observations" + (f" ({span})" if span else "")
    return f"{size} are needed for {method} {finding}."


def _search_summary(result: StudyResult) -> list[str]:
    if (solution := result.solution) is None:
        return []
    beyond = " or more" if solution.upper == result.spec["solve"]["max_n_obs"] else ""
    lines = [
        f"The 95% interval is {solution.lower:,} to {solution.upper:,}{beyond}. It covers the "
        f"Monte Carlo error, and takes the design as true. The seed is {result.seed}."
    ]
    if source := result.source:
        more = solution.n_obs - source.n_obs
        span = _span(more, source)
        lack = f", so {more:,} more are needed" + (f" ({span})" if span else "")
        lines.append(
            f"The data have {source.n_obs:,}{lack if more > 0 else ', which is enough'}. The fit's "
            "strength is itself uncertain, so read this as an order of magnitude."
        )
    return lines


def _span(n_obs: int, source: StudySource | None) -> str:
    """How long it takes to collect so many observations, where the data tell."""
    if source and source.frequency in _OBSERVATIONS_A_YEAR:
        years = n_obs / _OBSERVATIONS_A_YEAR[source.frequency]
        if years >= 2:
            return f"{years:,.0f} years" if years >= 10 else f"{years:.1f} years"
        return counted(round(365.25 * years), "day")
    return f"{n_obs / source.sample_rate:,.4g} s" if source and source.sample_rate else ""
