"""Derive the HTTP schemas from the dataclasses of `core`, which declare each field once."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import is_dataclass
from functools import reduce
from operator import or_
from types import UnionType
from typing import TYPE_CHECKING, Annotated, Any, Literal, TypeVar, Union, get_args, get_origin

import numpy as np
from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, create_model

from core.arguments import bounds_of, keys_of
from core.declarations import Dimensions, PythonOnly, declared_fields


class Schema(BaseModel):
    if TYPE_CHECKING:
        # A type checker cannot see the fields that `derived_from` adds.
        def __getattr__(self, name: str) -> Any: ...


class Spec(Schema):
    """Input from a user: unknown fields and values of the wrong JSON type are refused."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, strict=True, allow_inf_nan=False, use_attribute_docstrings=True
    )


class Record(Schema):
    """Output for a user. It can be built from a `core` dataclass with the same field names."""

    model_config = ConfigDict(
        frozen=True,
        from_attributes=True,
        allow_inf_nan=False,
        use_attribute_docstrings=True,
        # So that a dataclass from `core` is held to the same rules.
        revalidate_instances="always",
    )


_SchemaT = TypeVar("_SchemaT", bound=Schema)
# The schemas derived so far. A dataclass that is a field of another one is looked up here, so its
# own schema must be declared first.
_DERIVED: dict[type, type[Schema]] = {}
_AS_LISTS = BeforeValidator(
    lambda value: value.tolist() if isinstance(value, np.ndarray) else value
)
_WITHOUT_REPEATS = AfterValidator(lambda items: list(dict.fromkeys(items)))


def derived_from(
    kind: type, *, may_be_null: Collection[str] = ()
) -> Callable[[type[_SchemaT]], type[_SchemaT]]:
    """Give the decorated `Spec` or `Record` the fields of the dataclass `kind` that it lacks.

    The class itself holds only what JSON does differently, such as a validator that cuts a large
    array to size. `may_be_null` names the fields that such a validator can leave out.
    """

    def derive(own: type[_SchemaT]) -> type[_SchemaT]:
        base = Spec if issubclass(own, Spec) else Record
        added: dict[str, Any] = {}
        for name, field in declared_fields(kind).items():
            if name in own.model_fields or field.is_marked(PythonOnly):
                continue
            annotation = _in_json(field.annotation, base)
            default = ... if field.is_required else field.default
            added[name] = (
                annotation | None if name in may_be_null else annotation,
                Field(
                    list(default) if isinstance(default, tuple | np.ndarray) else default,
                    description=field.meaning or None,
                ),
            )
        # A dataclass without a docstring is given its signature as one.
        written = None if (kind.__doc__ or "").startswith(f"{kind.__name__}(") else kind.__doc__
        schema = _created(own.__name__, own, own.__module__, own.__doc__ or written, added)
        _DERIVED[kind] = schema
        return schema

    return derive


def _created(
    name: str, base: type[_SchemaT], module: str, doc: str | None, fields: dict[str, Any]
) -> type[_SchemaT]:
    """A schema that has no source of its own.

    Pydantic would search the whole stack for its docstrings, which adds a second to each process's
    start. So they are switched on only for the build, in which the dataclasses within it need them.
    """
    unread = {"use_attribute_docstrings": False, "defer_build": True}
    schema = create_model(
        name, __base__=base, __module__=module, __doc__=doc, __cls_kwargs__=unread, **fields
    )
    schema.model_config.update({"use_attribute_docstrings": True, "defer_build": False})
    schema.model_rebuild()
    return schema


def _in_json(annotation: Any, base: type[Schema]) -> Any:
    """The type that Pydantic is to check, within a schema of the kind `base`."""
    origin, parts = get_origin(annotation), get_args(annotation)
    if kind := keys_of(annotation):
        return _schema_of(kind, base)
    if origin is Annotated:
        for marker in parts[1:]:
            if isinstance(marker, Dimensions):
                nested: Any = reduce(
                    lambda item, _: _list_of(item), range(marker.count), marker.item
                )
                return Annotated[nested, _AS_LISTS]
        bounds: dict[str, Any] = bounds_of(annotation, in_service=True)
        return _constrained(_in_json(parts[0], base), bounds)
    if origin in (Union, UnionType):
        return reduce(or_, (_in_json(part, base) for part in parts))
    if origin in (Sequence, list):
        listed = _list_of(_in_json(parts[0], base))
        is_choice = base is Spec and get_origin(parts[0]) is Literal
        return Annotated[listed, _WITHOUT_REPEATS] if is_choice else listed
    if origin is tuple and base is Spec:
        # In strict mode Pydantic takes no list for a tuple.
        lengths = {"min_length": len(parts), "max_length": len(parts)}
        return _constrained(_list_of(_in_json(parts[0], base)), lengths)
    if origin in (Mapping, dict):
        return dict[parts[0], _in_json(parts[1], base)]  # type: ignore[misc,valid-type]
    if isinstance(annotation, type) and is_dataclass(annotation) and _differs_in_json(annotation):
        return _schema_of(annotation, base)
    return annotation


def _list_of(item: Any) -> Any:
    return list[item]


def _constrained(annotation: Any, bounds: dict[str, Any]) -> Any:
    if not bounds:
        return annotation
    # The bounds go before any validator, so that they show in the OpenAPI document.
    inner, *validators = (
        get_args(annotation) if get_origin(annotation) is Annotated else [annotation]
    )
    return Annotated[inner, Field(**bounds), *validators]


def _schema_of(kind: type, base: type[Schema]) -> type[Schema]:
    """Unless one was declared for it, a dataclass gets a schema of its own name."""
    return _DERIVED.get(kind) or derived_from(kind)(
        _created(kind.__name__, base, __name__, None, {})
    )


def _differs_in_json(annotation: Any) -> bool:
    """Whether a type holds an array or a `PythonOnly` field. If not, Pydantic takes it as it is."""
    if annotation is PythonOnly or isinstance(annotation, Dimensions):
        return True
    if isinstance(annotation, type) and is_dataclass(annotation):
        fields = declared_fields(annotation).values()
        return annotation in _DERIVED or any(_differs_in_json(one.annotation) for one in fields)
    return any(map(_differs_in_json, get_args(annotation)))
