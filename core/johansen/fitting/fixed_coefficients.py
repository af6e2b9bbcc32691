"""The option `restrictions.relations`: which vectors it admits, and whether it identifies them.

Fixing some coefficients of relation i confines it to a subspace S_i, since α absorbs its scale. S_i
is spanned by the vector of the fixed values and by a unit vector for each free coefficient.

Moving β_i within S_i changes the model only by the part that leaves the span of β. So, at a
general β in these subspaces, relation i has rank(β⊥′S_i) effective parameters, and it is identified
if only its scale is lost. This is the rank condition of Johansen (1995, chapter 5), in the form
that also counts the degrees of freedom where it fails.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import null_space

from core.checks import quote_names
from core.errors import InputError
from core.types import Array

# The search for the maximum is over all free coefficients at once.
_MOST_SERIES = 30
# A singular value of orthonormal bases that is this small is rounding error.
NEGLIGIBLE = 1e-9
_LARGEST_VALUE = 1e100


@dataclass(frozen=True)
class FixedCoefficients:
    """`values` is ρ stacked on β, as coefficients × relations, with NaN where one is free."""

    values: Array
    n_terms: int

    @property
    def rank(self) -> int:
        return int(self.values.shape[1])

    def spanning_vectors(self, relation: int) -> Array:
        """Columns that span S_i: the fixed values, unless all are 0, and then the unit vectors."""
        column = self.values[:, relation]
        fixed, units = np.nan_to_num(column), np.eye(len(column))[:, np.isnan(column)]
        return np.column_stack([fixed, units]) if fixed.any() else units

    def identification(self) -> tuple[list[bool], int]:
        """Whether each relation is identified, and the degrees of freedom of the test."""
        bases, complement = self._bases(), null_space(self.general_beta().T)
        effective = [_rank(complement.T @ basis) for basis in bases]
        identified = [
            count == basis.shape[1] - 1 for count, basis in zip(effective, bases, strict=True)
        ]
        return identified, self.rank * (len(self.values) - self.rank) - sum(effective)

    def general_beta(self) -> Array:
        """A β that obeys the restrictions and has no other structure, with probability one."""
        rng = np.random.default_rng(0)
        return np.column_stack(
            [basis @ rng.standard_normal(basis.shape[1]) for basis in self._bases()]
        )

    def _bases(self) -> list[Array]:
        spans = (self.spanning_vectors(relation) for relation in range(self.rank))
        # The columns share no row, so scaling them makes them orthonormal.
        return [span / np.linalg.norm(span, axis=0) for span in spans]


def fixed_coefficients(
    relations: object, names: Sequence[str], terms: Sequence[str], fit_rank: int | None
) -> FixedCoefficients:
    """Read the option, for these series and restricted terms. Raises InputError if it is faulty."""
    if not (isinstance(relations, list | tuple) and relations):
        raise _refusal('needs one object for each relation, such as [{"y1": 1, "y2": -1}, {}].')
    if len(names) > _MOST_SERIES:
        raise _refusal(f"takes at most {_MOST_SERIES} series; there are {len(names)}.")
    if len(relations) > len(names) or fit_rank not in (None, len(relations)):
        limit = f"there are {len(names)} series" if fit_rank is None else f"fit_rank is {fit_rank}"
        raise _refusal(f"has {len(relations)} relations, but {limit}.")
    # A series takes its name over from a term.
    rows = {name: row for row, name in enumerate([*terms, *names])}
    values = np.full((len(terms) + len(names), len(relations)), np.nan)
    for at, relation in enumerate(relations):
        if not isinstance(relation, Mapping):
            raise _refusal(f"has no object for relation {at + 1}.")
        for name, value in relation.items():
            if name not in rows:
                known = quote_names([*names, *terms], _MOST_SERIES)
                problem = f"names {name!r} in relation {at + 1}, which is none of {known}."
                raise _refusal(problem, "unknown_column", str(name))
            if not (
                isinstance(value, int | float | np.number) and abs(float(value)) <= _LARGEST_VALUE
            ):
                raise _refusal(f"needs a number for {name!r} in relation {at + 1}.")
            values[rows[name], at] = value
    fixed = FixedCoefficients(values, len(terms))
    _require_distinct_relations(fixed)
    return fixed


def _require_distinct_relations(fixed: FixedCoefficients) -> None:
    for at, column in enumerate(fixed.values[fixed.n_terms :].T):
        if not column.any():
            raise _refusal(f"fixes every series at 0 in relation {at + 1}.")
    of_series = fixed.general_beta()[fixed.n_terms :]
    of_series /= np.linalg.norm(of_series, axis=0)
    for count in range(2, fixed.rank + 1):
        if _rank(of_series[:, :count]) < count:
            raise _refusal(
                f"is contradictory: relation {count} can only be a combination of the earlier "
                "ones, and so is no further relation."
            )


def _rank(matrix: Array) -> int:
    return int(np.sum(np.linalg.svdvals(matrix) > NEGLIGIBLE)) if matrix.size else 0


def _refusal(
    problem: str, code: str = "invalid_restriction", column: str | None = None
) -> InputError:
    field = "restrictions.relations"
    return InputError(code, f"{field} {problem}", field=field, column=column)
