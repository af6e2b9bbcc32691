"""The names that a program can rely on, apart from the HTTP API.

`python -m tests.releases.surface` records those of the release that is installed.
"""

import dataclasses
import gzip
import inspect
import json
from collections.abc import Mapping
from importlib import import_module
from pathlib import Path

import typer.main

from core import __version__
from service.cli import app
from worker.schema import ResultWarning
from worker.settings import Settings

# The packages that users import, for all that they export.
PACKAGES = ["core.banded", "core.hankel", "core.johansen", "core.mecm", "rankspan_client"]
# What else the manual shows.
DOCUMENTED = ["core.errors:InputError", "core.errors:NumericalError", "worker.models.base:Model"]
# Members of those that the manual does not show.
UNDOCUMENTED = {f"worker.models.base:Model.{name}" for name in ("keyed_as", "posed")}
PYTHON_CALLS = {
    "hankel": ({"n_obs": 200, "n_series": 2, "order": 2}, {"lags": 3, "blocks": 2}),
    "johansen": ({"n_obs": 80, "errors": "student_t"}, {"lags": 1, "draws": 99}),
    "mecm": ({"n_obs": 80, "shape": (2, 2), "ranks": (1, 1)}, {"lags": 0, "starts": 2}),
    "banded": ({"n_obs": 120, "n_series": 10, "bandwidth": 1}, {"max_bandwidth": 2}),
}


def resolve(path):
    module, _, name = path.partition(":")
    return getattr(import_module(module), name)


def parameters(function):
    """The name and kind of each, and whether it is required."""
    return [
        [each.name, each.kind.name, each.default is each.empty and "VAR_" not in each.kind.name]
        for each in inspect.signature(function).parameters.values()
    ]


def members(cls):
    """A class's public attributes and fields, with the parameters of those that are methods."""
    names = {*dir(cls), *(name for base in cls.__mro__ for name in inspect.get_annotations(base))}
    return {
        name: parameters(value) if inspect.isfunction(value := getattr(cls, name, None)) else None
        for name in sorted(names - {*dir(dict), *dir(Exception)} | {"__init__"})
        if not name.startswith("_") or name == "__init__"
    }


def exports():
    paths = [f"{name}:{export}" for name in PACKAGES for export in import_module(name).__all__]
    described = {}
    for path in paths + DOCUMENTED:
        value = resolve(path)
        if inspect.isfunction(value):
            described[path] = parameters(value)
        elif inspect.isclass(value):
            described |= {f"{path}.{name}": member for name, member in members(value).items()}
        else:
            described[path] = None
    return {path: each for path, each in described.items() if path not in UNDOCUMENTED}


def attributes(value):
    """The tree of names under a result. A list is represented by its first item, under "0"."""
    if dataclasses.is_dataclass(value):
        names = [field.name for field in dataclasses.fields(value)]
        return {name: attributes(getattr(value, name)) for name in names if name[0] != "_"}
    if isinstance(value, Mapping):
        return {name: attributes(item) for name, item in value.items()}
    if isinstance(value, list | tuple) and value and (first := attributes(value[0])):
        return {"0": first}
    return {}


def python_call(model):
    design, options = PYTHON_CALLS[model]
    package = import_module(f"core.{model}")
    sample = package.simulate(**design, seed=1)
    return sample, package.estimate(sample, **options)


def commands(command=None, name="rankspan"):
    """Each command's arguments in order, and its flags with their environment variables."""
    command = command or typer.main.get_command(app)
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    options = [each for each in command.params if each.param_type_name == "option"]
    found = {
        name: {
            "arguments": [each.name for each in arguments],
            "flags": {
                flag: {"takes_value": not each.is_flag, "variable": each.envvar}
                for each in options
                for flag in (*each.opts, *each.secondary_opts)
            },
            "required": sum(each.required for each in command.params),
        }
    }
    for word, subcommand in getattr(command, "commands", {}).items():
        found |= commands(subcommand, f"{name} {word}")
    return found


def severity(code):
    return ResultWarning(code=code, message="").severity


def codes(document, schema):
    """Those that an OpenAPI document lists for `ResultWarning` or `Problem`."""
    description = document["components"]["schemas"][schema]["properties"]["code"]["description"]
    return description.split("`")[1::2]


def main():
    folder = Path(__file__).parent
    answers = json.loads(gzip.decompress((folder / f"{__version__}.json.gz").read_bytes()))
    calls = {model: python_call(model) for model in PYTHON_CALLS}
    surface = {
        "exports": exports(),
        "python": {
            model: {
                "last_values": sample[-1].ravel().tolist(),
                "estimate": result.estimate,
                "attributes": attributes(result),
            }
            for model, (sample, result) in calls.items()
        },
        "commands": commands(),
        "settings": list(Settings.model_fields),
        "severities": {code: severity(code) for code in codes(answers["openapi"], "ResultWarning")},
    }
    with (folder / f"{__version__}-surface.json").open("x") as file:
        file.write(json.dumps(surface) + "\n")


if __name__ == "__main__":
    main()
