"""The result of an estimate, and how it is filled from `core`."""

from pydantic import Field

from core.hankel.fit import Fit
from core.hankel.selection import Analysis, Method
from core.hankel.system import poles
from core.hankel.tables import Criteria, Tests
from core.types import Array
from worker.models.hankel.specs import HankelOptions
from worker.schema import EstimateResult, Record

_MOST_MATRIX_VALUES = 250_000


class HankelTestRow(Record):
    """A test of "the rank is at most `rank`"."""

    rank: int
    statistic: float
    degrees_of_freedom: float
    p_value: float


class HankelCriterionRow(Record):
    rank: int
    criterion: float
    """The smallest wins."""


class HankelLikelihoodRow(HankelCriterionRow):
    deviance: float
    """n ln(|Ω| / |Var y|): the criterion without its penalty."""
    refined: bool
    """False where the fit is too large to climb the likelihood from its subspace estimate."""


class HankelRatioRow(Record):
    rank: int
    ratio: float
    """The next singular value over the first. Above `threshold` it speaks for a higher rank."""
    threshold: float


Rows = (
    list[HankelTestRow]
    | list[HankelLikelihoodRow]
    | list[HankelCriterionRow]
    | list[HankelRatioRow]
)


class HankelMethodResult(Record):
    estimate: int
    table: Rows = Field(union_mode="left_to_right")


class HankelPole(Record):
    real: float
    imaginary: float
    modulus: float
    frequency: float
    """In cycles per observation."""
    damping_ratio: float


class HankelRealisation(Record):
    """y_t − mean = C s_t + e_t and s_{t+1} = A s_t + B e_t, in the units of the data.

    A matrix of more than 250,000 values is left out.
    """

    a: list[list[float]] | None
    b: list[list[float]] | None
    c: list[list[float]] | None
    omega: list[list[float]] | None
    """The covariance of e_t."""
    mean: list[float]


class HankelFit(Record):
    order: int
    singular_values: list[float]
    """Of the Hankel matrix of the series scaled to unit variance."""
    canonical_correlations: list[float]
    realisation: HankelRealisation
    poles: list[HankelPole]
    """The eigenvalues of A, the most persistent first."""


class HankelResult(EstimateResult):
    estimate: int
    methods: dict[Method, HankelMethodResult]
    fit: HankelFit
    options: HankelOptions


def method_result(analysis: Analysis, method: Method) -> HankelMethodResult:
    return HankelMethodResult(estimate=analysis.rank(method), table=_rows(analysis, method))


def _rows(analysis: Analysis, method: Method) -> Rows:
    if method == "likelihood":
        return [HankelLikelihoodRow.model_validate(row) for row in analysis.search.table()]
    table = analysis.table(method)
    if isinstance(table, Tests):
        columns = zip(table.statistics, table.degrees_of_freedom, table.p_values, strict=True)
        return [
            HankelTestRow(rank=rank, statistic=statistic, degrees_of_freedom=freedom, p_value=p)
            for rank, (statistic, freedom, p) in enumerate(columns)
        ]
    values = enumerate(table.values.tolist())
    if isinstance(table, Criteria):
        return [HankelCriterionRow(rank=rank, criterion=value) for rank, value in values]
    return [
        HankelRatioRow(rank=rank, ratio=value, threshold=table.threshold) for rank, value in values
    ]


def fit_record(analysis: Analysis, fit: Fit) -> HankelFit:
    system = fit.system
    return HankelFit(
        order=system.order,
        singular_values=analysis.singular_values.tolist(),
        canonical_correlations=analysis.correlations.tolist(),
        realisation=HankelRealisation(
            a=_listed(system.a),
            b=_listed(system.b),
            c=_listed(system.c),
            omega=_listed(system.omega),
            mean=analysis.moments.mean.tolist(),
        ),
        poles=[HankelPole.model_validate(pole) for pole in poles(system.a)],
    )


def _listed(matrix: Array) -> list[list[float]] | None:
    return matrix.tolist() if matrix.size <= _MOST_MATRIX_VALUES else None
