"""Each method's order for a transient record, and which of the paper's methods apply to one.

Where the noise is white, the future and the past of a free response have as many large canonical
correlations as it has states, and the rest are those of white noise. So `bartlett`, `aic` and `bic`
keep their meaning, as long as the windows stay within each run. The other three methods rest on the
sampling errors of autocovariances, which a transient does not have.
"""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from core.errors import InputError
from core.hankel.fitting.decay.era import hankel_windows
from core.hankel.fitting.decay.fitted import Decay
from core.hankel.fitting.decay.noise import is_white
from core.hankel.fitting.decay.responses import Responses
from core.hankel.options import Options
from core.hankel.result import HankelRatioRow
from core.hankel.selection import canonical
from core.hankel.selection.analysis import Method
from core.hankel.selection.decay_order import DecayOrderSearch
from core.hankel.selection.exact_rank import exact_rank
from core.hankel.selection.likelihood import HankelLikelihoodRow
from core.hankel.selection.moments import Blocks, Moments
from core.hankel.selection.tables import RankCriteria, RankTests, default_alpha
from core.types import Array

TRANSIENT_METHODS: tuple[Method, ...] = ("likelihood", "bartlett", "aic", "bic")
# The canonical correlations use at most this many windows of each run, and by default need this
# many windows for each row of the future and the past.
_MAX_WINDOWS, _WINDOWS_PER_ROW = 4_000, 5


class DecayAnalysis:
    """The methods applied to whole runs, each time × outputs. Steps are taken when first needed."""

    def __init__(self, runs: Sequence[Array], options: Options) -> None:
        self._options = options
        self.exact = exact_rank(runs)
        self.responses = self.exact.responses if self.exact else Responses.of(runs)
        self.alpha = options.alpha or default_alpha(max(self.responses.n_obs, 50))

    @cached_property
    def search(self) -> DecayOrderSearch:
        return DecayOrderSearch(self.responses, self.alpha, self._options.min_rank)

    @cached_property
    def _chosen(self) -> Decay:
        if self.exact:
            return Decay.of_exact(self.exact)
        fit = self.search.fit_at(self.search.choose())
        return Decay.of_fit(self.responses, fit, self.alpha)

    @property
    def default_methods(self) -> list[Method]:
        """The paper's methods need white noise, and enough windows to show the order."""
        if self.exact or not is_white(self._chosen.fit):
            return ["likelihood"]
        has_room = self.blocks.largest_rank(self._n_channels) > self._chosen.system.order
        return list(TRANSIENT_METHODS) if has_room else ["likelihood"]

    def rank(self, method: Method) -> int:
        if method == "likelihood":
            return max(self._chosen.system.order, self._options.min_rank)
        return int(self.table(method).choose(self.alpha, self._options.min_rank))

    def decay(self, order: int) -> Decay:
        """The fit at `order`."""
        if order == self._chosen.system.order:
            return self._chosen
        return Decay.of_fit(self.responses, self.search.fit_at(order), None)

    def likelihood_rows(self) -> Sequence[HankelLikelihoodRow | HankelRatioRow]:
        """With no noise the test comes down to the numerical rank, so the rows are ratios."""
        if self.exact:
            values = self.exact.hankel.singular_values[: self.exact.system.order + 3]
            threshold = float(self.exact.threshold / values[0])
            ratios = (values / values[0]).tolist()
            return [HankelRatioRow(rank, ratio, threshold) for rank, ratio in enumerate(ratios)]
        # A repeated pole adds states to the chosen fit and to those above it.
        chosen, repeats = self._chosen.fit.order, self._chosen.system.order - self._chosen.fit.order
        return [
            HankelLikelihoodRow(
                order + repeats if order >= chosen else order, criterion, deviance, True
            )
            for order, (criterion, deviance) in self.search.criteria().items()
        ]

    def table(self, method: Method) -> RankTests | RankCriteria:
        """For `bartlett`, `aic` or `bic`."""
        if self.exact:
            message = f"{method} needs noise, but this response is exact. Leave it out of methods."
            raise InputError("invalid_field", message, field="methods")
        # The formulas need only the numbers of windows and of channels.
        sizes = Moments.of(self._windows[: self._n_channels].T)
        if method == "bartlett":
            return canonical.bartlett(self.correlations, sizes, self.blocks)
        penalty = 2 if method == "aic" else math.log(sizes.n_obs)
        return canonical.information_criterion(
            self.correlations, sizes, self.blocks, penalty=penalty
        )

    @property
    def singular_values(self) -> Array:
        return (self.exact.hankel if self.exact else self.search.hankel).singular_values

    @cached_property
    def blocks(self) -> Blocks:
        """By default few more than show the order: with many, the methods overshoot."""
        if given := self._options.settings().blocks:
            return given
        lengths = [min(len(run), _MAX_WINDOWS) for run in self.responses.runs]
        affordable = min(
            sum(lengths) // (2 * _WINDOWS_PER_ROW * self._n_channels), min(lengths) // 4
        )
        wanted = math.ceil((self._chosen.system.order + 3) / self._n_channels)
        count = max(min(wanted, affordable), 1)
        return Blocks(count, count)

    @cached_property
    def correlations(self) -> Array:
        """The canonical correlations of the future and the past. Exact data have none to test."""
        if self.exact:
            return np.ones(self.exact.system.order)
        split = self.blocks.past * self._n_channels
        past, future = (np.linalg.qr(part.T).Q for part in np.split(self._windows, [split]))
        correlations: Array = np.minimum(np.linalg.svdvals(future.T @ past), 1.0)
        return correlations

    @cached_property
    def _windows(self) -> Array:
        return hankel_windows(self.search.channels, sum(self.blocks), _MAX_WINDOWS, centred=True)

    @property
    def _n_channels(self) -> int:
        return int(self.search.channels[0].shape[1])
