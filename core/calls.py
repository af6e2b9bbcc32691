"""What the exported `estimate` and `simulate` of every model share.

They take their options as keywords. The decorators here show those keywords to `help()`, to
`inspect.signature` and, through the type of the dataclass's constructor, to editors.
"""

import inspect
import textwrap
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, ParamSpec, Protocol, TypeVar, cast

from numpy.typing import ArrayLike

from core.arguments import accepted_values, build
from core.declarations import Count, NamesColumns, declared_fields
from core.diagnostics.confidence import Recoverer, with_confidence
from core.options import SharedOptions
from core.result import Result
from core.sample import Labels, Sample

_Keywords = ParamSpec("_Keywords")
_Returned = TypeVar("_Returned", covariant=True)
_OptionsT = TypeVar("_OptionsT", bound=SharedOptions)
_ResultT = TypeVar("_ResultT", bound=Result[Any, Any, Any])


@dataclass(frozen=True, kw_only=True)
class SeriesNames:
    names: Labels = None
    """A name for each column. Left out, a data frame's own, or else y1, y2 and so on."""


@dataclass(frozen=True, kw_only=True)
class SampleSeed:
    seed: Count = 0
    """Seeds the system that is drawn and its errors."""


class Estimator(Protocol[_Keywords, _Returned]):
    def __call__(
        self, series: ArrayLike, *args: _Keywords.args, **kwargs: _Keywords.kwargs
    ) -> _Returned: ...


def series_and_keywords(
    kind: Callable[_Keywords, object],
) -> Callable[[Callable[..., _Returned]], Estimator[_Keywords, _Returned]]:
    """For `estimate(series, ..., **options)`, whose keywords are the fields of `kind`."""
    return lambda function: _documented(function, cast(type, kind))


def keywords(
    kind: Callable[_Keywords, object],
) -> Callable[[Callable[..., _Returned]], Callable[_Keywords, _Returned]]:
    """For `simulate(..., **design)`, whose keywords are the fields of `kind`."""
    return lambda function: _documented(function, cast(type, kind))


def run_estimate(
    sample: Sample,
    given: Mapping[str, Any],
    options_type: type[_OptionsT],
    analyse: Callable[[Sample, _OptionsT], _ResultT],
    recovery: Recoverer,
) -> _ResultT:
    """Check the `given` options, analyse the sample, and add `confidence` if it is asked for."""
    options = build(options_type, given)
    columns: dict[str, Any] = {
        name: _own_names(getattr(options, name), sample)
        for name, field in declared_fields(options_type).items()
        if field.is_marked(NamesColumns)
    }
    result = with_confidence(analyse(sample, replace(options, **columns)), sample, recovery)
    if result.forecast and not result.forecast.names:
        result = replace(result, forecast=replace(result.forecast, names=sample.names))
    return replace(result, warnings=[*sample.notices, *result.warnings])


def _own_names(value: object, sample: Sample) -> object:
    """The option's value with each alias (y1, y2, …) replaced by the data frame's own name."""
    if isinstance(value, list | tuple):
        return type(value)(sample.aliases.get(name, name) for name in value)
    return sample.aliases.get(value, value) if isinstance(value, str) else value


def _documented(function: Callable[..., _Returned], kind: type) -> Callable[..., _Returned]:
    """The function, with the fields of `kind` in its signature and in its Parameters section."""
    signature, declared = inspect.signature(function), declared_fields(kind).values()
    positional = [p for p in signature.parameters.values() if p.kind is p.POSITIONAL_OR_KEYWORD]
    named = [
        inspect.Parameter(field.name, inspect.Parameter.KEYWORD_ONLY, default=field.default)
        for field in declared
    ]
    # An annotation would fill the screen; the Parameters section gives each type in words.
    bare = [parameter.replace(annotation=parameter.empty) for parameter in positional]
    function.__dict__["__signature__"] = inspect.Signature([*bare, *named])
    entries = "".join(
        f"{field.name} : {accepted_values(field.annotation)}\n"
        f"{textwrap.indent(textwrap.fill(field.meaning, 88), '    ')}\n"
        for field in declared
    )
    before, heading, after = inspect.cleandoc(function.__doc__ or "").partition("\nReturns\n")
    if "\nParameters\n" not in before:
        before += "\nParameters\n----------\n"
    function.__doc__ = f"{before}{entries}{heading}{after}"
    return function
