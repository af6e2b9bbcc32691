"""One declaration gives Python's checks, the HTTP schema, the signature and the manual's table."""

import inspect
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
import pytest
from annotated_types import MinLen

from core.arguments import build
from core.calls import keywords
from core.declarations import Count, Probability, PythonOnly, ServiceLimit
from core.errors import InputError
from core.types import Matrix, Vector
from worker.deriving import Record, Spec, derived_from
from worker.validation import parse


@dataclass(frozen=True, kw_only=True)
class Choices:
    methods: Annotated[Sequence[Literal["one", "two"]], MinLen(1)] = ("one",)
    """Which to run."""
    alpha: Annotated[Probability, ServiceLimit(le=0.5)] = 0.05
    ranks: tuple[Count, Count] | None = None


@derived_from(Choices)
class ChoicesSpec(Spec):
    pass


@dataclass(frozen=True)
class Part:
    values: Vector


@dataclass(frozen=True)
class Found:
    matrix: Matrix
    parts: Sequence[Part]
    residuals: Annotated[Matrix, PythonOnly]


@derived_from(Found, may_be_null=["matrix"])
class FoundRecord(Record):
    pass


@pytest.mark.parametrize(
    ("given", "choices"),
    [
        ({"alpha": 0.0}, "above 0 and below 1"),
        ({"alpha": float("nan")}, "a finite number"),
        ({"methods": []}, "at least 1 long"),
        ({"methods": ["three"]}, "one of 'one', 'two'"),
        ({"ranks": [1]}, "a list of 2"),
        ({"ranks": [1, -1]}, "at least 0"),
    ],
)
def test_what_is_meaningless_is_refused_in_both(given, choices):
    with pytest.raises(InputError, match=choices) as in_python:
        build(Choices, given)
    with pytest.raises(InputError) as over_http:
        parse(ChoicesSpec, given)
    assert in_python.value.field == over_http.value.field.partition(".")[0] == next(iter(given))


def test_a_service_limit_does_not_bind_python():
    assert build(Choices, {"alpha": 0.7}).alpha == 0.7
    with pytest.raises(InputError, match=r"0\.5"):
        parse(ChoicesSpec, {"alpha": 0.7})


def test_the_schema_has_the_bounds_the_default_and_the_meaning():
    methods = ChoicesSpec.model_json_schema()["properties"]["methods"]
    expected = {"default": ["one"], "minItems": 1, "description": "Which to run."}
    assert methods.items() >= expected.items()
    assert parse(ChoicesSpec, {"methods": ["two", "one", "two"]}).methods == ["two", "one"]


def test_a_record_holds_arrays_as_lists():
    record = FoundRecord.model_validate(Found(np.eye(2), [Part(np.ones(1))], np.eye(9)))
    assert record.model_dump() == {"matrix": [[1, 0], [0, 1]], "parts": [{"values": [1]}]}
    assert FoundRecord(matrix=None, parts=[]).matrix is None


def test_help_shows_the_keywords():
    @keywords(Choices)
    def call(**given):
        """Do it.

        Returns
        -------
        Nothing.
        """

    assert str(inspect.signature(call)) == "(*, methods=('one',), alpha=0.05, ranks=None)"
    text = call.__doc__
    assert text.index("Parameters") < text.index("    Which to run.") < text.index("Returns")
