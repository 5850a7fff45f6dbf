"""What programs can rely on, as plain data. `python -m tests.release.surface` prints today's."""

import dataclasses
import importlib
import inspect
import json

import typer.main

from pipeline.cli.app import app

PACKAGES = ("pipeline", "rigs", "fits", "drivers")
# Results are read and never built by users, and these attributes are evidence for our own figures.
RESULTS = (
    "Log",
    "LoggedRun",
    "Reduction",
    "Rig",
    "ShapeFactor",
    "Specimen",
    "SpecimenFit",
    "CorrelationFit",
    "Prediction",
    "Study",
)
INTERNAL = {"Reduction": ("series", "steps", "fit", "exclusions")}


def commands():
    """Each command's flags, and its positional arguments by number."""
    found = {}
    for name, command in typer.main.get_command(app).commands.items():
        flags = [flag for option in command.params for flag in option.opts if flag.startswith("-")]
        arguments = sum(option.param_type_name == "argument" for option in command.params)
        found[name] = [*(f"argument {n + 1}" for n in range(arguments)), *flags]
    return found


def parameters(function):
    """`name`, with `*` before it if it is keyword-only and `=` after it if it is optional."""
    return [
        "*" * (each.kind is each.KEYWORD_ONLY) + name + "=" * (each.default is not each.empty)
        for name, each in inspect.signature(function).parameters.items()
        if not name.startswith("_") and each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)
    ]


def describe(name, thing):
    if inspect.isfunction(thing):
        return {"parameters": parameters(thing)}
    if not inspect.isclass(thing) or issubclass(thing, Exception):
        return {}
    is_dataclass = dataclasses.is_dataclass(thing)
    fields = thing.__dataclass_fields__ if is_dataclass else getattr(thing, "model_fields", {})
    # A rig's own methods are ours to change; its keys are the file's.
    members = () if name == "Rig" else vars(thing)
    public = [
        each for each in dict.fromkeys([*fields, *members]) if not each.startswith(("_", "model_"))
    ]
    built = {"parameters": parameters(thing)} if is_dataclass and name not in RESULTS else {}
    return built | {"attributes": [each for each in public if each not in INTERNAL.get(name, ())]}


def python_names():
    modules = map(importlib.import_module, PACKAGES)
    return {
        f"{module.__name__}.{name}": describe(name, getattr(module, name))
        for module in modules
        for name in module.__all__
    }


def replaceable(name):
    """The fields that `dataclasses.replace` takes."""
    module, _, attribute = name.partition(".")
    fields = dataclasses.fields(getattr(importlib.import_module(module), attribute))
    return [field.name for field in fields if field.init and not field.name.startswith("_")]


def key_paths(value, above=""):
    """Every key of a JSON value, as `points[].k_eff`. Echoes of users' own keys are left out."""
    if isinstance(value, list):
        return {path for item in value for path in key_paths(item, f"{above}[]")}
    if not isinstance(value, dict) or above.endswith(
        (".rig", ".masked", ".assumptions", ".shifts")
    ):
        return set()
    paths = {f"{above}.{key}" for key in value}
    return paths.union(*(key_paths(item, f"{above}.{key}") for key, item in value.items()))


if __name__ == "__main__":
    print(json.dumps({"commands": commands(), "python": python_names()}, indent=1))
