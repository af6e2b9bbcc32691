"""Changes to the OpenAPI document's schemas that let generated clients work."""

import json
from typing import Any

_Json = dict[str, Any]


def suit_generators(schemas: dict[str, _Json]) -> None:
    for schema in schemas.values():
        properties = schema.get("properties", {})
        for field in properties.values():
            _list_constants(field)
        # Only requests refuse unknown fields.
        if schema.get("additionalProperties") is False:
            for field in properties.values():
                _describe_default(field)
            if "series" in properties:
                _join_lists(properties["series"])
        if "d" in properties:
            _shelter_d(schema)


def _list_constants(field: _Json) -> None:
    """openapi-python-client holds a whole union to a `const` in it, but not to an `enum`."""
    for branch in field.get("anyOf", ()):
        if isinstance(branch.get("const"), str):
            branch["enum"] = [branch.pop("const")]
        _list_constants(branch)


def _describe_default(field: _Json) -> None:
    """openapi-typescript requires a field that has a `default`, and openapi-python-client sends it.

    To the service, a value that was sent is the user's own choice, which is not the same as none.
    """
    if (default := field.pop("default", None)) is not None:
        sentence = f"Default: `{json.dumps(default)}`."
        field["description"] = f"{field.get('description', '')} {sentence}".lstrip()


def _join_lists(field: _Json) -> None:
    """openapi-python-client takes any list for a union's first, so the items form the union."""
    if lists := field.pop("anyOf", None):
        choices = [kind for one in lists for kind in one["items"].get("anyOf", [one["items"]])]
        field |= {"type": "array", "items": {"anyOf": choices}}


def _shelter_d(schema: _Json) -> None:
    """openapi-python-client pops each field from a dict `d` into a variable of the field's name.

    No title or alias changes that name. A field `d` does no harm if it is the last to be popped
    (optional ones follow the required), in one statement (as a union is), and if no further fields
    are kept. The pattern, which that generator ignores, still allows further fields.
    """
    properties = schema["properties"]
    field = properties.pop("d")
    properties["d"] = field | {"anyOf": [field, {"type": "array", "items": {}, "maxItems": 0}]}
    if set(properties) - set(schema["required"]):
        schema["required"] = [name for name in schema["required"] if name != "d"]
    schema |= {"additionalProperties": False, "patternProperties": {"": {}}}
